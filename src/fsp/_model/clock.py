"""Between a network's numeric times and clock strings or datetimes."""

from __future__ import annotations

import dataclasses
import datetime as dt
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fsp._support.arrays import Floats, as_floats, as_number, is_number
from fsp._support.errors import InputError, warn
from fsp._support.messages import shown

Time: TypeAlias = (
    float
    | str
    | dt.date
    | dt.time
    | dt.timedelta
    | np.datetime64
    | np.integer[Any]
    | np.floating[Any]
)

DAY = 86_400
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_CLOCK = re.compile(
    r"(?:(?P<day>[a-z]{3,9})\.?,?\s*)?"
    r"(?P<hours>\d{1,6}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?"
    r"(?:\s*(?P<half>[ap])\.?m\.?)?",
    re.ASCII,
)
_DURATION = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(s|sec|m|min|h)")
_DURATION_UNITS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600}
_LEAST_UNIX_TIME = 1e9
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{8}T")


class ClockReading(NamedTuple):
    weekday: int | None  # 0 is Monday
    seconds: float  # since that day's midnight; may exceed a day


def read_clock(text: str) -> ClockReading | None:
    """Parse ``08:15``, ``25:10:00``, ``Mon 08:15`` or ``8:15 pm``; None for anything else."""
    match = _CLOCK.fullmatch(text.strip().lower())
    if match is None:
        return None
    hours, weekday = int(match["hours"]), None
    if match["half"]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (match["half"] == "p")
    if match["day"]:
        weekday = next((i for i, day in enumerate(WEEKDAYS) if day.startswith(match["day"])), None)
        if weekday is None:
            return None
    seconds = hours * 3600 + int(match["minutes"]) * 60 + float(match["seconds"] or 0)
    return ClockReading(weekday, seconds)


def format_clock(seconds: float) -> str:
    """Seconds since midnight as ``HH:MM:SS``, with hours past 24 for later days."""
    if not math.isfinite(seconds):
        return str(seconds)
    minutes, second = divmod(abs(round(seconds)), 60)
    return f"{'-' * (round(seconds) < 0)}{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def is_now(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == "now"


def is_dated(value: object) -> bool:
    return is_now(value) or as_datetime(value) is not None


