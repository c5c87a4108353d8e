"""Rewrites the bundled city in config/city/. Run it after any change to sim/city/."""

from scripts.support.data import ROOT
from sim.city import write_city

if __name__ == "__main__":
    write_city(ROOT / "config" / "city")
