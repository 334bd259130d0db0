"""What the tags of a way or a node mean for a car, all through the week."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf, nan
from typing import NamedTuple

from fsp._io.networks.osm import access
from fsp._io.networks.osm.access import Access
from fsp._io.networks.osm.conditions import SUFFIX, Remarks, Tags, through_the_week
from fsp._io.networks.osm.speed_limits import LIMIT_KEYS, duration, mean_speed, posted_limit
from fsp._model.timetables import Weekly, combined, weekly

# km/h where there is no usable maxspeed or duration. These are OSRM's figures.
ROAD_SPEEDS = {
    "motorway": 90.0,
    "motorway_link": 45.0,
    "trunk": 85.0,
    "trunk_link": 40.0,
    "primary": 65.0,
    "primary_link": 30.0,
    "secondary": 55.0,
    "secondary_link": 25.0,
    "tertiary": 40.0,
    "tertiary_link": 20.0,
    "unclassified": 25.0,
    "residential": 25.0,
    "road": 25.0,
    "service": 15.0,
    "living_street": 10.0,
    "ferry": 5.0,
    "shuttle_train": 10.0,
}
FERRIES = ("ferry", "shuttle_train")  # values of `route`

_DIRECTIONS = (":forward", ":backward")
_BY_DIRECTION = (*access.ACCESS_KEYS, *LIMIT_KEYS, *access.SIZE_KEYS, "hov:lanes")
_BY_TIME = (
    *(key + direction for key in _BY_DIRECTION for direction in ("", *_DIRECTIONS)),
    *access.ONE_WAY_KEYS,
    "hov",
)
# The keys that matter. The rest are dropped unread.
FERRY_KEYS = ("route", "duration", "foot", "bicycle")
WAY_KEYS = ("highway", "junction", *_BY_TIME, *(key + SUFFIX for key in _BY_TIME))
STOPPING_KEYS = tuple(
    key + end for key in ("barrier", "locked", *access.ACCESS_KEYS) for end in ("", SUFFIX)
)
NODE_KEYS = dict.fromkeys(
    [
        *STOPPING_KEYS,
        *(key + end for key in access.SIZE_KEYS for end in ("", SUFFIX)),
        *("bollard", "kerb", "highway", "traffic_signals:direction", "direction"),
    ]
)


class Side(NamedTuple):
    """One direction of a road."""

    speed: float = 0.0  # its highest; 0 if cars may never go
    posted: float = nan  # the same, unless that comes from the class of road
    limit: Weekly = inf  # on the speed, at the times when it is lower or 0
    through: Weekly = 0.0  # infinity while it is for access only


class Road(NamedTuple):
    sides: tuple[Side, ...] = (Side(), Side())  # along the way, and against it
    is_ferry: bool = False
    duration: float = nan  # of a ferry's whole way
    remarks: frozenset[tuple[str, str]] = frozenset()


def class_of(tags: Tags, speeds: Mapping[str, float]) -> str:
    is_ferry = tags.get("route") in FERRIES and tags.get("highway") not in speeds
    return tags["route"] if is_ferry else tags.get("highway", "")


def _through(levels: list[tuple[float, Access]]) -> Weekly:
    is_local = any(level is Access.LOCAL for _, level in levels)
    return weekly((start, inf if level else 0) for start, level in levels) if is_local else 0.0


def _side(
    plain: Tags,
    week: list[tuple[float, Tags]],
    side: int,
    usual: float,
    unit: str,
    remarks: Remarks,
) -> Side:
    direction, levels, limits = _DIRECTIONS[side], [], []
    for start, tags in week:
        runs = access.directions(tags, remarks)[side]
        level = access.way_access(tags, direction, remarks) if runs else Access.CLOSED
        levels.append((start, level))
        # A timed value that is no number, such as `signals`, leaves the plain limit in force.
        signed = (posted_limit(one, direction, unit, remarks) for one in (tags, plain))
        limits.append((start, level is not Access.CLOSED and next(filter(None, signed), inf)))
    best = max(limit for _, limit in limits)
    if not best:
        return Side()
    lower = weekly((start, limit if limit < best else inf) for start, limit in limits)
    return Side(*((usual, nan) if best == inf else (best, best)), lower, _through(levels))


def road(tags: Tags, speeds: Mapping[str, float], unit: str = "km/h") -> Road:
    """`speeds` has the classes that cars may use."""
    kind, remarks = class_of(tags, speeds), Remarks()
    if kind not in speeds:
        return Road()
    week = through_the_week(tags, remarks)
    sides = tuple(_side(tags, week, side, speeds[kind], unit, remarks) for side in (0, 1))
    seconds = duration(tags["duration"]) if kind in FERRIES and "duration" in tags else None
    if kind in FERRIES and "duration" in tags and not seconds:
        remarks.add(("did not know the duration of {}", tags["duration"]))
    return Road(sides, kind in FERRIES, seconds or nan, frozenset(remarks))


def end_to_end(roads: list[Road]) -> Road:
    """One link that runs along all of these."""
    if len(roads) == 1:
        return roads[0]

    def joined(parts: tuple[Side, ...]) -> Side:
        speeds, posted, limits, through = zip(*parts, strict=True)
        if not all(speeds):
            return Side()
        means = mean_speed([*speeds]), mean_speed([*posted])
        return Side(*means, combined(min, *limits), combined(max, *through))

    sides = tuple(map(joined, zip(*(road.sides for road in roads), strict=True)))
    return roads[0]._replace(sides=sides, remarks=frozenset().union(*(r.remarks for r in roads)))


class Gate(NamedTuple):
    """What a node does to those who pass it."""

    wait: Weekly  # infinity while it is closed
    through: Weekly  # as on a road
    signals: tuple[bool, bool]  # whether they face those who come along the way, and against it
    remarks: frozenset[tuple[str, str]]


def gate(tags: Tags) -> Gate:
    remarks = Remarks()
    week = through_the_week(tags, remarks)
    levels = [(start, access.node_access(plain, remarks)) for start, plain in week]
    wait = weekly((start, inf if level is Access.CLOSED else 0) for start, level in levels)
    facing = tags.get("traffic_signals:direction") or tags.get("direction")
    is_signal = tags.get("highway") == "traffic_signals"
    signals = is_signal and facing != "backward", is_signal and facing != "forward"
    return Gate(wait, _through(levels), signals, frozenset(remarks))
