import threading

import pytest

from transceiver.link.threads import Crew, Halted, Pipe


def test_a_pipe_passes_everything_in_order_and_never_holds_more_than_its_capacity():
    pipe, crew, put = Pipe(100), Crew(), []

    def fill():
        for item in range(500):
            pipe.put(item, 25)
            put.append(item)
        pipe.close()

    crew.spawn("fill", fill)
    taken = [(item, len(put) - item - 1) for item in pipe]
    crew.join()
    assert [item for item, _ in taken] == list(range(500))
    assert max(waiting for _, waiting in taken) <= 4


def test_a_pipe_takes_two_items_of_any_size_and_no_third():
    pipe = Pipe(10)
    pipe.put("a", 1000)
    pipe.put("b", 1000)
    assert not pipe.has_room(1)


def test_the_first_error_is_kept_and_frees_threads_that_wait():
    crew, full, empty = Crew(), Pipe(1), Pipe(1)
    crew.on_halt(full.halt)
    crew.on_halt(empty.halt)
    crew.spawn("put", lambda: [full.put(item, 1) for item in range(3)])
    crew.spawn("take", lambda: list(empty))
    crew.guard(lambda: 1 / 0)
    crew.guard(lambda: {}["later"])
    crew.join()
    assert isinstance(crew.error, ZeroDivisionError)


def test_a_release_that_is_registered_late_is_still_made_once():
    crew, made = Crew(), []
    crew.halt()
    crew.on_halt(lambda: made.append(1))
    crew.halt()
    assert made == [1]


def test_a_halt_does_not_wait_for_a_job_that_cannot_be_interrupted():
    crew, let_go = Crew(), threading.Event()
    with pytest.raises(Halted):
        crew.await_job("stuck", lambda: (crew.halt(), let_go.wait()))
    let_go.set()
