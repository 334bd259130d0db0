"""The times of a table's readings, from whichever columns hold them."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fsp._io.base.options import Options
from fsp._io.base.units import SIZES
from fsp._io.speeds.groups import encoded, grouped
from fsp._io.speeds.labels import (
    DayOrMonthError,
    Kind,
    Label,
    day_first_proof,
    parse_label,
    period_end,
)
from fsp._io.tables import cells
from fsp._io.tables.cells import BadCellError
from fsp._io.tables.table import Part, Table
from fsp._model.clock import DAY
from fsp._support.arrays import Floats
from fsp._support.messages import shown

_SPREADSHEET_1970 = 25_569  # the serial number of that year's first day
_LATEST = 7e9  # seconds; in the 2190s
_SLOT_NAMES = re.compile("slot|bin|epoch|(interval|period)$", re.IGNORECASE)


class Stamps(NamedTuple):
    """Distinct times, in seconds. `ends` and `offsets` are NaN where none is written."""

    kind: Kind
    starts: Floats
    ends: Floats
    offsets: Floats
    zone: str | None = None  # of a frame's column

    @classmethod
    def at(cls, kind: Kind, starts: Floats, offset: float = np.nan) -> Stamps:
        return cls(kind, starts, np.full(len(starts), np.nan), np.full(len(starts), offset))

    def take(self, codes: NDArray[Any]) -> Stamps:
        return self._replace(
            starts=self.starts[codes], ends=self.ends[codes], offsets=self.offsets[codes]
        )


class StampParser:
    """Reads distinct cells as times, and remembers how the dates so far were written."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._day_first = options.day_first
        self._labels: dict[str, Label] = {}

    def parse(self, distinct: Any, role: str, name: str, table: Table, unit: str | None) -> Stamps:
        if pa.types.is_timestamp(distinct.type):
            return _typed(distinct)
        texts = cells.as_text(distinct)
        unit = {"hour": "h", "minute": "min"}.get(role) or self._options.clock_unit or unit
        if pc.all(pc.match_substring_regex(texts, r"^[-+]?[\d.,]+([eE][-+]?\d+)?$")).as_py():
            stamps = self._numeric(texts, role, name, table, unit)
            if stamps is not None:
                return _in_range(stamps)
        stamps = _iso(texts) or self._written(texts.to_pylist())
        at_midnight = stamps.kind != "day" and not (stamps.starts % DAY).any()
        if at_midnight and not pc.any(pc.match_substring_regex(texts, r":|\dT|\d{12}")).as_py():
            stamps = stamps._replace(ends=stamps.starts + DAY)  # days with no time last all day
        if stamps.kind == "dated" and "utc" in name.lower():
            return stamps._replace(offsets=np.nan_to_num(stamps.offsets))
        return stamps

    def _numeric(
        self, texts: Any, role: str, name: str, table: Table, unit: str | None
    ) -> Stamps | None:
        """None for digits that spell a date or a clock time."""

        def all_match(pattern: str) -> bool:
            return bool(pc.all(pc.match_substring_regex(texts, pattern)).as_py())

        def any_match(pattern: str) -> bool:
            return bool(pc.any(pc.match_substring_regex(texts, pattern)).as_py())

        if any_match(r"\..*\.") or (
            not unit and all_match(r"^(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?$")
        ):
            return None
        if not unit and all_match(r"^[0-2]\d[0-5]\d$") and any_match("^0"):
            return None
        if not unit and all_match(r"^[0-2]?\d\.[0-5]\d$") and any_match(r"^0\d|\.\d0$"):
            return None
        options = self._options
        values = cells.numbers(texts, options.decimal, table.usual_decimal)
        top, whole = values.max(), (values == values.round()).all()
        if role == "weekday":
            if top > 6 or not whole:
                raise BadCellError(int(values.argmax()), "weekdays are names, or 0 (Monday) to 6")
            options.report.note("took weekday 0 to be Monday; write names if that is wrong")
            return Stamps.at("week", values * DAY)._replace(ends=(values + 1) * DAY)
        if values.min() > 3e8:  # Unix time, in seconds or a finer unit
            return Stamps.at("dated", values / 1000 ** np.floor(np.log10(top / 1e8) / 3), 0)
        if unit:
            stamps = Stamps.at("day", values * SIZES["time"][unit])
            is_hourly = (
                role == "hour" and whole and not options.interval and table.find("minute") is None
            )
            return stamps._replace(ends=stamps.starts + 3600) if is_hourly else stamps
        serial = 30_000 < values.min() <= top < 70_000 and (role == "date" or not whole)
        if serial and (role == "date" or np.diff(np.sort(values)).min(initial=0) < 0.05):
            options.report.note("took times such as 45500.25 to be a spreadsheet's serial dates")
            return Stamps.at("dated", ((values - _SPREADSHEET_1970) * DAY).round())
        if role == "date":
            raise BadCellError(0, f"{shown(texts[0].as_py())} is not a date")
        if top <= 1 and not whole:
            options.report.note(
                "took times below 1 to be parts of a day, as spreadsheets have them"
            )
            return Stamps.at("day", (values * DAY).round())
        return self._counted(values, name)

    def _counted(self, values: Floats, name: str) -> Stamps:
        """Bare numbers: the numbers of intervals, or seconds unless they may well be more."""
        options, top = self._options, values.max()
        if options.interval and (1 in np.diff(np.sort(values)) or _SLOT_NAMES.search(name)):
            return Stamps.at("day", values * options.interval)
        if 0 < top <= 2400:
            raise BadCellError(
                int(values.argmax()),
                f"the time {shown(top)} has no unit; set clock_unit= to 'h', 'min' or 's' since "
                "midnight, or interval= if times number the intervals from 0, or write HH:MM",
            )
        options.report.note(
            "took times to be seconds since midnight; set clock_unit= if they are not"
        )
        return Stamps.at("day", values)

    def _written(self, texts: list[str]) -> Stamps:
        new = [text for text in texts if text not in self._labels]
        if self._day_first is None:
            self._day_first = next((p for p in map(day_first_proof, new) if p is not None), None)
        for text in new:
            try:
                label = parse_label(text, self._day_first)
            except DayOrMonthError:
                problem = "reads two ways; set day_first=True or day_first=False"
                raise BadCellError(texts.index(text), f"the date {shown(text)} {problem}") from None
            if label is None:
                examples = "'08:15', '07:00-09:00', 'Mon 08:15' or '2025-03-01 08:15'"
                raise BadCellError(
                    texts.index(text), f"{shown(text)} is not a time such as {examples}"
                )
            self._labels[text] = label
        labels = [self._labels[text] for text in texts]
        for index, label in enumerate(labels):
            if label.kind != labels[0].kind:
                problem = f"{shown(texts[index])} and {shown(texts[0])} are different kinds of time"
                raise BadCellError(index, problem)
        starts, ends, offsets = np.array([label[1:] for label in labels]).T
        return Stamps(labels[0].kind, starts, ends, offsets)


