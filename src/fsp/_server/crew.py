"""The worker processes, as the process that starts them sees them."""

from __future__ import annotations

import contextlib
import logging
import multiprocessing
import signal
import socket
from typing import Any, NamedTuple

from fsp._server.editions import Edition
from fsp._server.settings import Settings
from fsp._server.worker import work
from fsp._support.errors import Error


class _Worker(NamedTuple):
    process: multiprocessing.process.BaseProcess
    pipe: Any


class Crew:
    def __init__(self, listener: socket.socket, settings: Settings) -> None:
        self._listener, self._settings = listener, settings
        self._workers: list[_Worker] = []

    def hire(self) -> None:
        """They import their code while the network is read, and then wait for an edition."""
        while len(self._workers) < self._settings.workers:
            context = multiprocessing.get_context("spawn")
            own, theirs = context.Pipe()
            with theirs:
                process = context.Process(
                    target=work, args=(theirs, self._listener, self._settings)
                )
                # It inherits this, so that Ctrl-C does not break into its imports.
                before = signal.signal(signal.SIGINT, signal.SIG_IGN)
                try:
                    process.start()
                finally:
                    signal.signal(signal.SIGINT, before)
            self._workers.append(_Worker(process, own))

    def publish(self, edition: Edition) -> None:
        """Returns once each that lives answers from it. Raises if one cannot."""
        for worker in self._workers:
            with contextlib.suppress(OSError):
                worker.pipe.send(edition)
        replies = []
        for worker in self._workers:
            with contextlib.suppress(OSError, EOFError):
                replies.append(worker.pipe.recv())
        for cause in filter(None, replies):
            raise Error(cause)
        if not replies and not edition.number:
            raise Error("no worker could start")

    def replace_lost(self, edition: Edition) -> None:
        lost = [worker for worker in self._workers if not worker.process.is_alive()]
        for worker in lost:
            logging.getLogger("fsp").error(
                "a worker ended with status %s; starting another", worker.process.exitcode
            )
            worker.pipe.close()
            self._workers.remove(worker)
        if lost:
            self.hire()
            with contextlib.suppress(Error):  # one that cannot start is the next to be lost
                self.publish(edition)

    def dismiss(self) -> None:
        """Each finishes the requests that it has, unless this wait is interrupted."""
        self._listener.close()
        try:
            for worker in self._workers:
                worker.pipe.close()
            for worker in self._workers:
                worker.process.join()
        finally:
            for worker in self._workers:
                worker.process.kill()
