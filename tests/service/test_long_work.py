"""Long work is made of parts. It gives way between them, and keeps those that it has finished."""

import json
from contextlib import suppress

import psutil
import pytest

import riskbudget
from tests.backtest.markets import body_of, random_prices
from tests.support.service import Service, metrics, refusal, wait_until
from tests.support.service_problems import lasting, quick

PATH = "/v1/backtests"
BACKTEST = body_of(random_prices(200), window=60, rebalance="weekly", budgets=[{"assets": ["A", "B"], "target": 0.4}])
REPEATABLE = BACKTEST | {"solver": {"method": "al_mcmc", "chains": 1, "steps": 300}}
SHAPES = pytest.mark.parametrize("shape", [{}, {"transaction_costs": 0.001}], ids=["independent", "chained"])
SOON = 30  # seconds, on the busiest machine; the work that is in the way takes ten minutes or more


def dates_of(seconds, **more):
    """About 2,000 dates, each of which takes its whole time limit."""
    solver = {"method": "al_mcmc", "steps": 1_000_000, "time_limit": seconds}
    return BACKTEST | body_of(random_prices(10_000), solver=solver, **more)


def running_service(folder, workers, **settings):
    with Service(folder, workers=workers, api_keys="long:long-key,other:other-key", **settings) as service:
        wait_until(lambda: service.http.get("/readyz").json()["workers"] == workers)
        with service.client("other-key") as service.other:
            yield service


@pytest.fixture(scope="module")
def one_worker(tmp_path_factory):
    yield from running_service(tmp_path_factory.mktemp("one"), workers=1)


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    yield from running_service(tmp_path_factory.mktemp("two"), workers=2, overrun_seconds=0)


@pytest.fixture
def service(one_worker):
    yield one_worker
    clear(one_worker)


@pytest.fixture
def pair(two_workers):
    yield two_workers
    clear(two_workers)


def clear(service):
    """Nothing may be left of a job that has ended, in whatever state it was."""
    for client in (service.http, service.other):
        for job in client.get("/v1/jobs?limit=1000").json()["jobs"]:
            client.delete(f"/v1/jobs/{job['id']}")
    with service.redis() as redis:
        left = {key.decode().split(":")[1] for key in redis.keys("riskbudget:*")} - {"counters", "served", "turn"}
    assert left <= {"reserved", "upgraded"}
    assert metrics(service)["riskbudget_queue_depth"] == metrics(service)["riskbudget_jobs_running"] == 0
    wait_until(lambda: len(service.parts("job")) <= service.settings["workers"], "loaded jobs to be let go")


def stored_parts(service, job_id):
    with service.redis() as redis:
        return {int(index): part for index, part in redis.hgetall(f"riskbudget:parts:{job_id}").items()}


def wait_for_parts(service, job_id, count):
    return wait_until(lambda: len(parts := stored_parts(service, job_id)) >= count and parts, f"{count} parts", SOON)


def small_job_of(client):
    job = client.post("/v1/jobs", json=quick(), headers={"Prefer": f"wait={SOON}"}).json()
    assert job["status"] == "succeeded"


def finished(service, job_id):
    assert service.http.post(f"/v1/jobs/{job_id}/finish", headers={"Prefer": f"wait={SOON}"}).json()["finished_at"]
    return service.ended(job_id, PATH)


def on_job_processes(service, action):
    for process in service.parts("job"):
        with suppress(psutil.NoSuchProcess):
            action(process)


def stall_within_a_part(service, job_id):
    """Returns the parts that are finished by then."""
    wait_for_parts(service, job_id, 2)
    on_job_processes(service, psutil.Process.suspend)
    return stored_parts(service, job_id)


@SHAPES
@pytest.mark.slow
def test_another_keys_job_runs_between_the_parts_of_backtests_that_hold_every_worker(pair, shape):
    backtests = [pair.submit(dates_of(0.3, **shape), PATH) for _ in range(3)]
    for job_id in backtests[:2]:
        wait_for_parts(pair, job_id, 1)
    small_job_of(pair.other)
    for job in map(pair.job, backtests[:2]):
        assert (job["status"], job["attempts"]) == ("running", 1)


@pytest.mark.slow
def test_a_keys_own_job_does_not_wait_for_the_end_of_its_backtest(service):
    wait_for_parts(service, service.submit(dates_of(0.3), PATH), 1)
    small_job_of(service.http)


@SHAPES
def test_a_backtest_that_gives_way_is_loaded_once_and_has_the_same_figures(service, shape):
    with service.redis() as redis, redis.monitor() as monitor:
        job_id, passed = service.submit(REPEATABLE | shape, PATH), 0
        while not service.job(job_id)["finished_at"]:
            small_job_of(service.other)
            passed += service.job(job_id)["status"] == "running"
        redis.echo("done")
        commands = list(iter(lambda: monitor.next_command()["command"], "ECHO done"))
    job = service.ended(job_id, PATH)
    assert passed > 1
    assert job["result"] == riskbudget.backtest(REPEATABLE | shape).model_dump()
    assert commands.count(f"LINDEX riskbudget:body:{job_id} 0") == job["attempts"] == 1
    stored = [command for command in commands if command.startswith(f"HSET riskbudget:parts:{job_id}")]
    assert len(stored) == len(job["result"]["rebalances"])


