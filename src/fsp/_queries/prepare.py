"""Adding an index, for fast single routes."""

from __future__ import annotations

from fsp._model.index.build import MOST_SLOTS, with_index
from fsp._model.network import Network, network_of, parts_of
from fsp._support import machine
from fsp._support.arrays import as_count
from fsp._support.errors import InputError
from fsp._support.threads import Progress, check_progress


def prepare(
    network: Network,
    *,
    slots: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Network:
    """The same network with an index, on which `route` and `routes` are much faster.

    Answers stay exact. The index is saved with the network, survives `Network.update`, and is
    rebuilt in part by `Network.with_speeds`. A large graph with no small separators, on which an
    index would not pay, comes back without one, with a warning.

    Parameters
    ----------
    slots
        Into how many parts, at most, the index cuts time; by default 64, which suits one day.
        Its size grows in step. Give more for a week or a long timeline.
    threads, progress
        As for `matrix`.

    Examples
    --------
    >>> city = fsp.prepare(fsp.examples.city())
    >>> city.prepared
    True
    """
    parts = parts_of(network)
    check_progress(progress)
    if slots is not None and as_count("slots", slots) > MOST_SLOTS:
        raise InputError(f"slots must be at most {MOST_SLOTS:,}, got {slots:,}")
    count = machine.thread_count(threads)
    return network_of(with_index(parts, parts.sections, slots, count, progress))
