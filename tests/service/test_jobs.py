import hashlib
import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from importlib.metadata import version

import numpy as np
import pytest

from riskbudget.schemas import examples
from riskbudget.schemas.jobs import Job
from tests.support.service import Service, refusal, wait_until
from tests.support.service_problems import COVARIANCE, RISK_MODEL, dense, lasting, quick, share_of_a

WAIT = {"Prefer": "wait=60"}


def test_submit_then_poll(service):
    reply = service.http.post("/v1/jobs", json=quick(0.45))
    assert (reply.status_code, reply.json()["status"], reply.json()["result"]) == (202, "queued", None)
    assert reply.headers["retry-after"] == "1"
    wait_until(lambda: "retry-after" not in service.http.get(reply.headers["location"]).headers)
    answer = service.http.get(reply.headers["location"]).json()
    assert share_of_a(answer) == pytest.approx(0.45, abs=1e-8)
    job = Job.model_validate(answer)
    assert job.created_at <= job.started_at <= job.finished_at == job.expires_at - timedelta(days=7)
    assert (job.outcome, job.attempts, job.progress.fraction) == ("optimal", 1, 1)


def test_prefer_wait_answers_200_with_the_result(service):
    reply = service.http.post("/v1/jobs", json=quick(0.25), headers={"Prefer": "respond-async, wait=60"})
    assert reply.status_code == 200
    assert share_of_a(reply.json()) == pytest.approx(0.25, abs=1e-8)


@pytest.mark.parametrize("prefer", ["wait=0.2", "wait=soon", "wait=-1", "nowait=9"])
def test_a_wait_that_runs_out_or_makes_no_sense_answers_202(idle_service, prefer):
    reply = idle_service.http.post("/v1/jobs", json=quick(), headers={"Prefer": prefer})
    assert (reply.status_code, reply.json()["status"]) == (202, "queued")


def test_more_clients_wait_than_there_are_threads_or_connections(idle_service):
    job_id = idle_service.submit(quick())
    with ThreadPoolExecutor(90) as pool, idle_service.client() as client:
        waiting = [pool.submit(client.get, f"/v1/jobs/{job_id}", headers=WAIT) for _ in range(90)]
        wait_until(lambda: len(idle_service.parts("api")[0].net_connections("tcp")) > 90)
        idle_service.http.post(f"/v1/jobs/{job_id}/cancel")
        assert {future.result().json()["status"] for future in waiting} == {"cancelled"}


def test_a_running_job_shows_progress_and_cancel_frees_its_worker(service):
    job_id = service.submit(lasting(600))
    progress = wait_until(lambda: (now := service.job(job_id)["progress"]) and now["stage"] != "starting" and now)
    assert 0 <= progress["fraction"] < 1
    for _ in range(2):
        assert service.http.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    assert service.solve(quick())["status"] == "succeeded"
    assert (service.job(job_id)["status"], service.job(job_id)["result"]) == ("cancelled", None)


def test_a_job_cancelled_in_the_queue_never_starts(service):
    running, queued = service.submit(lasting(600)), service.submit(quick())
    service.http.post(f"/v1/jobs/{queued}/cancel")
    assert service.http.delete(f"/v1/jobs/{running}").status_code == 204
    service.solve(quick())
    assert (service.job(queued)["status"], service.job(queued)["attempts"]) == ("cancelled", 0)


def test_cancel_leaves_a_finished_job_as_it_is(service):
    job = service.solve(quick())
    assert service.http.post(f"/v1/jobs/{job['id']}/cancel").json() == job


def test_delete_leaves_nothing_behind(service):
    job_id = service.solve(quick(reference="to delete"))["id"]
    assert service.http.delete(f"/v1/jobs/{job_id}").status_code == 204
    for method, path in (("GET", ""), ("GET", "/problem"), ("POST", "/cancel"), ("DELETE", "")):
        assert "no such job" in refusal(service.http.request(method, f"/v1/jobs/{job_id}{path}"), 404)["detail"]
    assert service.http.get("/v1/jobs", params={"reference": "to delete"}).json()["jobs"] == []
    assert service.redis().keys(f"*{job_id}*") == []


def test_what_has_expired_leaves_nothing_behind(tmp_path):
    with Service(tmp_path, workers=0, retention_seconds=1, lease_seconds=1) as service:
        waiting = service.submit(quick())
        service.http.post(f"/v1/jobs/{service.submit(quick(reference='r'))}/cancel")
        batch = service.submit({**RISK_MODEL, "problems": [{"budgets": "equal"}] * 2}, "/v1/batches")
        service.http.post(f"/v1/batches/{batch}/cancel")
        wait_until(lambda: [job["id"] for job in service.http.get("/v1/jobs").json()["jobs"]] == [waiting])
        service.http.delete(f"/v1/jobs/{waiting}")
        lasting_keys = {f"riskbudget:{name}".encode() for name in ("counters", "served", "turn", "upgraded")}
        wait_until(lambda: set(service.redis().keys()) == {*lasting_keys, b"rq:queues"})


def test_the_problem_comes_back_byte_for_byte_and_the_audit_describes_it(service):
    body = json.dumps(dense(300) | {"solver": {"seed": 7}}, indent=1).encode()
    assert len(body) > 2 * 2**20, "it must take several chunks"
    job = service.http.post("/v1/jobs", content=body, headers=WAIT).json()
    assert service.http.get(f"/v1/jobs/{job['id']}/problem").content == body
    assert service.redis().ttl(f"riskbudget:body:{job['id']}") > 6 * 86400
    audit = job["audit"]
    assert audit["input_sha256"] == hashlib.sha256(body).hexdigest()
    assert (audit["version"], audit["libraries"]["numpy"]) == (version("riskbudget"), np.__version__)
    assert (audit["seed"], audit["settings"]["time_limit"], job["result"]["diagnostics"]["seed"]) == (7, 30, 7)


