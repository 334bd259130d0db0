"""Durations between many origins and many destinations."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from fsp import _core
from fsp._model.clock import Time, is_many
from fsp._model.ids import IdLike
from fsp._model.network import Network, parts_of
from fsp._queries.common import group_count, rising
from fsp._support import machine
from fsp._support.arrays import Floats, Positions
from fsp._support.threads import Progress, check_progress, run_in_threads


def matrix(
    network: Network,
    origins: Iterable[IdLike],
    destinations: Iterable[IdLike],
    depart: Time | Iterable[Time] | None = None,
    *,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Floats:
    """The duration of the fastest route from each origin to each destination; ``inf`` if none.

    Parameters
    ----------
    depart
        One time, for a result of shape (origins, destinations), or several, for shape
        (departures, origins, destinations). Departures share searches, eight at a time.
    threads
        By default, as many as the process may use. With an executor: in each task, by default 1.
    executor
        A `concurrent.futures` executor or a Dask ``Client``, among whose workers the origins are
        split. Each worker gets the network once.
    progress
        Called in this thread with ``(done, total)`` as the work advances. An exception from it
        stops the work.

    Examples
    --------
    >>> fsp.matrix(fsp.examples.rush_hour(), ["o", "b"], ["c", "d"], depart=0)
    array([[20., 20.],
           [10., 10.]])
    """
    parts = parts_of(network)
    check_progress(progress)
    nodes = parts.topology.nodes
    starts, ends = (
        nodes.positions(origins, "origins"),
        nodes.positions(destinations, "destinations"),
    )
    several = is_many(depart)
    times = parts.clock.numbers(depart if several else [depart], "depart")
    shape = (len(times), len(starts), len(ends))
    cells = " x ".join(f"{size:,}" for size in shape[not several :])
    machine.require_memory(8 * shape[0] * shape[1] * shape[2], f"a matrix of {cells} durations")
    if executor is None:
        durations = _durations(network, starts, ends, times, threads, progress)
    else:
        from fsp._queries.executors import map_origins

        each = machine.thread_count(1 if threads is None else threads)
        task = functools.partial(_durations, destinations=ends, times=times, threads=each)
        durations = np.empty(shape)
        map_origins(executor, task, network, starts, durations, progress)
    return durations if several else durations[0]


def _durations(
    network: Network,
    origins: Positions,
    destinations: Positions,
    times: Floats,
    threads: int | None,
    progress: Progress | None = None,
) -> Floats:
    durations = np.empty((len(times), len(origins), len(destinations)))
    work = functools.partial(
        _core.matrix,
        parts_of(network).compiled,
        origins,
        destinations,
        *rising(times),
        durations,
        machine.instruction_set(),
    )
    searches = len(origins) * group_count(times)
    run_in_threads(work, searches, parts_of(network).compiled.vertex_count, threads, progress)
    return durations
