"""Running `fsp serve` on loopback, for the tests and the benchmark."""

import contextlib
import http.client
import json
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

PATIENCE = 600  # seconds; only a fault uses them up


def until(condition):
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def connect(port):
    return contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE))


def get(port, path):
    """The status and the JSON."""
    with connect(port) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, json.loads(response.read())


def replace(path, content):
    """As a feed's producer should: whole or not at all."""
    draft = Path(path).with_suffix(".tmp")
    draft.write_bytes(content.encode() if isinstance(content, str) else content)
    draft.replace(path)


def coordinates(points):
    return ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in points)


class Server:
    def __init__(self, process):
        self.process, self.log = process, []
        self.reader = threading.Thread(target=self.log.extend, args=(process.stderr,))
        self.reader.start()

    def logged(self, pattern):
        """Waits for the line."""

        def find():
            alive = self.reader.is_alive()
            found = re.search(pattern, "".join(self.log))
            assert found or alive, "".join(self.log)
            return found

        return until(find)

    def health(self):
        return get(self.port, "/health")[1]


@contextlib.contextmanager
def serving(*arguments):
    command = [sys.executable, "-m", "fsp", "serve", *map(str, arguments), "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        server = Server(process)
        try:
            server.port = int(server.logged(r"serving on http://127\.0\.0\.1:(\d+)")[1])
            yield server
        finally:
            process.terminate()
            server.reader.join()
