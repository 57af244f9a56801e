"""A backtest as a job, on real workers."""

import shlex
from contextlib import suppress

import psutil
import pytest
from typer.testing import CliRunner

import riskbudget
from riskbudget.cli import app
from riskbudget.schemas.backtests_example import REQUEST_EXAMPLE, RESULT_EXAMPLE
from tests.backtest.markets import body_of, random_prices
from tests.support.files import EXAMPLES
from tests.support.manual import DEFAULT_URL, blocks_in
from tests.support.service import Service, endings, refusal, wait_until

PATH = "/v1/backtests"
PARITY = body_of(random_prices(200), budgets="equal", window=60, cost=0.001)
# Repeatable, and long enough to be caught in the middle.
SEARCHED = PARITY | {
    "budgets": [{"assets": ["A", "B"], "target": 0.4}],
    "rebalance": "weekly",
    "solver": {"method": "al_mcmc", "chains": 1, "steps": 100},
}
ENDLESS = SEARCHED | {"solver": {"method": "al_mcmc", "steps": 1_000_000, "time_limit": 0.3}}


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("backtests"), workers=2, lease_seconds=2) as running:
        yield running


def under_way(service, job_id):
    return wait_until(lambda: (service.job(job_id)["progress"] or {}).get("fraction"), "a date to be solved")


@pytest.mark.parametrize("fields", [{}, {"budgets": [], "constraints": {"max_turnover": 0.1}}])
def test_a_server_gives_what_this_process_gives(service, fields):
    with riskbudget.Client(service.url) as client:
        assert client.backtest(PARITY | fields) == riskbudget.backtest(PARITY | fields)


def test_it_is_a_job_like_any_other(service):
    key = {"Idempotency-Key": "a backtest"}
    job_id = service.submit(PARITY | {"reference": "the past"}, PATH, **key)
    assert service.submit(PARITY | {"reference": "the past"}, PATH, **key) == job_id
    ended = service.ended(job_id, PATH)
    (listed,) = service.http.get("/v1/jobs", params={"reference": "the past"}).json()["jobs"]
    assert (listed["id"], listed["kind"], listed["status"]) == (job_id, "backtest", "succeeded")
    assert listed["figures"]["volatility"] == ended["result"]["summary"]["volatility"]
    assert "survivors" in ended["warnings"][0]
    assert service.job(job_id)["result"] is None
    assert service.http.delete(f"/v1/jobs/{job_id}").status_code == 204
    refusal(service.http.get(f"{PATH}/{job_id}"), 404)


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"window": 500}, "/window"),
        ({"budgets": {"Z": 1.0}}, "/budgets"),
        ({"history": None}, "/history"),
        ({"solver": {"time_limit": 1e9}}, "/solver/time_limit"),
    ],
)
def test_bad_input_is_refused_at_once(service, fields, pointer):
    assert refusal(service.http.post(PATH, json=PARITY | fields))["pointer"] == pointer


def test_it_can_be_cancelled_or_finished_on_the_date_reached(service):
    cancelled = service.submit(ENDLESS, PATH)
    under_way(service, cancelled)
    assert service.http.post(f"/v1/jobs/{cancelled}/cancel").json()["status"] == "cancelled"
    finished = service.submit(ENDLESS, PATH)
    under_way(service, finished)
    service.http.post(f"/v1/jobs/{finished}/finish")
    result = service.ended(finished, PATH)["result"]
    assert result["warnings"][0].startswith("the backtest was ended early")
    assert result["rebalances"][-1]["date"] < result["end"] < PARITY["history"]["dates"][-1]


def test_free_workers_share_the_dates_and_a_killed_backtest_ends_once_with_the_same_figures(two_workers):
    service = two_workers

    def catch():
        """A backtest under way, paused so that it cannot end before the fault."""
        job_id = service.submit(SEARCHED, PATH)
        under_way(service, job_id)
        processes = service.parts("job")  # none if a busy machine let the job end first
        for process in processes:
            process.suspend()
        return processes and service.job(job_id)["status"] == "running" and job_id

    def is_helped():
        return any(line["message"] == "helping with a job" and line["job_id"] == job_id for line in service.logs())

    job_id = wait_until(catch, "a running backtest")
    wait_until(is_helped, "the free worker to take some of its dates")
    processes = service.parts("job")
    for process in [*service.parts("worker"), *processes]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    job = service.ended(job_id, PATH)
    assert (job["status"], job["attempts"]) == ("succeeded", 2)
    assert job["result"] == riskbudget.backtest(SEARCHED).model_dump()
    assert endings(service) == len(service.http.get("/v1/jobs").json()["jobs"])


def test_the_reference_shows_the_true_reply_to_its_example():
    result = riskbudget.backtest(REQUEST_EXAMPLE).model_dump(exclude={"structured_warnings"})
    assert result.keys() == RESULT_EXAMPLE.keys()
    assert result["summary"] == pytest.approx(RESULT_EXAMPLE["summary"], abs=1e-4)


def test_the_manual_runs_as_it_stands(service, monkeypatch):
    monkeypatch.chdir(EXAMPLES.parent)
    blocks = {kind: blocks_in("docs/backtests.md", kind) for kind in ("sh", "text", "python")}
    printed = [CliRunner().invoke(app, shlex.split(command)[1:]).stdout for command in blocks["sh"]]
    assert printed[0] == blocks["text"][0]
    assert printed[1].startswith("date,AAPL,")
    names = {}
    exec(blocks["python"][0].replace(DEFAULT_URL, service.url), names)
    assert names["result"].to_pandas("weights").equals(names["weights"])
