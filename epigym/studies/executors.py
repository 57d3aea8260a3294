"""Where jobs run: here, on local processes or on a Dask cluster, all as a `concurrent.futures.Executor`."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pickle import PicklingError
from types import ModuleType
from typing import Any

import cloudpickle

from epigym.errors import InputError, brief, is_number, missing_extra
from epigym.studies.jobs import Failure, Job, Row, run_job
from epigym.studies.policy_specs import unwrapped
from epigym.support.terminal import remark

CONNECT_SECONDS, WORKER_SECONDS, RESTARTS = 5, 120, 3
_MOST_ON_WINDOWS = 61  # `ProcessPoolExecutor` refuses more
_LIBRARIES = (
    "epigym",
    "gymnasium",
    "stable_baselines3",
    "sb3_contrib",
    "torch",
    "numpy",
    *sys.stdlib_module_names,
)
Pool = tuple[Executor, Callable[[], int]]  # and how many jobs to keep in flight


@dataclass(frozen=True)
class Workers:
    """Where episodes run: in this process, on `jobs` local processes, or on a Dask scheduler's workers."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not is_number(self.jobs, int) or self.jobs < 1:
            raise InputError(f"jobs: expected 1 or more, got {brief(self.jobs)}")
        if self.scheduler and self.jobs != 1:
            remark(f"jobs={self.jobs} is not used: the episodes run on the workers of the scheduler.")
        if self.scheduler == "":
            remark("The scheduler's address is empty, so the episodes run on this machine.")

    def pool(self) -> AbstractContextManager[Pool]:
        if self.scheduler:
            return _cluster(self.scheduler)
        return _here() if self.jobs == 1 else _processes(_allowed(self.jobs))


IN_PROCESS = Workers()


def _allowed(jobs: int) -> int:
    if sys.platform == "win32" and jobs > _MOST_ON_WINDOWS:
        warnings.warn(
            f"Windows allows {_MOST_ON_WINDOWS} worker processes, so that many play and not {jobs}",
            stacklevel=2,
        )
        return _MOST_ON_WINDOWS
    return jobs


def results(workers: Workers, jobs: Iterable[Job]) -> Generator[Row | Failure, None, None]:
    """Yield each job's result as it comes. Few are in flight at a time, so memory does not grow with their number."""
    waiting, breaks = iter(jobs), 0
    while breaks < RESTARTS:
        flying: dict[Future[Row | Failure], Job] = {}
        unsent: list[Job] = []
        try:
            with workers.pool() as (executor, window):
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
    raise InputError(
        "worker processes keep dying (out of memory, or started from a script that lacks"
        ' `if __name__ == "__main__":`); the finished episodes are saved'
    )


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
        """Submit a call with Ctrl-C blocked. Workers start in here and inherit that, even while they import."""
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
        yield _SendingSource(pool), lambda: 3 * count
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()  # or Ctrl-C would wait for their episodes
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # or each worker's torch would take every core

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _quiet(logger: logging.Logger) -> Iterator[None]:
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise missing_extra("cluster") from None
    with _quiet(logging.getLogger("distributed")):  # it logs a traceback for what we report in a line
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None

        def window() -> int:
            if not (threads := sum(client.nthreads().values())):
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            return 4 * int(threads) + 8

        try:
            yield _SendingSource(client.get_executor(pure=False), whole_modules=True), window
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(
                f"the cluster at {address} failed ({cause}); the finished episodes are saved"
            ) from None
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_SECONDS)


class _SendingSource(Executor):
    """An executor that sends a lambda, or a class from a notebook, by value.

    With `whole_modules` it so sends everything in the user's own files, which a cluster's workers need not have.
    """

    def __init__(self, workers: Executor, whole_modules: bool = False) -> None:
        self._workers, self._whole_modules = workers, whole_modules

    def submit(self, fn: Callable[..., Any], /, *jobs: Any, **kwargs: Any) -> Future[Any]:
        job: Job = jobs[0]
        modules = _users_modules(job) if self._whole_modules else set()
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            call = cloudpickle.dumps(partial(fn, job, **kwargs))
        except (TypeError, PicklingError) as error:
            raise InputError(f"{job.spec.name} cannot be sent to a worker ({error}); use one job") from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
        return self._workers.submit(_call_sent, call)


def _users_modules(job: Job) -> set[ModuleType]:
    worlds = job.task.backend.__mro__ if job.task.has_own_world else ()
    parts = [getattr(job.spec.agent, "predictor", job.spec.agent), *job.spec.wrappers, *worlds]
    names = {getattr(unwrapped(part), "__module__", None) or "builtins" for part in parts}
    return {
        sys.modules[name] for name in names if name in sys.modules and name.split(".")[0] not in _LIBRARIES
    }


def _call_sent(call: bytes) -> Any:
    """Run a job on a worker. The bytes come from its parent process or, like all that Dask runs, the client."""
    return cloudpickle.loads(call)()
