"""Where the C library and its header are installed."""

from __future__ import annotations

import sys
from pathlib import Path

_INCLUDE = Path(__file__).resolve().parents[1] / "include"
_LIB = _INCLUDE.with_name("lib")


def get_include() -> str:
    """The folder that holds ``fsp.h``."""
    return str(_INCLUDE)


def get_library() -> str:
    """The path of the shared C library, which needs no Python."""
    names = {"win32": "fsp.dll", "darwin": "libfsp.dylib"}
    return str(_LIB / names.get(sys.platform, "libfsp.so"))


def get_cdef() -> str:
    """The declarations of ``fsp.h``, as cffi's ``FFI.cdef`` takes them."""
    header = (_INCLUDE / "fsp.h").read_text(encoding="utf-8")
    return header[header.index("/* Begin declarations") : header.index("/* End declarations")]