def test_reference_and_metadata_come_back(service):
    tracking = {"reference": "<b>Müller</b>:*\r\n", "metadata": {"desk": ["=1+1", None], "id": 2**70, "x": {"y": 0.1}}}
    job = service.solve(quick(**tracking))
    [listed] = service.http.get("/v1/jobs", params={"reference": tracking["reference"]}).json()["jobs"]
    assert {name: job[name] for name in tracking} == {name: listed[name] for name in tracking} == tracking
    assert "result" not in listed


def test_the_list_pages_newest_first_and_filters(idle_service):
    reference = uuid.uuid4().hex
    ids = [idle_service.submit(quick(reference=reference)) for _ in range(6)]
    idle_service.submit(quick(reference="another"))
    idle_service.http.post(f"/v1/jobs/{ids[1]}/cancel")

    def pages(**filters):
        page = idle_service.http.get("/v1/jobs", params=filters).json()
        rest = pages(**filters | {"cursor": page["next_cursor"]}) if page["next_cursor"] else []
        return [[job["id"] for job in page["jobs"]], *rest]

    assert pages(reference=reference, limit=3) == [ids[:2:-1], ids[2::-1]]
    assert pages(reference=reference, status="cancelled", limit=1) == [[ids[1]]]
    assert pages(status="cancelled")[0][0] == ids[1]
    times = [datetime.fromisoformat(job["created_at"]) for job in idle_service.http.get("/v1/jobs").json()["jobs"]]
    assert times == sorted(times, reverse=True)
    assert "status" in refusal(idle_service.http.get("/v1/jobs?status=done"))["detail"]


def test_validate_checks_and_makes_no_job(idle_service):
    reply = idle_service.http.post(
        "/v1/validate", json=quick(budgets={"a": 0.3333, "b": 0.3333, "c": 0.3333}, reference="v")
    )
    assert (reply.json()["valid"], reply.json()["assets"], len(reply.json()["warnings"])) == (True, 3, 1)
    assert idle_service.http.get("/v1/jobs?reference=v").json()["jobs"] == []


def test_risk_is_split_by_asset_and_group(idle_service):
    weights = np.array([0.2, 0.1, 0.7])
    request = {**RISK_MODEL, "weights": weights.tolist(), "groups": [{"name": "ab", "assets": ["a", "b"]}]}
    report = idle_service.http.post("/v1/risk", json=request).json()
    variances = weights * (COVARIANCE @ weights)
    assert report["risk"] == pytest.approx(np.sqrt(variances.sum()))
    assert report["groups"][0]["share"] == pytest.approx(variances[:2].sum() / variances.sum())


def test_the_examples_of_the_docs_page_run(service):
    assert service.solve(examples.PROBLEM)["outcome"] == "optimal"
    assert service.http.post("/v1/risk", json=examples.RISK).status_code == 200
    batch = service.ended(service.submit(examples.BATCH, "/v1/batches"), "/v1/batches")
    assert [job["outcome"] for job in batch["jobs"]] == ["optimal", "optimal"]


@pytest.mark.parametrize("path", ["/v1/jobs", "/v1/validate"])
@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"covariance": [[0.04, 0, 0], [0, float("nan"), 0], [0, 0, 0.01]]}, "/covariance", "'b'"),
        ({"covariance": [[0.04, 0, 0], [0, 0.09], [0, 0, 0.01]]}, "/covariance", "row 1"),
        ({"covariance": [[0.04, 0, 0], [0, "0.09", 0], [0, 0, 0.01]]}, "/covariance", "row 1, column 1"),
        ({"expected_returns": {"a": float("inf"), "b": 0, "c": 0}}, "/expected_returns/a", "finite"),
        ({"budgets": [{"assets": ["z"], "target": 0.5}]}, "/budgets/0", "'z'"),
        ({"budget": "equal"}, "/budget", "did you mean 'budgets'"),
        ({"metadata": {"x": float("nan")}}, "/metadata", "metadata"),
        ({"metadata": {"x": "y" * 9000}}, "/metadata", "8192 bytes"),
        ({"solver": {"steps": 10**400}}, "/solver/steps", "steps"),
    ],
)
def test_bad_input_gets_a_422_that_names_it(idle_service, path, change, pointer, words):
    reply = idle_service.http.post(path, content=json.dumps(quick(**change)))
    assert refusal(reply)["pointer"].startswith(pointer)
    assert words in refusal(reply)["detail"]
    assert len(reply.content) < 2000


def test_unknown_routes_and_methods_are_problem_details_too(idle_service):
    assert "/docs" in refusal(idle_service.http.get("/v2/jobs"), 404)["detail"]
    assert refusal(idle_service.http.get("/v1/jobs/riskbudget:counters"), 404)
    reply = idle_service.http.put("/v1/jobs")
    assert refusal(reply, 405)
    assert set(reply.headers["allow"].split(", ")) == {"GET", "HEAD", "POST"}
    assert refusal(idle_service.http.post("/v1/jobs", content=b"\x1f\x8b", headers={"Content-Encoding": "gzip"}), 415)
