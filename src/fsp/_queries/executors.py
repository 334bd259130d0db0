"""Splitting origins among the workers of an executor, so that each gets the network only once."""

from __future__ import annotations

import concurrent.futures
import contextlib
import os
import pickle
import queue
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from fsp._model.network import Network, load
from fsp._support.arrays import Floats, Positions
from fsp._support.errors import InputError
from fsp._support.messages import shown
from fsp._support.threads import Progress

Task: TypeAlias = Callable[[Network, Positions], Floats]
# Starts the task for some origins and returns its future. The flag says that a first try failed.
Submit: TypeAlias = Callable[[Positions, bool], Any]

_TASKS_PER_WORKER = 8
_MOST_TASK_BYTES = 2**27
_MOST_TRIES = 4
_POLL_SECONDS = 0.05

# In a worker process: the network of the latest job, by that job's token.
_received: dict[str, Network] = {}


def map_origins(
    executor: Any,
    task: Task,
    network: Network,
    origins: Positions,
    out: Floats,
    progress: Progress | None,
) -> None:
    """Fill ``out[:, i]`` for each origin i."""
    distributed = sys.modules.get("distributed")
    if distributed is not None and isinstance(executor, distributed.Client):
        workers, connect = sum(executor.nthreads().values()), _through_dask
    elif callable(getattr(executor, "submit", None)):
        workers, connect = getattr(executor, "_max_workers", os.cpu_count()), _through_futures
    else:
        kinds = "a concurrent.futures executor or a Dask Client"
        raise InputError(f"executor must be {kinds}, got {shown(executor)}")
    if out.size:
        tasks = max(_TASKS_PER_WORKER * (workers or 1), out.nbytes // _MOST_TASK_BYTES)
        size = -(-len(origins) // tasks)
        parts = [slice(first, first + size) for first in range(0, len(origins), size)]
        with connect(executor, task, network) as submit:
            _collect(submit, parts, workers or 1, origins, out, progress)


def _collect(
    submit: Submit,
    parts: list[slice],
    workers: int,
    origins: Positions,
    out: Floats,
    progress: Progress | None,
) -> None:
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: dict[Any, tuple[slice, int]] = {}

    def start(part: slice, tries: int) -> None:
        future = submit(origins[part], tries > 1)
        running[future] = (part, tries)
        future.add_done_callback(finished.put)

    done, waiting = 0, parts[::-1]
    try:
        while waiting or running:
            # Few at a time, so that a stopped job leaves little behind in the executor.
            while waiting and len(running) < 2 * workers:
                start(waiting.pop(), 1)
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            part, tries = running.pop(future)
            try:
                out[:, part] = future.result()
            except (_NoNetworkError, concurrent.futures.CancelledError):
                if tries == _MOST_TRIES:
                    raise
                start(part, tries + 1)
                continue
            done += len(origins[part])
            if progress is not None:
                progress(done, len(origins))
    finally:
        for future in running:
            future.cancel()


@contextlib.contextmanager
def _through_dask(client: Any, task: Task, network: Network, /) -> Iterator[Submit]:
    def send() -> Any:
        return client.scatter([network], broadcast=True, hash=False)[0]

    remote = send()

    def submit(origins: Positions, again: bool) -> Any:
        nonlocal remote
        if remote.status != "finished":  # every worker that had it is gone
            remote = send()
        return client.submit(task, remote, origins, key=f"fsp-matrix-{uuid.uuid4().hex}")

    yield submit


@contextlib.contextmanager
def _through_futures(executor: Any, task: Task, network: Network, /) -> Iterator[Submit]:
    """Workers that share this file system map one file. Others ask, and are sent its bytes."""
    if isinstance(executor, concurrent.futures.ThreadPoolExecutor):
        yield lambda origins, again: executor.submit(task, network, origins)
        return
    with tempfile.TemporaryDirectory(prefix="fsp-", ignore_cleanup_errors=True) as folder:
        path = str(Path(folder, f"{uuid.uuid4().hex}.fsp"))
        network.save(path)
        yield lambda origins, again: executor.submit(
            _run, task, path, origins, pickle.dumps(network) if again else None
        )


class _NoNetworkError(Exception):
    """A worker cannot see the network's file."""


def _run(task: Task, path: str, origins: Positions, pickled: bytes | None) -> Floats:
    network = _received.get(path)
    if network is None:
        if pickled is None and not os.access(path, os.R_OK):
            raise _NoNetworkError(path)
        network = load(path) if pickled is None else pickle.loads(pickled)
        _received.clear()
        _received[path] = network
    return task(network, origins)
