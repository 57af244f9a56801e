import json
import tarfile

import pytest

from riskbudget.jobs.records import FORMAT
from riskbudget.schemas.jobs import Job
from tests.compatibility import released_folder
from tests.compatibility.sample import KEYED, STORED, restore
from tests.support.service import Command, Service, refusal, wait_until
from tests.support.service_problems import quick, share_of_a
from tests.support.service_receiver import Receiver


def contains(now, then):
    """A later release may add fields to a reply, and nothing else."""
    if isinstance(then, dict):
        return all(name in now and contains(now[name], value) for name, value in then.items())
    return len(now) == len(then) and all(map(contains, now, then)) if isinstance(then, list) else now == then


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
@pytest.mark.slow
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


def unpack_released_folder(folder, old_receiver, new_receiver):
    assert len(old_receiver) == len(new_receiver)  # the file gives the length of each value
    with tarfile.open(STORED / "folder-16f3de2.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    for log in folder.glob("appendonlydir/*.aof"):
        log.write_bytes(log.read_bytes().replace(old_receiver.encode(), new_receiver.encode()))


def test_a_data_folder_of_the_first_release_opens_whole_and_finishes_its_work(tmp_path):
    then = json.loads((STORED / "folder-16f3de2.json").read_text())
    done = then["done"]
    with Receiver() as receiver:
        unpack_released_folder(tmp_path / ".riskbudget", then["receiver"], receiver.url)
        with Service(tmp_path, lease_seconds=1, **released_folder.SETTINGS) as service:
            assert contains(service.job(done["id"]) | {"webhook": None}, done | {"webhook": None})
            assert receiver.wait_for(1, "/owed")[0].event["data"]["id"] == done["id"]

            assert share_of_a(service.ended(then["running"])) == pytest.approx(0.3)
            assert share_of_a(service.ended(then["queued"])) == pytest.approx(0.45)
            batch = service.ended(then["batch"], "/v1/batches")
            assert [share_of_a(service.job(job["id"])) for job in batch["jobs"]] == pytest.approx([0.1, 0.2, 0.4])
            assert receiver.wait_for(1)[0].event["type"] == "batch.finished"

            keyed = released_folder.KEYED
            assert {key: service.submit(keyed[key], **{"Idempotency-Key": key}) for key in keyed} == then["keyed"]
            assert service.submit(keyed['"quoted"'], **{"Idempotency-Key": "quoted"}) == then["keyed"]['"quoted"']

            wait_until(lambda: service.redis().exists("riskbudget:upgraded"))
            listed = service.http.get("/v1/jobs?reference=account 1&status=succeeded").json()["jobs"]
            assert [job["id"] for job in listed] == [then["queued"], done["id"]]
            assert listed[1]["figures"]["volatility"] == done["result"]["volatility"]
            # An API of that release may still be running, since workers are upgraded first.
            assert json.loads(service.redis().get(f"riskbudget:job:{then['queued']}"))["format"] == 1
            assert json.loads(service.redis().get(f"riskbudget:result:{then['queued']}"))["weights"]


@pytest.mark.slow
def test_a_record_from_a_newer_release_gets_a_clear_error_and_is_left_alone(tmp_path):
    with Service(tmp_path, workers=0, lease_seconds=1) as service:
        job_id, newer = service.submit(quick()), json.dumps({"format": FORMAT + 1, "state": "unheard of"}).encode()
        service.redis().set(f"riskbudget:job:{job_id}", newer)
        for method in ("GET", "DELETE"):
            assert "upgrade" in refusal(service.http.request(method, f"/v1/jobs/{job_id}"), 409)["detail"]
        with Command(tmp_path, "worker", redis_url=service.redis_url, workers=1) as worker:
            assert service.solve(quick())["status"] == "succeeded"
            wait_until(lambda: any("upgrade" in line["message"] for line in worker.logs()))
        assert service.redis().get(f"riskbudget:job:{job_id}") == newer
