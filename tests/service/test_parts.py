"""Parts that need others, as a frontier's points need their neighbours, on a real store with a real helper."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from multiprocessing import Pipe

import pytest

from riskbudget.jobs import parts, transitions
from riskbudget.jobs.store import Store
from riskbudget.kinds.work import Parts
from riskbudget.model.outcome import Progress
from riskbudget_worker.messages import Channel, StopFlag
from riskbudget_worker.parted_job import PartedJob
from tests.support.service import PATIENCE
from tests.support.service_problems import quick

# Two ends, the middle, and then two points that do not need each other. Each is one more than the sum of its needs.
NEEDS = [[], [], [0, 1], [0, 2], [1, 2]]
VALUES = [1, 1, 3, 5, 5]


class Points(Parts):
    count, seconds_each = len(NEEDS), PATIENCE

    def __init__(self, while_solving=lambda index, on_progress: None):
        self.solved, self._while_solving = [], while_solving

    def needs(self, index):
        return NEEDS[index]

    def stage(self, index):
        return f"point {index}"

    def solve(self, index, finished, on_progress):
        self._while_solving(index, on_progress)
        self.solved.append(index)
        return json.dumps(1 + sum(json.loads(finished[need]) for need in NEEDS[index])).encode()

    def conclude(self, finished, warnings):
        return [json.loads(finished[index]) for index in sorted(finished)]


@pytest.fixture
def held(idle_service):
    """A store, and a job that this test holds as its worker would."""
    store = Store(idle_service.redis_url)
    with closing(store.redis.connection_pool):
        job = transitions.claim(store, idle_service.submit(quick()), "run", PATIENCE, {})
        yield store, job
        transitions.forget(store, job)


@pytest.fixture
def channel():
    near, far = Pipe()
    with near, far:
        yield Channel(near, StopFlag())


@pytest.fixture(autouse=True)
def never_gives_way(monkeypatch):
    """Other tests' jobs are queued on this server."""
    monkeypatch.setattr("riskbudget_worker.parted_job._SHORTEST_TURN_SECONDS", PATIENCE)


def lead_with_helper(held, channel, own, helpers):
    (store, job), is_done = held, threading.Event()
    helper = PartedJob(store, job, helpers, load_seconds=0)

    def keep_helping():
        while not is_done.wait(0.01):
            helper.help(channel)

    with ThreadPoolExecutor(1) as pool:
        helping = pool.submit(keep_helping)
        try:
            return PartedJob(store, job, own, load_seconds=0).lead(job, channel)
        finally:
            is_done.set()
            helping.result()


def test_parts_that_do_not_need_each_other_are_solved_at_once_and_the_rest_in_order(held, channel):
    started = [threading.Event() for _ in NEEDS]

    def with_its_peer(index, on_progress):
        started[index].set()
        assert started[{0: 1, 1: 0, 2: 2, 3: 4, 4: 3}[index]].wait(PATIENCE)

    own, helpers = Points(with_its_peer), Points(with_its_peer)
    assert lead_with_helper(held, channel, own, helpers) == VALUES
    assert {0, 1} & set(helpers.solved)
    assert {3, 4} & set(helpers.solved)


def test_a_part_that_a_lost_helper_took_is_solved_by_the_jobs_own_worker(held, channel):
    store, job = held
    own = Points(lambda index, _: parts.take_first(store, job.id))
    assert PartedJob(store, job, own, load_seconds=0).lead(job, channel) == VALUES
    assert own.solved == [0, 1, 2, 3, 4]


def test_the_first_to_be_stored_counts_and_a_second_solve_of_it_is_dropped(held, channel):
    store, job = held

    def overtaken(index, on_progress):
        if index < 2:
            parts.keep(store, job.id, index, b"10", run=None)
        deadline = time.monotonic() + PATIENCE
        while index == 1 and time.monotonic() < deadline:
            on_progress(Progress("searching", 0.5))
            time.sleep(0.01)

    own = Points(overtaken)
    assert PartedJob(store, job, own, load_seconds=0).lead(job, channel) == [10, 10, 21, 32, 32]
    assert 1 not in own.solved


def test_a_first_part_that_cannot_be_hurried_is_solved_whole_when_the_job_is_asked_to_finish(held, channel):
    store, job = held
    channel.stop_flag.set()
    own = Points(lambda _, on_progress: on_progress(Progress("counting", 0.5)))
    assert PartedJob(store, job, own, load_seconds=0).lead(job, channel) == VALUES[:1]


def test_nothing_is_stored_by_an_attempt_that_lost_the_job_or_after_its_end(held):
    store, job = held
    assert parts.keep(store, job.id, 0, b"1", run="an earlier run") is None
    transitions.cancel(store, job.id)
    assert parts.keep(store, job.id, 0, b"1", run=None) is None
    assert parts.count_finished(store, job.id) == 0
