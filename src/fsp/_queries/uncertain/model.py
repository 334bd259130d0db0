"""Random speeds, compiled onto a network."""

from __future__ import annotations

import dataclasses
import weakref
from typing import NamedTuple, TypeAlias

import numpy as np

from fsp import _core
from fsp._model.clock import Clock
from fsp._model.network import Network, network_of, parts_of
from fsp._model.random_speeds import IndependentSpeeds, Scenarios
from fsp._model.speed_sections import compile_speeds
from fsp._model.speeds import SpeedArrays, Speeds, arrays_of
from fsp._model.topology import Topology
from fsp._model.updates import update_sections, without_updates
from fsp._support.arrays import Floats, Sections
from fsp._support.errors import InputError
from fsp._support.messages import counted, shown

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
        self.parts = parts = parts_of(network)
        if not isinstance(speeds, Scenarios | IndependentSpeeds):
            raise InputError(
                f"random_speeds must be fsp.Scenarios or fsp.IndependentSpeeds, got {shown(speeds)}"
            )
        count = len(speeds[0] if isinstance(speeds, Scenarios) else speeds.values)
        if count != parts.topology.links.count:
            raise InputError(
                f"the random speeds are for {counted(count, 'link')}, "
                f"but the network has {parts.topology.links.count:,}"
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
        clock = self.parts.clock
        return clock if period is None else dataclasses.replace(clock, period=period)

    def fastest(self) -> Network:
        """The network at speeds that no outcome ever exceeds."""
        if isinstance(self.speeds, IndependentSpeeds):
            graph = self._graphs[0]
        else:
            graph = self._compiled(self._compile(_envelope(_cases(self.speeds), self._graphs)))
        return network_of(self.parts.with_sections(graph.sections))

    def _compile(self, speeds: Speeds) -> Sections:
        return compile_speeds(speeds, self.parts.sections, self.network.units)

    def _compiled(self, speed_sections: Sections) -> _core.Compiled:
        kept = self.parts.topology.sections | update_sections(self.parts.sections)
        return _core.Compiled(kept | speed_sections, self.parts.compiled)

    def _speed_sections(self) -> list[Sections]:
        kept = _kept.get(self.speeds)
        if kept is None or kept.topology() is not self.parts.topology:
            compiled: list[Sections] = []
            for case in _cases(self.speeds):
                compiled.append(_sharing(self._compile(case), compiled[-1] if compiled else {}))
            kept = _kept[self.speeds] = _Kept(weakref.ref(self.parts.topology), compiled)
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
    return [SpeedArrays(table, speeds.fences).speeds() for table in (greatest, typical)]


def _envelope(cases: list[Speeds], graphs: list[_core.Compiled]) -> Speeds:
    """Speeds at least as high as every case's, and no higher than their form forces."""
    forms, links = [arrays_of(case) for case in cases], len(cases[0])
    first = forms[0]
    if all(_same_form(first, form) for form in forms):
        values = np.maximum.reduce([form.values for form in forms])
        own = first.own._replace(values=np.maximum.reduce([form.own.values for form in forms]))
        return first._replace(values=values, own=own).speeds()
    fences = np.unique(np.concatenate([np.r_[form.fences, form.own.fences] for form in forms]))
    period = first.period
    if period is not None:
        fences = np.unique(np.r_[fences[0], fences[0] + (fences - fences[0]) % period])
        fences = fences[fences < fences[0] + period]
    if any(case.period != period for case in cases) or len(fences) * links > _MOST_ENVELOPE_CELLS:
        tops = [form.extremes(np.maximum) for form in forms]
        return SpeedArrays(np.max(tops, axis=0)[:, None], np.zeros(1)).speeds()
    table = np.maximum.reduce([_tops_between(graph, links, fences, period) for graph in graphs])
    return SpeedArrays(table, fences, period=period).speeds()


def _same_form(a: SpeedArrays, b: SpeedArrays) -> bool:
    def form(speeds: SpeedArrays) -> tuple[object, ...]:
        layout = (speeds.values.shape, speeds.period, speeds.linear)
        return (*layout, speeds.fences, speeds.profiles, speeds.scales, *speeds.own[:2])

    return all(map(np.array_equal, form(a), form(b)))  # type: ignore[arg-type]


def _tops_between(
    graph: _core.Compiled, link_count: int, fences: Floats, period: float | None
) -> Floats:
    """Each link's greatest usual speed from each fence to the next; its own are among them."""
    usual, links = without_updates(graph), np.arange(link_count, dtype=np.int32)
    widths = np.diff(fences, append=fences[0] + period if period else fences[-1] + 1)

    def speeds(share: float) -> Floats:
        times = np.tile(fences + share * widths, len(links))
        found: Floats = _core.speed_pieces(usual, np.repeat(links, len(fences)), times)[0]
        return found.reshape(len(links), len(fences))

    # Speeds are straight inside an interval, and two points well inside it are safe from rounding.
    early, late = speeds(0.25), speeds(0.75)
    with np.errstate(invalid="ignore"):
        return np.where(early == late, early, np.maximum(early, late) + abs(late - early) / 2)
