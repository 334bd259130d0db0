"""The example ETA service under a bounded load on loopback, while closures are swapped in."""

from __future__ import annotations

import contextlib
import http.client
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from harness import print_table, workload

import fsp

SERVICE = Path(__file__).parents[1] / "examples" / "eta_service.py"
CLIENTS, REQUESTS = 4, 6000
SWAP_SECONDS = 0.05


@contextlib.contextmanager
def serving(network: fsp.Network) -> Iterator[int]:
    """The port of a new service."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        network.save(path := Path(folder, "network.fsp"))
        command = [sys.executable, SERVICE, path, "--port", "0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            try:
                ports = (re.search(r"127\.0\.0\.1:(\d+)", line) for line in server.stderr)
                yield int(next(filter(None, ports))[1])
            finally:
                server.kill()


def _ask(connection: http.client.HTTPConnection, method: str, path: str, body: Any = None) -> Any:
    connection.request(
        method, path, body and json.dumps(body), {"content-type": "application/json"}
    )
    response = connection.getresponse()
    content = json.loads(response.read())
    return content if response.status == 200 else None


def _row(name: str, swaps: bool) -> list[object]:
    work = workload(name)
    base, queries = fsp.prepare(work.network()), work.queries(REQUESTS)
    # They end, so that every pair still has a route.
    links = np.random.default_rng(0).choice(len(work.tails), (2, 100), replace=False).tolist()
    closures = [{"links": some, "start": "07:00", "end": "09:00"} for some in links]
    networks = [base.update(speed=0, **closure) for closure in closures]

    with serving(base) as port, ThreadPoolExecutor(CLIENTS) as pool:

        def connect() -> Any:
            return contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30))

        def client(number: int) -> list[tuple[Any, ...]]:
            done = []
            with connect() as connection:
                for query in queries[number::CLIENTS]:
                    began = time.perf_counter()
                    path = "/route?origin={}&destination={}&depart={!r}".format(*query)
                    done.append((query, _ask(connection, "GET", path), time.perf_counter() - began))
            return done

        start, swapped = time.perf_counter(), 0
        clients = [pool.submit(client, number) for number in range(CLIENTS)]
        with connect() as connection:
            while swaps and not all(future.done() for future in clients):
                body = {"closures": [closures[(swapped + 1) % 2]]}
                swapped = _ask(connection, "PUT", "/closures", body)["version"]
                time.sleep(SWAP_SECONDS)
        done = [request for future in clients for request in future.result()]
        taken = time.perf_counter() - start

    def is_right(query: tuple[int, int, float], answer: dict[str, Any]) -> bool:
        network = networks[answer["version"] % 2] if answer["version"] else base
        return answer["arrival"] == fsp.route(network, *query).arrival

    waits = np.percentile([wait for *_, wait in done], [50, 99]) * 1e3
    return [
        work.name,
        swapped,
        f"{len(done) / taken:,.0f}",
        "{:.1f} ms, {:.1f} ms".format(*waits),
        sum(answer is None for _, answer, _ in done),
        sum(not is_right(query, answer) for query, answer, _ in done if answer),
    ]


def main() -> None:
    print_table(
        f"The ETA service: {REQUESTS:,} routes from {CLIENTS} clients",
        ["Network", "Swaps", "Routes a second", "Median, 99th percentile", "Failed", "Wrong"],
        (_row(name, swaps) for name in ("chicago", "new-york") for swaps in (False, True)),
    )
