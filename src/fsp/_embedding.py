"""Where the C library, its header and its build files are installed."""

from __future__ import annotations

import shlex
import subprocess
import sys
from pathlib import Path

_INCLUDE = Path(__file__).resolve().parent / "include"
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


def config_text(cflags: bool, libs: bool, pkgconfig_dir: bool, cmake_dir: bool) -> str:
    """What ``fsp config`` prints: the flags on one line, quoted for a shell, then the folders."""
    flags = [f"-I{_INCLUDE}"] if cflags else []
    if libs and sys.platform == "win32":
        flags.append(str(_LIB / "fsp.lib"))
    elif libs:
        flags += [f"-L{_LIB}", f"-Wl,-rpath,{_LIB}", "-lfsp"]
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    lines = [join(flags)] if flags else []
    if pkgconfig_dir:
        lines.append(str(_LIB / "pkgconfig"))
    if cmake_dir:
        lines.append(str(_LIB / "cmake" / "fsp"))
    return "\n".join(lines)
