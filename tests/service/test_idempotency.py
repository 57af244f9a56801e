import json
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.service import Service, refusal
from tests.support.service_problems import RISK_MODEL, quick

BATCH = {**RISK_MODEL, "problems": [{"budgets": "equal"}]}


@pytest.fixture
def key():
    return {"Idempotency-Key": uuid.uuid4().hex}


def test_fifty_concurrent_posts_to_two_apis_make_one_job(idle_service, key, tmp_path):
    problem = quick(reference=key["Idempotency-Key"])
    with Service(tmp_path, workers=0, redis_url=idle_service.redis_url) as second, ThreadPoolExecutor(50) as pool:
        apis = [idle_service, second] * 25
        replies = list(pool.map(lambda api: api.http.post("/v1/jobs", json=problem, headers=key), apis))
    [job] = idle_service.http.get("/v1/jobs", params={"reference": problem["reference"]}).json()["jobs"]
    assert {(reply.status_code, reply.json()["id"]) for reply in replies} == {(202, job["id"])}
    assert sum("idempotent-replayed" not in reply.headers for reply in replies) == 1
    lines = ("rq:queue:riskbudget", "riskbudget:owner:-:line")
    assert sum(idle_service.redis().lrange(line, 0, -1).count(job["id"].encode()) for line in lines) == 1


def test_a_repeat_returns_the_first_job_with_its_result(service, key):
    job = service.ended(service.submit(quick(), **key))
    respaced = json.dumps(dict(reversed(quick().items())), indent=2)
    reply = service.http.post("/v1/jobs", content=respaced, headers=key | {"Prefer": "wait=5"})
    assert (reply.status_code, reply.json(), reply.headers["location"]) == (200, job, f"/v1/jobs/{job['id']}")


def test_a_repeat_returns_the_first_batch(idle_service, key):
    assert idle_service.submit(BATCH, "/v1/batches", **key) == idle_service.submit(BATCH, "/v1/batches", **key)


@pytest.mark.parametrize(("path", "other"), [("/v1/jobs", quick(0.31)), ("/v1/batches", BATCH)])
def test_another_request_under_the_same_key_is_refused(idle_service, key, path, other):
    idle_service.submit(quick(), **key)
    assert "Idempotency-Key" in refusal(idle_service.http.post(path, json=other, headers=key))["detail"]


def test_a_refused_request_does_not_use_up_its_key(idle_service, key):
    assert refusal(idle_service.http.post("/v1/jobs", json=quick(budgets={"z": 1}), headers=key))
    assert idle_service.submit(quick(), **key)


def test_a_late_retry_does_not_run_a_deleted_job_again(idle_service, key):
    idle_service.http.delete(f"/v1/jobs/{idle_service.submit(quick(), **key)}")
    assert "new key" in refusal(idle_service.http.post("/v1/jobs", json=quick(), headers=key), 410)["detail"]
    redis = idle_service.redis()
    assert min(map(redis.ttl, redis.keys("*:idempotency:*"))) > 7 * 86400


@pytest.mark.parametrize("text", ["", "k" * 256])
def test_an_empty_or_endless_key_is_refused(idle_service, text):
    reply = idle_service.http.post("/v1/jobs", json=quick(), headers={"Idempotency-Key": text})
    assert "Idempotency-Key" in refusal(reply)["detail"]
