import hashlib
import json

import numpy as np
import pytest

from tests.support.service import Service, refusal, wait_until
from tests.support.service_problems import RISK_MODEL, budgets, dense, lasting, quick, share_of_a

PATH = "/v1/batches"
LONG = {name: value for name, value in lasting(600).items() if name not in RISK_MODEL}


def test_each_problem_gets_its_own_answer_and_one_failure_spoils_no_other(service):
    problems = [
        {"budgets": budgets(0.1), "reference": "first"},
        {"budgets": [{"assets": ["nobody"], "target": 0.5}]},
        {"budgets": budgets(0.6), "metadata": {"account": 3}},
    ]
    request = {**RISK_MODEL, "problems": problems, "reference": "month end"}
    reply = service.http.post(PATH, json=request, headers={"Prefer": "wait=60"})
    batch = reply.json()
    assert (reply.status_code, batch["status"], batch["reference"]) == (200, "finished", "month end")
    assert batch["counts"] == {"queued": 0, "running": 0, "succeeded": 2, "failed": 1, "cancelled": 0}
    first, broken, last = (service.job(job["id"]) for job in batch["jobs"])
    assert [share_of_a(first), share_of_a(last)] == pytest.approx([0.1, 0.6], abs=1e-8)
    assert (first["reference"], last["metadata"], last["batch_id"]) == ("first", {"account": 3}, batch["id"])
    assert broken["error"]["code"] == "invalid_problem"
    assert "nobody" in batch["jobs"][1]["error"]["errors"][0]["detail"]
    failed = service.http.get("/v1/jobs", params={"batch_id": batch["id"], "status": "failed"}).json()["jobs"]
    assert [job["id"] for job in failed] == [broken["id"]]


def test_a_problem_takes_the_defaults_and_keeps_the_batchs_limits(idle_service):
    defaults = {"budgets": "equal", "constraints": {"max_weight": 0.6, "min_weight": 0.1}, "solver": {"seed": 4}}
    own = {"budgets": budgets(), "constraints": {"min_weight": 0.05}, "solver": {"time_limit": 9}}
    batch = idle_service.http.post(PATH, json={**RISK_MODEL, **defaults, "problems": [{}, own]}).json()
    merged = {"constraints": {"max_weight": 0.6, "min_weight": 0.05}, "solver": {"seed": 4, "time_limit": 9}}
    for job, fields in zip(batch["jobs"], (defaults, own | merged), strict=True):
        whole, audit = idle_service.http.get(f"/v1/jobs/{job['id']}/problem"), idle_service.job(job["id"])["audit"]
        assert whole.json() == RISK_MODEL | fields
        assert (audit["input_sha256"], audit["seed"]) == (hashlib.sha256(whole.content).hexdigest(), 4)


def test_a_thousand_problems_store_their_risk_model_once(idle_service):
    request, redis = (
        dense(200) | {"problems": [{"reference": f"account {i}"} for i in range(1000)]},
        idle_service.redis(),
    )
    before = redis.info("memory")["used_memory"]
    batch = idle_service.http.get(f"{PATH}/{idle_service.submit(request, PATH)}").json()
    assert redis.info("memory")["used_memory"] - before < 10 * len(json.dumps(request))
    assert [(job["index"], job["reference"]) for job in batch["jobs"]] == [(i, f"account {i}") for i in range(1000)]
    request["problems"].append({})
    assert "1000" in refusal(idle_service.http.post(PATH, json=request))["detail"]


