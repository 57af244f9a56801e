"""After each fault, every accepted job ends exactly once. All of it runs on both servers."""

import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

from tests.support.service import DebianRedis, Service, endings, is_gone, metrics, refusal, wait_until
from tests.support.service_problems import RISK_MODEL, lasting, quick, share_of_a

WITHOUT_REDIS = pytest.mark.skipif(not shutil.which("redis-server"), reason="Debian's redis-server is not installed")
RESUMES_WITHIN = 30


@pytest.fixture(
    scope="module", params=["embedded", pytest.param("redis-server", marks=[WITHOUT_REDIS, pytest.mark.slow])]
)
def rig(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    with ExitStack() as stack:
        external = None if request.param == "embedded" else stack.enter_context(DebianRedis(folder / "redis"))
        settings = {"redis_url": external.url} if external else {}
        service = stack.enter_context(Service(folder, lease_seconds=2, shutdown_grace_seconds=2, **settings))
        service.external = external
        yield service


@pytest.fixture
def service(rig):
    """Checks afterwards that the number of endings equals the number of jobs, and that nothing is left in flight."""
    yield rig
    jobs = rig.http.get("/v1/jobs?limit=1000").json()["jobs"]
    assert all(job["finished_at"] for job in jobs)
    assert endings(rig) == len(jobs)
    assert metrics(rig)["riskbudget_queue_depth"] == metrics(rig)["riskbudget_jobs_running"] == 0


def started(service, seconds=1):
    """The id of a job that is being solved, and its process, paused so that it cannot end before the fault."""

    def catch():
        job_id = service.submit(lasting(seconds))
        wait_until(lambda: (progress := service.job(job_id)["progress"]) and progress["stage"] != "starting")
        for process in service.parts("job"):  # none if a busy machine let the job end first
            process.suspend()
            return service.job(job_id)["status"] == "running" and (job_id, process)

    return wait_until(catch, "a running job")


def resumed(service, job_id, attempts=2):
    wait_until(lambda: service.job(job_id).get("attempts") == attempts, "the job to start again", RESUMES_WITHIN)
    return service.ended(job_id)


def take_redis_down(service):
    """Returns what brings it back."""
    if service.external:
        service.external.kill()
        return service.external.start
    supervisor, [valkey] = psutil.Process(service.process.pid), service.parts("valkey")
    supervisor.suspend()
    valkey.kill()
    wait_until(lambda: is_gone(valkey))
    return supervisor.resume


def is_held(service, job_id):
    return any(line.get("job_id") == job_id and line["message"].startswith("holding") for line in service.logs())


def test_kill_a_jobs_process(service):
    job_id, process = started(service)
    process.kill()
    assert resumed(service, job_id)["status"] == "succeeded"


def test_kill_a_worker(service):
    job_id, process = started(service)
    queued = service.submit(quick(0.4))
    process.parent().kill()
    assert resumed(service, job_id)["status"] == "succeeded"
    assert share_of_a(service.ended(queued)) == pytest.approx(0.4)
    assert is_gone(process)


def test_a_job_that_kills_its_worker_three_times_fails_with_the_reason(service):
    job_id, process = started(service, 600)
    process.parent().kill()
    for attempt in (2, 3):
        wait_until(lambda attempt=attempt: service.job(job_id)["attempts"] == attempt)
        wait_until(lambda: service.parts("job"))[0].kill()
    job = service.ended(job_id)
    assert (job["status"], job["error"]["code"], job["attempts"]) == ("failed", "crashed", 3)
    assert "signal 9" in job["error"]["message"]


def test_kill_the_api(service):
    job_id, process = started(service)
    service.parts("api")[0].kill()
    process.resume()
    assert (service.ended(job_id)["status"], service.job(job_id)["attempts"]) == ("succeeded", 1)


def test_kill_the_supervisor(service):
    job_id, _ = started(service)
    family = psutil.Process(service.process.pid).children(recursive=True)
    service.process.kill()
    service.process.wait()
    service.start()
    assert resumed(service, job_id)["status"] == "succeeded"
    assert all(map(is_gone, family))


@pytest.mark.slow
def test_kill_everything(service):
    finished = service.solve(quick())
    job_id, _ = started(service)
    batch_id = service.submit({**RISK_MODEL, "budgets": "equal", "problems": [{}] * 4}, "/v1/batches")
    service.kill_everything()
    if service.external:
        take_redis_down(service)()
    service.start()
    assert resumed(service, job_id)["status"] == "succeeded"
    assert service.ended(batch_id, "/v1/batches")["counts"]["succeeded"] == 4
    assert service.job(finished["id"]) == finished


def test_while_redis_is_down_the_api_says_503_and_the_worker_keeps_its_result(service):
    job_id, process = started(service)
    queued = service.submit(quick())
    bring_back = take_redis_down(service)
    try:
        process.resume()
        wait_until(lambda: is_held(service, job_id))
        for reply in (service.http.post("/v1/jobs", json=quick()), *map(service.http.get, ("/v1/jobs", "/readyz"))):
            assert refusal(reply, 503)
            assert int(reply.headers["retry-after"]) > 0
        assert service.http.get("/healthz").status_code == 200
    finally:
        bring_back()
    assert (service.ended(job_id)["status"], service.job(job_id)["attempts"]) == ("succeeded", 1)
    assert service.ended(queued)["status"] == "succeeded"


def test_a_client_that_waits_through_an_outage_is_still_told_that_its_job_was_accepted(service):
    blocker, process = started(service)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(service.http.post, "/v1/jobs", json=quick(), headers={"Prefer": "wait=2"})
        wait_until(lambda: metrics(service)["riskbudget_queue_depth"] == 1)
        bring_back = take_redis_down(service)
        try:
            assert waiting.result().status_code == 202
        finally:
            bring_back()
            process.resume()
    assert service.ended(waiting.result().json()["id"])["status"] == service.ended(blocker)["status"] == "succeeded"


def test_while_redis_is_full_jobs_are_refused_but_can_end_and_be_cancelled_and_deleted(service):
    old, (job_id, process), redis = service.solve(quick())["id"], started(service), service.redis()
    queued, cancelled, deleted = (service.submit(quick()) for _ in range(3))
    batch = service.submit({**RISK_MODEL, "budgets": "equal", "problems": [{}] * 3}, "/v1/batches")
    allowed = redis.config_get("maxmemory")["maxmemory"]
    redis.config_set("maxmemory", 1)
    try:
        process.resume()
        assert (service.ended(job_id)["status"], service.job(job_id)["attempts"]) == ("succeeded", 1)
        for reply in (service.http.post("/v1/jobs", json=quick()), service.http.get("/readyz")):
            assert "full" in refusal(reply, 503)["detail"]
            assert int(reply.headers["retry-after"]) > 0
        assert service.job(old)["status"] == "succeeded"
        assert service.http.post(f"/v1/jobs/{cancelled}/cancel").json()["status"] == "cancelled"
        assert service.http.post(f"/v1/batches/{batch}/cancel").json()["counts"]["cancelled"] == 3
        assert [service.http.delete(f"/v1/jobs/{each}").status_code for each in (old, deleted)] == [204, 204]
        wait_until(lambda: any(line["message"].startswith("cannot take a job") for line in service.logs()))
    finally:
        redis.config_set("maxmemory", allowed)
    for ending in ("succeeded|optimal", "cancelled|"):  # for the fixture's count: these were deleted
        redis.hincrby("riskbudget:counters", f"ended|{ending}", -1)
    assert service.ended(queued)["status"] == service.solve(quick())["status"] == "succeeded"


def test_a_job_taken_from_the_queue_by_a_worker_that_dies_at_once_is_put_back(service):
    blocker, process = started(service)
    job_id, queue = service.submit(quick()), "rq:queue:riskbudget"
    assert service.redis().lmove(queue, f"{queue}:intermediate").decode() == job_id
    process.resume()
    assert resumed(service, job_id, attempts=1)["status"] == service.ended(blocker)["status"] == "succeeded"
    assert not service.redis().exists(f"{queue}:intermediate")


def test_a_worker_given_up_for_dead_cannot_change_an_ending(service):
    job_id, process = started(service)
    worker = process.parent()
    worker.suspend()
    try:
        process.resume()
        wait_until(lambda: service.job(job_id)["status"] == "queued" and is_gone(process))
        cancelled = service.http.post(f"/v1/jobs/{job_id}/cancel").json()
    finally:
        worker.resume()
    service.solve(quick())
    assert service.job(job_id) == cancelled


def test_sigterm_finishes_a_job_that_is_nearly_done(service):
    job_id, process = started(service, 0.7)
    for each in (process.parent(), process):  # as an init system does
        each.terminate()
    process.resume()
    assert (service.ended(job_id)["status"], service.job(job_id)["attempts"]) == ("succeeded", 1)


@pytest.mark.slow
def test_sigterm_requeues_a_long_job_and_answers_those_who_wait(service):
    job_id, _ = started(service)
    family = psutil.Process(service.process.pid).children(recursive=True)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(service.http.post, "/v1/jobs", json=quick(), headers={"Prefer": "wait=60"})
        wait_until(lambda: metrics(service)["riskbudget_queue_depth"] == 1)
        service.process.send_signal(signal.SIGTERM)
        assert (service.process.wait(60), waiting.result().status_code) == (0, 202)
    assert all(map(is_gone, family))
    assert any(line.get("job_id") == job_id and line["message"] == "job queued" for line in service.logs())
    service.start()
    assert resumed(service, job_id)["status"] == service.ended(waiting.result().json()["id"])["status"] == "succeeded"
