"""Building and running programs that use libfsp."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fsp

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX tool chain")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def run(*command, **options):
    """The output of a command that must succeed."""
    done = subprocess.run(list(map(str, command)), capture_output=True, **options)
    assert done.returncode == 0, (done.stdout[-2000:] + done.stderr[-6000:]).decode(
        errors="replace"
    )
    return done.stdout.decode()


def config(*flags):
    return run(sys.executable, "-m", "fsp", "config", *flags).strip()


def check_commute(program, folder, *launcher):
    """The C example, with an empty environment, prints Python's answers."""
    city = fsp.prepare(fsp.examples.city(20))
    city.save(folder / "city.fsp")
    routes = [fsp.route(city, 3, 398, 3600 * hour) for hour in range(24)]
    assert run(*launcher, program, folder / "city.fsp", 3, 398, env={}).splitlines() == [
        f"{hour:02}:00 {route.duration:.6f} s, {len(route.links)} links"
        for hour, route in enumerate(routes)
    ]
