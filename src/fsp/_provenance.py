"""What a reader knew of a network, kept in sections so that it is saved and shared with it."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

import numpy as np

from fsp._arrays import Sections

# The other sections that readers add, each only where it applies:
#   link.base_speed   float64, a link: its speed without readings, or NaN
#   link.twin         int32, a link: for the way back along an undirected link, the way there, or -1
#   link.osm_way      int64, a link
#   shape.points      float64, x and y of each point of the links' lines
#   shape.span        int64, each link's first and last point, in its direction; -1 for no line
#   shape.osm_node    int64, a point
#   turn.pair         int64, sorted: link * link count + next link
#   turn.length       float64, a pair: the distance across the junction between the two


class Provenance(NamedTuple):
    format: str | None = None
    speed_unit: str | None = None  # of the file's own speeds, which its speed files likely share
    geographic: bool | None = None  # whether the coordinates are longitudes and latitudes
    first_link_id: int | None = None  # set if the file had no ids, so that links go by their row


def provenance(sections: Sections) -> Provenance:
    known = _decoded(sections, "source.facts") or {}
    return Provenance(*map(known.get, Provenance._fields))


def notes(sections: Sections) -> list[str]:
    """What was reported in reading the network and, while it still has them, its speeds."""
    return [*(_decoded(sections, "source.notes") or ()), *(_decoded(sections, "speed.notes") or ())]


def json_section(name: str, value: object) -> Sections:
    return {name: np.frombuffer(json.dumps(value).encode(), np.uint8)}


def _decoded(sections: Sections, name: str) -> Any:
    return json.loads(sections[name].tobytes()) if name in sections else None
