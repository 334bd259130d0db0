"""Nodes for lines that name none: where they end, and where they share a vertex."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsp._model.geometry import EARTH_RADIUS, Lines
from fsp._support.arrays import Floats

# Ends this close, in metres, differ only by rounding.
_ROUNDING = 1e-3
# Each end looks at so many neighbours, which bounds the work under any tolerance.
_NEIGHBOURS = 8


class Joined(NamedTuple):
    """The lines, cut at their nodes."""

    coords: Floats
    tails: NDArray[Any]
    heads: NDArray[Any]
    lines: Lines
    owners: NDArray[Any]  # the line that each piece is part of


def _distinct(points: Floats) -> tuple[NDArray[Any], NDArray[Any]]:
    """A point at each distinct place, and each point's place."""
    keys = np.ascontiguousarray(points + 0.0).view(np.complex128).ravel()
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, places


def _in_space(points: Floats) -> Floats:
    """Straight distances between these are metres, also across the poles and the date line."""
    lon, lat = np.radians(points.T)
    axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return np.asarray(EARTH_RADIUS * np.column_stack(axes))


def _near(
    spots: Floats, among: NDArray[Any], asked: NDArray[Any], reach: float
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Pairs of a place in `asked` and one in `among` within reach of it, the nearest first."""
    from scipy.spatial import cKDTree

    tree = cKDTree(spots[among], balanced_tree=False, compact_nodes=False)
    found = tree.query(spots[asked], _NEIGHBOURS, distance_upper_bound=reach * (1 + 1e-9))[1]
    rows, ranks = np.nonzero(found < len(among))
    return asked[rows], among[found[rows, ranks]]


def _merged(count: int, starts: NDArray[Any], ends: NDArray[Any]) -> NDArray[Any]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(starts), bool), (starts, ends)), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def _snapped(
    spots: Floats, line_ends: NDArray[Any], owners: NDArray[Any], reach: float
) -> NDArray[Any]:
    """A group for each place. Ends join the ends within reach, and then another line's vertex.

    `line_ends` has two places a line, and `owners` a line for each place.
    """
    is_end = np.zeros(len(spots), bool)
    is_end[line_ends] = True
    ends, inner = np.flatnonzero(is_end), np.flatnonzero(~is_end)
    groups = _merged(len(spots), *_near(spots, ends, ends, reach))
    if not len(inner):
        return groups
    asked, found = _near(spots, inner, ends, reach)
    is_other = (groups[line_ends[owners[found]]] != groups[asked, None]).all(axis=1)
    asked, found = groups[asked[is_other]], groups[found[is_other]]
    nearest = np.unique(asked, return_index=True)[1]
    return np.asarray(_merged(groups.max() + 1, asked[nearest], found[nearest])[groups])


def join(points: Floats, counts: NDArray[Any], geographic: bool, tolerance: float | None) -> Joined:
    """From the points of lines, end to end, and the number in each, which is at least 2."""
    owners = np.repeat(np.arange(len(counts)), counts)
    firsts, places = _distinct(points)
    last = np.cumsum(counts) - 1
    line_ends = np.c_[last - counts + 1, last]
    if reach := (_ROUNDING * geographic if tolerance is None else tolerance):
        spots = _in_space(points[firsts]) if geographic else points[firsts]
        places = _snapped(spots, places[line_ends], owners[firsts], reach)[places]
    is_end = np.zeros(len(points), bool)
    is_end[line_ends] = True
    # A vertex that a line repeats is one visit.
    is_visit = np.append(True, (places[1:] != places[:-1]) | (owners[1:] != owners[:-1]))
    is_shared = np.bincount(places[is_visit])[places] > 1
    visits = np.cumsum(is_visit)
    at_end = np.zeros(visits[-1] + 1, bool)
    at_end[visits[is_end]] = True
    stops = np.flatnonzero(is_end | (is_shared & is_visit & ~at_end[visits]))
    _, seen, nodes = np.unique(places[stops], return_index=True, return_inverse=True)
    order = np.argsort(seen)  # nodes are numbered as they appear
    nodes = np.argsort(order)[nodes]
    starts = np.flatnonzero(owners[stops[:-1]] == owners[stops[1:]])
    lines = Lines(points, np.c_[stops[starts], stops[starts + 1]])
    return Joined(
        points[stops[seen[order]]], nodes[starts], nodes[starts + 1], lines, owners[stops[starts]]
    )
