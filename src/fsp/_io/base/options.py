"""The readers' options: which exist, which go with what, and their checked values."""

from __future__ import annotations

import codecs
import datetime as dt
import difflib
import math
import zoneinfo
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from fsp._io.base.columns import ROLES, TABLE_ROLES
from fsp._io.base.report import Report
from fsp._io.base.units import SIZES, Quantity, unit_named
from fsp._model.clock import WEEKDAYS, Clock, as_datetime, as_epoch, is_many, with_rules
from fsp._support.arrays import as_number, is_number
from fsp._support.errors import InputError
from fsp._support.messages import shown

TABLE = ("columns", "encoding", "decimal")
UNITS = ("length_unit", "speed_unit", "time_unit")
CALENDAR = ("timezone", "epoch")
PARTS = ("layer", "sheet")
NODES = (*TABLE, *PARTS, "crs")
LINKS = (
    *TABLE,
    *UNITS,
    *("default_speed", "nodes", "node_options", "crs", "directed", "missing", "attributes"),
)
FEED = (
    *TABLE,
    *PARTS,
    *("speed_unit", "time_unit", "clock_unit", "crosswalk", "zero", "missing"),
    *("timezone", "data_timezone", "day_first"),
)
SCENARIOS = (*FEED, "interval", "gaps", "days")
SPEEDS = (*SCENARIOS, "fold")

# Why each of these has no effect, unless a reader marks it as used. The others are fallbacks.
_IDLE = {
    "length_unit": "no lengths were read, or each has its own unit",
    "speed_unit": "no speeds were read, or they have their own unit",
    "time_unit": "no travel times were read, or they have their own unit",
    "clock_unit": "no time is a bare number",
    "data_timezone": "no reading has a date without an offset",
    "interval": "the readings have their own ends, or no times",
    "encoding": "no file is text",
    "crs": "there are no coordinates",
    "road_speeds": "no speed comes from OpenStreetMap's tags",
    "signal_delay": "no node is tagged highway=traffic_signals",
    "directed": "the table gives every link's direction",
    "mode": "no link says what may use it",
}
_IDLE_ERRORS = {
    "layer": "the file has no layers",
    "sheet": "no file is a workbook",
    "join_tolerance": "the links name their nodes; columns={'from': None} joins their lines",
    "node_options": "there is no table of nodes",
}


