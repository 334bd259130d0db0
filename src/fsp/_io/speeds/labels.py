"""Times, periods and dates as people write them."""

from __future__ import annotations

import datetime as dt
import functools
import math
import re
from typing import Literal, NamedTuple, TypeAlias

from fsp._model.clock import DAY, WEEKDAYS, read_clock

# Seconds count from midnight, from Monday's, or from that of 1970-01-01 on the wall clock.
Kind: TypeAlias = Literal["day", "week", "dated"]

_FIRST_DAY = dt.date(1970, 1, 1).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?"
_DATED = re.compile(
    rf"(?:{_WEEKDAY} )?(?P<date>\d{{1,4}}[-/.] ?\d\d?[-/.] ?\d{{1,4}}\.?|(?:19|20)\d{{6}}"
    r"|\d\d?(?:st|nd|rd|th|\.)?[- ]?[a-z]{3,9}\.?,?[- ]?(?:\d{4}|\d\d)"
    r"|[a-z]{3,9}\.? \d\d?(?:st|nd|rd|th)?,? \d{4})"
    r"(?:(?:t|_|,? (?:at )?|(?<=\d{8}))(?P<clock>.+))?",
    re.ASCII,
)
_OFFSET = re.compile(r"(.*?) ?(?:z|utc|gmt|(?:utc|gmt)?([-+])([01]?\d)(?::?([0-5]\d))?)", re.ASCII)
_COMPACT = re.compile(r"([0-4]\d)([0-5]\d)(?::?([0-5]\d(?:\.\d+)?))?", re.ASCII)
_SPOKEN = re.compile(r"(\d\d?)(?:[.h_] ?(\d\d)(?:[._](\d\d))?)? ?([ap]\.?m\.?|h|uhr)?", re.ASCII)
_RANGE = re.compile(r" ?(?:-|\u2013|\u2014|_|\bto\b|/|~|,) ?")
_SHORT_DAYS = {day[:2]: number for number, day in enumerate(WEEKDAYS)}
_DAY_TYPES = (
    dict.fromkeys(("weekday", "workday", "workingday", "businessday", "wd", "wkday", "mf"), 0b11111)
    | dict.fromkeys(("weekend", "weekendday", "wkend", "wknd"), 0b1100000)
    | dict.fromkeys(("all", "allday", "daily", "everyday"), 0b1111111)
    | dict.fromkeys(("holiday", "publicholiday", "bankholiday"), 0)
    | {"midweek": 0b1110}
)


class Label(NamedTuple):
    kind: Kind
    start: float
    end: float = math.nan
    offset: float = math.nan  # ahead of UTC
    days: int = 1  # a bit for each day from its own on which it holds


class DayOrMonthError(Exception):
    """A date such as 01/02/2024, which reads two ways."""


def clock_seconds(text: str) -> float | None:
    """``8:15``, ``0815``, ``8h15``, ``08.15`` or ``8 pm``, but not a bare ``8``."""
    if match := _COMPACT.fullmatch(text):
        text = f"{match[1]}:{match[2]}:{match[3] or '00'}"
    elif (match := _SPOKEN.fullmatch(text)) and (match[2] or match[4]):
        half = match[4] if match[4] and match[4][0] in "ap" else ""
        text = f"{match[1]}:{match[2] or '00'}:{match[3] or '00'}{half}"
    reading = read_clock(text.replace(",", "."))
    return None if reading is None or reading.weekday is not None else reading.seconds


def is_end_first(text: str) -> bool:
    """Some DTALite versions write ``0801:00.000_0800:00.000``."""
    first, _, second = text.partition("_")
    end, start = clock_seconds(first), clock_seconds(second)
    if start is None or end is None or (period_end(end, start) == end + DAY and "." not in text):
        return False
    return 0 < end - start <= (DAY / 8 if "." in text else 3600)


def _clock_or_period(text: str) -> tuple[float, float] | None:
    if (seconds := clock_seconds(text)) is not None:
        return seconds, math.nan
    text = text.strip("[]() ")
    if "_" in text and is_end_first(text):
        text = "_".join(text.split("_")[::-1])
    for dash in _RANGE.finditer(text):
        sides = text[: dash.start()], text[dash.end() :]
        if all(side.isdigit() and len(side) < 3 for side in sides):
            sides = f"{sides[0]}h", f"{sides[1]}h"
        elif re.fullmatch(r"[\d:.]+", sides[0]) and (half := re.search("[ap]\\.?m", sides[1])):
            return _period_in_halves(sides[0], sides[1], half[0])
        start, end = map(clock_seconds, sides)
        if start is not None and end is not None:
            return start, period_end(start, end)
    return None


