"""The stretches between consecutive OpenStreetMap nodes, which traffic files give speeds for."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsp._model.geometry import Lines, distances, own_lines
from fsp._model.provenance import origins
from fsp._model.topology import Topology
from fsp._support.arrays import Floats, ranges


class Segments:
    """After the links come two pieces for each point: the step to the next point, and back."""

    def __init__(
        self, topology: Topology, lines: Lines, nodes: NDArray[Any], ways: NDArray[Any]
    ) -> None:
        self._lines, self._nodes, self._ways = lines, nodes, ways
        self._first, self._link_lengths = topology.links.count, topology.lengths

    @cached_property
    def links(self) -> NDArray[np.int32]:
        """The link that each piece is part of; -1 for a step that no car may take."""
        starts, ends = self._lines.spans.T
        owners, points = ranges(np.minimum(starts, ends), np.abs(ends - starts))
        links = np.full(self._first + 2 * len(self._nodes), -1, np.int32)
        links[: self._first] = np.arange(self._first)
        links[self._first + 2 * points + (starts > ends)[owners]] = owners
        return links

    @cached_property
    def lengths(self) -> Floats:
        points = self._lines.points
        steps = np.append(distances(points[:-1], points[1:], True), 0)
        return np.append(self._link_lengths, np.repeat(steps, 2))

    @cached_property
    def _sorted(self) -> tuple[NDArray[Any], NDArray[Any]]:
        order = np.argsort(self._nodes, kind="stable")
        return self._nodes[order], order

    @cached_property
    def _breaks(self) -> NDArray[Any]:
        """For each direction, how many steps before each point no car may take."""
        closed = self.links[self._first :].reshape(-1, 2) < 0
        return np.asarray(np.cumsum(closed, axis=0) - closed)

    def _points(self, nodes: NDArray[Any], valid: Any) -> tuple[NDArray[Any], NDArray[Any]]:
        known, order = self._sorted
        first, end = (np.searchsorted(known, nodes, side) for side in ("left", "right"))
        owners, places = ranges(first, (end - first) * valid)
        return owners, order[places]

    def between(
        self, starts: NDArray[Any], ends: NDArray[Any], ways: NDArray[Any] | None, valid: Any
    ) -> tuple[NDArray[Any], NDArray[Any], Floats]:
        """For pairs of nodes on one way: each step's pair, its piece, and the pair's length.

        Where several ways join the two, those with the fewest steps count.
        """
        keys, first = self._points(starts, valid & (starts != ends))
        owners, last = self._points(ends[keys], True)
        keys, first = keys[owners], first[owners]
        low, high, back = np.minimum(first, last), np.maximum(first, last), (first > last) * 1
        keep = self._breaks[low, back] == self._breaks[high, back]
        if ways is not None:
            way = self._ways[self.links[self._first + 2 * low + back]]
            named = keep & (way == ways[keys])
            keep &= named | ~np.isin(keys, keys[named])
        fewest = np.full(len(starts), len(self._nodes))
        np.minimum.at(fewest, keys[keep], (high - low)[keep])
        keep &= high - low == fewest[keys]
        runs, points = ranges(low[keep], (high - low)[keep])
        pieces = self._first + 2 * points + back[keep][runs]
        return keys[keep][runs], pieces, np.bincount(runs, self.lengths[pieces])[runs]


def segments_of(topology: Topology) -> Segments | None:
    """None unless the network was read from an OpenStreetMap file."""
    lines, (*_, ways, nodes) = own_lines(topology), origins(topology.sections)
    if lines is None or nodes is None or ways is None:
        return None
    return Segments(topology, lines, nodes, ways)
