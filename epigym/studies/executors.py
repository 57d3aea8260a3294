"""Where jobs run: here, on local processes or on a Dask cluster, all as a `concurrent.futures.Executor`."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from itertools import chain, islice
from typing import Any

from epigym.errors import InputError, missing_extra
from epigym.studies.jobs import Failure, Job, Row, run_job

CONNECT_SECONDS, WORKER_SECONDS, RESTARTS = 5, 120, 3
Pool = tuple[Executor, Callable[[], int]]  # and how many jobs to keep in flight
Backend = Callable[[], AbstractContextManager[Pool]]


def choose_backend(jobs: int, scheduler: str | None) -> Backend:
    if jobs < 1:
        raise InputError(f"jobs: expected 1 or more, got {jobs}")
    if scheduler:
        return partial(_cluster, scheduler)
    return _here if jobs == 1 else partial(_processes, jobs)


def results(backend: Backend, jobs: Iterable[Job]) -> Generator[Row | Failure, None, None]:
    """Each job's result as it comes. Few are in flight at a time, so memory does not grow with their number."""
    waiting, breaks = iter(jobs), 0
    while breaks < RESTARTS:
        flying: dict[Future[Row | Failure], Job] = {}
        unsent: list[Job] = []
        try:
            with backend() as (executor, window):
                while (unsent := list(islice(waiting, max(window() - len(flying), 0)))) or flying:
                    while unsent:
                        flying[executor.submit(run_job, unsent[0])] = unsent[0]
                        del unsent[0]
                    for future in wait(flying, timeout=1, return_when=FIRST_COMPLETED).done:
                        yield future.result()
                        del flying[future]
                        breaks = 0
                return
        except BrokenExecutor:  # a local worker was killed
            waiting, breaks = chain(flying.values(), unsent, waiting), breaks + 1
    raise InputError("worker processes keep dying (out of memory?); the finished episodes are saved")


class _Inline(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextmanager
def _here() -> Iterator[Pool]:
    yield _Inline(), lambda: 1


class _Processes(ProcessPoolExecutor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Workers start in here. They inherit the mask, so Ctrl-C spares them even while they import."""
        if not hasattr(signal, "pthread_sigmask"):
            return super().submit(fn, *args, **kwargs)
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return super().submit(fn, *args, **kwargs)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _processes(count: int) -> Iterator[Pool]:
    others = set(multiprocessing.active_children())
    pool = _Processes(count, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield pool, lambda: 3 * count
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()  # or Ctrl-C would wait for their episodes
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise missing_extra("cluster") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def window() -> int:
        if not (threads := sum(client.nthreads().values())):
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        return 4 * int(threads) + 8

    try:
        yield _SendingSource(client.get_executor(pure=False)), window
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(
            f"the cluster at {address} failed ({cause}); the finished episodes are saved"
        ) from None
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


class _SendingSource(Executor):
    """A user's policy travels by value, as the workers need not have its file."""

    def __init__(self, cluster: Executor) -> None:
        self._cluster = cluster

    def submit(self, fn: Callable[..., Any], /, *jobs: Any, **kwargs: Any) -> Future[Any]:
        import cloudpickle

        for job in jobs:
            module = sys.modules.get(job.factory.__module__) if isinstance(job.factory, type) else None
            if module and not module.__name__.startswith("epigym."):
                cloudpickle.register_pickle_by_value(module)
        return self._cluster.submit(_call_sent, cloudpickle.dumps(partial(fn, *jobs, **kwargs)))


def _call_sent(call: bytes) -> Any:
    """On a worker. The bytes come from the client, like everything that Dask runs."""
    import cloudpickle

    return cloudpickle.loads(call)()