def _period_in_halves(first: str, second: str, half: str) -> tuple[float, float] | None:
    """``4-6 pm`` and ``11-1 pm``: the start is the last such hour before the end."""
    start, end = clock_seconds(first + half), clock_seconds(second)
    if start is None or end is None:
        return None
    start = (start - DAY / 2 * (start >= end)) % DAY
    return start, period_end(start, end)


def period_end(start: float, end: float) -> float:
    """An end before the start is on the next day. One such as 07:59 is the last minute within."""
    if end % 900 == 840 and start % 900 == 0:
        end += 60
    elif end % 60 == 59 and start % 60 == 0:
        end += 1
    return end if end > start else end + DAY * ((start - end) // DAY + 1)


def weekday_number(text: str) -> int | None:
    word = text.rstrip(".,")
    return next(
        (i for i, day in enumerate(WEEKDAYS) if len(word) > 2 and day.startswith(word)), None
    )


def _day_set(text: str) -> int | None:
    """A bit for each day from Monday in ``weekend``, ``mon-fri`` or ``sat, sun``."""
    days = 0
    if text == "we":  # Wednesday, or the weekend
        return None
    for part in re.split(r" ?(?:[,;/&+|]|\band\b) ?", text):
        ends = [
            _SHORT_DAYS.get(end, weekday_number(end))
            for end in re.split(r" ?(?:[-\u2013_]|\bto\b) ?", part)
        ]
        if (group := _DAY_TYPES.get(re.sub(r"[\W_]", "", part).removesuffix("s"))) is not None:
            days |= group
        elif len(ends) > 2 or ends[0] is None or ends[-1] is None:
            return None
        else:
            days |= sum(1 << (ends[0] + day) % 7 for day in range((ends[-1] - ends[0]) % 7 + 1))
    return days


def day_first_proof(text: str) -> bool | None:
    """Which comes first in a date such as 13/01/2024, if it shows."""
    match = re.match(r"(?:[a-zA-Z]+\.?,? )?(\d\d?)[-/](\d\d?)[-/]\d", text, re.ASCII)
    if match is None or max(int(match[1]), int(match[2])) <= 12:
        return None
    return int(match[1]) > 12


@functools.lru_cache(4096)
def _day_number(text: str, day_first: bool | None) -> int | None:
    numbers = re.findall(r"\d+", text)
    if word := re.search("|".join(_MONTHS), text):
        if len(numbers) != 2:
            return None
        year, month, day = numbers[1], str(_MONTHS.index(word[0]) + 1), numbers[0]
    elif text.isdigit():
        year, month, day = text[:4], text[4:6], text[6:]
    elif len(numbers) != 3:
        return None
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    else:
        day, month, year = numbers
        if day_first is None and "." not in text and int(day) != int(month):
            raise DayOrMonthError
        if day_first is False and "." not in text:
            day, month = month, day
    try:
        date = dt.date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    except ValueError:
        return None
    return date.toordinal() - _FIRST_DAY if 1900 <= date.year < 2200 else None


def parse_label(given: str, day_first: bool | None) -> Label | None:
    text = " ".join(given[:80].lower().split())
    # Databases put a bare time on their day 0, and pandas writes it as a duration.
    text = re.sub("^(1899-12-3[01][ t]|0 days )", "", text)
    if (dated := _DATED.fullmatch(text)) and (
        day := _day_number(dated["date"], day_first)
    ) is not None:
        return _on_date(day * DAY, dated["clock"] or "0:00", text[dated.end("date") :][:1] == "t")
    if span := _clock_or_period(text):
        return Label("day", *span)
    match = re.fullmatch(r"([a-z]+\.?,?)[ _-]?(.*)", text)
    if match and (weekday := weekday_number(match[1])) is not None:
        span = _clock_or_period(match[2] or "0:00")
        if span:
            return Label("week", weekday * DAY + span[0], weekday * DAY + span[1])
    match = re.fullmatch(r"(\D*?)[ _-]?(\d.*)?", text)
    if match and (days := _day_set(match[1])) is not None:
        span = _clock_or_period(match[2] or "0:00")
        return span and Label("week", *span, days=days)
    return None


def _on_date(midnight: float, clock: str, iso: bool) -> Label | None:
    zoned, span = _OFFSET.fullmatch(clock), _clock_or_period(clock)
    # `07:00-08:00` is a period, but `T07:00-08:00` and `07:00:00-08:00` have an offset.
    is_period = span and not iso and not re.match(r"\d+:\d+:[\d.]+-\d+(:\d+)?$", clock)
    if zoned and not is_period and (seconds := clock_seconds(zoned[1])) is not None:
        offset = int(zoned[3] or 0) * 3600 + int(zoned[4] or 0) * 60
        return Label("dated", midnight + seconds, offset=-offset if zoned[2] == "-" else offset)
    return span and Label("dated", midnight + span[0], midnight + span[1])
