"""No client holds up the rest: keys take turns, and heavy answers are worked out beside the API."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

from riskbudget.api.errors import ApiError
from riskbudget.api.fair_share import Turns
from riskbudget.api.offload import problem_cache
from tests.support.service import Service, is_gone, refusal, wait_until
from tests.support.service_problems import RISK_MODEL, dense, lasting, quick

ORDERS = {"prices": {"a": 10, "b": 20, "c": 30}, "holdings": {}, "cash": 10_000}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    settings = {"api_keys": "busy:busy-key,other:other-key", "side_processes": 1, "max_waiting_requests": 4}
    with Service(tmp_path_factory.mktemp("fairness"), **settings) as running, running.client("other-key") as other:
        running.other = other
        yield running


@pytest.fixture(scope="module")
def orders_path(service):
    return f"/v1/jobs/{service.solve(quick())['id']}/orders"


def side_process(service, orders_path):
    assert service.http.post(orders_path, json=ORDERS).json()["orders"]
    [process] = service.parts("api")[0].children()
    return process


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


def test_while_orders_are_stuck_everything_else_is_answered_and_their_number_is_bounded(service, orders_path):
    process = side_process(service, orders_path)
    process.suspend()
    with ThreadPoolExecutor(6) as pool:
        try:
            asked = [pool.submit(service.http.post, orders_path, json=ORDERS) for _ in range(6)]
            [refused] = wait_until(lambda: [each.result() for each in asked if each.done()])
            assert "waiting" in refusal(refused, 429)["detail"]
            for client in (service.http, service.other):
                assert client.post("/v1/jobs", json=dense(80), headers={"Prefer": "wait=60"}).status_code == 200
                assert client.post("/v1/validate", json=quick()).status_code == 200
        finally:
            process.resume()
    assert sorted(each.result().status_code for each in asked) == [200] * 5 + [429]


def test_a_side_process_that_dies_is_replaced(service, orders_path):
    process = side_process(service, orders_path)
    process.kill()
    wait_until(lambda: is_gone(process))
    assert side_process(service, orders_path).pid != process.pid


def test_orders_and_reports_read_the_stored_problem_once(service):
    job_id = service.solve(quick())["id"]
    with service.redis() as redis, redis.monitor() as monitor:
        for _ in range(2):
            assert service.http.post(f"/v1/jobs/{job_id}/orders", json=ORDERS).status_code == 200
            assert service.http.get(f"/v1/jobs/{job_id}/report").status_code == 200
        redis.echo("done")
        commands = list(iter(lambda: monitor.next_command()["command"], "ECHO done"))
    assert commands.count(f"LINDEX riskbudget:body:{job_id} 0") == 1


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
