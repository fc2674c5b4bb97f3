"""Threads that share a loop."""

import threading
import time

import pytest

from kgflow.jit import threads
from kgflow.jit.threads import ThreadPool, allowing_threads, threads_for, useful_threads


def test_only_large_boxes_take_threads_and_only_as_many_as_are_allowed():
    assert useful_threads((2**20,)) == useful_threads((96, 96)) == 1
    assert threads_for((512, 512)) == 1
    with allowing_threads(3):
        assert [threads_for(shape) for shape in ((512, 512), (128, 256), (4096,))] == [3, 2, 1]
    assert threads_for((512, 512)) == 1


def test_members_work_at_once():
    pool, gate = ThreadPool(3), threading.Barrier(3, timeout=30)
    assert pool.run(lambda rank: (gate.wait(), rank, pool.present)[1:], 3) == (0, 3)


def test_a_starved_pool_shrinks_and_later_tries_again(monkeypatch):
    pool = ThreadPool(4)

    def without_a_core(rank):
        time.sleep(0.06)
        return pool.present

    assert pool.run(without_a_core, 4) == 4
    assert pool.run(without_a_core, 4) == 1
    later = time.monotonic() + 3600
    monkeypatch.setattr(threads.time, "monotonic", lambda: later)
    assert pool.run(without_a_core, 4) == 4


def test_a_pool_that_starves_again_waits_longer(monkeypatch):
    pool, clock = ThreadPool(2), [0.0]
    monkeypatch.setattr(threads.time, "monotonic", lambda: clock[0])

    def a_second_without_a_core(rank):
        clock[0] += rank == 0
        return pool.present

    assert [pool.run(a_second_without_a_core, 2) for _ in range(9)] == [2, 1, 2, 1, 1, 1, 1, 2, 1]


def test_none_works_if_ctrl_c_comes_while_they_start(monkeypatch):
    submit, worked = threads.ThreadPoolExecutor.submit, []

    def interrupted(pool, member, rank):
        if rank == 2:
            raise KeyboardInterrupt
        return submit(pool, member, rank)

    monkeypatch.setattr(threads.ThreadPoolExecutor, "submit", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ThreadPool(3).run(worked.append, 3)
    assert not worked
