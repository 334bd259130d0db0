"""The inside of a `Network`, which is all that queries and readers may use of it."""

from __future__ import annotations

import datetime as dt
from typing import NamedTuple

from fsp import _core
from fsp._model.clock import Clock
from fsp._model.speed_sections import period_of
from fsp._model.topology import Topology
from fsp._model.units import SECONDS, Units
from fsp._support.arrays import Sections


class Parts(NamedTuple):
    compiled: _core.Compiled
    topology: Topology
    clock: Clock
    units: Units

    @classmethod
    def from_sections(cls, sections: Sections, units: Units, epoch: dt.datetime | None) -> Parts:
        clock = Clock(float(SECONDS[units.time]), period_of(sections), epoch)
        return cls(_core.Compiled(sections), Topology(sections), clock, units)

    @property
    def sections(self) -> Sections:
        return self.compiled.sections

    def with_sections(self, sections: Sections, *, frozen: bool = False) -> Parts:
        """Other speeds, updates or index on the same topology, sharing its scratch memory."""
        clock = Clock(self.clock.unit_seconds, period_of(sections), self.clock.epoch)
        compiled = _core.Compiled(sections, self.compiled, frozen)
        return Parts(compiled, self.topology, clock, self.units)
