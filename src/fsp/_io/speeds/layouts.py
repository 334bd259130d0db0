"""Tables of speeds: long, with a column for each time, or with a column for each link."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsp._io.base.columns import ROLES, split_unit
from fsp._io.base.report import some
from fsp._io.base.units import SIZES, speed_factor, speeds_from_times
from fsp._io.speeds.keys import Found, KeyColumns
from fsp._io.speeds.readings import ALWAYS, Readings
from fsp._io.speeds.stamps import Stamps, TimeColumns, is_time
from fsp._io.tables import cells
from fsp._io.tables.sources import TextTable
from fsp._io.tables.table import Part, Table, value_column
from fsp._model.clock import DAY
from fsp._model.network import parts_of
from fsp._model.provenance import provenance
from fsp._support.arrays import Floats
from fsp._support.errors import InputError
from fsp._support.messages import shown

_WEEK_SLOTS = 2016  # Mapbox's five minutes each, from Sunday 00:00
_HEADING = re.compile(
    r"(?P<before>[^\d]*?)[ _.-]*(?P<time>(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[ _-]?)?"
    r"\d(?:.*?(?:\d|[ap]m|h|z))?)(?P<after>[ _]*[(\[]?[a-z][a-z/_ ]*[)\]]?)?",
    re.IGNORECASE,
)
_TIME_WORD = re.compile(r"(?i)(?<!travel)(?<!travel.)time|date|hour|period")
_DIGITS = re.compile(r"\d([\d:._-]*\d)?", re.ASCII)
_SHORT_NAMES = {
    "",
    "v",
    "s",
    "x",
    "t",
    "h",
    "spd",
    "hour",
    "time",
    "speedhour",
    "speedh",
    "speedat",
}


class Values(NamedTuple):
    """What a table's numbers are."""

    role: str  # "speed" or "travel_time"
    unit: str | None


class Intervals(NamedTuple):
    """The columns of a table that has one for each time."""

    columns: list[int]
    labels: list[str]
    values: Values
    clock_unit: str | None


def _heading(name: str) -> tuple[str, str] | None:
    """``speed_0715 (mph)`` is the time ``0715``, and the rest."""
    if is_time(name) or _DIGITS.fullmatch(name):
        return name, ""
    match = _HEADING.fullmatch(name[:100])
    if match is None or not (is_time(match["time"]) or _DIGITS.fullmatch(match["time"])):
        return None
    return match["time"], f"{match['before']} {match['after'] or ''}".strip()


def _spelled_out(labels: list[str]) -> list[str]:
    """``07_09`` beside ``09_15`` is a range of hours; ``07_15`` beside ``07_20``, a clock time."""
    if not all(re.fullmatch(r"\d\d?[_-]\d\d?", label) for label in labels):
        return labels
    pairs = [re.split("[_-]", label) for label in labels]
    is_chain = all(int(before[1]) == int(after[0]) for before, after in itertools.pairwise(pairs))
    if "-" in labels[0] or (is_chain and len(pairs) > 1):
        return [f"{start}:00-{end}:00" for start, end in pairs]
    return [":".join(pair) for pair in pairs]


def interval_columns(table: Table, besides: list[int]) -> Intervals | None:
    """The largest family of columns whose names differ only in a time."""
    families: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for column, name in enumerate(table.header):
        if column not in besides and (heading := _heading(name)):
            families[heading[1].lower()].append((column, heading[0]))
    for rest, members in sorted(families.items(), key=lambda item: -len(item[1])):
        speed, time = split_unit(rest, "speed"), split_unit(rest, "time")
        hourly = rest in ("h", "hour") or speed.stem in ("speedhour", "speedh")
        if speed.stem in _SHORT_NAMES or speed.stem in ROLES["speed"] or hourly:
            values = Values("speed", speed.unit)
        elif time.stem in ROLES["travel_time"]:
            values = Values("travel_time", time.unit)
        else:
            continue
        columns = [column for column, _ in members]
        labels = _spelled_out([label for _, label in members])
        whole_day = labels == [str(hour) for hour in range(24)] or labels == [
            f"{h:02}" for h in range(24)
        ]
        if len(labels) > 1 or is_time(labels[0]):
            return Intervals(columns, labels, values, "h" if hourly or whole_day else None)
    return None