@dataclass
class Options:
    """One call's options, and its report. `docs/inputs.md` says what each means."""

    columns: Mapping[str, str | int | None] = field(default_factory=dict)
    attributes: Mapping[str, str] = field(default_factory=dict)  # from a name to its column
    encoding: str | None = None
    decimal: str | None = None
    length_unit: str | None = None
    speed_unit: str | None = None
    time_unit: str | None = None
    default_speed: float | None = None
    nodes: Any = None
    node_options: Mapping[str, Any] = field(default_factory=dict)
    crs: Any = None
    layer: str | None = None
    sheet: str | None = None
    join_tolerance: float | None = None
    missing: tuple[str, ...] = ()
    directed: bool | None = None
    mode: str = "car"
    turns: bool = True
    centroids: bool = True
    road_speeds: Mapping[str, float] = field(default_factory=dict)
    signal_delay: float = 0.0
    timezone: dt.tzinfo | None = None
    epoch: dt.datetime | None = None
    clock_unit: str | None = None
    crosswalk: Any = None
    fold: str | None = None
    interval: float | None = None
    zero: str | None = None
    gaps: str = "base"
    data_timezone: dt.tzinfo | None = None
    day_first: bool | None = None
    days: frozenset[int | dt.date] | None = None

    report: Report = field(default_factory=Report)
    # Options that a network and its speeds were both given, and that may suit only one of them.
    shared: Collection[str] = ()
    given: Mapping[str, Any] = field(default_factory=dict)  # for this reader alone
    all_columns: Mapping[str, str | int | None] = field(default_factory=dict)  # of every table
    columns_found: set[str] = field(default_factory=set)
    used: set[str] = field(default_factory=set)
    taken: Collection[str] = ()  # the shared options that the network's file has used
    speeds_follow: bool = False

    def use(self, name: str) -> Any:
        """An option's value, where it takes effect."""
        self.used.add(name)
        return getattr(self, name)

    def claim(self, name: str) -> Any:
        """Likewise, for an option that can be meant for only one of the files."""
        return None if name in self.taken else self.use(name)

    def unit(self, quantity: Quantity, declared: str | None) -> str | None:
        """The unit in force, given the one that the file declares."""
        name = f"{quantity}_unit"
        if name in self.shared and declared not in (None, getattr(self, name)):
            return declared
        return self.use(name) or declared

    def allow_only(self, valid: Collection[str], subject: str) -> None:
        require_known(self.given, valid, subject)

    def for_table(self, kind: str) -> Self:
        """With only the entries of `columns` that can be meant for this kind of table."""
        own = TABLE_ROLES.get(kind, ())
        placed = {role for role, column in self.all_columns.items() if type(column) is int}
        strays: Collection[str] = {"geometry"} & placed if kind == "nodes" else ()
        if (
            kind == "speeds"
            and "length" in placed
            and not placed - {*TABLE_ROLES["links"], "node_id", "x", "y"}
        ):
            strays = placed
        columns = {r: name for r, name in self.all_columns.items() if r in own and r not in strays}
        if kind in ("links", "speeds", "trips"):
            return replace(self, columns=columns)
        shared = {"columns"} if kind == "crosswalk" else self.shared
        return replace(self, columns=columns, shared=shared, layer=None, sheet=None, crs=None)

    def for_nodes(self) -> Self:
        inherited = self.for_table("nodes")
        given = self.use("node_options")
        own = {"given": given, "used": set(), "taken": ()}
        if "columns" in given:
            own |= {"columns": {**inherited.columns, **given["columns"]}, "shared": ()}
        return replace(inherited, **{**given, **own})

    def require_effect(self) -> None:
        for role, name in self.columns.items():
            if name is not None and role not in self.columns_found:
                raise InputError(f"columns gives {shown(name)} for {role!r}, but no table has it")
        for name in sorted(self.given.keys() - self.used):
            if name in _IDLE_ERRORS:
                raise InputError(f"the option {name}= has no effect: {_IDLE_ERRORS[name]}")
            if name in _IDLE:
                self.report.note(f"the option {name}= has no effect: {_IDLE[name]}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        """Publish the report of a call that went well."""
        if failure is None:
            self.require_effect()
            self.report.publish()


def checked(given: Mapping[str, Any], valid: Collection[str], subject: str) -> Options:
    """Options from keyword arguments. None stands for the default."""
    require_known(given, valid, subject)
    values: dict[str, Any] = {
        name: _CHECKS[name](name, value) if name in _CHECKS else value
        for name, value in given.items()
        if value is not None and name in valid
    }
    return Options(**values, given=values, all_columns=values.get("columns", {}))


def require_known(given: Mapping[str, Any], valid: Collection[str], subject: str) -> None:
    for name, value in given.items():
        exists = name in _CHECKS or name in ("nodes", "crs", "crosswalk", "speed_options")
        if name in valid or (exists and value is None):
            continue
        problem = f"option {name!r} does not apply to" if exists else f"unknown option {name!r} for"
        close = [] if exists else difflib.get_close_matches(str(name), list(valid), 1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        raise InputError(
            f"{problem} {subject}{hint}; the options are {', '.join(sorted(set(valid)))}"
        )


def one_of(choices: Collection[str], name: str, value: object) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {shown(value)}; use one of {', '.join(map(repr, choices))}")
    return value


def _unit(quantity: Quantity, name: str, value: object) -> str:
    return one_of(SIZES[quantity], name, unit_named(quantity, str(value)) or value)


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, got {shown(value)}")
    return bool(value)


def _word(name: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be text, got {shown(value)}")
    return value.strip()


def _encoding(name: str, value: object) -> str:
    try:
        "".encode(_word(name, value))
        return codecs.lookup(str(value)).name
    except (LookupError, UnicodeError):
        raise InputError(f"unknown encoding {shown(value)}; try 'utf-8' or 'cp1252'") from None


def _positive(name: str, value: object) -> float:
    number = as_number(name, value)
    if not 0 < number < math.inf:
        raise InputError(f"{name} must be positive and finite, got {shown(value)}")
    return number


def _interval(name: str, value: object) -> float:
    return _positive(name, Clock(1.0).duration(value, name))


def _delay(name: str, value: object) -> float:
    seconds = Clock(1.0).duration(value, name)
    return seconds and _positive(name, seconds)


def _mapping(name: str, value: object) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a dict, got {shown(value)}")
    return value


def _road_speeds(name: str, value: object) -> dict[str, float]:
    speeds = _mapping(name, value).items()
    return {_word(name, road): _positive(f"{name}[{road!r}]", speed) for road, speed in speeds}


def _columns(name: str, value: object) -> dict[str, str | int | None]:
    for role, column in _mapping(name, value).items():
        if role not in ROLES:
            raise InputError(
                f"columns maps a role to a column's name, as in {{'from': 'A'}}, but {shown(role)} "
                f"is no role; the roles are {', '.join(ROLES)}"
            )
        if column is not None and type(column) not in (str, int):
            raise InputError(f"columns[{role!r}] must be a name or a position, got {shown(column)}")
    return dict(_mapping(name, value))


def _attributes(name: str, value: Any) -> dict[str, str]:
    if isinstance(value, Mapping):
        return {_word(name, kept): _word(f"{name}[{kept!r}]", c) for kept, c in value.items()}
    names = [_word(name, kept) for kept in (value if is_many(value) else [value])]
    return dict(zip(names, names, strict=True))


def _tolerance(name: str, value: object) -> float:
    return as_number(name, value) and _positive(name, value)


def _marks(name: str, value: Any) -> tuple[str, ...]:
    marks = value if is_many(value) else [value]
    return tuple(_word(name, str(mark) if is_number(mark) else mark) for mark in marks)


def _node_options(name: str, value: object) -> Mapping[str, Any]:
    return checked(_mapping(name, value), NODES, name).given


def _zone(name: str, value: object) -> dt.tzinfo:
    if isinstance(value, dt.tzinfo):
        return with_rules(value)
    try:
        return zoneinfo.ZoneInfo(_word(name, value))
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{name} is {shown(value)}; give a zone such as 'Europe/Paris' or 'UTC'"
        ) from None


def _days(name: str, value: Any) -> frozenset[int | dt.date]:
    """Weekdays as numbers from Monday's 0, and dates."""
    days: set[int | dt.date] = set()
    for day in value if is_many(value) else [value]:
        word = str(day).strip().lower()
        named = [i for i, full in enumerate(WEEKDAYS) if len(word) > 2 and full.startswith(word)]
        if named or word in ("weekdays", "weekends"):
            days.update(named or (range(5) if word == "weekdays" else (5, 6)))
        elif moment := as_datetime(str(day)):
            days.add(moment.date())
        else:
            raise InputError(
                f"{name} holds {shown(day)}; give dates, names such as 'Tue', "
                "'weekdays' or 'weekends'"
            )
    return frozenset(days)


_CHECKS: dict[str, Callable[[str, Any], object]] = {
    "columns": _columns,
    "attributes": _attributes,
    "encoding": _encoding,
    "decimal": partial(one_of, (".", ",")),
    "length_unit": partial(_unit, "length"),
    "speed_unit": partial(_unit, "speed"),
    "time_unit": partial(_unit, "time"),
    "clock_unit": partial(_unit, "time"),
    "default_speed": _positive,
    "directed": _flag,
    "mode": _word,
    "turns": _flag,
    "centroids": _flag,
    "road_speeds": _road_speeds,
    "signal_delay": _delay,
    "timezone": _zone,
    "data_timezone": _zone,
    "epoch": lambda _, value: as_epoch(value),
    "fold": partial(one_of, ("day", "week", "timeline")),
    "interval": _interval,
    "zero": partial(one_of, ("closed", "missing")),
    "gaps": partial(one_of, ("base", "hold")),
    "day_first": _flag,
    "days": _days,
    "layer": _word,
    "sheet": _word,
    "join_tolerance": _tolerance,
    "missing": _marks,
    "node_options": _node_options,
}
