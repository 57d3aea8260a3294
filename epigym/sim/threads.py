"""Helper threads for a batch: plain Python threads that sleep when there is no work."""

import os
import threading
import weakref
from collections.abc import Callable


class Helpers:
    """Runs each of `jobs` on its own thread every time it is woken."""

    def __init__(self, jobs: list[Callable[[], object]]) -> None:
        self.pid = os.getpid()  # threads do not survive a fork
        self._gates = [threading.Lock() for _ in jobs]
        stopped = threading.Event()
        for gate, job in zip(self._gates, jobs, strict=True):
            gate.acquire()
            threading.Thread(target=_serve, args=(gate, job, stopped), daemon=True, name="epigym").start()
        self.stop = weakref.finalize(self, _stop, self._gates, stopped)

    def wake(self) -> None:
        _open(self._gates)


def _serve(gate: threading.Lock, job: Callable[[], object], stopped: threading.Event) -> None:
    while gate.acquire() and not stopped.is_set():
        job()


def _open(gates: list[threading.Lock]) -> None:
    for gate in gates:
        if gate.locked():
            gate.release()


def _stop(gates: list[threading.Lock], stopped: threading.Event) -> None:
    stopped.set()
    _open(gates)
