"""Which of a table's columns hold the times of its readings."""

from __future__ import annotations

import datetime as dt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsp._io.speeds.day_types import as_days, day_type_column
from fsp._io.speeds.groups import encoded, grouped
from fsp._io.speeds.labels import Label, parse_label, period_end
from fsp._io.speeds.stamps import StampParser, Stamps, holds_times, in_range
from fsp._io.tables import cells
from fsp._io.tables.cells import BadCellError
from fsp._io.tables.table import Part, Table
from fsp._model.clock import DAY


def _label(text: str) -> Label | None:
    return parse_label(text, True) or parse_label(text, False)


class TimeColumns:
    """A time, with or without an end; or its parts, such as a date and an hour."""

    def __init__(self, table: Table, keys: list[int]) -> None:
        self._table = table
        self.roles: dict[str, int] = {}
        for role in ("time", "end_time", "date", "weekday", "hour", "minute"):
            if (column := table.find(role, besides=[*keys, *self.roles.values()])) is not None:
                self.roles[role] = column
        self._settle_date()
        self._ymd = [table.named(name) for name in ("year", "month", "day")]
        if None in self._ymd or table.chosen("time") is not None:
            self._ymd = []
        if self._ymd and "hour" in self.roles:  # Uber's: these are local, and its timestamp is not
            self._drop("time", "date", "weekday")
        if not self.roles.keys() & {"time", "hour", "minute"}:
            self._find_by_content(keys)
        if "time" in self.roles:
            self._drop("hour", "minute")
            if self._time_has_days():
                self._drop("date", "weekday")
                self._ymd = []
        self._settle_weekdays(keys)
        if self._ymd:
            self._drop("date", "weekday")
        elif "date" in self.roles:
            self._drop("weekday")

    def _settle_weekdays(self, keys: list[int]) -> None:
        """A type of day stands for weekdays. So does a `weekday` that is true or false."""
        table, column = self._table, self.roles.get("weekday")
        first = "" if column is None else next(iter(table.first_cells(column)), "")
        self._has_day_types = first.isalpha() and first.lower() in cells.FLAGS
        if table.chosen("day_type") is not None or not self._has_days():
            column = day_type_column(table, [*keys, *self.roles.values()])
            if column is not None:
                self.roles["weekday"], self._has_day_types = column, True

    def _has_days(self) -> bool:
        return bool(self._ymd or self.roles.keys() & {"date", "weekday"} or self._time_has_days())

    def _time_has_days(self) -> bool:
        texts = self._table.first_cells(self.roles["time"])[:1] if "time" in self.roles else []
        return any((label := _label(text)) and label.kind != "day" for text in texts)

    def _settle_date(self) -> None:
        """Beside an hour, a `time` that has only dates is the date."""
        roles = self.roles
        if "time" in roles and "hour" in roles and "date" not in roles:
            texts = self._table.first_cells(roles["time"])
            if texts and all(
                (label := _label(text))
                and label.kind == "dated"
                and label.start % DAY == 0
                and ":" not in text
                for text in texts
            ):
                roles["date"] = roles.pop("time")

    @property
    def has_only_days(self) -> bool:
        return bool(self.columns) and not self.roles.keys() & {"time", "hour", "minute"}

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
        if self._has_day_types and any(stamps.kind == "dated" for stamps in each.values()):
            each.pop("weekday", None)  # beside Unix times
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
        days = next((stamps.days for stamps in each.values() if stamps.days is not None), None)
        return codes, Stamps(
            kinds[0] if kinds else "day", starts, ends, finest.offsets, finest.zone, days
        )

    def _column(self, part: Part, parser: StampParser, role: str) -> tuple[NDArray[Any], Stamps]:
        column, table = self.roles[role], self._table
        part.refuse(cells.blank(part[column]), column, "the time is blank")
        codes, distinct = encoded(part[column])
        if role == "weekday" and self._has_day_types:
            distinct = cells.texts(
                as_days(table.header[column], cells.as_text(distinct).to_pylist())
            )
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
            return codes, in_range(Stamps.at("dated", np.array(days, np.float64) * DAY))
