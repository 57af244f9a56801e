"""No client holds up the rest: keys take turns, and heavy answers are worked out beside the API."""

import asyncio
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from riskbudget.api.errors import ApiError
from riskbudget.api.fair_share import Turns
from riskbudget.api.offload import problem_cache
from riskbudget.api.offload.handle import MOST_IDLE_MEGABYTES, SideProcess
from riskbudget.settings import Settings
from tests.support.service import Service, is_gone, refusal, wait_until
from tests.support.service_problems import RISK_MODEL, dense, lasting, quick

ORDERS = {"prices": {"a": 10, "b": 20, "c": 30}, "holdings": {}, "cash": 10_000}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    settings = {"api_keys": "busy:busy-key,other:other-key", "max_waiting_requests": 4}
    with Service(tmp_path_factory.mktemp("fairness"), **settings) as running, running.client("other-key") as other:
        running.other = other
        yield running


@pytest.fixture(scope="module")
def job_path(service):
    return f"/v1/jobs/{service.solve(quick())['id']}"


@pytest.fixture(scope="module")
def others_job_path(service):
    return f"/v1/jobs/{service.other.post('/v1/jobs', json=quick(), headers={'Prefer': 'wait=60'}).json()['id']}"


def side_process_of(service, ask):
    """The one that answers, known by the bytes that it writes."""

    def bytes_written():
        return {process: process.io_counters().write_chars for process in service.parts("api")[0].children()}

    ask().raise_for_status()
    before = bytes_written()
    ask().raise_for_status()
    return max(before, key=lambda process: process.io_counters().write_chars - before[process])


def test_a_job_does_not_wait_behind_another_keys_queue(service):
    blocker = service.submit(lasting(600))
    wait_until(lambda: service.job(blocker)["status"] == "running")
    busy = [service.submit(quick()) for _ in range(4)]
    others = [service.other.post("/v1/jobs", json=quick()).json()["id"] for _ in range(2)]
    service.http.post(f"/v1/jobs/{busy.pop(1)}/cancel")
    service.http.post(f"/v1/jobs/{blocker}/cancel")
    jobs = [*map(service.ended, busy), *(service.other.get(f"/v1/jobs/{job_id}").json() for job_id in others)]
    started = [job["id"] for job in sorted(jobs, key=lambda job: job["started_at"])]
    assert started == [others[0], busy[0], others[1], busy[1], busy[2]]


def test_a_keys_single_job_takes_turns_with_its_batch(service):
    blocker = service.submit(lasting(600))
    batch_id = service.submit({**RISK_MODEL, "budgets": "equal", "problems": [{}] * 3}, "/v1/batches")
    single = service.submit(quick())
    service.http.post(f"/v1/jobs/{blocker}/cancel")
    first, second, _ = (service.job(job["id"]) for job in service.ended(batch_id, "/v1/batches")["jobs"])
    assert first["started_at"] < service.job(single)["started_at"] < second["started_at"]


HEAVY_REQUESTS = {
    "orders": lambda client, job_path: client.post(f"{job_path}/orders", json=ORDERS),
    "report": lambda client, job_path: client.get(f"{job_path}/report"),
    "large submission": lambda client, _: client.post("/v1/jobs", json=dense(80)),
}


@pytest.mark.parametrize("stuck", HEAVY_REQUESTS)
@pytest.mark.slow
def test_while_one_keys_requests_are_stuck_in_a_lane_all_else_is_answered_and_their_number_is_bounded(
    service, job_path, others_job_path, stuck
):
    ask = partial(HEAVY_REQUESTS[stuck], service.http, job_path)
    process = side_process_of(service, ask)
    process.suspend()
    with ThreadPoolExecutor(6) as pool:
        try:
            asked = [pool.submit(ask) for _ in range(6)]
            refused = wait_until(lambda: [each.result() for each in asked if each.done()])[0]
            assert "waiting" in refusal(refused, 429)["detail"]
            for name, request in HEAVY_REQUESTS.items():
                assert request(service.other, others_job_path).is_success
                assert name == stuck or request(service.http, job_path).is_success
            assert service.other.post("/v1/validate", json=dense(80)).status_code == 200
            assert service.http.post("/v1/validate", json=quick()).status_code == 200
        finally:
            process.resume()
    assert sum(each.result().is_success for each in asked) >= 4


