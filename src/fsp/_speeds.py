"""Speeds that change through the day."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fsp import _core
from fsp._arrays import (
    Floats,
    Positions,
    Sections,
    as_floats,
    as_number,
    read_only,
    require_length,
    require_non_negative,
    shown,
)
from fsp._clock import is_many
from fsp._errors import InputError
from fsp._units import Units, time_factor

Interpolation: TypeAlias = Literal["step", "linear"]


class OwnProfiles(NamedTuple):
    """Profiles with their own fences, end to end: profile p is ``first[p] : first[p + 1]``."""

    first: NDArray[np.int64]
    fences: Floats
    values: Floats


NO_OWN_PROFILES = OwnProfiles(np.zeros(1, np.int64), np.empty(0), np.empty(0))


class Speeds:
    """The speed of every link at every time. Immutable: the arguments are copied.

    Parameters
    ----------
    values
        Shape (links, intervals), or (rows, intervals) with `profiles`. A speed of 0 stops the
        vehicle until it rises, and ``inf`` takes no time.
    fences
        The rising times at which the intervals start. Without `period`, the first speed holds
        before them and the last after them.
    profiles
        For each link, its row of `values`.
    scales
        For each link, a factor on its row.
    period
        The speeds repeat after this time. It must exceed the span of the fences.
    interpolation
        ``"step"``: a speed holds through its interval. ``"linear"``: the values are the speeds at
        the fences, and change linearly between them.

    Examples
    --------
    >>> fsp.Speeds([[10, 20]], fences=[0, 50])
    Speeds(1 link, 2 intervals)
    """

    __module__ = "fsp"
    __slots__ = ("_fences", "_linear", "_own", "_period", "_profiles", "_scales", "_values")

    _values: Floats
    _fences: Floats
    _profiles: Positions | None  # from len(_values) up, they count into _own
    _scales: Floats | None
    _own: OwnProfiles
    _period: float | None
    _linear: bool

    def __init__(
        self,
        values: ArrayLike,
        fences: ArrayLike,
        *,
        profiles: ArrayLike | None = None,
        scales: ArrayLike | None = None,
        period: float | None = None,
        interpolation: Interpolation = "step",
    ) -> None:
        self._period, self._linear = as_period(period), _is_linear(interpolation)
        self._fences = as_fences("fences", fences, self._period)
        axis = "links" if profiles is None else "rows"
        if isinstance(values, list | tuple) and not values:
            values = np.empty((0, len(self._fences)))
        self._values = as_floats("values", values, (axis, "intervals"))
        if self._values.shape[1] != len(self._fences):
            raise InputError(
                f"values has {self._values.shape[1]:,} intervals, but there are "
                f"{len(self._fences):,} fences; each fence starts one interval"
            )
        self._profiles = None if profiles is None else _as_profiles(profiles, len(self._values))
        self._own = NO_OWN_PROFILES
        require_non_negative(self._values, self._describe_value)
        self._scales = None if scales is None else as_floats("scales", scales, ("links",))
        if self._scales is not None:
            require_length("scales", len(self._scales), len(self), "links")
            require_non_negative(self._scales, "the scale of link {}".format)

    @classmethod
    def per_link(
        cls,
        links: Iterable[tuple[ArrayLike, ArrayLike]],
        period: float | None = None,
        *,
        interpolation: Interpolation = "step",
    ) -> Self:
        """Speeds from a pair ``(fences, values)`` for each link.

        Links with one value, or with the most common fences, are searched as fast as a table.

        Examples
        --------
        >>> fsp.Speeds.per_link([([0], [10]), ([0, 5, 100], [10, 0, 10])])
        Speeds(2 links, 3 intervals)
        """
        period, linear = as_period(period), _is_linear(interpolation)
        if not is_many(links):
            raise InputError(f"per_link takes a pair (fences, values) a link, got {shown(links)}")
        pairs = [_as_pair(link, pair, period) for link, pair in enumerate(links)]
        return cls._from_pairs(pairs, period, linear)

    @classmethod
    def _from_pairs(
        cls, pairs: list[tuple[bytes, bytes]], period: float | None, linear: bool
    ) -> Self:
        """Put as many of the checked (fences, values) pairs as pays into the table."""
        distinct = dict.fromkeys(pairs)
        steady = [pair for pair in distinct if len(pair[0]) == 8]
        uses = Counter(fences for fences, _ in pairs if len(fences) > 8)
        common = uses.most_common(1)[0][0] if uses else bytes(8)
        width = len(common) // 8
        rows = [pair for pair in distinct if pair[0] == common and width > 1]
        own = [pair for pair in distinct if pair[0] != common and len(pair[0]) > 8]
        # A constant speed is a row of ones with a scale, so that it does not fill a row of its own.
        number = dict.fromkeys(steady, len(rows)) | {pair: i for i, pair in enumerate(rows)}
        number |= {pair: len(rows) + 1 + i for i, pair in enumerate(own)}
        one = np.ones(1).tobytes()
        scales = b"".join(values if len(values) == 8 else one for _, values in pairs)
        return cls._assemble(
            np.frombuffer(b"".join(values for _, values in rows) + one * width).reshape(-1, width),
            np.frombuffer(common),
            np.array([number[pair] for pair in pairs], np.int32),
            np.frombuffer(scales) if steady else None,
            OwnProfiles(
                np.cumsum([0, *(len(fences) // 8 for fences, _ in own)], dtype=np.int64),
                np.frombuffer(b"".join(fences for fences, _ in own)),
                np.frombuffer(b"".join(values for _, values in own)),
            ),
            period,
            linear,
        )

    @classmethod
    def _assemble(
        cls,
        values: Floats,
        fences: Floats,
        profiles: Positions | None = None,
        scales: Floats | None = None,
        own: OwnProfiles = NO_OWN_PROFILES,
        period: float | None = None,
        linear: bool = False,
    ) -> Self:
        """Wrap arrays that are already checked and that nobody will change."""
        speeds = cls.__new__(cls)
        speeds._values, speeds._fences, speeds._own = values, fences, own
        speeds._profiles, speeds._scales = profiles, scales
        speeds._period, speeds._linear = period, linear
        return speeds

    @property
    def fences(self) -> Floats:
        """The common fences. `profile` gives those of a link that has its own."""
        return read_only(self._fences.view())

    @property
    def period(self) -> float | None:
        """The time after which the speeds repeat, if they do."""
        return self._period

    @property
    def interpolation(self) -> Interpolation:
        """``"step"`` or ``"linear"``."""
        return "linear" if self._linear else "step"

    def profile(self, position: int) -> tuple[Floats, Floats]:
        """The fences and the scaled speeds of the link at this position in ``network.links``."""
        if not isinstance(position, int | np.integer) or not 0 <= position < len(self):
            raise InputError(f"no link is at position {shown(position)} of {len(self):,}")
        row = position if self._profiles is None else int(self._profiles[position])
        if row < len(self._values):
            fences, values = self._fences, self._values[row]
        else:
            start, end = self._own.first[row - len(self._values) :][:2]
            fences, values = self._own.fences[start:end], self._own.values[start:end]
        scale = 1.0 if self._scales is None else self._scales[position]
        moving = (values > 0) & (scale > 0)
        return fences.copy(), np.multiply(values, scale, out=np.zeros(len(values)), where=moving)

    def __len__(self) -> int:
        """The number of links."""
        return len(self._values if self._profiles is None else self._profiles)

    def __repr__(self) -> str:
        parts = [counted(len(self), "link"), counted(len(self._fences), "interval")]
        if len(self._own.fences):
            parts[1] += " or their own"
        if self._period is not None:
            parts.append(f"period={self._period:g}")
        return f"Speeds({', '.join(parts)}{', linear' * self._linear})"

    def _describe_value(self, row: int, interval: int) -> str:
        owner = f"link {row}"
        if self._profiles is not None:
            users = np.flatnonzero(self._profiles == row)
            owner = f"row {row}" + (f" (link {users[0]})" if len(users) else "")
        return f"the speed of {owner} in interval {interval}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def as_period(period: object) -> float | None:
    if period is None:
        return None
    number = as_number("period", period)
    if not 0 < number < math.inf:
        raise InputError(f"period must be positive and finite, got {shown(period)}")
    return number


def _is_linear(interpolation: object) -> bool:
    if not isinstance(interpolation, str) or interpolation not in ("step", "linear"):
        raise InputError(f"interpolation must be 'step' or 'linear', got {shown(interpolation)}")
    return interpolation == "linear"


def as_fences(name: str, given: ArrayLike, period: float | None) -> Floats:
    fences = as_floats(name, given, ("intervals",))
    if len(fences) == 0:
        raise InputError(f"{name} is empty; at least one fence is needed")
    if not np.isfinite(fences).all():
        at = np.argmin(np.isfinite(fences))
        raise InputError(f"{name} must be finite, but fence {at} is {shown(fences[at])}")
    if not (rising := fences[1:] > fences[:-1]).all():
        at = np.argmin(rising) + 1
        raise InputError(
            f"{name} must be sorted and distinct, but fence {at} is {shown(fences[at])}, "
            f"after {shown(fences[at - 1])}"
        )
    first, last = float(fences[0]), float(fences[-1])
    if not last < first + (period or math.inf) or last - first == math.inf:
        span = f"{name} run from {shown(first)} to {shown(last)}"
        raise InputError(
            f"{span}, which does not fit in a period of {shown(period)}; leave out the fence "
            "that starts the next period"
            if period
            else f"{span}, which is too long a time"
        )
    return fences


def _as_profiles(given: ArrayLike, row_count: int) -> Positions:
    rows = as_floats("profiles", given, ("links",))
    valid = (rows >= 0) & (rows < row_count) & (rows == np.floor(rows))
    if not valid.all():
        link = np.argmin(valid)
        raise InputError(
            f"profiles gives link {link} row {shown(rows[link])}, "
            f"but values has {counted(row_count, 'row')}, numbered from 0"
        )
    return rows.astype(np.int32)


def _as_pair(link: int, pair: Any, period: float | None) -> tuple[bytes, bytes]:
    try:
        given_fences, given_values = pair
    except (TypeError, ValueError):
        raise InputError(f"link {link} needs a pair (fences, values), got {shown(pair)}") from None
    fences = as_fences(f"the fences of link {link}", given_fences, period)
    values = as_floats(f"the values of link {link}", given_values, ("intervals",))
    require_length(f"the values of link {link}", len(values), len(fences), "fences")
    require_non_negative(values, f"the speed of link {link} in interval {{}}".format)
    return fences.tobytes(), values.tobytes()


def as_speeds(
    given: Speeds | ArrayLike, link_count: int, link_name: Callable[[int], str]
) -> Speeds:
    """A network's `speeds` argument: a `Speeds`, or constant speeds."""
    if isinstance(given, Speeds):
        if len(given) != link_count:
            raise InputError(
                f"the speeds are for {counted(len(given), 'link')}, "
                f"but the network has {link_count:,}"
            )
        return given
    if isinstance(given, int | float | np.number):
        given = np.full(link_count, given)
    constants = as_floats("speeds, unless it is a Speeds,", given, ("links",))
    require_length("speeds", len(constants), link_count, "links")
    require_non_negative(constants, lambda link: f"the speed of link {link_name(link)}")
    return Speeds._assemble(constants[:, None], np.zeros(1))


def compile_speeds(speeds: Speeds, topology: Sections, units: Units) -> Sections:
    """The sections that put these speeds on a topology."""
    factor = time_factor(units)
    settings = (speeds._period or 0, speeds._linear, factor.numerator, factor.denominator)
    return _core.compile_speeds(
        topology,
        settings,
        speeds._fences,
        np.ascontiguousarray(speeds._values),
        speeds._profiles,
        speeds._scales,
        *speeds._own,
    )


def compiled_speeds(sections: Sections) -> Speeds:
    """The inverse of `compile_speeds`, as views of the sections."""
    period, linear = sections["speed.settings"][:2].tolist()
    fences = sections["speed.fences"]
    return Speeds._assemble(
        sections["speed.table"].reshape(len(fences), -1).T,
        fences,
        sections["speed.link_profile"],
        sections.get("speed.link_scale"),
        OwnProfiles(*(sections[f"speed.own_{part}"] for part in ("first", "fences", "speeds"))),
        period or None,
        bool(linear),
    )
