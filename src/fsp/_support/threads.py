"""Sharing a long job among threads.

The threads last for one call, so a forked child has none to miss. The calling thread works too,
and is the one that sees Ctrl-C and reports progress.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import TypeAlias

from fsp import _core
from fsp._support.errors import InputError
from fsp._support.machine import thread_count
from fsp._support.messages import shown

Progress: TypeAlias = Callable[[int, int], object]
# Does the units first .. last, and calls the third argument now and then.
Work: TypeAlias = Callable[[int, int, Callable[[], None]], None]

_SLICE_SECONDS = 0.02
_VERTICES_PER_THREAD = 5_000  # searching these takes about as long as starting a thread


class _StoppedError(Exception):
    """Another thread failed."""


def check_progress(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of (done, total), got {shown(progress)}")


def run_in_threads(
    work: Work, total: int, vertices: int, threads: int | None, progress: Progress | None
) -> None:
    """Do the units 0 .. total, each a search of up to `vertices`. Raise any thread's error."""
    worthwhile = min(total, total * vertices // _VERTICES_PER_THREAD)
    _Job(work, total, max(min(thread_count(threads), worthwhile), 1), progress).run()


class _Job:
    def __init__(self, work: Work, total: int, threads: int, progress: Progress | None) -> None:
        self.work, self.total, self.threads, self.progress = work, total, threads, progress
        self.lock = threading.Lock()
        self.claimed = self.done = self.reported = 0
        self.errors: list[BaseException] = []
        self.helpers: list[threading.Thread] = []

    def run(self) -> None:
        try:
            for _ in range(self.threads - 1):
                helper = threading.Thread(target=self.help, name="fsp", daemon=True)
                try:
                    helper.start()
                except RuntimeError:
                    break  # the system has no more threads, and fewer will do
                self.helpers.append(helper)
            self.take_slices(self.lead)
            for helper in self.helpers:
                while helper.is_alive():
                    helper.join(_SLICE_SECONDS)
        except BaseException as error:
            self.errors.append(error)
            for helper in self.helpers:
                helper.join()
        if self.errors:
            try:
                raise self.errors[0]
            finally:
                self.errors = []  # the traceback would keep this job, and its result, alive
        self.report()

    def take_slices(self, check: Callable[[], None]) -> None:
        size = 1
        while True:
            check()
            with self.lock:
                first = self.claimed
                # Slices shrink towards the end, so that the threads finish together.
                size = min(size, max((self.total - first) // (2 * self.threads), 1))
                last = self.claimed = min(first + size, self.total)
            if first == last:
                return
            began = time.perf_counter()
            self.work(first, last, check)
            pace = (time.perf_counter() - began) / size
            size = max(min(4 * size, int(_SLICE_SECONDS / max(pace, 1e-9))), 1)
            with self.lock:
                self.done += last - first

    def lead(self) -> None:
        """What the calling thread does between slices, and now and then within one."""
        self.check()
        _core.checkpoint()
        self.report()

    def help(self) -> None:
        try:
            self.take_slices(self.check)
        except BaseException as error:
            self.errors.append(error)

    def check(self) -> None:
        if self.errors:
            raise _StoppedError

    def report(self) -> None:
        if self.progress is not None and self.done > self.reported:
            self.reported = self.done
            self.progress(self.reported, self.total)
