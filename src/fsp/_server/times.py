"""The calendar of a network that is served: what "now" and "08:00" mean on it."""

from __future__ import annotations

import datetime as dt
import re
import time
from typing import Any, NamedTuple

from fsp._io.speeds.zones import A_MONDAY
from fsp._model.clock import DAY, Clock, is_now, read_clock
from fsp._model.network import Network, network_of, parts_of
from fsp._model.parts import Parts
from fsp._model.speed_sections import timeline_of
from fsp._model.updates import updated_link_count
from fsp._queries.common import BACKWARD, FORWARD
from fsp._support.errors import InputError, warn
from fsp._support.messages import shown

_CENTURY = 36_525 * DAY
_UNIX_TIME = re.compile(r"[1-9][0-9]{9}(\.[0-9]*)?")
_OWN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,6})(\.[0-9]*)?")
_DATED = re.compile(r"[0-9]{4}-[0-9]{2}-|[0-9]{8}T")


class When(NamedTuple):
    direction: int
    asked: object
    time: float  # on the network's clock

    @property
    def keyword(self) -> dict[str, Any]:
        return {"depart" if self.direction == FORWARD else "arrive_by": self.time}

    def stamp(self, clock: Clock, time: float) -> str | float:
        """A time of the answer, as ISO text if there is a calendar."""
        asked, seconds = self.asked, (time - self.time) * clock.unit_seconds
        if isinstance(asked, dt.datetime) and asked.tzinfo and abs(seconds) < _CENTURY:
            moment: Any = dt.datetime.fromtimestamp(asked.timestamp() + seconds, asked.tzinfo)
        else:  # the same, for any kind of time, but slower
            moment = clock.datetime(time, asked, self.time)
        return time if moment is None else str(moment.isoformat(timespec="milliseconds"))


def _never_changes(parts: Parts) -> bool:
    return parts.clock.period is None and timeline_of(parts.sections) is None


def with_calendar(network: Network) -> Network:
    """With an epoch if its speeds allow any, so that a feed holds on one date and not on each."""
    parts = parts_of(network)
    clock, is_still = parts.clock, _never_changes(parts)
    days = (clock.period or 0) * clock.unit_seconds / DAY
    is_regular = clock.follows_wall_clock and round(days) in (1, 7)
    if clock.epoch is None and not (is_still or is_regular):
        warn("the network has no calendar, so each request needs a time; see epoch=")
    elif not is_still and not (clock.epoch and clock.epoch.tzinfo):
        warn("the network has no time zone, so 'now' is by this machine's clock; see timezone=")
    if clock.epoch and (timeline := timeline_of(parts.sections)):
        now = clock.plain_number(moment_at(clock, time.time()), "now")
        if not timeline[0] <= now <= timeline[1]:
            warn("the speeds do not repeat, and now lies outside their dates; see fold=")
    if clock.epoch or updated_link_count(parts.sections) or not (is_still or is_regular):
        return network
    epoch = A_MONDAY.replace(tzinfo=dt.datetime.now().astimezone().tzinfo if is_still else None)
    return network_of(Parts.from_sections(parts.sections, parts.units, epoch))


def moment_at(clock: Clock, unix_time: float) -> dt.datetime:
    """In the network's zone, or else in this machine's."""
    zone = clock.epoch.tzinfo if clock.epoch else None
    moment = dt.datetime.fromtimestamp(unix_time, zone)
    return moment.astimezone() if zone is None and clock.follows_wall_clock else moment


def read_time(parts: Parts, text: str, name: str) -> object:
    """As the network's clock takes it."""
    clock = parts.clock
    if is_now(text):
        return moment_at(clock, time.time())
    if _DATED.match(text):
        return text  # whose plus is that of an offset, even where a form would mean a space
    if _UNIX_TIME.fullmatch(text):
        return moment_at(clock, float(text))
    if _OWN_NUMBER.fullmatch(text):
        return float(text)
    text = text.replace("+", " ")
    if (reading := read_clock(text)) is None:
        raise InputError(
            f"{name} is {shown(text)}; write a time such as 08:15, Mon 08:15, 2025-03-01T08:15, "
            "now, or a Unix time in seconds"
        )
    if clock.epoch is None or timeline_of(parts.sections):
        return text
    today = moment_at(clock, time.time()).date()
    days = 0 if reading.weekday is None else (reading.weekday - today.weekday()) % 7
    return dt.datetime.combine(today, dt.time()) + dt.timedelta(days, reading.seconds)


def when_of(network: Network, options: dict[str, Any]) -> When:
    parts = parts_of(network)
    name, direction = ("arrive_by", BACKWARD) if "arrive_by" in options else ("depart", FORWARD)
    asked = read_time(parts, options.get(name, "now"), name)
    return When(direction, asked, parts.clock.plain_number(asked, name))
