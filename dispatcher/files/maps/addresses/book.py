"""Finds what an address means. A match is certain or it is none: likeness only ranks suggestions."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz, process
from scipy.spatial import KDTree

from dispatcher.files.issues import shown
from dispatcher.files.maps.addresses.extract import Contents, Entry
from dispatcher.files.maps.addresses.spelling import joined, keys_for, spellings, words_of
from dispatcher.model.errors import InputError
from dispatcher.model.place import LatLon
from dispatcher.model.units import Km
from dispatcher.network.straight_lines import in_space

_LONGEST = 200
_MOST_WORDS = 30
_MOST_SUGGESTED = 5
_LEAST_LIKENESS = 45
_SAME_PLACE_KM: Km = 0.06
_STOP_REACH_KM: Km = 0.25
_TOWN_REACH_KM: Km = 5.0
_POSTCODE = re.compile(
    r"\d{4,6}( \d{3,4})?|\d{4}[a-z]{2}|\d\d \d{3}|\d{3} \d\d|[a-z]{1,2}\d[a-z\d]? ?\d[a-z]{2}"
)


class Match(NamedTuple):
    label: str
    at: LatLon

    def __str__(self) -> str:
        return f"{self.label!r} (lat {self.at.lat:.5f}, lon {self.at.lon:.5f})"


class _Fit(IntEnum):
    """How the words round a house or a name, such as its town, agree with an entry."""

    CONTRADICTS = 0
    POSSIBLE = 1
    CONFIRMS = 2


class _Word(NamedTuple):
    text: str
    part: int
    """Commas divide an address into parts."""


class AddressBook:
    def __init__(self, contents: Contents) -> None:
        self._on_street: dict[str, list[Entry]] = defaultdict(list)
        self._named: dict[str, list[Entry]] = defaultdict(list)
        self._towns: dict[str, list[LatLon]] = defaultdict(list)
        self._streets, self._regions = keys_for(contents.streets), keys_for(contents.regions)
        for entry in contents.entries:
            for key in keys_for([entry.street] if entry.house else []):
                self._on_street[key].append(entry)
        self._in_towns = contents.towns + [((each.town,), each.at) for each in contents.entries if each.town]
        for names, at in self._in_towns:
            for key in keys_for(names):
                self._towns[key].append(at)
        for entry in contents.entries:
            for key in keys_for(entry.names):
                # Whoever names a street or a town does not mean the bus stop that is called after it.
                if not (entry.is_stop and (key in self._streets or key in self._towns)):
                    self._named[key].append(entry)

    def indexed(self) -> "AddressBook":
        """With what the first misspelt address would otherwise have to wait for."""
        _ = self._wordings, self._in_towns and self._town_finder
        return self

    def locate(self, address: str) -> LatLon:
        """Raises InputError, with the nearest matches, unless exactly one place is meant."""
        found = self._meant(address)
        if len(found) == 1:
            return found[0].at
        if found:
            choices = "; ".join(str(self._match(each)) for each in found[:_MOST_SUGGESTED])
            raise InputError(
                f"{shown(address)} is ambiguous, for it fits {len(found):,} places: {choices}. "
                "Add the street, town or postcode, or give lat and lon."
            )
        words = words_of(address[:_LONGEST])
        has_street = any(joined(words[a:b]) in self._streets for a, b in _spans(len(words)))
        problem = "is not an address on the map" + (
            ", which has the street but no such house" if has_street else ""
        )
        if joined(words) in self._streets:
            problem = "is a whole street, and needs a house number"
        nearest = "; ".join(map(str, self.search(address, _MOST_SUGGESTED)))
        hint = (
            f"The nearest matches are {nearest}. Write one of those"
            if nearest
            else "Nothing is like it. Mend it"
        )
        raise InputError(f"{shown(address)} {problem}. {hint}, or give lat and lon.")

    def search(self, text: str, most: int = 10) -> list[Match]:
        """What `text` means, and then what is most like it, though it be misspelt or unfinished."""
        found = self._meant(text)
        words = words_of(text[:_LONGEST])
        number = next((_leading_number(each) for each in words if each[0].isdigit()), 0)
        wording = " ".join(each for each in words if not each[0].isdigit()) or " ".join(words)
        alike = process.extract(
            wording, self._wordings, scorer=fuzz.WRatio, limit=10 * most, score_cutoff=_LEAST_LIKENESS
        )
        ranked = sorted(alike, key=lambda each: -each[1] - fuzz.ratio(wording, each[0]))
        for _, _, key in ranked[:most]:
            houses = sorted(
                self._on_street.get(key, ()), key=lambda each: abs(_leading_number(each.number) - number)
            )
            found += houses[:3] + _distinct(self._named.get(key, [])[:100])[:3]
        matches = {each.at: self._match(each) for each in found[: 10 * most]}
        return list(matches.values())[:most]

    @cached_property
    def _wordings(self) -> dict[str, str]:
        names = {name for entries in self._named.values() for each in entries for name in each.names}
        streets = {each.street for entries in self._on_street.values() for each in entries}
        return {joined(words): " ".join(words) for words in map(words_of, sorted(names | streets)) if words}

    def _meant(self, address: str) -> list[Entry]:
        if len(address) > _LONGEST:
            return []
        fits: dict[Entry, tuple[bool, int, _Fit]] = {}
        for spelling in spellings(address):
            parts = enumerate(re.split(r"[,;\n()]", spelling))
            words = [_Word(word, number) for number, part in parts for word in words_of(part)]
            for entry, is_house, first, end in self._readings(words) if len(words) <= _MOST_WORDS else ():
                rest = words[:first] + words[end:]
                if fit := self._fit(entry, rest, {each.part for each in words[first:end]}):
                    # `Station, North` is the place of that whole name, if there is one.
                    rank = (is_house, 0 if is_house else end - first, fit)
                    fits[entry] = max(rank, fits.get(entry, rank))
        best = max(fits.values(), default=None)
        return _distinct([entry for entry, rank in fits.items() if rank == best])

    def _readings(self, words: list[_Word]) -> Iterator[tuple[Entry, bool, int, int]]:
        """Each entry that a run of the words names, whether as a house, and where the run begins and ends."""
        texts = [each.text for each in words]
        for first, end in _spans(len(texts)):
            key = joined(texts[first:end])
            beside = [each for each in words[:first] + words[end:] if each.part == words[first].part]
            if key not in self._streets or not (first or beside):
                yield from ((entry, False, first, end) for entry in self._named.get(key, ()))
            for entry in self._on_street.get(key, ()):
                numbers = _numbers(entry.number)
                for length in (1, 2, 3):
                    if length <= first and joined(texts[first - length : first]) in numbers:
                        yield entry, True, first - length, end
                    if end + length <= len(texts) and joined(texts[end : end + length]) in numbers:
                        yield entry, True, first, end + length

    def _fit(self, entry: Entry, rest: list[_Word], own_parts: set[int]) -> _Fit:
        if not rest:
            return _Fit.CONFIRMS
        locality = keys_for([entry.postcode, *self._towns_of(entry), *entry.districts])
        own = keys_for([*entry.names, entry.street, entry.house, f"{entry.street} {entry.number}"]) | locality
        fit, is_located, unknown = _Fit.CONFIRMS, False, []
        while rest:
            runs = ((joined(each.text for each in rest[:end]), end) for end in range(len(rest), 0, -1))
            for key, end in runs:
                if key in own:
                    is_located |= key in locality
                elif key in self._regions:
                    fit = _Fit.POSSIBLE if key in self._towns else fit
                elif key in self._towns:
                    if not self._may_be_in(entry, key):
                        unknown.append(rest[0])
                    fit = _Fit.POSSIBLE
                elif _POSTCODE.fullmatch(key) and not any(each.text in own for each in rest[:end]):
                    if entry.postcode:
                        return _Fit.CONTRADICTS
                    fit = _Fit.POSSIBLE
                else:
                    continue
                rest = rest[end:]
                break
            else:
                unknown.append(rest[0])
                rest = rest[1:]
        if not unknown:
            return fit
        # A word that the map lacks may be a country, or a town if the map names none. Else it is elsewhere.
        is_aside = all(
            each.part > max(own_parts) and each.text.isalpha() and each.text not in self._towns
            for each in unknown
        )
        return _Fit.POSSIBLE if is_aside and (is_located or not self._towns) else _Fit.CONTRADICTS

    def _may_be_in(self, entry: Entry, town: str) -> bool:
        here = in_space(entry.at)
        return not entry.town and any(
            math.dist(here, in_space(at)) < _TOWN_REACH_KM for at in self._towns[town]
        )

    def _towns_of(self, entry: Entry) -> tuple[str, ...]:
        """The town that it states, or else the nearest that anything does."""
        if entry.town or not self._in_towns:
            return (entry.town,)
        return self._in_towns[int(self._town_finder.query(in_space(entry.at))[1])][0]

    @cached_property
    def _town_finder(self) -> "KDTree[None, None]":
        return KDTree(np.array([in_space(at) for _, at in self._in_towns]))

    def _match(self, entry: Entry) -> Match:
        parts = [*entry.names[:1], entry.house, f"{entry.postcode} {self._towns_of(entry)[0]}".strip()]
        return Match(", ".join(filter(None, parts)), entry.at)


def _spans(count: int) -> Iterator[tuple[int, int]]:
    return ((first, end) for first in range(count) for end in range(first + 1, count + 1))


@lru_cache(10_000)
def _numbers(mapped: str) -> set[str]:
    """A building may have several: `12;14` or `12-14`."""
    several = re.split(r"[;,]", mapped)
    if (ends := re.fullmatch(r"(\d{1,5}) ?- ?(\d{1,5})", mapped)) and 0 < int(ends[2]) - int(ends[1]) <= 10:
        first, last = map(int, ends.groups())
        several += map(str, range(first, last + 1, 1 if (last - first) % 2 else 2))
    return keys_for([mapped, *several])


def _leading_number(text: str) -> int:
    return int(digits[0]) if (digits := re.match(r"\d{1,9}", text)) else 0


def _distinct(entries: Sequence[Entry]) -> list[Entry]:
    """One place is often mapped several times: as a building, a door, a shop in it and a stop outside."""
    kept: list[Entry] = []
    for entry in sorted(entries, key=lambda each: (each.is_stop, each.at != each.corner, not each.house)):
        if not any(_is_same_place(entry, other) for other in kept):
            kept.append(entry)
    return kept


def _is_same_place(one: Entry, other: Entry) -> bool:
    for first, second in ((one.town, other.town), (one.street, other.street)):
        if first and second and not keys_for([first]) & keys_for([second]):
            return False
    if one.number and other.number and not _numbers(one.number) & _numbers(other.number):
        return False
    reach = _STOP_REACH_KM if one.is_stop or other.is_stop else _SAME_PLACE_KM
    return _km(one.at, other.at) <= reach + max(_km(each.at, each.corner) for each in (one, other))


def _km(one: LatLon, other: LatLon) -> Km:
    return math.dist(in_space(one), in_space(other))
