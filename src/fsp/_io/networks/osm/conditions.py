"""Conditional tags, such as ``access:conditional=no @ (Mo-Fr 07:00-09:00)``."""

from __future__ import annotations

import operator
import re
from collections.abc import Iterator, Mapping
from typing import TypeAlias

from fsp._io.networks.osm.hours import Hours, weekly_hours
from fsp._io.networks.osm.sizes import CAR, size
from fsp._model.timetables import Timetable, Weekly, combined

Tags: TypeAlias = Mapping[str, str]
# What could not be applied: a message with a place for a count, and the text that caused it.
Remarks: TypeAlias = set[tuple[str, str]]

SUFFIX = ":conditional"
NOT_WEEKLY = "did not apply the conditions of {} that are not hours of the week"
HOLIDAYS = "took holidays for ordinary days in the hours of {}"

_COMPARISON = re.compile(r"(?:max)?([a-z]+) ?([<>]=?|=) ?(.+)")
_TESTS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_PROPERTIES = CAR | {"axleload": 1.0, "occupants": 1.0, "wheels": 4.0, "axles": 2.0}
_OUTER_SEMICOLON = re.compile(r";(?![^(]*\))")


def _clauses(text: str) -> Iterator[tuple[str, str]]:
    """Each value with its condition. Either may hold semicolons, with or without brackets."""
    value, *segments = text.split("@")
    for number, segment in enumerate(segments, 1):
        pieces = _OUTER_SEMICOLON.split(segment)
        count = len(pieces)
        if number < len(segments):
            count = 1 + sum(weekly_hours(piece) is not None for piece in pieces[1:-1])
        yield value.strip(), ";".join(pieces[:count]).strip()
        value = ";".join(pieces[count:])
    if not segments:
        yield "", text


def _term(text: str) -> Hours | None:
    match = _COMPARISON.fullmatch(text.strip().lower())
    if match and match[1] in _PROPERTIES and (bound := size(match[3])) is not None:
        return Hours(float(_TESTS.get(match[2], operator.eq)(_PROPERTIES[match[1]], bound)))
    return weekly_hours(text)


def when(condition: str, remarks: Remarks) -> Weekly | None:
    """1 while a condition holds for a car with only its driver. None if that cannot be told."""
    terms = [_term(term) for term in re.split(r"(?i)\sand\s", re.sub("[()]", " ", condition[:999]))]
    holds = combined(min, 1.0, *(term.holds for term in terms if term))
    if holds and None in terms:
        remarks.add((NOT_WEEKLY, condition))
        return None
    if holds and any(term and term.names_holidays for term in terms):
        remarks.add((HOLIDAYS, condition))
    return holds


def through_the_week(tags: Tags, remarks: Remarks) -> list[tuple[float, Tags]]:
    """The plain tags that are in force from each time on. Of two clauses the later one counts."""
    clauses = [
        (key.removesuffix(SUFFIX), value, holds)
        for key, text in tags.items()
        if key.endswith(SUFFIX)
        for value, condition in _clauses(text)
        if (holds := when(condition, remarks)) and value
    ]
    if not clauses:
        return [(0.0, tags)]
    tables = [holds for _, _, holds in clauses if isinstance(holds, Timetable)]

    def in_force(time: float) -> Tags:
        held = (c for c in clauses if not isinstance(c[2], Timetable) or c[2].at(time))
        return {**tags, **{key: value for key, value, _ in held}}

    starts = sorted({0.0, *(start for table in tables for start in table.starts)})
    return [(start, in_force(start)) for start in starts]
