"""Adding an index, for fast single routes."""

from __future__ import annotations

from fsp import _machine
from fsp._arrays import as_count
from fsp._errors import InputError
from fsp._index.build import MOST_SLOTS, build_index
from fsp._network import Network, require_network
from fsp._parallel import Progress, check_progress


def prepare(
    network: Network,
    *,
    slots: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Network:
    """The same network with an index, on which `route` and `routes` are much faster.

    Answers stay exact. The index is saved with the network, survives `Network.update`, and is
    rebuilt in part by `Network.with_speeds`.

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
    require_network(network)
    check_progress(progress)
    if slots is not None and as_count("slots", slots) > MOST_SLOTS:
        raise InputError(f"slots must be at most {MOST_SLOTS:,}, got {slots:,}")
    compiled, count = network._compiled, _machine.thread_count(threads)
    index = build_index(compiled, compiled.sections, slots, count, progress)
    return network._with_sections(compiled.sections | index)
