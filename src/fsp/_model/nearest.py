"""Finding the node nearest to a point."""

from __future__ import annotations

import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, spatial
from scipy.sparse import csgraph

from fsp._model.geometry import EARTH_RADIUS, distances, is_geographic
from fsp._model.parts import Parts
from fsp._model.topology import Topology, arcs_of
from fsp._support.arrays import Floats, Sections, as_floats, as_non_negative
from fsp._support.errors import InputError
from fsp._support.messages import shown

# A part of the network this large is a region of its own, not a stranded island.
_LARGE_PART = 1000
# How far beyond the nodes a point is still on the map: a share of its diagonal, or these metres.
_MARGIN, _LEAST_MARGIN = 0.25, 2000.0

_indexes: weakref.WeakKeyDictionary[Topology, _Index] = weakref.WeakKeyDictionary()


def _well_connected(sections: Sections, topology: Topology) -> NDArray[np.bool_]:
    """The nodes with routes to and from a large part of the network, turn rules included."""
    first, heads = arcs_of(sections)
    size = len(first) - 1
    graph = sparse.csr_array((np.ones(len(heads)), heads.copy(), first.copy()), (size, size))
    graph.sum_duplicates()
    starts, ends = topology.sources, topology.sinks
    _, parts = csgraph.connected_components(graph, connection="strong")
    _, loose_parts = csgraph.connected_components(graph, connection="weak")
    sizes, loose_sizes = np.bincount(parts), np.bincount(loose_parts)
    _, hubs = np.unique(parts, return_index=True)
    hubs = hubs[(sizes >= min(_LARGE_PART, sizes.max() / 2 + 0.5)) & (sizes > 1)]
    connected = np.zeros(topology.nodes.count, bool)
    for hub in hubs:
        reached, reaching = np.zeros((2, size), bool)
        reached[csgraph.breadth_first_order(graph, hub, return_predecessors=False)] = True
        reaching[csgraph.breadth_first_order(graph.T, hub, return_predecessors=False)] = True
        connected |= reaching[starts] & reached[ends]
    is_large = loose_sizes >= min(_LARGE_PART, loose_sizes.max() / 2 + 0.5)
    attached = is_large[loose_parts[starts]] | is_large[loose_parts[ends]]
    # In a one-way corridor few nodes can be both left and reached, and the rest are not stranded.
    return connected if 2 * connected.sum() > attached.sum() else np.asarray(attached)


class _Index:
    def __init__(self, sections: Sections, topology: Topology) -> None:
        coords = topology.coords
        if coords is None or not (placed := ~np.isnan(coords).any(axis=1)).any():
            raise InputError(
                "the network has no coordinates; give it some, such as by reading it with nodes="
            )
        usable = placed & _well_connected(sections, topology)
        self.positions = np.flatnonzero(usable if usable.any() else placed)
        self.geographic = is_geographic(topology)
        self.tree = spatial.KDTree(self.embedded(coords[self.positions]))
        self.low, self.high = coords[placed].min(axis=0), coords[placed].max(axis=0)
        every = self.embedded(coords[placed])
        self._box = every.min(axis=0), every.max(axis=0)
        diagonal = float(np.linalg.norm(self._box[1] - self._box[0]))
        self._margin = max(_MARGIN * diagonal, _LEAST_MARGIN * self.geographic)

    def embedded(self, points: Floats) -> Floats:
        """On the globe, where straight lines rank as great circles do, across the date line too."""
        if not self.geographic:
            return points
        lon, lat = np.radians(points).T
        across = EARTH_RADIUS * np.cos(lat)
        return np.column_stack(
            [across * np.cos(lon), across * np.sin(lon), EARTH_RADIUS * np.sin(lat)]
        )

    def off_the_map(self, points: Floats) -> NDArray[np.bool_]:
        places = self.embedded(points)
        with np.errstate(over="ignore"):
            far = np.linalg.norm(places - places.clip(*self._box), axis=1) > self._margin
        return np.asarray(far | self.impossible(points))

    def impossible(self, points: Floats) -> NDArray[np.bool_]:
        limits = (360, 90) if self.geographic else (1e100, 1e100)
        return np.asarray((np.abs(points) > limits).any(axis=1))

    def refusal(self, point: Floats, problem: str) -> InputError:
        axes = ("longitudes", "latitudes") if self.geographic else ("x", "y")
        spans = (
            f"{axis} {low:.6g} to {high:.6g}"
            for axis, low, high in zip(axes, self.low, self.high, strict=True)
        )
        swapped = self.off_the_map(np.array([point, point[::-1]])).tolist() == [True, False]
        return InputError(
            f"the point ({shown(point[0])}, {shown(point[1])}) is {problem}; the network covers "
            f"{' and '.join(spans)}{'; the longitude, or x, comes first' * swapped}"
        )


def nearest(parts: Parts, lon: Any, lat: Any, max_distance: float | None) -> Any:
    topology = parts.topology
    single = np.ndim(lon) == 0
    xs, ys = (
        as_floats(name, [v] if single else v, ("points",))
        for name, v in (("lon", lon), ("lat", lat))
    )
    if len(xs) != len(ys):
        raise InputError(f"lon has {len(xs):,} entries, but lat has {len(ys):,}")
    points = np.c_[xs, ys]
    if not np.isfinite(points).all():
        raise InputError(
            f"lon and lat must be finite, got {shown(points[~np.isfinite(points)][0])}"
        )
    index = _indexes.get(topology)
    if index is None:
        index = _indexes[topology] = _Index(parts.sections, topology)
    off = index.off_the_map(points) if max_distance is None else index.impossible(points)
    if off.any():
        raise index.refusal(points[off.argmax()], "far off the map")
    positions = index.positions[index.tree.query(index.embedded(points))[1]]
    if max_distance is not None and topology.coords is not None:
        away = distances(points, topology.coords[positions], index.geographic)
        if (far := away > as_non_negative("max_distance", max_distance)).any():
            distance = (
                f"{away[far.argmax()]:,.0f} m" if index.geographic else f"{away[far.argmax()]:.6g}"
            )
            raise index.refusal(
                points[far.argmax()], f"{distance} from the nearest node, beyond max_distance"
            )
    return topology.nodes[positions[0]] if single else topology.nodes.array[positions]
