"""Finding the node nearest to a point."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, spatial
from scipy.sparse import csgraph

from fsp._model.attributes import has_barriers
from fsp._model.extent import as_points, extent_of
from fsp._model.geometry import distances
from fsp._model.parts import Parts
from fsp._model.topology import Topology, arcs_of, per_topology
from fsp._support.arrays import Sections, as_non_negative
from fsp._support.errors import InputError

# A part of the network this large is a region of its own, not a stranded island.
_LARGE_PART = 1000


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
    def __init__(self, parts: Parts) -> None:
        sections, topology = parts.sections, parts.topology
        extent = extent_of(topology)
        allowed = extent.placed.copy()
        if has_barriers(sections):
            allowed[topology.no_through] = False
        usable = allowed & _well_connected(sections, topology)
        self.positions = np.flatnonzero(usable if usable.any() else allowed)
        if not len(self.positions):
            raise InputError("every node is a barrier; use network.locate")
        self.points = np.asarray(topology.coords)[self.positions]
        self.tree = spatial.KDTree(extent.embedded(self.points))


_index_of = per_topology(_Index)


def nearest(parts: Parts, lon: Any, lat: Any, max_distance: float | None) -> Any:
    topology, points = parts.topology, as_points(lon, lat)
    index, extent = _index_of(parts), extent_of(topology)
    off = extent.off_the_map(points) if max_distance is None else extent.impossible(points)
    if off.any():
        raise extent.refusal(points[off.argmax()], "far off the map")
    found = index.tree.query(extent.embedded(points))[1]
    if max_distance is not None:
        away = distances(points, index.points[found], extent.geographic)
        if (far := away > as_non_negative("max_distance", max_distance)).any():
            distance = extent.shown(away[far.argmax()])
            raise extent.refusal(
                points[far.argmax()], f"{distance} from the nearest node, beyond max_distance"
            )
    positions = index.positions[found]
    return topology.nodes[positions[0]] if np.ndim(lon) == 0 else topology.nodes.array[positions]
