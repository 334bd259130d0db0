"""From ways to links: a link runs along one way, between two junctions."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsp._io.base.options import Options
from fsp._io.networks.draft import Draft
from fsp._io.networks.osm import tags
from fsp._io.networks.osm.extract import extract
from fsp._io.networks.osm.restrictions import banned_turns
from fsp._io.tables import cells
from fsp._model.geometry import Lines, distances
from fsp._model.provenance import Provenance
from fsp._support.errors import InputError

OPTIONS = ("turns", "road_speeds", "encoding")


def read_osm(path: Path, options: Options) -> Draft:
    """Nodes keep their OpenStreetMap ids. Links are numbered from 0."""
    report, road_speeds = options.report, tags.ROAD_SPEEDS | dict(options.use("road_speeds"))
    found = extract(path, road_speeds, options)
    kinds = np.array([tags.road(kind, road_speeds) for kind in found.kinds], np.float64)
    roads = kinds.reshape(-1, len(tags.Road._fields))[found.way_kinds]
    is_open = roads[:, :2].any(axis=1)
    # Merged extracts hold the ways along their border twice.
    _, latest = np.unique(found.way_ids[::-1], return_index=True)
    is_used = np.zeros(len(roads), bool)
    is_used[len(roads) - 1 - latest] = True
    report.count("left out {} closed to cars", np.count_nonzero(is_used & ~is_open), "road")
    is_used &= is_open

    ways = np.repeat(np.arange(len(roads)), found.node_counts)
    absent = np.isnan(found.points[:, 0])
    cut = len(np.unique(ways[absent & is_used[ways]]))
    report.count("cut {} at nodes that are not in the file", cut, "road")
    # A run is a stretch of one way with no node missing.
    runs = np.cumsum(absent) + ways
    repeated = np.append(False, (np.diff(found.node_ids) == 0) & (np.diff(ways) == 0))
    keep = np.flatnonzero(is_used[ways] & ~absent & ~repeated)
    goes_on = np.append(np.diff(runs[keep]) == 0, False)[: len(keep)]
    in_a_step = goes_on | np.roll(goes_on, 1)
    keep, goes_on = keep[in_a_step], goes_on[in_a_step]
    if not len(keep):
        raise InputError(f"{path} has no roads that are open to cars, or not their nodes")
    nodes, points, ways = found.node_ids[keep], found.points[keep], ways[keep]

    barriers = [node for node, given in found.barriers.items() if tags.stops_cars(given)]
    ordered = np.sort(nodes)
    shared = ordered[1:][ordered[1:] == ordered[:-1]]
    junctions = pa.array(np.append(shared, np.array(barriers, np.int64)))
    is_junction = cells.mask(pc.is_in(pa.array(nodes), junctions))
    stops = np.flatnonzero(is_junction | ~goes_on | ~np.roll(goes_on, 1))
    node_ids, firsts, places = np.unique(nodes[stops], return_index=True, return_inverse=True)
    stretches = np.flatnonzero(goes_on[stops])
    steps = np.append(distances(points[:-1], points[1:], True), 0)
    lengths = np.add.reduceat(steps, stops)

    speeds = roads[ways[stops[stretches]], :2]
    which, backward = np.nonzero(speeds)
    start, end = stretches[which] + backward, stretches[which] + 1 - backward
    draft = Draft(
        Provenance("osm", None, True, 0), node_ids, np.arange(len(which)), places[start],
        places[end], lengths[stretches[which]], speeds[which, backward], points[stops[firsts]],
    )  # fmt: skip
    draft.no_through = np.flatnonzero(np.isin(node_ids, barriers))
    draft.lines = Lines(points, np.c_[stops[start], stops[end]])
    draft.osm_ways, draft.osm_nodes = found.way_ids[ways[stops[start]]], nodes
    guessed, conditional = np.count_nonzero(roads[is_used, 2:], axis=0)
    report.count(
        "gave {} with no usable maxspeed the speed of their class; see road_speeds=",
        guessed,
        "road",
    )
    report.count("did not apply the conditional tags of {}", conditional, "road")
    if options.turns:
        draft.turns = banned_turns(draft, found.restrictions, report)
    return draft