def as_datetime(value: object) -> dt.datetime | None:
    """A date, a datetime of any library or an ISO string as a plain datetime; else None."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    elif isinstance(value, str) and _ISO_DATE.match(text := value.strip().upper()):
        try:
            return dt.datetime.fromisoformat(text)
        except ValueError:
            return None
    if not isinstance(value, dt.date) or value != value:
        return None
    if not isinstance(value, dt.datetime):
        return dt.datetime.combine(value, dt.time())
    # Subclasses, such as pandas timestamps, do their arithmetic differently.
    moment = dt.datetime.combine(value.date(), value.timetz())
    zone = moment.tzinfo and with_rules(moment.tzinfo)
    return moment if zone is moment.tzinfo else moment.astimezone(zone)


def with_rules(zone: dt.tzinfo) -> dt.tzinfo:
    """A zone of pytz, which pandas may use, is stuck at one offset; its namesake is not."""
    if not hasattr(zone, "localize") or not (name := getattr(zone, "zone", None)):
        return zone
    import zoneinfo

    return zoneinfo.ZoneInfo(name)


def _wall(moment: dt.datetime) -> dt.datetime:
    return dt.datetime.combine(moment.date(), moment.time())


def _midnight(moment: dt.datetime) -> dt.datetime:
    return dt.datetime.combine(moment.date(), dt.time())


def _later(moment: dt.datetime, seconds: float) -> dt.datetime:
    """Add time that really passes; `+` alone would move the wall clock."""
    elapsed = dt.timedelta(seconds=seconds)
    if moment.tzinfo is None:
        return moment + elapsed
    return (moment.astimezone(dt.UTC) + elapsed).astimezone(moment.tzinfo)


@dataclass(frozen=True)
class Clock:
    """How a network counts time.

    Speeds that repeat daily or weekly follow the wall clock, so their times count wall-clock time
    from the epoch. All other times count the time that really passes.

    With no zone, `utc_offset` is the one that the speeds or the updates were stamped in, if any.
    `update_edges` has the first start and the last end of the updates that were given by the
    clock, and then of those given by date.
    """

    unit_seconds: float
    period: float | None = None
    epoch: dt.datetime | None = None
    utc_offset: float | None = None
    update_edges: tuple[float, ...] = ()

    @property
    def follows_wall_clock(self) -> bool:
        days = (self.period or 0) * self.unit_seconds / DAY
        return days > 0 and math.isclose(days, round(days), rel_tol=1e-12)

    def number(self, value: object, name: str) -> float:
        """The time of a trip, with a warning if it is not likely to be the one that is meant."""
        time = self.plain_number(value, name)
        if self.update_edges:
            self._check_day(value, time, name)
        return time

    def plain_number(self, value: object, name: str) -> float:
        """Any kind of time as a finite number in the network's unit."""
        if type(value) is float:
            time = value
        elif type(value) is int or is_number(value) or isinstance(value, np.ndarray):
            time = as_number(name, value)
        else:
            try:
                time = self._seconds(value, name) / self.unit_seconds
            except OverflowError:
                raise InputError(f"{name} is {shown(value)}, which is out of range") from None
        if not math.isfinite(time):
            raise InputError(f"{name} must be a finite time, got {shown(value)}")
        if time > _LEAST_UNIX_TIME and is_number(value):
            self._check_unix(time, name)
        return time + 0.0

    def numbers(self, values: Any, name: str) -> Floats:
        """A sequence of times as finite numbers."""
        if not is_many(values):
            raise InputError(f"{name} must be a sequence of times, got {shown(values)}")
        if hasattr(values, "__array__") and np.asarray(values).dtype.kind in "iuf":
            times = as_floats(name, values, ("times",))
            if np.isfinite(times).all():
                if len(times):
                    self.number(times.max(), name)
                return times
        if self.update_edges:  # one warning, for the first, is enough
            values = list(values)
            plain = dataclasses.replace(self, update_edges=()).numbers(values, name)
            for value, time in zip(values[:1], plain, strict=False):
                self._check_day(value, time, name)
            return plain
        return np.array([self.number(value, name) for value in values], np.float64)

    def duration(self, value: object, name: str) -> float:
        """A number, a timedelta, ``H:MM`` or ``10min`` as a length of time; perhaps infinite."""
        if isinstance(value, str):
            span = _duration_seconds(value, name) / self.unit_seconds
        elif isinstance(value, dt.timedelta | np.timedelta64):
            span = self.plain_number(value, name)
        else:
            span = as_number(name, value)
        if span < 0:
            raise InputError(f"{name} must not be negative, got {shown(value)}")
        return span

    def datetime(self, time: float, asked: object, asked_time: float) -> dt.datetime | None:
        """The datetime of a time in the answer to a query for `asked`; None with no calendar."""
        anchor = as_datetime(asked)
        if self.epoch is None and anchor is None:
            return None
        try:
            if self.epoch is not None and not self.follows_wall_clock:
                return _later(self.epoch, time * self.unit_seconds)
            if anchor is not None:
                anchor = self._in_zone(anchor, "time")
            elif self.epoch is not None:
                anchor = self.epoch + dt.timedelta(seconds=asked_time * self.unit_seconds)
            return anchor and _later(anchor, (time - asked_time) * self.unit_seconds)
        except OverflowError:
            return None

    def offset_for(self, moment: dt.datetime) -> dt.timedelta | None:
        """With no zone: the offset of the clock on which a moment is placed."""
        own = moment.utcoffset()
        if own is None or self.utc_offset is None:
            return own
        stamped = dt.timedelta(seconds=self.utc_offset)
        is_summer_time = own and stamped and abs(own - stamped) <= dt.timedelta(hours=1)
        return own if is_summer_time and not self.update_edges else stamped

    def _check_unix(self, time: float, name: str) -> None:
        if self.epoch is not None and self.epoch.year > 1970:
            year = self.epoch.year + time * self.unit_seconds / (365.25 * DAY)
            if year > dt.date.today().year + 20:
                warn(
                    f"{name} looks like a Unix time, but numbers count from the network's epoch, "
                    f"{self.epoch.isoformat()}, so it lies in the year {int(year)}; give a "
                    "datetime, such as datetime.fromtimestamp(time, UTC)"
                )

    def _check_day(self, value: object, time: float, name: str) -> None:
        """Warn where a trip by date misses updates by the clock, or the other way round."""
        dated = not isinstance(value, float | int) and is_dated(value)
        if self.epoch is None or not (dated or self.is_by_clock(value, time)):
            return
        start, end = self.update_edges[:2] if dated else self.update_edges[2:]
        if end > -math.inf and self._day(end) < self._day(time):
            missed = end
        elif start < math.inf and self._day(time) < self._day(start):
            missed = start
        else:
            return
        trip, update = (self.datetime(one, None, one) for one in (time, missed))
        if trip and update:
            ways = ("by date", "by the clock") if dated else ("by the clock", "by date")
            day = trip if dated else update
            warn(
                f"{name} is given {ways[0]}, and lies on {trip:%Y-%m-%d}; an update given "
                f"{ways[1]} lies on {update:%Y-%m-%d}, a different day, and the trip misses it. "
                f"Clock times lie on the epoch's day; write both with a date, as in "
                f"'{day:%Y-%m-%d}T08:00'"
            )

    def is_by_clock(self, value: object, time: float) -> bool:
        """Whether a time names no date. A number may stand for one, unless it is small."""
        if isinstance(value, str | dt.time):
            return not is_dated(value)
        small = self.follows_wall_clock and 0 <= time < (self.period or 0)
        return small and not is_dated(value)

    def _day(self, time: float) -> float:
        """The number of the day or, if the speeds repeat weekly, of the week."""
        epoch = self.epoch or dt.datetime.min
        weekly = self.follows_wall_clock and (self.period or 0) * self.unit_seconds > 6 * DAY
        into = (_wall(epoch) - _midnight(epoch)).total_seconds() + weekly * epoch.weekday() * DAY
        return (time * self.unit_seconds + into) // (7 * DAY if weekly else DAY)

    def _now(self, name: str) -> dt.datetime:
        if self.epoch is None or self.epoch.tzinfo is None:
            raise InputError(
                f"{name} is 'now', but the network has no time zone; read it with timezone=, or "
                "give its epoch one"
            )
        return dt.datetime.now(dt.UTC)

    def _seconds(self, value: object, name: str) -> float:
        if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] not in "YM":
            return float(value / np.timedelta64(1, "s"))
        if isinstance(value, dt.timedelta):
            return value.total_seconds()
        if isinstance(value, dt.time) and value.tzinfo is None:
            value = value.isoformat()
        if isinstance(value, str) and (reading := read_clock(value)) is not None:
            return self._clock_seconds(reading, name)
        moment = self._now(name) if is_now(value) else as_datetime(value)
        if moment is None:
            raise InputError(
                f"{name} is {shown(value)}; a time is a number, a clock string such as '08:15' "
                "or 'Mon 08:15', a datetime, an ISO string such as '2025-03-01T08:15', or 'now'"
            )
        if self.utc_offset is not None and (offset := self.offset_for(moment)) is not None:
            moment = moment.astimezone(dt.timezone(offset))
        if self.epoch is None:
            return self._seconds_into_period(moment, name)
        return self._seconds_from(self.epoch, moment, name)

    def _clock_seconds(self, reading: ClockReading, name: str) -> float:
        if self.epoch is None:
            return (reading.weekday or 0) * DAY + reading.seconds
        days = 0 if reading.weekday is None else reading.weekday - self.epoch.weekday()
        moment = _midnight(self.epoch) + dt.timedelta(days, reading.seconds)
        return self._seconds_from(self.epoch, moment, name)

    def _seconds_into_period(self, moment: dt.datetime, name: str) -> float:
        days = round((self.period or 0) * self.unit_seconds / DAY)
        if not self.follows_wall_clock or days not in (1, 7):
            raise InputError(
                f"{name} is the date {moment.isoformat()}, but the network has neither an epoch "
                "nor speeds that repeat daily or weekly; give a clock time, or set `epoch`"
            )
        return moment.weekday() % days * DAY + (_wall(moment) - _midnight(moment)).total_seconds()

    def _seconds_from(self, epoch: dt.datetime, moment: dt.datetime, name: str) -> float:
        moment = self._in_zone(moment, name)
        if self.follows_wall_clock or epoch.tzinfo is None:
            return (_wall(moment) - _wall(epoch)).total_seconds()
        return (moment.astimezone(dt.UTC) - epoch.astimezone(dt.UTC)).total_seconds()

    def _in_zone(self, moment: dt.datetime, name: str) -> dt.datetime:
        """The same moment in the network's zone, if it has one."""
        zone = self.epoch.tzinfo if self.epoch else None
        if zone is None:
            if moment.tzinfo is not None and not self.follows_wall_clock:
                raise InputError(
                    f"{name} is {moment.isoformat()}, but the network's epoch has no time zone; "
                    "give the epoch one, or leave out the offset"
                )
            return moment
        if moment.tzinfo is not None:
            return moment.astimezone(zone)
        first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if first.utcoffset() != second.utcoffset() and not self.follows_wall_clock:
            if _wall(_later(first, 0)) != _wall(moment):
                raise InputError(f"{name} is {moment.isoformat()}, which clocks in {zone} skip")
            if not moment.fold:
                raise InputError(
                    f"{name} is {moment.isoformat()}, which happens twice in {zone}; "
                    f"write {first.isoformat()} or {second.isoformat()}"
                )
        return second if moment.fold else first


def _duration_seconds(text: str, name: str) -> float:
    if (reading := read_clock(text)) is not None and reading.weekday is None:
        return reading.seconds
    if found := _DURATION.fullmatch(text.strip().lower()):
        return float(found[1]) * _DURATION_UNITS[found[2]]
    raise InputError(f"{name} is {shown(text)}; write a duration like 90s, 15min, 2h or 1:30")


def is_many(value: object) -> bool:
    """Whether an argument holds several values rather than one."""
    if isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0:
        return False
    return isinstance(value, Iterable)


def as_epoch(epoch: object) -> dt.datetime:
    moment = as_datetime(epoch)
    if moment is None:
        raise InputError(f"epoch must be a datetime or an ISO string, got {shown(epoch)}")
    return moment