def _typed(array: Any) -> Stamps:
    zone = getattr(array.type, "tz", None)
    micros = array.cast(pa.timestamp("us", zone), safe=False).cast(pa.int64())
    stamps = Stamps.at("dated", micros.to_numpy() / 1e6, np.nan if zone is None else 0)
    return _in_range(stamps._replace(zone=zone))


def _iso(texts: Any) -> Stamps | None:
    """The quick way, for ISO times that have no offset or are all in UTC."""
    in_utc = pc.all(pc.ends_with(texts, "Z")).as_py()
    try:
        return _typed(texts.cast(pa.timestamp("us", "UTC" if in_utc else None)))._replace(zone=None)
    except (pa.ArrowInvalid, BadCellError):
        return None


def _in_range(stamps: Stamps) -> Stamps:
    bad = ~(
        (stamps.starts >= (-2.2e9 if stamps.kind == "dated" else 0)) & (stamps.starts < _LATEST)
    )
    if bad.any():
        raise BadCellError(int(bad.argmax()), "the time is out of range")
    return stamps


def is_time(text: str) -> bool:
    try:
        return not re.fullmatch(r"[\d.,_-]{0,7}", text) and parse_label(text, None) is not None
    except DayOrMonthError:
        return True


class TimeColumns:
    """A time, with or without an end; or its parts, such as a date and an hour."""

    def __init__(self, table: Table, keys: list[int]) -> None:
        self._table = table
        self.roles: dict[str, int] = {}
        for role in ("time", "end_time", "date", "weekday", "hour", "minute"):
            if (column := table.find(role, besides=[*keys, *self.roles.values()])) is not None:
                self.roles[role] = column
        self._ymd = [table.named(name) for name in ("year", "month", "day")]
        if None in self._ymd or table.chosen("time") is not None:
            self._ymd = []
        if self._ymd and "hour" in self.roles:  # Uber's: these are local, and its timestamp is not
            self._drop("time", "date", "weekday")
        if not self.roles.keys() & {"time", "hour", "minute"}:
            self._find_by_content(keys)
        if "time" in self.roles:
            label = parse_label(next(iter(table.first_cells(self.roles["time"])), ""), True)
            label = label or parse_label(
                next(iter(table.first_cells(self.roles["time"])), ""), False
            )
            self._drop("hour", "minute")
            if label and label.kind != "day":
                self._drop("date", "weekday")
                self._ymd = []
        if self._ymd:
            self._drop("date", "weekday")
        elif "date" in self.roles:
            self._drop("weekday")

    def _drop(self, *roles: str) -> None:
        for role in roles:
            self.roles.pop(role, None)

    def keep_days_only(self, wanted: bool) -> None:
        """For a table whose header has the times."""
        self._drop("time", "end_time", "hour", "minute")
        if not wanted:
            self.roles, self._ymd = {}, []

    def _find_by_content(self, keys: list[int]) -> None:
        """Columns of clock times under other names, such as `from` and `to`."""
        others = [c for c in range(min(len(self._table.header), 12)) if c not in keys]
        found = [c for c in others if c not in self.roles.values() and holds_times(self._table, c)]
        if found:
            self.roles["time"] = found[0]
        if len(found) > 1 and self._table.find("to") == found[1]:
            self.roles["end_time"] = found[1]

    @property
    def columns(self) -> list[int | None]:
        return [*self.roles.values(), *self._ymd]

    def read(self, part: Part, parser: StampParser) -> tuple[NDArray[Any], Stamps]:
        """Each row's position among the distinct times, and those."""
        found = {role: self._column(part, parser, role) for role in self.roles}
        if self._ymd:
            found["date"] = self._dates(part)
        if len(found) == 1 and "end_time" not in found:
            return next(iter(found.values()))
        codes, firsts = grouped([codes for codes, _ in found.values()])
        each = {role: stamps.take(own[firsts]) for role, (own, stamps) in found.items()}
        end = each.pop("end_time", None)
        if not each:
            self._table.lacks("time")
        kinds = [stamps.kind for stamps in each.values() if stamps.kind != "day"]
        if len(kinds) > 1:
            part.fail(
                0, self.roles.get("date", self.roles.get("weekday", 0)), "the day is given twice"
            )
        finest = next(each[role] for role in ("time", "minute", "hour", *each) if role in each)
        starts = np.sum([stamps.starts for stamps in each.values()], axis=0)
        ends = starts + (finest.ends - finest.starts)
        if end is not None and end.kind == "day":
            clocks = (starts % DAY if kinds else starts).tolist()
            ends = starts - clocks + np.array(list(map(period_end, clocks, end.starts.tolist())))
        elif end is not None:
            ends = end.starts + np.nan_to_num(finest.offsets - end.offsets)
            ends = np.where((ends <= starts) & (end.kind == "week"), ends + 7 * DAY, ends)
            part.refuse(
                (ends <= starts)[codes], self.roles["end_time"], "{} is not after the start"
            )
        return codes, Stamps(
            kinds[0] if kinds else "day", starts, ends, finest.offsets, finest.zone
        )

    def _column(self, part: Part, parser: StampParser, role: str) -> tuple[NDArray[Any], Stamps]:
        column, table = self.roles[role], self._table
        part.refuse(cells.blank(part[column]), column, "the time is blank")
        codes, distinct = encoded(part[column])
        unit = table.unit(column, "time")
        try:
            return codes, parser.parse(distinct, role, table.header[column], table, unit)
        except BadCellError as error:
            part.fail(int(np.argmax(codes == error.index)), column, error.problem)

    def _dates(self, part: Part) -> tuple[NDArray[Any], Stamps]:
        columns = [column for column in self._ymd if column is not None]
        codes, firsts = grouped([part[column] for column in columns])
        days = []
        for row, date in zip(firsts, part.matrix(columns)[:, firsts].T.tolist(), strict=True):
            try:
                days.append((dt.date(*map(int, date)) - dt.date(1970, 1, 1)).days)
            except (ValueError, OverflowError):
                part.fail(row, columns[2], "the year, month and day are not a date")
        with part.blaming(columns[0]):
            return codes, _in_range(Stamps.at("dated", np.array(days, np.float64) * DAY))


def holds_times(table: Table, column: int) -> bool:
    first = table.first_cells(column)[:5]
    return bool(first) and all(":" in text and is_time(text) for text in first)