class TableReader:
    """Adds one table's readings."""

    def __init__(self, table: Table, readings: Readings) -> None:
        self._table, self._readings = table, readings
        self._options, self._matcher = table.options, readings.matcher
        self._zero: str | None = None
        self._format_unit: str | None = None

    def read(self, by_row: bool = False) -> None:
        """With `by_row`, the table is the network's own."""
        table = self._table
        if not table.has_header and all(table.chosen(role) is None for role in ROLES):
            return self._headerless()
        keys = KeyColumns() if by_row else self._matcher.keys_of(table)
        value = value_column(table, "speed", "travel_time", "base_speed", "speed_limit")
        named = value is not None and table.chosen(value[0]) is not None
        wide = None if named else interval_columns(table, keys.columns)
        spelled = wide is not None and any(map(is_time, wide.labels))
        times = TimeColumns(table, keys.columns)
        # Numbered columns beside a speed and a time, such as percentiles, are not intervals.
        is_long = value is not None and (bool(times.roles) or not wide or len(wide.columns) < 4)
        by_link = not keys.columns and bool(
            times.roles.keys() & {"time", "hour"}
        )  # `3-4` is a pair
        if wide and (by_row or (spelled and not by_link) or (keys.columns and not is_long)):
            if not keys.columns and not by_row:
                keys = self._first_column_as_key(wide.columns)
            if table.named("speed_kmph") is not None:  # DTALite's, beside a network in mph
                self._format_unit = "km/h"
            return self._wide(keys, wide.columns, wide.values, self._headed_stamps(wide), times)
        if not keys.columns and times.roles and value is None:
            return self._column_a_link(times)
        if not keys.columns:
            table.lacks("link_id", "link ids or node pairs")
        if value is None:
            table.lacks("speed", "speeds or travel times, nor one for each time, such as '08:00'")
        role, column = value
        values = Values("speed" if "speed" in role else role, table.unit(column, role))
        return self._long(keys, self._realigned(column), values, times)

    def _note_unread_times(self, read: list[int]) -> None:
        """Report the columns that look as if they had to do with times, but were not read."""
        used, header = set(read), enumerate(self._table.header)
        if names := [name for c, name in header if c not in used and _TIME_WORD.search(name)]:
            self._options.report.note(
                f"read no times from {some(names)}; name their column with columns={{'time': ...}}"
            )

    def _first_column_as_key(self, besides: list[int]) -> KeyColumns:
        if besides[0] != 1:
            self._table.lacks("link_id", "link ids or node pairs")
        return KeyColumns(0) if self._options.crosswalk is None else KeyColumns(code=0)

    def _realigned(self, column: int) -> int:
        """Some DTALite versions leave a cell out of each row, so speeds stand a column early."""
        table = self._table
        shifted = any(cell.startswith("LINESTRING") for cell in table.first_cells(column)[:1])
        if not shifted or table.find("geometry") != column + 1:
            return column
        self._options.report.note(
            f"the rows of {table.name} are a cell short of its header, so speeds were read from "
            f"the cell before the geometry, under {shown(table.header[column - 1])}"
        )
        return column - 1

    def _headerless(self) -> None:
        table, width = self._table, len(self._table.header)
        self._format_unit, speeds = "km/h", Values("speed", None)
        if width - _WEEK_SLOTS in (1, 2):  # Mapbox's typical week
            keys = (
                KeyColumns(pair=(0, 1))
                if width - _WEEK_SLOTS == 2
                else self._first_column_as_key([1])
            )
            stamps = Stamps.at("week", (np.arange(_WEEK_SLOTS) * 300.0 - DAY) % (7 * DAY))
            self._zero = "missing"
            self._wide(
                keys,
                list(range(width - _WEEK_SLOTS, width)),
                speeds._replace(unit="km/h"),
                stamps,
                None,
            )
        elif width > 5 and self._options.interval:  # the first row names the links
            self._table = TextTable(Path(table.name), self._options, has_header=True)
            self._format_unit = None
            self._column_a_link(None)
        elif width == 2:  # Mapbox's live speeds by OpenLR code
            self._long(self._first_column_as_key([1]), 1, speeds, None)
        elif 3 <= width <= 5 and not any(map(is_time, table.first_cells(1) + table.first_cells(2))):
            self._readings.last_wins = True  # OSRM's
            self._long(KeyColumns(pair=(0, 1)), 2, speeds._replace(unit="km/h"), None)
        else:
            table.lacks("link_id", "link ids or node pairs")

    def _headed_stamps(self, wide: Intervals) -> Stamps:
        try:
            labels = cells.texts(wide.labels)
            return self._readings.parser.parse(labels, "time", "", self._table, wide.clock_unit)
        except cells.BadCellError as error:
            name = shown(self._table.header[wide.columns[error.index]])
            raise InputError(
                f"{self._table.name}, header, column {name}: {error.problem}"
            ) from None

    def _matched(self, part: Part, keys: KeyColumns) -> Found:
        readings = self._readings
        if keys.columns:
            found = self._matcher.match(part, keys)
        else:
            links = readings.rows + np.arange(len(part))
            found = Found(np.arange(len(part)), links, self._matcher.lengths(links))
            self._matcher.used_link_ids = True
        readings.count_matches(part, keys, found.keys)
        return found

    def _long(
        self, keys: KeyColumns, column: int, values: Values, times: TimeColumns | None
    ) -> None:
        table = self._table
        samples = table.chosen("samples")
        time_columns = times.columns if times else []
        if not time_columns:
            self._note_unread_times([*keys.columns, column])
            self._readings.lacks_times = True
        for part in table.parts([*keys.columns, column, samples, *time_columns]):
            numbers = part.amounts(column, f"the {values.role.replace('_', ' ')}")
            if samples is not None:
                numbers = np.where(part.numbers(samples) == 0, np.nan, numbers)
            codes, stamps = np.zeros(len(part), np.int32), ALWAYS
            if times and time_columns:
                codes, stamps = times.read(part, self._readings.parser)
            found = self._matched(part, keys)
            rows = found.keys
            self._add(found.pieces, codes[rows], numbers[rows], found.lengths, stamps, values)

    def _matrix(self, part: Part, columns: list[int]) -> Floats:
        numbers = part.matrix(columns)
        if (negative := numbers < 0).any():
            which = int(negative.any(axis=1).argmax())
            part.refuse(negative[which], columns[which], "the value is {}; it must not be negative")
        return numbers

    def _wide(
        self,
        keys: KeyColumns,
        columns: list[int],
        values: Values,
        stamps: Stamps,
        times: TimeColumns | None,
    ) -> None:
        """A column for each time; a row may add its date or weekday."""
        if times is not None:
            times.keep_days_only(stamps.kind == "day")
        day_columns = times.columns if times else []
        own = [] if keys.columns else [self._table.require("from")]
        for part in self._table.parts([*keys.columns, *own, *columns, *day_columns]):
            found = self._matched(part, keys)
            numbers = self._matrix(part, columns).T[found.keys]
            codes, every = np.arange(len(columns)), stamps
            if times and day_columns:
                day_codes, days = times.read(part, self._readings.parser)
                codes = codes + len(columns) * day_codes[found.keys, None]
                starts, ends = (np.add.outer(days.starts, t).ravel() for t in stamps[1:3])
                every = Stamps.at(days.kind, starts)._replace(ends=ends)
            self._add(found.pieces[:, None], codes, numbers, found.lengths[:, None], every, values)

    def _column_a_link(self, times: TimeColumns | None) -> None:
        """A row for each time. With no column of times, the rows are one `interval` apart."""
        table, readings = self._table, self._readings
        time_columns = times.columns if times else []
        columns = [c for c, name in enumerate(table.header) if name and c not in time_columns]
        found = self._matcher.by_heading([table.header[column] for column in columns])
        if not len(found.keys):
            names = [table.header[column] for column in columns[:4]]
            keys = KeyColumns(0) if self._options.crosswalk is None else KeyColumns(code=0)
            raise self._matcher.no_match(f"the header of {table.name}", keys, names)
        used, places = np.unique(found.keys, return_inverse=True)
        self._options.report.count(
            "skipped {} that named no link", len(columns) - len(used), "column"
        )
        columns = [columns[key] for key in used.tolist()]
        done = 0
        for part in table.parts([*time_columns, *columns]):
            codes = np.arange(len(part))
            if times is None:
                stamps = Stamps.at(
                    "day", (done + codes.astype(np.float64)) * (self._options.interval or 0.0)
                )
            else:
                codes, stamps = times.read(part, readings.parser)
            done += len(part)
            numbers = self._matrix(part, columns)[places]
            pieces, lengths = found.pieces[:, None], found.lengths[:, None]
            self._add(pieces, codes, numbers, lengths, stamps, Values("speed", None))
        readings.rows += done
        readings.matched_rows += done

    def _add(
        self,
        pieces: NDArray[Any],
        codes: NDArray[Any],
        numbers: Floats,
        lengths: Floats,
        stamps: Stamps,
        values: Values,
    ) -> None:
        units, report = self._readings.network.units, self._options.report
        if values.role == "speed":
            unit = self._options.unit("speed", values.unit) or self._assumed_unit(numbers.size)
        else:
            seconds = self._options.unit("time", values.unit)
            if seconds is None:
                is_dtalite = self._table.named("time_period") is not None
                seconds = "min" if is_dtalite else units.time
                assumed = f"took {{}} to be in {seconds}; set time_unit= if that is wrong"
                report.count(assumed, numbers.size, "travel time")
            metres = lengths * SIZES["length"][units.length]
            with np.errstate(over="ignore"):
                times = np.where(numbers == 0, np.nan, numbers * SIZES["time"][seconds])
            numbers, unit = speeds_from_times(metres, times), "km/h"
            numbers[(metres == 0) & ~np.isnan(times)] = np.inf
        if (factor := speed_factor(unit, units.speed)) != 1:
            with np.errstate(over="ignore"):
                numbers = numbers * factor
        # A sensor that saw nobody reports 0; a person who types 0 means a closure.
        zero = self._zero or ("missing" if stamps.kind == "dated" else "closed")
        self._readings.add(
            pieces, codes, numbers, stamps, zero if values.role == "speed" else "closed"
        )

    def _assumed_unit(self, count: int) -> str:
        network = self._readings.network
        by_tmc = (
            self._table.named("tmc_code", "tmc") is not None
            and self._table.named("time_period") is None
        )
        choices = (
            (self._format_unit, "as is usual in this format"),
            ("mph" if by_tmc else None, "as is usual for TMC segments"),
            (provenance(parts_of(network).topology.sections).speed_unit, "like the network's own"),
            (network.units.speed, "like the network's"),
        )
        unit, why = next((unit, why) for unit, why in choices if unit)
        assumed = f"took {{}} to be in {unit}, {why}; set speed_unit= if that is wrong"
        self._options.report.count(assumed, count, "speed")
        return unit