def waiting_for_its_turn(service):
    """A backtest with some parts done, and the other key's job to which it has given way."""
    job_id = service.submit(dates_of(0.1), PATH)
    wait_for_parts(service, job_id, 1)
    blocker = f"/v1/jobs/{service.other.post('/v1/jobs', json=lasting(600)).json()['id']}"
    wait_until(lambda: service.other.get(blocker).json()["status"] == "running", "the backtest to give way", SOON)
    return job_id, blocker


def test_between_its_turns_it_is_running_with_its_progress_and_can_be_cancelled(service):
    job_id, _ = waiting_for_its_turn(service)
    job = service.job(job_id)
    assert (job["status"], job["progress"]["fraction"] > 0) == ("running", True)
    assert metrics(service)["riskbudget_queue_depth"] == metrics(service)["riskbudget_jobs_running"] == 1
    assert service.http.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    wait_until(lambda: len(service.parts("job")) == 1, "its process to end")


def test_asked_to_finish_between_its_turns_it_goes_first_and_starts_no_part(service):
    job_id, blocker = waiting_for_its_turn(service)
    parts = stored_parts(service, job_id)
    service.other.post("/v1/jobs", json=lasting(600))
    assert service.http.post(f"/v1/jobs/{job_id}/finish").json()["finish_requested"]
    service.other.post(f"{blocker}/cancel")
    assert len(finished(service, job_id)["result"]["rebalances"]) == len(parts)


@pytest.mark.slow
def test_jobs_that_wait_for_their_next_turn_count_as_queued(tmp_path):
    with Service(tmp_path, max_queued_jobs=1) as service:
        for _ in range(3):
            wait_for_parts(service, service.submit(dates_of(0.1), PATH), 1)
        assert "queued" in refusal(service.http.post("/v1/jobs", json=quick()), 429)["detail"]


@SHAPES
def test_finish_hurries_the_first_date_which_shows_as_the_progress(service, shape):
    job_id = service.submit(dates_of(600, **shape), PATH)
    wait_until(lambda: service.job(job_id)["status"] == "running")
    wait_until(lambda: service.job(job_id)["progress"]["stage"] != "starting", "a date as the stage", SOON)
    stage = service.job(job_id)["progress"]["stage"]
    [date] = finished(service, job_id)["result"]["rebalances"]
    assert date["date"] == stage


@pytest.mark.slow
def test_finish_keeps_the_dates_that_a_helper_solved(pair):
    job_id = pair.submit(dates_of(0.2), PATH)
    wait_until(lambda: any(line["message"].startswith("helping") and line["job_id"] == job_id for line in pair.logs()))
    parts = wait_for_parts(pair, job_id, len(stored_parts(pair, job_id)) + 6)
    dates = finished(pair, job_id)["result"]["rebalances"]
    assert max(parts) < len(dates) < 100


@pytest.mark.slow
def test_finish_does_not_wait_for_a_date_that_is_stuck(service):
    job_id = service.submit(dates_of(0.5), PATH)
    parts = stall_within_a_part(service, job_id)
    assert len(finished(service, job_id)["result"]["rebalances"]) >= len(parts)


@pytest.mark.slow
def test_a_chain_keeps_its_dates_through_any_number_of_crashes_while_it_gets_on(service):
    job_id, parts = service.submit(dates_of(0.1, transaction_costs=0.001), PATH), {}
    for attempt in range(2, 6):
        later = wait_for_parts(service, job_id, len(stored_parts(service, job_id)) + 2)
        assert parts.items() < later.items()
        parts = later
        on_job_processes(service, psutil.Process.kill)
        wait_until(lambda attempt=attempt: service.job(job_id)["attempts"] == attempt, "another attempt", SOON)
    assert not service.job(job_id)["finish_requested"]
    assert len(finished(service, job_id)["result"]["rebalances"]) >= len(parts)


def check_cut_short(job, parts, cause):
    assert (job["status"], job["error"]) == ("succeeded", None)
    assert len(job["result"]["rebalances"]) >= len(parts)
    assert job["result"]["warnings"][0].startswith("the backtest was ended early")
    assert cause in job["warnings"][-1]
    assert job["warnings"][-1] in job["result"]["warnings"]


@pytest.mark.slow
def test_a_backtest_that_runs_over_its_allowance_ends_as_if_asked_to_finish(pair):
    blockers = [pair.submit(lasting(600)) for _ in range(2)]
    job_id = pair.submit(dates_of(0.25), PATH)
    with pair.redis() as redis:  # as if its dates took 5 s longer than their limit, which would be hours in all
        record = json.loads(redis.get(f"riskbudget:job:{job_id}"))
        redis.set(f"riskbudget:job:{job_id}", json.dumps(record | {"time_limit": 8}))
    pair.http.post(f"/v1/jobs/{blockers[0]}/cancel")
    parts = wait_for_parts(pair, job_id, 1)
    check_cut_short(pair.ended(job_id, PATH), parts, "time_limit of 0.25 s each")


@pytest.mark.slow
def test_a_date_that_is_stuck_holds_another_key_up_no_longer_than_its_allowance(pair):
    pair.submit(lasting(600))
    job_id = pair.submit(dates_of(0.5), PATH)
    parts = stall_within_a_part(pair, job_id)
    small_job_of(pair.other)
    check_cut_short(pair.ended(job_id, PATH), parts, "time_limit of 0.5 s each")
