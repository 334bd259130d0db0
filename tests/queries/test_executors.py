"""Matrices on other processes: concurrent.futures executors, and a real Dask cluster."""

import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import fsp

TIMES = 7 * 3600 + 900 * np.arange(9)


@pytest.fixture(scope="module")
def job():
    city = fsp.examples.city(30).update(range(40), speed=0, start="07:00", end="08:00")
    arguments = (city, city.nodes[::9], city.nodes[::50], TIMES)
    return arguments, fsp.matrix(*arguments)


class MeteredProcesses(ProcessPoolExecutor):
    """Counts the bytes of all the tasks that it is given."""

    sent = 0

    def submit(self, *task):
        self.sent += len(pickle.dumps(task))
        return super().submit(*task)


class WithoutSharedFiles(MeteredProcesses):
    """Like workers on another machine, which cannot see this one's temporary folder."""

    def submit(self, function, task, path, *rest):
        return super().submit(function, task, f"{path}.elsewhere", *rest)


def processes(kind):
    return kind(2, mp_context=multiprocessing.get_context("spawn"))


def test_threads_as_an_executor(job):
    arguments, expected = job
    calls = []
    with ThreadPoolExecutor(3) as pool:
        found = fsp.matrix(*arguments, executor=pool, progress=lambda *call: calls.append(call))
        assert fsp.matrix(arguments[0], [], [0], 0, executor=pool).shape == (0, 1)
    assert np.array_equal(found, expected)
    assert calls[-1] == (100, 100)


def test_processes_map_the_network_instead_of_receiving_it_with_each_task(job):
    (network, *rest), expected = job
    with processes(MeteredProcesses) as pool:
        assert np.array_equal(fsp.matrix(network, *rest, executor=pool), expected)
        assert pool.sent < network.nbytes / 4
        other = network.update(network.links, factor=0.5)
        assert np.array_equal(fsp.matrix(other, *rest, executor=pool), fsp.matrix(other, *rest))


def test_workers_that_cannot_see_the_file_are_sent_the_network(job):
    arguments, expected = job
    with processes(WithoutSharedFiles) as pool:
        assert np.array_equal(fsp.matrix(*arguments, executor=pool), expected)
    assert 1 <= pool.sent / arguments[0].nbytes < 8


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def count_unpickling():
    from fsp._model import storage

    def counting(content, original=storage.from_bytes):
        storage.unpickled += 1
        return original(content)

    storage.unpickled, storage.from_bytes = 0, counting


@pytest.mark.filterwarnings("ignore")
def test_dask_workers_each_get_the_network_once(job, client):
    arguments, expected = job
    client.run(count_unpickling)
    assert np.array_equal(fsp.matrix(*arguments, executor=client), expected)
    assert list(client.run(lambda: fsp._model.storage.unpickled).values()) == [1, 1]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("lost", [1, 2])
def test_dask_survives_the_loss_of_workers(job, client, lost):
    arguments, expected = job
    client.wait_for_workers(2)
    doomed = list(client.run(os.getpid).values())[:lost]

    def kill_once(done, total):
        while doomed:
            assert done < total
            os.kill(doomed.pop(), 9)

    assert np.array_equal(fsp.matrix(*arguments, executor=client, progress=kill_once), expected)
    assert not doomed
