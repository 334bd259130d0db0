"""Random speeds, compiled onto a network."""

from __future__ import annotations

import dataclasses
import weakref
from typing import NamedTuple, TypeAlias

import numpy as np

from fsp import _core
from fsp._arrays import Floats, Sections, shown
from fsp._clock import Clock
from fsp._errors import InputError
from fsp._network import Network, require_network
from fsp._random_speeds import IndependentSpeeds, Scenarios
from fsp._speeds import Speeds, compile_speeds, counted
from fsp._topology import Topology

RandomSpeeds: TypeAlias = Scenarios | IndependentSpeeds

_MOST_ENVELOPE_CELLS = 2**25


class _Kept(NamedTuple):
    topology: weakref.ref[Topology]
    speed_sections: list[Sections]


# Compiling costs more than a search, and the same speeds usually serve many.
_kept: weakref.WeakKeyDictionary[RandomSpeeds, _Kept] = weakref.WeakKeyDictionary()


class Model:
    """A network's topology and live updates, with random speeds in place of its own."""

    def __init__(self, network: Network, speeds: RandomSpeeds) -> None:
        require_network(network)
        if not isinstance(speeds, Scenarios | IndependentSpeeds):
            raise InputError(
                f"random_speeds must be fsp.Scenarios or fsp.IndependentSpeeds, got {shown(speeds)}"
            )
        count = len(speeds[0] if isinstance(speeds, Scenarios) else speeds.values)
        if count != network._topology.links.count:
            raise InputError(
                f"the random speeds are for {counted(count, 'link')}, "
                f"but the network has {network._topology.links.count:,}"
            )
        self.network, self.speeds = network, speeds
        self._graphs = [self._compiled(own) for own in self._speed_sections()]
        if isinstance(speeds, Scenarios):
            weights = speeds.weights[speeds.weights > 0]
            self.core = _core.RandomNetwork(self._graphs, weights, None, None)
        else:
            self.core = _core.RandomNetwork(self._graphs, None, speeds.values, speeds.probabilities)

    @property
    def clock(self) -> Clock:
        """Dates fold into the period of the speeds that are in use."""
        period = self.speeds[0].period if isinstance(self.speeds, Scenarios) else None
        clock = self.network._clock
        return clock if period is None else dataclasses.replace(clock, period=period)

    def fastest(self) -> Network:
        """The network at speeds that no outcome ever exceeds."""
        if isinstance(self.speeds, IndependentSpeeds):
            return self.network._with_sections(self._graphs[0].sections)
        speeds = _envelope(_cases(self.speeds), self._graphs)
        return self.network._with_sections(self._compiled(self._compile(speeds)).sections)

    def _compile(self, speeds: Speeds) -> Sections:
        return compile_speeds(speeds, self.network._compiled.sections, self.network.units)

    def _compiled(self, speed_sections: Sections) -> _core.Compiled:
        base = self.network._compiled
        updates = {name: part for name, part in base.sections.items() if name.startswith("update.")}
        return _core.Compiled(self.network._topology.sections | updates | speed_sections, base)

    def _speed_sections(self) -> list[Sections]:
        kept = _kept.get(self.speeds)
        if kept is None or kept.topology() is not self.network._topology:
            compiled: list[Sections] = []
            for case in _cases(self.speeds):
                compiled.append(_sharing(self._compile(case), compiled[-1] if compiled else {}))
            kept = _kept[self.speeds] = _Kept(weakref.ref(self.network._topology), compiled)
        return kept.speed_sections


def _sharing(sections: Sections, others: Sections) -> Sections:
    """Scenarios mostly differ only in their tables, and then hold one copy of the arcs."""
    return {
        name: others[name]
        if name in others and np.array_equal(array.view(np.uint8), others[name].view(np.uint8))
        else array
        for name, array in sections.items()
    }


def _cases(speeds: RandomSpeeds) -> list[Speeds]:
    """The scenarios that can happen; or the greatest speeds, then those of the mean pace."""
    if isinstance(speeds, Scenarios):
        return [case for case, weight in zip(speeds, speeds.weights, strict=True) if weight > 0]
    chances = speeds.probabilities if speeds.draw == "interval" else speeds.probabilities[:, None]
    possible = np.where(chances > 0, speeds.values, np.inf)
    with np.errstate(divide="ignore", over="ignore"):
        typical = 1 / (chances / possible).sum(axis=2)
    greatest = np.where(chances > 0, speeds.values, 0).max(axis=2, initial=0)
    return [Speeds._assemble(table, speeds.fences) for table in (greatest, typical)]


def _envelope(cases: list[Speeds], graphs: list[_core.Compiled]) -> Speeds:
    """Speeds at least as high as every case's, and no higher than their form forces."""
    first = cases[0]
    if all(_same_form(first, case) for case in cases):
        values = np.maximum.reduce([case._values for case in cases])
        own = first._own._replace(values=np.maximum.reduce([case._own.values for case in cases]))
        return Speeds._assemble(
            values, first._fences, first._profiles, first._scales, own, first._period, first._linear
        )
    fences = np.unique(np.concatenate([np.r_[case._fences, case._own.fences] for case in cases]))
    period = first.period
    if period is not None:
        fences = np.unique(np.r_[fences[0], fences[0] + (fences - fences[0]) % period])
        fences = fences[fences < fences[0] + period]
    if (
        any(case.period != period for case in cases)
        or len(fences) * len(first) > _MOST_ENVELOPE_CELLS
    ):
        tops = [[case.profile(link)[1].max() for link in range(len(case))] for case in cases]
        return Speeds._assemble(np.max(tops, axis=0)[:, None], np.zeros(1))
    table = np.maximum.reduce([_tops_between(graph, fences, period) for graph in graphs])
    return Speeds._assemble(table, fences, period=period)


def _same_form(a: Speeds, b: Speeds) -> bool:
    def form(speeds: Speeds) -> tuple[object, ...]:
        layout = (speeds._values.shape, speeds._period, speeds._linear)
        return (*layout, speeds._fences, speeds._profiles, speeds._scales, *speeds._own[:2])

    return all(map(np.array_equal, form(a), form(b)))  # type: ignore[arg-type]


def _tops_between(graph: _core.Compiled, fences: Floats, period: float | None) -> Floats:
    """Each link's greatest usual speed from each fence to the next; its own are among them."""
    usual = _core.Compiled({k: v for k, v in graph.sections.items() if not k.startswith("update.")})
    links = np.arange(len(graph.sections["link.tail"]), dtype=np.int32)
    widths = np.diff(fences, append=fences[0] + period if period else fences[-1] + 1)

    def speeds(share: float) -> Floats:
        times = np.tile(fences + share * widths, len(links))
        found: Floats = _core.speed_pieces(usual, np.repeat(links, len(fences)), times)[0]
        return found.reshape(len(links), len(fences))

    # Speeds are straight inside an interval, and two points well inside it are safe from rounding.
    early, late = speeds(0.25), speeds(0.75)
    with np.errstate(invalid="ignore"):
        return np.where(early == late, early, np.maximum(early, late) + abs(late - early) / 2)
