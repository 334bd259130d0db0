"""What OpenStreetMap's tags mean for a car."""

from __future__ import annotations

import re
import statistics
from collections.abc import Mapping
from typing import NamedTuple

from fsp._io.base.units import speed_factor, unit_named

# km/h where there is no usable maxspeed. These are OSRM's figures.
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
}

# From the most specific.
VEHICLES = ("motorcar", "motor_vehicle", "vehicle")
# fmt: off
_OPEN = {
    "yes", "permissive", "designated", "destination", "delivery", "customers", "discouraged",
    "public", "official", "unknown", *VEHICLES,
}
_CLOSED = {
    "no", "private", "agricultural", "forestry", "emergency", "psv", "bus", "taxi", "military",
    "restricted", "permit", "foot", "bicycle",
}
_BLOCKING = {
    "bollard", "block", "stile", "fence", "cycle_barrier", "wall", "chain", "jersey_barrier",
    "kissing_gate", "turnstile", "full-height_turnstile", "bus_trap", "sump_buster", "debris",
    "motorcycle_barrier", "log", "planter", "rope", "hedge", "ditch", "guard_rail",
}
# fmt: on
_MPH = speed_factor("mph")
_NAMED_SPEEDS = {
    "none": 130.0,
    "walk": 6.0,
    "living_street": 10.0,
    "bicycle_road": 30.0,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 110.0,
    "motorway": 130.0,
    "de:rural": 100.0,
    "at:rural": 100.0,
    "ch:rural": 80.0,
    "fr:rural": 80.0,
    "ru:urban": 60.0,
    "nsl_single": 60 * _MPH,
    "nsl_dual": 70 * _MPH,
    "nsl_restricted": 30 * _MPH,
    "gb:urban": 30 * _MPH,
    "gb:motorway": 70 * _MPH,
}
_NUMBER = re.compile(r"(?:[a-z]{2}:zone:?)?(\d{1,3}(?:[.,]\d+)?) ?(.*)", re.ASCII)

# The keys that matter on a way. The rest are dropped unread.
WAY_KEYS = (
    r"highway|area|junction|impassable|(oneway:)?(motorcar|motor_vehicle|vehicle)|oneway|access"
    r"|(motorcar|motor_vehicle|vehicle|access|maxspeed):(forward|backward)|maxspeed"
    r"|(motorcar|motor_vehicle|vehicle|access|maxspeed|oneway):conditional"
)


class Road(NamedTuple):
    """The speed in each direction, 0 where cars may not go."""

    forward: float
    backward: float
    guessed: bool  # a speed comes from the class of road
    conditional: bool


def max_speed(text: str, unit: str = "km/h") -> float | None:
    """In km/h. Several values, for lanes or stretches, give the speed of their mean time."""
    speeds = [
        speed
        for part in re.split("[;|]", text.lower())
        if (speed := _one_speed(part.strip(), unit))
    ]
    return float(statistics.harmonic_mean(speeds)) if speeds else None


def _one_speed(text: str, usual_unit: str) -> float | None:
    if match := _NUMBER.fullmatch(text):
        unit = unit_named("speed", match[2] or usual_unit)
        return float(match[1].replace(",", ".")) * speed_factor(unit) if unit else None
    return _NAMED_SPEEDS.get(text) or _NAMED_SPEEDS.get(text.rpartition(":")[2])


def access(tags: Mapping[str, str], direction: str = "") -> bool | None:
    """What the most specific tag says; None if none does."""
    for key in (*VEHICLES, "access"):
        values = {
            value.strip() for value in tags.get(key + direction, tags.get(key, "")).split(";")
        }
        if values & _OPEN or values & _CLOSED:
            return bool(values & _OPEN)
    return None


def stops_cars(tags: Mapping[str, str]) -> bool:
    """Whether a node with a `barrier` tag does. Gates and the like are open unless they say so."""
    if (allowed := access(tags)) is not None:
        return not allowed
    return tags.get("barrier") in _BLOCKING and tags.get("bollard") != "rising"


def directions(tags: Mapping[str, str]) -> tuple[bool, bool]:
    keys = (*(f"oneway:{vehicle}" for vehicle in VEHICLES), "oneway")
    value = next((tags[key].lower() for key in keys if key in tags), "")
    if value in ("-1", "reverse", "reversible"):
        return False, value != "reversible"
    if value in ("no", "0", "false", "alternating"):
        return True, True
    implied = (
        tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    )
    return True, not (implied or value in ("yes", "1", "true"))


def road(tags: Mapping[str, str], road_speeds: Mapping[str, float]) -> Road:
    usual = road_speeds.get(tags.get("highway", ""))
    if usual is None or "yes" in (tags.get("area"), tags.get("impassable")):
        return Road(0, 0, False, False)
    speeds, guessed = [], False
    for direction, runs in zip((":forward", ":backward"), directions(tags), strict=True):
        limit = max_speed(tags.get(f"maxspeed{direction}", "")) or max_speed(
            tags.get("maxspeed", "")
        )
        runs &= access(tags, direction) is not False
        speeds.append((limit or usual) if runs else 0.0)
        guessed |= runs and limit is None
    return Road(speeds[0], speeds[1], guessed, any(key.endswith(":conditional") for key in tags))
