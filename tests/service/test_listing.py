import numpy as np
import pytest

from riskbudget.jobs import listing
from riskbudget.jobs.store import Store
from riskbudget.settings import NO_KEY
from tests.support.service import refusal
from tests.support.service_problems import COVARIANCE, RISK_MODEL, quick

SOURCE = {
    "files": ["prices <2026>.csv"],
    "warnings": ["b has 3 gaps"],
    "structured_warnings": [{"code": "other", "fields": [], "parts": [{"text": "b has 3 gaps"}]}],
    "first_date": "2024-01-02",
    "last_date": "2025-12-31",
    "observations": 501,
    "estimator": "sample",
    "options": {"dates": "dmy"},
}


def listed(service, **filters):
    return service.http.get("/v1/jobs", params=filters).json()


def test_a_job_keeps_its_source_which_is_no_part_of_its_problem(service):
    plain, sourced = service.solve(quick()), service.solve(quick(source=SOURCE, account={"holdings": {"a": 3}}))
    assert (plain["source"], sourced["source"]) == (None, SOURCE)
    assert sourced["result"]["certificate"] == plain["result"]["certificate"]


def test_a_batchs_source_is_that_of_each_job_that_has_none(idle_service):
    problems = [{}, {"source": {"files": ["own.csv"]}}]
    batch_id = idle_service.submit(
        {**RISK_MODEL, "budgets": "equal", "source": SOURCE, "problems": problems}, "/v1/batches"
    )
    own, inherited = listed(idle_service, batch_id=batch_id)["jobs"]
    assert (own["source"]["files"], inherited["source"]) == (["own.csv"], SOURCE)


@pytest.mark.parametrize("source", [{"warnings": ["x" * 1000] * 40}, {"file": "a.csv"}, {"files": "a.csv"}])
def test_a_bad_source_is_named(idle_service, source):
    assert refusal(idle_service.http.post("/v1/jobs", json=quick(source=source)))["pointer"].startswith("/source")


def test_the_list_gives_each_jobs_main_figures(service):
    returns = [0.05, 0.08, 0.02]
    job = service.solve(quick(reference="figures", expected_returns=returns))
    weights = np.array(list(job["result"]["weights"].values()))
    [summary] = listed(service, reference="figures")["jobs"]
    assert (summary["kind"], summary["outcome"]) == ("portfolio", "optimal")
    assert summary["figures"] == {
        "assets": 3,
        "volatility": pytest.approx(np.sqrt(weights @ COVARIANCE @ weights)),
        "expected_return": pytest.approx(weights @ returns),
        "tracking_error": None,
        "names_held": 3,
    }


def test_a_search_finds_part_of_a_reference_in_any_case_page_by_page(idle_service):
    references = ["Fonds ÉTÉ* 1", "other", "fonds été* 2", None, "fonds été 3", "le fonds Été* 4"]
    for reference in references:
        idle_service.submit(quick(reference=reference))
    first = listed(idle_service, search="été*", limit=2)
    second = listed(idle_service, search="été*", limit=2, cursor=first["next_cursor"])
    assert [job["reference"] for job in first["jobs"] + second["jobs"]] == [references[i] for i in (5, 2, 0)]
    assert second["next_cursor"] is None
    assert listed(idle_service, search="été*", kind="backtest")["jobs"] == []


def test_a_search_that_has_read_its_fill_hands_on_a_cursor(idle_service, monkeypatch):
    wanted, *_ = [idle_service.submit(quick(reference=reference)) for reference in ("needle", "hay", "hay", "hay")]
    monkeypatch.setattr(listing, "MOST_JOBS_READ", 2)
    store, filters = Store(idle_service.redis_url), listing.Filters(search="needle")
    jobs, cursor = listing.page_of_jobs(store, NO_KEY, filters, 10, None)
    assert jobs == []
    assert [job.id for job in listing.page_of_jobs(store, NO_KEY, filters, 10, cursor)[0]] == [wanted]
    store.redis.connection_pool.close()


def test_a_list_by_reference_and_status_reads_only_the_jobs_that_match(idle_service):
    cancelled = idle_service.submit(quick(reference="daily"))
    idle_service.http.post(f"/v1/jobs/{cancelled}/cancel")
    idle_service.submit({**quick(), "problems": [{"reference": "daily"}] * 50}, "/v1/batches")
    with idle_service.redis() as redis, redis.monitor() as monitor:
        assert [job["id"] for job in listed(idle_service, reference="daily", status="cancelled")["jobs"]] == [cancelled]
        redis.echo("done")
        commands = "".join(iter(lambda: monitor.next_command()["command"], "ECHO done"))
    assert commands.count("riskbudget:job:") == 1
