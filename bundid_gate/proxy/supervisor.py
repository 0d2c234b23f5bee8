"""The process that starts the workers, replaces any that dies, and passes signals on."""

import gc
import logging
import os
import signal
import socket
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from types import FrameType
from typing import NamedTuple

from bundid_gate.config.load import Config
from bundid_gate.gate import Gate
from bundid_gate.observe.prometheus import PrometheusMeter
from bundid_gate.proxy.server import GateServer, Server

log = logging.getLogger("bundid_gate")

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SHORTEST_LIFE_SECONDS = 1


class Job(NamedTuple):
    server: Callable[[], Server]
    socket: socket.socket


def serve(
    config: Config, workers: int, listener: socket.socket, metrics: socket.socket | None
) -> None:
    with ExitStack() as stack:
        if metrics is None:
            Supervisor([Job(lambda: GateServer(Gate(config)), listener)] * workers).run()
            return
        meter = PrometheusMeter(config, stack.enter_context(tempfile.TemporaryDirectory()))
        worker = Job(lambda: GateServer(Gate(config, meter=meter), meter.timed), listener)
        exporter = Job(lambda: Server(meter.exporter()), metrics)
        Supervisor([*[worker] * workers, exporter], meter.forget_worker).run()


class Supervisor:
    def __init__(self, jobs: list[Job], on_exit: Callable[[int], None] = lambda _: None) -> None:
        self._jobs, self._on_exit = jobs, on_exit
        self._children: dict[int, tuple[Job, float]] = {}
        self._is_stopping = False

    def run(self) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, self._stop)
        # Untouched by the collector, what is loaded so far stays shared between the workers.
        gc.freeze()
        for job in self._jobs:
            self._start(job)
        while self._children:
            pid, status = os.wait()
            if pid not in self._children:  # As process 1 of a container, we inherit orphans.
                continue
            job, started_at = self._children.pop(pid)
            self._on_exit(pid)
            if not self._is_stopping:
                code = os.waitstatus_to_exitcode(status)
                log.error("worker %d ended with status %d, and is replaced", pid, code)
                time.sleep(max(0, started_at + _SHORTEST_LIFE_SECONDS - time.monotonic()))
                self._start(job)

    def _start(self, job: Job) -> None:
        # Held back until the child is listed here, and has handlers of its own.
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        if not self._is_stopping:
            parent = os.getpid()
            if pid := os.fork():
                self._children[pid] = job, time.monotonic()
            else:
                os._exit(self._work(job, parent))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)

    def _work(self, job: Job, parent: int) -> int:
        try:
            for number in _STOP_SIGNALS:
                signal.signal(number, signal.SIG_DFL)
            for other in self._jobs:
                if other.socket is not job.socket:
                    other.socket.close()
            server = job.server()
            server.parent = parent
            server.run([job.socket])
        except BaseException:
            log.exception("a worker failed")
            return 1
        return 0

    def _stop(self, number: int, _frame: FrameType | None) -> None:
        if not self._is_stopping:
            log.info("stopping")
        self._is_stopping = True
        # Once the workers close theirs, a new connection must be refused and not left waiting.
        for job in self._jobs:
            job.socket.close()
        for pid in self._children:
            os.kill(pid, number)
