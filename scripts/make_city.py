"""Rewrites the bundled city in config/city/. Run it after any change to sim/city/."""

from pathlib import Path

from sim.city import write_city

if __name__ == "__main__":
    write_city(Path(__file__).resolve().parent.parent / "config" / "city")
