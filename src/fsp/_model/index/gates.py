"""Cutting the core into cells. The vertices between them are gates, which passages join."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fsp import _core
from fsp._model.index.order import moved_up
from fsp._model.parts import Parts
from fsp._support.arrays import Positions

LEAST_CORE = 16_000  # on a smaller core, routes gain less than the search of the gates costs
CELL_SIZES = (128, 256, 512)  # in core vertices; the first that fits is taken
MOST_PASSAGES = 0.23  # for each edge; a passage takes the room of two


class Gates(NamedTuple):
    rank: Positions  # with the gates highest
    first: Positions  # of the passages of each gate
    heads: Positions


def choose_gates(
    parts: Parts, rank: Positions, first: Positions, heads: Positions, parents: Positions
) -> Gates | None:
    """A cell is a largest subtree of the elimination tree within a size. None if none would pay."""
    if len(parents) < LEAST_CORE:
        return None
    sizes = [1] * (len(parents) + 1)
    for vertex, parent in enumerate(parents.tolist()):
        sizes[parent] += sizes[vertex]
    bypassed = len(rank) - len(parents)
    direct = rank[_core.core_edges(parts.compiled)] - bypassed
    for most in CELL_SIZES:
        is_gate = np.array(sizes[:-1]) > most
        roots = np.flatnonzero(~is_gate & (parents >= 0) & is_gate[parents])
        ends = np.concatenate([direct[is_gate[direct].all(axis=1)], _pairs(roots, first, heads)])
        # Any order that keeps parents above their children gives the same edges.
        number = np.argsort(np.argsort(is_gate, kind="stable"))
        ends, count = number[ends], len(parents)
        tails, others = np.divmod(np.unique(np.r_[ends, ends[:, ::-1]] @ [count, 1]), count)
        if 0 < len(tails) <= MOST_PASSAGES * len(heads):
            rank = moved_up(rank, np.r_[np.zeros(bypassed, bool), is_gate][rank])
            starts = np.searchsorted(tails, np.arange(count - is_gate.sum(), count + 1))
            return Gates(rank, starts.astype(np.int32), others.astype(np.int32))
    return None


def _pairs(vertices: np.ndarray, first: Positions, heads: Positions) -> np.ndarray:
    """Each two heads of each of the vertices, as (pairs, 2)."""
    degrees = np.diff(first)[vertices]
    pairs = [np.empty((0, 2), np.int32)]
    for degree in np.unique(degrees).tolist():
        places = np.transpose(np.triu_indices(degree, 1))
        pairs.append(heads[first[vertices[degrees == degree], None, None] + places].reshape(-1, 2))
    return np.concatenate(pairs)
