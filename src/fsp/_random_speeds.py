"""Speeds that are random: whole scenarios, or independent draws."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fsp._arrays import Floats, as_floats, read_only, require_length, require_non_negative, shown
from fsp._clock import is_many
from fsp._errors import InputError
from fsp._speeds import Speeds, counted

# Wide enough for probabilities that were stored as float32.
_SUM_TOLERANCE = 1e-6


class Scenarios:
    """Any joint distribution of speeds, as a list of cases, such as one observed day each.

    Parameters
    ----------
    speeds
        A `Speeds` for each scenario. They may differ in fences, period and interpolation.
    weights
        The probability of each, which must sum to 1. By default all are equally likely.
    labels
        A name for each, such as its date.
    """

    __module__ = "fsp"
    __slots__ = ("__weakref__", "_labels", "_speeds", "_weights")

    def __init__(
        self,
        speeds: Iterable[Speeds],
        weights: ArrayLike | None = None,
        *,
        labels: Iterable[Any] | None = None,
    ) -> None:
        if not is_many(speeds):
            raise InputError(f"Scenarios takes a list of fsp.Speeds, got {shown(speeds)}")
        self._speeds = tuple(speeds)
        count = len(self._speeds)
        if count == 0:
            raise InputError("Scenarios needs at least one scenario")
        for number, scenario in enumerate(self._speeds):
            if not isinstance(scenario, Speeds):
                raise InputError(f"scenario {number} is {shown(scenario)}, not an fsp.Speeds")
            if len(scenario) != len(self._speeds[0]):
                raise InputError(
                    f"scenario {number} has {counted(len(scenario), 'link')}, "
                    f"but scenario 0 has {len(self._speeds[0]):,}"
                )
        given = np.full(count, 1 / count) if weights is None else weights
        chances = as_floats("weights", given, ("scenarios",))
        require_length("weights", len(chances), count, "scenarios")
        require_non_negative(chances, "the weight of scenario {}".format, finite=True)
        if abs(chances.sum() - 1) > _SUM_TOLERANCE:
            raise InputError(f"weights must sum to 1, but sum to {chances.sum():.10g}")
        self._weights: Floats = read_only(chances / chances.sum())
        self._labels = tuple(range(count) if labels is None else labels)
        require_length("labels", len(self._labels), count, "scenarios")

    @property
    def speeds(self) -> tuple[Speeds, ...]:
        """The speeds of each scenario."""
        return self._speeds

    @property
    def weights(self) -> Floats:
        """The probability of each scenario."""
        return self._weights

    @property
    def labels(self) -> tuple[Any, ...]:
        """The name of each scenario; by default 0, 1, 2, ..."""
        return self._labels

    def __len__(self) -> int:
        return len(self._speeds)

    def __iter__(self) -> Iterator[Speeds]:
        return iter(self._speeds)

    def __getitem__(self, number: int) -> Speeds:
        return self._speeds[number]

    def __repr__(self) -> str:
        return f"Scenarios({counted(len(self), 'scenario')}, {counted(len(self[0]), 'link')})"
