"""Running a batch of environments, on one thread or several.

The caller opens a job on a shared board and works on it. Helper threads, if awake, claim
environments too. Nothing waits for a helper that has claimed nothing, so a fork is harmless.
"""

import numpy as np

from epigym.sim import atomics
from epigym.sim.compiled import entry, expanded, inlined, row, wide
from epigym.sim.day import begin_episode, morning, rest_of_day
from epigym.sim.observation import observe
from epigym.sim.types import BEGIN, DAYTIME, MORNING, Batch, Scratch
from epigym.support.arrays import Array

# Cells of the board, a cache line apart. Each environment's claim follows.
LINE = 8
JOB, SCORES, OUT, THREADS, FINISHED, CLAIMS = 0, 1, 2, 3, LINE, 2 * LINE
IDLE_SPINS = 1_000_000  # a fraction of a millisecond: waking a thread costs more than stepping an environment
_INFINITY = 0x7F800000


@expanded
def _run_environment(batch: Batch, scratch: Scratch, board: Array, env: int) -> None:
    n_envs, n_people = batch.hidden.state.shape
    shared = min(env, len(batch.graph.risk_int) - 1)
    graph, hidden, visible = row(batch.graph, shared), row(batch.hidden, env), row(batch.visible, env)
    if batch.commands[env] & BEGIN:
        begin_episode(batch.rules, row(batch.start, shared), hidden, visible)
    if batch.commands[env] & DAYTIME:
        scores = atomics.ints_at(board[SCORES] + 4 * env * n_people, n_people)
        rest_of_day(batch.rules, graph, hidden, visible, scratch, scores)
    if batch.commands[env] & MORNING:
        morning(batch.rules, graph, hidden, visible, scratch)
    out = atomics.floats_at(board[OUT], batch.layout[-1] * n_envs)
    observe(batch.rules, graph, visible, batch.layout, out, env, n_envs)


@inlined
def _first_with_nan(batch: Batch, scores: Array) -> int:
    n_envs, n_people = batch.hidden.state.shape
    for env in range(n_envs):
        if batch.commands[env] & DAYTIME:
            bits = atomics.ints_at(wide(scores.ctypes.data) + 4 * env * n_people, n_people)
            largest = np.int32(0)
            for person in range(n_people):
                largest = max(largest, np.int32(bits[person] & 0x7FFFFFFF))
            if largest > _INFINITY:
                return env
    return -1


@inlined
def _open_job(board: Array, scores: Array, out: Array, n_envs: int) -> None:
    board[SCORES], board[OUT], board[FINISHED] = scores.ctypes.data, out.ctypes.data, 0
    for env in range(n_envs):
        atomics.store(board, CLAIMS + LINE * env, 1)
    atomics.add(board, JOB, 1)


@inlined
def _awaits_job(board: Array, last: int) -> bool:
    spins = 0
    while spins < IDLE_SPINS and atomics.load(board, JOB) == last:
        spins += 1
    return spins < IDLE_SPINS


@entry
def work(batch: Batch, scratch: Scratch, board: Array, thread: int, scores: Array, out: Array) -> int:
    """Thread 0 runs one job; it returns an environment with a NaN score, having done nothing, or -1.

    Any other thread helps with jobs until none comes for a while.
    """
    n_envs, job = len(batch.commands), wide(-1)
    if thread == 0:
        bad = _first_with_nan(batch, scores)
        if bad >= 0:
            return bad
        _open_job(board, scores, out, n_envs)
    # Each thread starts on its own share, which stays in its cache, and then takes others' from the far end.
    first, last = thread * n_envs // board[THREADS], (thread + 1) * n_envs // board[THREADS]
    while _awaits_job(board, job):
        job, finished = atomics.load(board, JOB), 0
        for turn in range(n_envs):
            env = first + turn if first + turn < last else (last - 1 - turn + n_envs) % n_envs
            if atomics.load(board, CLAIMS + LINE * env) and atomics.exchange(board, CLAIMS + LINE * env, 0):
                _run_environment(batch, scratch, board, env)
                finished += 1
        atomics.add(board, FINISHED, finished)
        if thread == 0:
            while atomics.load(board, FINISHED) < n_envs:
                pass
            break
    return -1
