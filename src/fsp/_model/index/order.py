"""The order in which vertices are contracted. It depends on the topology alone."""

from __future__ import annotations

import numpy as np

from fsp import _core
from fsp._model.parts import Parts
from fsp._support.arrays import Positions, read_only


def rank_vertices(parts: Parts) -> Positions:
    """The rank of each vertex: the bypassed ones first, then the core by nested dissection."""
    bypassed = parts.topology.bypassed != 0
    core = np.flatnonzero(~bypassed)
    ends = (np.cumsum(~bypassed) - 1)[_core.core_edges(parts.compiled)]
    codes = np.sort(np.concatenate([ends, ends[:, ::-1]]) @ [len(core), 1])
    tails, heads = np.divmod(codes[np.diff(codes, prepend=-1) > 0], max(len(core), 1))
    first = np.searchsorted(tails, np.arange(len(core) + 1))
    order = _core.nested_dissection(first.astype(np.int32), heads.astype(np.int32))
    rank = np.empty(len(bypassed), np.int32)
    rank[np.concatenate([np.flatnonzero(bypassed), core[order]])] = np.arange(len(rank))
    return read_only(rank)
