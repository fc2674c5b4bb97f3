"""Threads that share a loop."""

import threading
import time

import pytest

from kgflow.jit.threads import Crew, allowing_threads, threads_for, useful_threads
from kgflow.support import crew as crews


def test_only_large_boxes_take_threads_and_only_as_many_as_are_allowed():
    assert useful_threads((2**20,)) == useful_threads((96, 96)) == 1
    assert threads_for((512, 512)) == 1
    with allowing_threads(3):
        assert [threads_for(shape) for shape in ((512, 512), (128, 256), (4096,))] == [3, 2, 1]
    assert threads_for((512, 512)) == 1


def test_members_work_at_once():
    crew, gate = Crew(3), threading.Barrier(3, timeout=30)
    assert crew.run(lambda rank: (gate.wait(), rank, crew.present)[1:], 3) == (0, 3)


def test_a_starved_crew_shrinks_and_later_tries_again(monkeypatch):
    crew = Crew(4)

    def without_a_core(rank):
        time.sleep(0.06)
        return crew.present

    assert crew.run(without_a_core, 4) == 4
    assert crew.run(without_a_core, 4) == 1
    later = time.monotonic() + 3600
    monkeypatch.setattr(crews.time, "monotonic", lambda: later)
    assert crew.run(without_a_core, 4) == 4


def test_a_crew_that_starves_again_waits_longer(monkeypatch):
    crew, clock = Crew(2), [0.0]
    monkeypatch.setattr(crews.time, "monotonic", lambda: clock[0])

    def a_second_without_a_core(rank):
        clock[0] += rank == 0
        return crew.present

    assert [crew.run(a_second_without_a_core, 2) for _ in range(9)] == [2, 1, 2, 1, 1, 1, 1, 2, 1]


def test_none_works_if_ctrl_c_comes_while_they_start(monkeypatch):
    submit, worked = crews.ThreadPoolExecutor.submit, []

    def interrupted(pool, member, rank):
        if rank == 2:
            raise KeyboardInterrupt
        return submit(pool, member, rank)

    monkeypatch.setattr(crews.ThreadPoolExecutor, "submit", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Crew(3).run(worked.append, 3)
    assert not worked
