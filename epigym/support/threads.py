"""A plain thread pool, for jobs that release the GIL."""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import SimpleQueue

Job = Callable[[], object]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def shares(count: int, threads: int) -> list[tuple[int, int]]:
    """`range(count)` cut into at most `threads` nearly equal (first, end) pairs."""
    parts = max(min(threads, count), 1)
    return [(part * count // parts, (part + 1) * count // parts) for part in range(parts)]


def run_together(jobs: Sequence[Job]) -> None:
    """Run the jobs side by side. When this returns or raises, on Ctrl-C too, none is running.

    The caller works too, and takes any job that no thread has begun, so busy cores delay nothing.
    """
    if len(jobs) == 1:
        jobs[0]()
        return
    turns = [_Turn(job) for job in jobs]
    try:
        _pool.offer(turns[1:])
        for turn in turns:
            turn.take()
    except BaseException:
        while turns:
            with suppress(KeyboardInterrupt):
                turns[-1].cancel()
                turns.pop()
        raise
    for turn in turns:
        if turn.error:
            raise turn.error


class _Turn:
    """A job that runs once, on whichever thread comes first. Later ones wait until it is done."""

    def __init__(self, job: Job) -> None:
        self._job: Job | None = job
        self._lock = threading.Lock()
        self.error: Exception | None = None

    def take(self) -> None:
        with self._lock:
            job, self._job = self._job, None
            try:
                if job:
                    job()
            except Exception as error:
                self.error = error

    def cancel(self) -> None:
        with self._lock:
            self._job = None


class _Pool:
    """Not `concurrent.futures`, whose locks a Ctrl-C can leave held."""

    def __init__(self) -> None:
        self.forget_threads()

    def forget_threads(self) -> None:
        self._queue: SimpleQueue[_Turn] = SimpleQueue()
        self._size = 0

    def offer(self, turns: Sequence[_Turn]) -> None:
        while self._size < len(turns):
            threading.Thread(target=self._serve, daemon=True, name="epigym").start()
            self._size += 1
        for turn in turns:
            self._queue.put(turn)

    def _serve(self) -> None:
        while True:
            self._queue.get().take()


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.forget_threads)  # threads do not survive a fork
