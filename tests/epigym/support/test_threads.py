import threading
import time

import pytest

from epigym.support.threads import run_together, shares


@pytest.mark.parametrize(("count", "threads"), [(1, 1), (7, 3), (2, 5), (64, 2)])
def test_shares_cover_everything_once(count, threads):
    parts = shares(count, threads)
    assert [index for first, end in parts for index in range(first, end)] == list(range(count))
    assert len(parts) == min(count, threads)


def test_jobs_run_side_by_side():
    meeting, met = threading.Barrier(3, timeout=30), []
    run_together([lambda: met.append(meeting.wait())] * 3)
    assert sorted(met) == [0, 1, 2]


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_no_job_outlives_a_failure(error):
    begun, finished = threading.Event(), []

    def failing():
        begun.wait(30)
        raise error

    def slow():
        begun.set()
        time.sleep(0.05)
        finished.append(True)

    with pytest.raises(error):
        run_together([failing, slow])
    assert finished