def test_a_batchs_source_and_constraints_are_stored_once_and_each_job_has_them(idle_service):
    random = np.random.default_rng(0)
    source = {"files": ["prices.csv"], "warnings": [random.bytes(100).hex() for _ in range(150)]}
    limits = [{"name": random.bytes(50).hex(), "assets": ["a"], "max": 1} for _ in range(300)]
    problems = [{"source": {"files": ["own.csv"]}}, *[{"constraints": {"max_weight": 0.9}}] * 99]
    request = quick(source=source, constraints={"linear": limits}, problems=problems)
    with idle_service.redis() as redis:
        accepted = idle_service.http.post(PATH, json=request).json()
        stored = redis.keys(f"*{accepted['id']}*")
        assert sum(redis.memory_usage(key, samples=0) for key in stored) < 4 * len(json.dumps(request))

        batch = idle_service.http.get(f"{PATH}/{accepted['id']}").json()
        own, other = (idle_service.job(job["id"]) for job in batch["jobs"][:2])
        [listed] = idle_service.http.get("/v1/jobs", params={"batch_id": batch["id"], "limit": 1}).json()["jobs"]
        assert [each["source"]["warnings"] for each in (accepted, batch, other, listed)] == [source["warnings"]] * 4
        assert own["source"]["files"] == ["own.csv"]
        problem = idle_service.http.get(f"/v1/jobs/{other['id']}/problem").json()
        assert problem["constraints"] == {"linear": limits, "max_weight": 0.9}

        idle_service.http.post(f"{PATH}/{batch['id']}/cancel")
        assert all(redis.ttl(key) > 0 for key in redis.keys(f"riskbudget:[bds]*:{batch['id']}"))
        idle_service.http.delete(f"{PATH}/{batch['id']}")
        assert redis.keys(f"*{batch['id']}*") == []


def test_a_single_job_does_not_wait_behind_a_batch(service):
    batch_id = service.submit({**RISK_MODEL, "budgets": "equal", "problems": [LONG, *[{}] * 8]}, PATH)
    first, *rest = (job["id"] for job in service.http.get(f"{PATH}/{batch_id}").json()["jobs"])
    single = service.submit(quick())
    service.http.post(f"/v1/jobs/{first}/cancel")
    service.ended(batch_id, PATH)
    assert sum(service.job(job_id)["started_at"] < service.job(single)["started_at"] for job_id in rest) <= 1


def test_a_batch_spreads_over_the_workers_and_is_cancelled_as_one(tmp_path):
    with Service(tmp_path, workers=2) as service:
        url = f"{PATH}/{service.submit({**RISK_MODEL, **LONG, 'problems': [{}] * 5}, PATH)}"
        wait_until(lambda: service.http.get(url).json()["counts"]["running"] == 2)
        batch = service.http.post(f"{url}/cancel").json()
        assert (batch["status"], batch["counts"]["cancelled"]) == ("finished", 5)
        wait_until(lambda: not service.parts("job"))


def test_a_batch_goes_on_past_jobs_that_are_deleted_before_their_turn(service):
    blocker = service.submit(lasting(600))
    batch = service.http.post(PATH, json={**RISK_MODEL, "budgets": "equal", "problems": [{}] * 5}).json()
    for index in (1, 0, 3):
        service.http.delete(f"/v1/jobs/{batch['jobs'][index]['id']}")
    service.http.post(f"/v1/jobs/{blocker}/cancel")
    jobs = service.ended(batch["id"], PATH)["jobs"]
    assert [(job["index"], job["status"]) for job in jobs] == [(2, "succeeded"), (4, "succeeded")]


def test_deleting_a_batch_leaves_nothing_behind(idle_service):
    batch_id = idle_service.submit({**RISK_MODEL, "budgets": "equal", "problems": [{}] * 3}, PATH)
    assert idle_service.http.delete(f"{PATH}/{batch_id}").status_code == 204
    assert "no such batch" in refusal(idle_service.http.get(f"{PATH}/{batch_id}"), 404)["detail"]
    assert idle_service.redis().keys(f"*{batch_id}*") == []


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"covariance": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "/covariance"),
        ({"problems": []}, "/problems"),
        ({"problems": [{"budgets": "equal"}, {}]}, "/problems/1/budgets"),
        ({"problems": [{"budgets": "equal", "assets": ["a"]}]}, "/problems/0/assets"),
        ({"problems": [{"budgets": "equal", "constraints": None}]}, "/problems/0/constraints"),
        ({"problems": [{"budgets": "equal", "risk_aversion": -1}]}, "/problems/0/risk_aversion"),
        ({"problems": [{"budgets": "equal", "solver": {"chains": 10**6}}]}, "/problems/0/solver/chains"),
        ({"problems": [{"budgets": "equal", "webhook": {"url": "http://127.0.0.1/"}}]}, "/problems/0/webhook/url"),
    ],
)
def test_a_malformed_batch_is_refused_whole(idle_service, change, pointer):
    request = {**RISK_MODEL, "problems": [{"budgets": "equal"}], **change}
    assert refusal(idle_service.http.post(PATH, json=request))["pointer"].startswith(pointer)