def test_a_side_process_that_dies_is_replaced(service, job_path):
    ask = partial(HEAVY_REQUESTS["orders"], service.http, job_path)
    process = side_process_of(service, ask)
    process.kill()
    wait_until(lambda: is_gone(process))
    assert ask().json()["orders"]


@pytest.mark.parametrize(("megabytes", "is_kept"), [(10, True), (MOST_IDLE_MEGABYTES, False)])
@pytest.mark.slow
def test_a_side_process_that_stays_large_is_replaced(megabytes, is_kept):
    process = SideProcess(Settings(), niceness=0)
    try:
        pid = process.call(os.getpid, (), None)
        process.call(exec, (f"import sys; sys.kept = b'x' * {megabytes} * 2**20",), None)
        assert (process.call(os.getpid, (), None) == pid) == is_kept
    finally:
        process.stop()


def test_orders_and_reports_each_read_the_stored_problem_once(service):
    job_id = service.solve(quick())["id"]
    with service.redis() as redis, redis.monitor() as monitor:
        for _ in range(3):
            assert service.http.post(f"/v1/jobs/{job_id}/orders", json=ORDERS).status_code == 200
            assert service.http.get(f"/v1/jobs/{job_id}/report").status_code == 200
        redis.echo("done")
        commands = list(iter(lambda: monitor.next_command()["command"], "ECHO done"))
    assert commands.count(f"LINDEX riskbudget:body:{job_id} 0") == 2


def test_a_large_question_is_answered_aside_with_its_errors_whole(service):
    model = {name: value for name, value in dense(80).items() if name != "budgets"}
    report = service.http.post("/v1/risk", json={**model, "weights": {"s3": 1}}).json()
    assert report["volatility"] ** 2 == pytest.approx(model["covariance"][3][3])
    assert refusal(service.http.post("/v1/risk", json={**model, "weights": {"x": 1}}))["pointer"].startswith("/weights")


def test_work_that_passes_its_time_is_stopped(tmp_path):
    with Service(tmp_path, workers=0, side_seconds=0.001) as service:
        assert "RISKBUDGET_SIDE_SECONDS" in refusal(service.http.post("/v1/validate", json=dense(80)))["detail"]
        assert service.parts("api")[0].children() == []


def test_the_problems_that_are_kept_are_bounded(monkeypatch):
    body, loaded = b'{"assets": ["a"], "covariance": [[1]], "budgets": "equal"}', []
    monkeypatch.setattr(problem_cache, "_MOST_BYTES", 2.5 * len(body))
    for job_id in "abacab":
        problem_cache.of_job(job_id, lambda job_id=job_id: loaded.append(job_id) or body, lambda: None)
    problem_cache.forget_all()
    assert loaded == list("abcb")


def test_places_go_to_keys_in_turn_and_a_request_that_gives_up_frees_its_own():
    async def scenario():
        turns, served = Turns(1, most_held=1, most_waiting=3), []

        async def ask(owner):
            async with turns.take(owner):
                served.append(owner)
                await asyncio.sleep(0)
                await asyncio.sleep(0)

        tasks = [asyncio.create_task(ask(owner)) for owner in "aaaaabcb"]
        await asyncio.sleep(0)
        tasks[6].cancel()
        return served, await asyncio.gather(*tasks, return_exceptions=True)

    served, ends = asyncio.run(scenario())
    assert "".join(served) == "aababa"
    assert isinstance(ends[4], ApiError)
