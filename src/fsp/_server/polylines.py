"""Google's encoded polylines: differences of latitude and longitude, five bits to a letter."""

from __future__ import annotations

import re

import numpy as np

from fsp._support.arrays import Floats

_NUMBER = re.compile(r"[_-~]{0,6}[?-^]")
_MORE, _FIRST_LETTER = 32, 63


class _Words(dict[int, str]):
    """The letters for each step. Most steps are small, and so come again."""

    def __missing__(self, step: int) -> str:
        rest, word = ~(step << 1) if step < 0 else step << 1, ""
        while rest >= _MORE:
            word += chr((rest & 31 | _MORE) + _FIRST_LETTER)
            rest >>= 5
        word += chr(rest + _FIRST_LETTER)
        if len(word) <= 3:
            self[step] = word
        return word


_word = _Words().__getitem__


def encode(points: Floats, digits: int) -> str:
    """From rows of longitude and latitude."""
    steps = np.rint(points[:, ::-1] * 10.0**digits).astype(np.int64).ravel()
    steps[2:] = steps[2:] - steps[:-2]
    return "".join(map(_word, steps.tolist()))


def decode(text: str, digits: int) -> Floats | None:
    """None if it is not a polyline."""
    words = _NUMBER.findall(text)
    if not words or len(words) % 2 or sum(map(len, words)) != len(text):
        return None
    coded = np.array(
        [sum((ord(c) - _FIRST_LETTER & 31) << 5 * i for i, c in enumerate(word)) for word in words]
    )
    steps = (coded >> 1) ^ -(coded & 1)
    points: Floats = steps.reshape(-1, 2).cumsum(axis=0)[:, ::-1] / 10**digits
    return points
