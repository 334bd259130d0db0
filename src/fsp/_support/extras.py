"""Importing the packages that only some features need."""

from __future__ import annotations

import importlib
from typing import Any

from fsp._support.errors import MissingExtraError


def need(module: str, extra: str, purpose: str) -> Any:
    """Import a module, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"{purpose} needs {package}, which is in the extra [{extra}]; "
            f"install it with: pip install {package}"
        ) from error
