"""Whether OpenStreetMap's plain tags let an ordinary car along a way, or past a node."""

from __future__ import annotations

from enum import IntEnum

from fsp._io.networks.osm.conditions import Remarks, Tags
from fsp._io.networks.osm.sizes import CAR, size


class Access(IntEnum):
    OPEN = 0
    LOCAL = 1  # for trips that start or end there
    CLOSED = 2


# From the most specific.
VEHICLES = ("motorcar", "motor_vehicle", "vehicle")
ACCESS_KEYS = (*VEHICLES, "access")
ONE_WAY_KEYS = (*(f"oneway:{vehicle}" for vehicle in VEHICLES), "oneway")
SIZE_KEYS = {f"max{name}{end}": CAR[name] for name in CAR for end in ("", ":physical")}
# The values that close a road to all.
STATES = {
    "area": ("yes",), "impassable": ("yes",), "status": ("impassable",),
    "smoothness": ("impassable",), "service": ("emergency_access",), "disused": ("yes",),
    "abandoned": ("yes",),
}  # fmt: skip

_VALUES = {
    Access.OPEN: "yes permissive designated discouraged public official unknown "
    + " ".join(VEHICLES),
    Access.LOCAL: "destination delivery customers customer residents visitors guests",
    Access.CLOSED: "no none private agricultural forestry emergency emergency_vehicle psv bus taxi "
    "share_taxi minibus tourist_bus military police restricted permit license employees staff "
    "service hov hgv goods disabled foot bicycle moped motorcycle horse",
}
_MEANINGS = {word: access for access, words in _VALUES.items() for word in words.split()}
_PASSABLE = (
    "no gate lift_gate swing_gate sliding_gate sliding_beam bump_gate hampshire_gate wicket_gate "
    "cattle_grid toll_booth border_control checkpoint sally_port entrance height_restrictor arch "
    "spikes coupure"
)
_BLOCKING = (
    "yes bollard block stile fence cycle_barrier wall chain jersey_barrier kissing_gate turnstile "
    "full-height_turnstile bus_trap sump_buster debris motorcycle_barrier log planter rope hedge "
    "ditch guard_rail kerb horse_stile retaining_wall city_wall tank_trap barrier_board bar "
    "handrail cable_barrier tyres"
)
_BLOCKS = dict.fromkeys(_PASSABLE.split(), False) | dict.fromkeys(_BLOCKING.split(), True)


def stated_access(tags: Tags, direction: str, remarks: Remarks) -> Access | None:
    """What the most specific tag says; None if none does. Of a list, the most open value counts."""
    for key in ACCESS_KEYS:
        if text := tags.get(key + direction) or tags.get(key):
            words = (word.strip() for word in text.lower().replace(",", ";").split(";"))
            if known := [_MEANINGS[word] for word in words if word in _MEANINGS]:
                return min(known)
            remarks.add(("passed over an unknown access value on {}", text))
    return None


def _is_too_small(tags: Tags, direction: str) -> bool:
    for key in tags:
        if key.startswith("max") and (own := SIZE_KEYS.get(plain := key.removesuffix(direction))):
            limits = map(size, tags.get(plain + direction, tags[key]).split(";"))
            if any(limit is not None and limit < own for limit in limits):
                return True
    return False


def _is_for_carpools(tags: Tags, direction: str) -> bool:
    lanes = tags.get(f"hov:lanes{direction}") or tags.get("hov:lanes", "")
    return tags.get("hov") == "designated" or {*lanes.split("|")} == {"designated"}


def way_access(tags: Tags, direction: str, remarks: Remarks) -> Access:
    if (
        any(value in STATES.get(key, ()) for key, value in tags.items())
        or _is_too_small(tags, direction)
        or _is_for_carpools(tags, direction)
    ):
        return Access.CLOSED
    stated, others = (
        stated_access(tags, direction, remarks),
        (tags.get("foot"), tags.get("bicycle")),
    )
    if (
        stated is None
        and "route" in tags
        and "highway" not in tags
        and {"yes", "designated"} & {*others}
    ):
        return Access.CLOSED  # a ferry that names only other passengers
    return stated or Access.OPEN


def node_access(tags: Tags, remarks: Remarks) -> Access:
    """Gates and the like are open unless they say otherwise."""
    if tags.get("locked") == "yes" or _is_too_small(tags, ""):
        return Access.CLOSED
    if (stated := stated_access(tags, "", remarks)) is not None:
        return stated
    if tags.get("bollard") == "rising" or tags.get("kerb") in ("lowered", "flush", "no"):
        return Access.OPEN
    if tags.get("barrier") == "kerb" and tags.get("highway") == "crossing":
        return Access.OPEN  # it lies beside the road
    kinds = [kind.strip() for kind in tags.get("barrier", "no").lower().split(";")]
    if unknown := [kind for kind in kinds if kind not in _BLOCKS]:
        remarks.add(("took an unknown barrier to stop cars at {}", unknown[0]))
    return Access.CLOSED if any(_BLOCKS.get(kind, True) for kind in kinds) else Access.OPEN


def directions(tags: Tags, remarks: Remarks) -> tuple[bool, bool]:
    value = next((tags[key].lower() for key in ONE_WAY_KEYS if key in tags), "")
    if value in ("-1", "reverse", "reversible"):
        return False, value != "reversible"
    if value in ("no", "0", "false", "alternating"):
        return True, True
    if value in ("yes", "1", "true"):
        return True, False
    if value:
        remarks.add(("passed over an unknown oneway value on {}", value))
    implied = (
        tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    )
    return True, not implied
