"""How long commands take from start to end."""

import functools
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import print_table, race, workload

import fsp


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        fsp.prepare(workload("chicago").network()).save(Path(folder, "chicago.fsp"))
        run = functools.partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        commands = ("--help", "route --help", "route chicago.fsp 0 9000 --depart 08:00", "demo")
        jobs = {
            f"`fsp {words}`": functools.partial(run, [sys.executable, "-m", "fsp", *words.split()])
            for words in commands
        }
        jobs["Python alone"] = functools.partial(run, [sys.executable, "-c", ""])
        rows = ([name, f"{time:.2f} s"] for name, time in race(jobs, [()], rounds=11).items())
        print_table("The command line", ["Command", "Time"], rows)
