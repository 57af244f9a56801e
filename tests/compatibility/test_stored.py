import json

import pytest

from riskbudget.jobs.records import FORMAT
from riskbudget.schemas.jobs import Job
from tests.compatibility.sample import KEYED, STORED, restore
from tests.support.service import Command, Service, refusal, wait_until
from tests.support.service_problems import quick, share_of_a


def contains(now, then):
    """A later release may add fields to a reply, and nothing else."""
    if isinstance(then, dict):
        return all(name in now and contains(now[name], value) for name, value in then.items())
    return len(now) == len(then) and all(map(contains, now, then)) if isinstance(then, list) else now == then


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_what_each_format_stored_still_opens_and_its_queue_still_runs(tmp_path, version):
    sample = json.loads((STORED / f"format-{version}.json").read_text())
    with Service(tmp_path, workers=0, lease_seconds=1) as service:
        restore(service.redis(), sample["redis"])
        for path, reply in sample["replies"].items():
            assert contains(service.http.get(path).json(), reply), path
        [keyed] = service.http.get("/v1/jobs?reference=keyed").json()["jobs"]
        assert service.submit(KEYED, **{"Idempotency-Key": "sample"}) == keyed["id"]
        for job in service.http.get("/v1/jobs?status=succeeded").json()["jobs"]:
            assert Job.model_validate(service.job(job["id"])).result.weights
            assert service.http.get(f"/v1/jobs/{job['id']}/report").status_code == 200
        queued = service.http.get("/v1/jobs?status=queued").json()["jobs"]
        with Command(tmp_path, "worker", redis_url=service.redis_url, workers=1):
            assert [share_of_a(service.ended(job["id"])) for job in queued] == pytest.approx([0.2, 0.2, 0.15])


def test_a_record_from_a_newer_release_gets_a_clear_error_and_is_left_alone(tmp_path):
    with Service(tmp_path, workers=0) as service:
        job_id, newer = service.submit(quick()), json.dumps({"format": FORMAT + 1, "state": "unheard of"}).encode()
        service.redis().set(f"riskbudget:job:{job_id}", newer)
        for method in ("GET", "DELETE"):
            assert "upgrade" in refusal(service.http.request(method, f"/v1/jobs/{job_id}"), 409)["detail"]
        with Command(tmp_path, "worker", redis_url=service.redis_url, workers=1) as worker:
            assert service.solve(quick())["status"] == "succeeded"
            wait_until(lambda: any("upgrade" in line["message"] for line in worker.logs()))
        assert service.redis().get(f"riskbudget:job:{job_id}") == newer
