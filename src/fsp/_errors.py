"""The exceptions and the warning that fsp raises."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parent)


class Error(Exception):
    """The base of every error that fsp raises."""

    __module__ = "fsp"


class InputError(Error, ValueError):
    """An argument or a file is not valid. The message names the culprit."""

    __module__ = "fsp"


class NoRouteError(Error):
    """The destination cannot be reached."""

    __module__ = "fsp"


class TooLargeError(InputError, MemoryError):
    """A result would not fit in memory, and no work was done."""


class DataWarning(UserWarning):
    """Some input was skipped, something about it was assumed, or it defeated a tolerance."""

    __module__ = "fsp"


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the user's own call."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, DataWarning, stacklevel=level)
