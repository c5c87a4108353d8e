"""The scenarios that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# A wheel carries config/ inside the package; a checkout has it alongside.
_CONFIG = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"

BUNDLED_DAY = _CONFIG / "city" / "day.toml"
STARTER = _CONFIG / "starter.toml"
