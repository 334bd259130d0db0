"""A file's place says what it may use. import-linter checks the same for Python's imports."""

import collections
import re
import subprocess
import sys
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2] / "src" / "fsp"
KERNELS = SOURCE / "_kernels"
FILES = re.findall(r'include "(.*)"', (KERNELS / "kernels.pyx").read_text())
LAYERS = list(dict.fromkeys(Path(file).parent.name for file in FILES))


def translate(folder, layers):
    unit = folder / "unit.pyx"
    unit.write_text("".join(f'include "{f}"\n' for f in FILES if Path(f).parent.name in layers))
    command = [sys.executable, "-m", "cython", "-3", "-I", KERNELS, unit]
    return subprocess.run(command, capture_output=True, text=True)


def test_every_kernel_is_in_a_layer():
    assert {KERNELS / file for file in (*FILES, "kernels.pyx")} == set(KERNELS.rglob("*.pyx"))


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_of_kernels_compiles_with_those_below_it(tmp_path, layer):
    done = translate(tmp_path, LAYERS[: LAYERS.index(layer) + 1])
    assert done.returncode == 0, done.stderr[:3000]


def test_a_layer_does_not_compile_without_them(tmp_path):
    assert translate(tmp_path, LAYERS[1:2]).returncode != 0


def test_one_module_owns_each_section():
    groups = "node|link|vertex|forward|backward|speed|update|index|shape|turn|source|zone|map|timed"
    owners = collections.defaultdict(set)
    for path in SOURCE.rglob("*.py"):
        for name in re.findall(rf'"((?:{groups})\.[a-z_{{}}]+)"', path.read_text(encoding="utf-8")):
            if not name.endswith((".csv", ".xml")):
                owners[name].add(path.relative_to(SOURCE).as_posix())
    assert len(owners) > 25
    for name, paths in owners.items():
        assert len(paths) == 1, name
        assert paths.pop().startswith("_model/"), name
