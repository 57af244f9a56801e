"""A small store accepts only what it can finish."""

import json

import numpy as np
import pytest

from tests.support.service import Service, metrics, refusal, wait_until
from tests.support.service_problems import dense, factor_model, lasting, quick

MEGABYTE = 2**20


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("room"), embedded_memory_mb=8) as running:
        yield running


def accounts(assets, count):
    return {**factor_model(assets), "budgets": "equal", "problems": [{}] * count}


def stored_bytes(service, key):
    with service.redis() as redis:
        return redis.memory_usage(key, samples=0)


def test_a_small_batch_whose_results_could_never_fit_is_refused_for_good(service):
    assert "larger store" in refusal(service.http.post("/v1/batches", json=accounts(10_000, 40)), 413)["detail"]
    assert metrics(service)["riskbudget_redis_reserved_bytes"] == 0


def test_room_is_kept_for_accepted_jobs_and_given_back(service):
    blocker, batches = service.submit(lasting(600)), []
    while (reply := service.http.post("/v1/batches", json=accounts(2000, 4))).status_code == 202:
        batches.append(reply.json()["id"])
    assert "full" in refusal(reply, 503)["detail"]
    assert metrics(service)["riskbudget_redis_used_bytes"] < 4 * MEGABYTE
    assert service.http.get("/readyz").status_code == 200
    service.http.post(f"/v1/jobs/{blocker}/cancel")
    assert {service.ended(batch_id, "/v1/batches")["counts"]["succeeded"] for batch_id in batches} == {4}
    assert metrics(service)["riskbudget_redis_reserved_bytes"] == 0
    for batch_id in batches:
        assert service.http.delete(f"/v1/batches/{batch_id}").status_code == 204
    wait_until(lambda: service.http.post("/v1/batches", json=accounts(2000, 1)).status_code == 202)


def history(assets, rows):
    returns = np.random.default_rng(0).normal(0, 0.01, (rows, assets))
    return {"assets": [f"s{i}" for i in range(assets)], "history": {"kind": "returns", "values": returns.tolist()}}


@pytest.mark.parametrize(
    "problem",
    [
        quick(),
        {**factor_model(2000), "budgets": "equal"},
        {**lasting(60), "solver": {"method": "al_mcmc"}},
        {**dense(60), "budgets": [{"assets": ["s1", "s2"], "target": 0.1}], "constraints": {"max_weight": 0.05}},
        {**history(5, 1000), "budgets": "equal", "risk_measure": {"type": "cvar", "distribution": "historical"}},
    ],
    ids=["tiny", "parity", "chains", "bounds", "scenarios"],
)
def test_a_result_fits_in_the_room_that_was_kept_for_it(service, problem):
    job = service.solve(problem)
    with service.redis() as redis:
        reserved = json.loads(redis.get(f"riskbudget:job:{job['id']}"))["reserved_bytes"]
    assert job["result"]["weights"]
    assert stored_bytes(service, f"riskbudget:result:{job['id']}") <= reserved


def test_a_body_is_stored_compressed_and_comes_back_byte_for_byte(service):
    body = json.dumps(dense(300), indent=1).encode()
    job_id = service.http.post("/v1/jobs", content=body).json()["id"]
    assert len(body) > 2 * MEGABYTE
    assert stored_bytes(service, f"riskbudget:body:{job_id}") < len(body) / 2
    assert service.http.get(f"/v1/jobs/{job_id}/problem").content == body
