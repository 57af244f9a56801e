import pytest

from tests.support.service import refusal, wait_until
from tests.support.service_problems import lasting, quick, share_of_a


def test_a_running_job_finishes_with_the_best_that_it_has(service):
    job_id = service.submit(lasting(600))
    wait_until(lambda: (service.job(job_id)["progress"] or {}).get("stage") == "chains")
    assert service.http.post(f"/v1/jobs/{job_id}/finish").json()["finish_requested"]
    job = service.ended(job_id)
    assert share_of_a(job) == pytest.approx(0.3)
    assert job["attempts"] == 1


def test_finish_can_wait_for_the_result(service):
    job_id = service.submit(lasting(600))
    wait_until(lambda: service.job(job_id)["status"] == "running")
    assert service.http.post(f"/v1/jobs/{job_id}/finish", headers={"Prefer": "wait=60"}).json()["result"]


def test_a_job_that_has_ended_stays_as_it_is(service):
    job = service.solve(quick())
    assert service.http.post(f"/v1/jobs/{job['id']}/finish").json() == job


def test_a_queued_job_has_nothing_to_finish_with(idle_service):
    job_id = idle_service.submit(quick())
    assert "cancel" in refusal(idle_service.http.post(f"/v1/jobs/{job_id}/finish"), 409)["detail"]
    assert not idle_service.job(job_id)["finish_requested"]
