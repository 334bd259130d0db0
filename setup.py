"""Builds the extension. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCE = Path("src/fsp")

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "emit_code_comments": False,
}

# Fused multiply-adds would round differently from one processor to the next.
GNU_FLAGS = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden"]
MSVC_FLAGS = ["/O2", "/fp:precise"]


class BuildWithFlags(build_ext):
    """Adds the flags that suit the compiler in use."""

    def build_extension(self, ext: Extension) -> None:
        if self.compiler.compiler_type == "msvc":
            ext.extra_compile_args = MSVC_FLAGS
        else:
            ext.extra_compile_args = [*GNU_FLAGS, "-g" if os.environ.get("FSP_DEBUG") else "-g0"]
        super().build_extension(ext)


core = Extension(
    "fsp._core",
    [str(SOURCE / "_core.pyx")],
    include_dirs=[str(SOURCE / "_kernels")],
    depends=[str(header) for header in SOURCE.rglob("*.h")],
    define_macros=[("Py_LIMITED_API", "0x030B0000")],
    py_limited_api=True,
)

setup(
    ext_modules=cythonize([core], build_dir="build", compiler_directives=DIRECTIVES),
    cmdclass={"build_ext": BuildWithFlags},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
