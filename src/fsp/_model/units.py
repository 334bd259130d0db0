"""Units of length, speed and time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from fsp._support.errors import InputError

METRES = {
    "m": Fraction(1),
    "km": Fraction(1000),
    "mi": Fraction("1609.344"),
    "ft": Fraction("0.3048"),
}
SECONDS = {"s": Fraction(1), "min": Fraction(60), "h": Fraction(3600)}
METRES_PER_SECOND = {
    f"{length}/{time}": metres / seconds
    for length, metres in METRES.items()
    for time, seconds in SECONDS.items()
}
METRES_PER_SECOND["mph"] = METRES_PER_SECOND["mi/h"]


def _check(kind: str, name: object, known: Mapping[str, Fraction]) -> None:
    if not isinstance(name, str) or name not in known:
        raise InputError(f"unknown {kind} unit {name!r}; use one of {', '.join(known)}")


@dataclass(frozen=True)
class Units:
    """The units of a network's lengths, speeds and times. They need not match each other.

    Parameters
    ----------
    length
        ``m``, ``km``, ``mi`` or ``ft``.
    speed
        ``mph``, or any length over any time, such as ``m/s``, ``km/h`` or ``km/min``.
    time
        ``s``, ``min`` or ``h``. Fences, periods, penalties and results are in this unit.
    """

    __module__ = "fsp"

    length: str = "m"
    speed: str = "m/s"
    time: str = "s"

    def __post_init__(self) -> None:
        _check("length", self.length, METRES)
        _check("speed", self.speed, METRES_PER_SECOND)
        _check("time", self.time, SECONDS)


def time_factor(units: Units) -> Fraction:
    """What length / speed must be multiplied by to be a time."""
    return METRES[units.length] / METRES_PER_SECOND[units.speed] / SECONDS[units.time]
