import threading
import time

import pytest

from transceiver.link.pool import OrderedPool
from transceiver.link.threads import Crew, Halted


@pytest.fixture
def crew():
    crew = Crew()
    yield crew
    crew.halt()
    crew.join()


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_results_and_posts_come_in_the_order_of_submission(crew, rng, workers):
    delays, delivered = rng.uniform(0, 1e-3, 300), []
    pool = OrderedPool(lambda job: time.sleep(delays[job]) or job, delivered.append, workers, capacity=8)
    pool.start(crew)
    for job in range(300):
        (pool.submit if job % 3 else pool.post)(job)
    pool.drain()
    assert delivered == list(range(300))


def test_workers_run_at_the_same_time(crew):
    meeting = threading.Barrier(3, timeout=30)
    delivered = []
    pool = OrderedPool(lambda _: meeting.wait(), delivered.append, workers=3, capacity=3)
    pool.start(crew)
    for job in range(3):
        pool.submit(job)
    pool.drain()
    assert sorted(delivered) == [0, 1, 2]


def test_results_that_wait_behind_a_slow_job_count_against_the_capacity(crew):
    let_go, last_done, delivered = threading.Event(), threading.Event(), []
    pool = OrderedPool(lambda job: job(), delivered.append, workers=2, capacity=3)
    pool.start(crew)
    for job in (let_go.wait, int, last_done.set):
        pool.submit(job)
    last_done.wait()
    room = pool.has_room()
    early = list(delivered)
    let_go.set()
    pool.drain()
    assert (room, early, delivered, pool.has_room()) == (False, [], [True, 0, None], True)


def test_an_error_in_a_worker_frees_the_submitter(crew):
    pool = OrderedPool(lambda job: 1 / job, print, workers=2, capacity=2)
    pool.start(crew)
    pool.submit(0)
    with pytest.raises(Halted):
        pool.drain()
    assert isinstance(crew.error, ZeroDivisionError)
