"""XML that is safe to hand to a parser."""

import re
from pathlib import Path
from xml.parsers import expat

from dispatcher.files.documents import MOST_BYTES, decoded, marked_encoding, read_bytes
from dispatcher.model.errors import InputError

MOST_LEVELS = 100
_DECLARATION = re.compile(r"\A\s*<\?xml.*?\?>")


def read_xml(path: Path, kind: str, most: int = MOST_BYTES) -> bytes:
    """Well formed, not too deep, and with no entities, which can swell without limit or read other files."""
    data = read_bytes(path, most)
    if marked_encoding(data):  # an editor that saves as UTF-16 leaves the declaration saying UTF-8
        data = _DECLARATION.sub("", decoded(data, path)).encode()
    data, parser, level = data.lstrip(), expat.ParserCreate(), 0

    def enter(*_: object) -> None:
        nonlocal level
        if (level := level + 1) > MOST_LEVELS:
            raise ValueError(f"it nests deeper than the limit of {MOST_LEVELS} levels")

    def leave(_: str) -> None:
        nonlocal level
        level -= 1

    def refuse_entity(*_: object) -> None:
        raise ValueError("it declares entities, which are not allowed")

    parser.StartElementHandler, parser.EndElementHandler, parser.EntityDeclHandler = (
        enter,
        leave,
        refuse_entity,
    )
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise InputError(f"{path}: not valid {kind} ({error}). Export it again.") from None
    return data
