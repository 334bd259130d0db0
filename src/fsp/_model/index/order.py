"""The order in which vertices are contracted. It depends on the topology alone."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from fsp import _core
from fsp._model.parts import Parts
from fsp._support.arrays import Positions, read_only

# A guided route reads the edges above its ends. On roads those are under half as many as the
# network has arcs, and at about five times as many it is no faster than the plain search.
_EDGES_PER_ARC = 4
_FEW_EDGES = 5_000  # too cheap to matter


def _edge_budget(parts: Parts) -> int:
    return max(_EDGES_PER_ARC * parts.compiled.arc_count, _FEW_EDGES)


def rank_vertices(parts: Parts) -> Positions | None:
    """The rank of each vertex: the bypassed ones first, then the core by nested dissection.

    None as soon as one separator, whose vertices all get joined, is too large for an index to pay.
    """
    bypassed = parts.topology.bypassed != 0
    core = np.flatnonzero(~bypassed)
    ends = (np.cumsum(~bypassed) - 1)[_core.core_edges(parts.compiled)]
    codes = np.sort(np.concatenate([ends, ends[:, ::-1]]) @ [len(core), 1])
    tails, heads = np.divmod(codes[np.diff(codes, prepend=-1) > 0], max(len(core), 1))
    first = np.searchsorted(tails, np.arange(len(core) + 1))
    most_cut = math.isqrt(2 * _edge_budget(parts))
    order = _core.nested_dissection(first.astype(np.int32), heads.astype(np.int32), most_cut)
    if order is None:
        return None
    rank = np.empty(len(bypassed), np.int32)
    rank[np.concatenate([np.flatnonzero(bypassed), core[order]])] = np.arange(len(rank))
    return read_only(rank)


def moved_up(rank: Positions, vertices: NDArray[np.bool_]) -> Positions:
    """The order with the marked vertices above the others. The same array if they already are."""
    by_rank = np.empty_like(vertices)
    by_rank[rank] = vertices
    if (by_rank[:-1] <= by_rank[1:]).all():
        return rank
    above = np.cumsum(by_rank, dtype=np.int32)
    below = np.arange(len(rank), dtype=np.int32) - above
    return read_only(np.where(by_rank, below[-1] + above, below)[rank])


def would_pay(parts: Parts, first: Positions, parents: Positions) -> bool:
    """Whether the mean vertex of a hierarchy's core has few enough edges above it."""
    edges, above = np.r_[np.diff(first), 0].astype(np.int64), np.r_[parents, -1]
    while (above >= 0).any():  # each round doubles the stretch of ancestors that is summed
        edges, above = edges + edges[above], above[above]
    return int(edges.sum()) <= _edge_budget(parts) * len(parents)
