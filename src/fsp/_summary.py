"""The facts about a network that ``fsp info`` shows."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fsp._arrays import Floats
from fsp._network import Network
from fsp._provenance import notes
from fsp._speeds import Speeds


def summarize(network: Network) -> dict[str, Any]:
    sections, epoch = network._compiled.sections, network.epoch
    sizes = _component_sizes(network)
    placed = np.empty((0, 2)) if network.coords is None else network.coords
    placed = placed[~np.isnan(placed).any(axis=1)]
    is_split = sections["node.source"] != sections["node.sink"]
    is_split[sections.get("node.no_through", [])] = False
    return {
        "nodes": len(network.nodes),
        "links": len(network.links),
        "length": float(network.lengths.sum()),
        "no_through": len(network.no_through),
        "nodes_with_turn_rules": int(is_split.sum()),
        "components": len(sizes),
        "largest_component": int(sizes.max(initial=0)),
        "extent": np.r_[placed.min(axis=0), placed.max(axis=0)] if len(placed) else None,
        "speeds": _speed_facts(network.speeds),
        "updated_links": int(np.count_nonzero(sections.get("update.link", ()))),
        "epoch": epoch and epoch.isoformat(),
        "timezone": getattr(epoch and epoch.tzinfo, "key", None),
        "prepared": network.prepared,
        "bytes": network.nbytes,
        "notes": notes(sections),
    }


def _component_sizes(network: Network) -> Any:
    """Of the parts in which links lead from every node to every other."""
    topology, count = network._topology, len(network.nodes)
    ends = topology.tails, topology.heads
    graph = sparse.csr_array((np.ones(len(network.lengths)), ends), (count, count))
    return np.bincount(csgraph.connected_components(graph, connection="strong")[1])


def _speed_facts(speeds: Speeds) -> dict[str, Any]:
    least, greatest = _by_link(speeds, np.minimum), _by_link(speeds, np.maximum)
    return {
        "least": float(least.min()) if len(least) else 0.0,
        "greatest": float(greatest.max(initial=0)),
        "changing_links": int((least < greatest).sum()),
        "closed_links": int((greatest == 0).sum()),
        "intervals": int(np.diff(speeds._own.first).max(initial=len(speeds.fences))),
        "period": speeds.period,
        "interpolation": speeds.interpolation,
    }


def _by_link(speeds: Speeds, extreme: np.ufunc) -> Floats:
    own = extreme.reduceat(speeds._own.values, speeds._own.first[:-1])
    values = np.r_[extreme.reduce(speeds._values, axis=1), own][speeds._profiles]
    scales = 1 if speeds._scales is None else speeds._scales
    moving = (values > 0) & (scales > 0)
    scaled: Floats = np.multiply(values, scales, out=np.zeros(len(values)), where=moving)
    return scaled
