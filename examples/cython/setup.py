import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

import fsp

folder = str(Path(fsp.get_library()).parent)
reach = Extension(
    "reach",
    ["reach.pyx"],
    include_dirs=[fsp.get_include()],
    library_dirs=[folder],
    libraries=["fsp"],
    # On Windows, call os.add_dll_directory(folder) before importing the module.
    runtime_library_dirs=[] if sys.platform == "win32" else [folder],
)
setup(ext_modules=cythonize([reach], language_level=3))
