"""The scenarios that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# A wheel carries config/ inside the package; a checkout has it alongside.
_CONFIG = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"

BUNDLED_DAY = _CONFIG / "city" / "day.toml"
STARTER = _CONFIG / "starter.toml"


def starter_files(scenario: Path, city: bool) -> dict[Path, str]:
    """The text of each file of a copy whose scenario is at that path."""
    sources = {scenario: BUNDLED_DAY if city else STARTER}
    if city:
        tables = (each for each in sorted(BUNDLED_DAY.parent.iterdir()) if each != BUNDLED_DAY)
        sources |= {scenario.parent / each.name: each for each in tables}
    return {target: source.read_text(encoding="utf-8") for target, source in sources.items()}
