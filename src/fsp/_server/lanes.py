"""Threads for the requests that take a while, with a queue of bounded length before them."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from fsp import _core
from fsp._server.answers import Reply
from fsp._server.refusals import RefusalError


class _UnwantedError(Exception):
    """Ends a search whose client has left, or has been told that the time is up."""


class Lane:
    def __init__(self, name: str, threads: int, max_waiting: int, time_limit: float) -> None:
        self._name, self._room, self._time_limit = name, threads + max_waiting, time_limit
        self._pool = ThreadPoolExecutor(threads, f"fsp {name}")
        self._jobs: set[Future[Reply]] = set()  # each until its thread is really free

    def __len__(self) -> int:
        return len(self._jobs)

    async def run(self, job: Callable[[], Reply], left: Callable[[], Awaitable[None]]) -> Reply:
        """The time limit counts the wait too. `left` returns when the client has."""
        if len(self._jobs) >= self._room:
            raise RefusalError("Busy", f"too many {self._name} are waiting; try again")
        unwanted = threading.Event()
        submitted = self._pool.submit(_while_wanted, job, unwanted)
        self._jobs.add(submitted)
        submitted.add_done_callback(self._jobs.discard)
        result, leaving = asyncio.wrap_future(submitted), asyncio.ensure_future(left())
        try:
            either: list[asyncio.Future[Any]] = [result, leaving]
            await asyncio.wait(either, timeout=self._time_limit, return_when="FIRST_COMPLETED")
            if result.done():
                return result.result()
            raise RefusalError("Timeout", f"the request took over {self._time_limit:g} s")
        finally:
            unwanted.set()
            result.cancel()
            leaving.cancel()


def _while_wanted(job: Callable[[], Reply], unwanted: threading.Event) -> Reply:
    def check() -> None:
        if unwanted.is_set():
            raise _UnwantedError

    with _core.Limits(check=check):
        return job()
    raise _UnwantedError
