"""An address without what people vary: case, accents, punctuation, spacing and abbreviations."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from anyascii import anyascii

_ALIKE = (
    "st street str strasse straat saint sankt sint; ste sainte; av avenue ave avenida avda avinguda; "
    "bd boulevard blvd bld boul bvd bv; rd road; ln lane; dr drive doctor docteur doktor; ct court; "
    "pl place platz plaza plein; sq square; ter terrace terr; cres crescent; cl close; gdns gardens; "
    "hwy highway; pkwy parkway; cir circle; mt mount; ctr centre center; stn station; hosp hospital; "
    "n north; s south; e east; w west; ne northeast; nw northwest; se southeast; sw southwest; "
    "r rue rua; ch chemin chem; rte route; imp impasse; all allee; qu quai; fbg faubourg fg; crs cours; "
    "prom promenade; pce prince; psse princesse pcesse; gen general gal; prof professor professeur; "
    "c calle carrer; pza piazza; vle viale; cso corso; ul ulica; hbf hauptbahnhof; bf bahnhof bhf; "
    "and et und; 1 first premier ier; 2 second ii; 3 third iii; 4 fourth; 5 fifth; 6 sixth; 7 seventh; "
    "8 eighth; 9 ninth; 10 tenth"
)
_SHORT = {word: group.split()[0] for group in _ALIKE.split(";") for word in group.split()}
_ENDINGS = {"strasse": "st", "straat": "st", "str": "st", "platz": "pl", "plein": "pl", "laan": "ln"}
_ENDING = re.compile(rf"({'|'.join(_ENDINGS)})$")
_ORDINAL = re.compile(r"(\d+)(?:st|nd|rd|th|er|ere|eme)")
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_UNIT = re.compile(r"\b(?:flat|apt|apartment|suite|unit|floor|room)\b\.? ?#?(?:\d+[a-z]?|[a-z])\b")
_NUMBER_SIGN = re.compile(r"\b(?:no|nr|n°|nº)\.? ?(?=\d)")


def words_of(text: str) -> list[str]:
    plain = anyascii(_NUMBER_SIGN.sub(" ", _UNIT.sub(" ", _lower(text)))).lower()
    plain = re.sub(r"'s\b", "s", plain).replace("&", " and ")
    return [_short(word) for word in re.findall(r"[a-z\d]+", plain) if word != "the"]


def spellings(text: str) -> list[str]:
    """As it is, and with ä as ae and the like."""
    return list(dict.fromkeys([_lower(text), _lower(text).translate(_SPELT_OUT)]))


def joined(words: Iterable[str]) -> str:
    """Spaces count only between digits, so that `Haupt Str` is `Hauptstraße` and `2 b` is `2b`."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words))


def keys_for(texts: Iterable[str]) -> set[str]:
    return {key for text in texts for key in _keys(text) if key}


@lru_cache(50_000)
def _keys(text: str) -> list[str]:
    return [joined(words_of(each)) for each in spellings(text)]


def _lower(text: str) -> str:
    return unicodedata.normalize("NFC", text).lower()


def _short(word: str) -> str:
    if ordinal := _ORDINAL.fullmatch(word):
        return ordinal[1]
    return _SHORT.get(word) or _ENDING.sub(lambda ending: _ENDINGS[ending[1]], word)
