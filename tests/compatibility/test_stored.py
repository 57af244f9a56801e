import hashlib
import json
import tarfile
from contextlib import contextmanager

import msgspec
import pytest

from riskbudget.jobs.compression import compress, expand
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


def unpack_released_folder(release, folder, old_receiver, new_receiver):
    assert len(old_receiver) == len(new_receiver)  # the file gives the length of each value
    with tarfile.open(STORED / f"folder-{release}.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    for log in folder.glob("appendonlydir/*.aof"):
        log.write_bytes(log.read_bytes().replace(old_receiver.encode(), new_receiver.encode()))


@contextmanager
def served_folder(release, tmp_path, workers):
    """The service on a release's data folder, what that release answered, and the receiver of its webhooks."""
    then = json.loads((STORED / f"folder-{release}.json").read_text())
    with Receiver() as receiver:
        unpack_released_folder(release, tmp_path / ".riskbudget", then["receiver"], receiver.url)
        with Service(tmp_path, workers=workers, lease_seconds=1, **released_folder.SETTINGS) as service:
            yield service, then, receiver


def check_it_opens_whole_and_finishes_its_work(service, then, receiver):
    done = then["done"]
    assert contains(service.job(done["id"]) | {"webhook": None}, done | {"webhook": None})
    assert receiver.wait_for(1, "/owed")[0].event["data"]["id"] == done["id"]

    assert share_of_a(service.ended(then["running"])) == pytest.approx(0.3)
    assert share_of_a(service.ended(then["queued"])) == pytest.approx(0.45)
    batch = service.ended(then["batch"], "/v1/batches")
    assert [share_of_a(service.job(job["id"])) for job in batch["jobs"]] == pytest.approx([0.1, 0.2, 0.4])
    assert receiver.wait_for(1)[0].event["type"] == "batch.finished"

    keyed = released_folder.KEYED
    for key, job_id in then["keyed"].items():
        assert service.submit(keyed[key], **{"Idempotency-Key": key}) == job_id
    assert service.submit(keyed['"quoted"'], **{"Idempotency-Key": "quoted"}) == then["keyed"]['"quoted"']


def test_a_data_folder_of_the_first_release_opens_whole_and_finishes_its_work(tmp_path):
    with served_folder("16f3de2", tmp_path, workers=1) as (service, then, receiver):
        check_it_opens_whole_and_finishes_its_work(service, then, receiver)
        wait_until(lambda: service.redis().exists("riskbudget:upgraded"))
        listed = service.http.get("/v1/jobs?reference=account 1&status=succeeded").json()["jobs"]
        assert [job["id"] for job in listed] == [then["queued"], then["done"]["id"]]
        assert listed[1]["figures"]["volatility"] == then["done"]["result"]["volatility"]
        # An API of that release may still be running, since workers are upgraded first.
        assert json.loads(service.redis().get(f"riskbudget:job:{then['queued']}"))["format"] == 1
        assert json.loads(service.redis().get(f"riskbudget:result:{then['queued']}"))["weights"]


def marked_dates(redis, job_id):
    """Gives each stored date a volatility that no solve would, so that a date which is solved again shows."""
    key, marks = f"riskbudget:parts:{job_id}", {}
    for index, stored in redis.hgetall(key).items():
        marks[int(index)] = 100.0 + int(index)
        decision = msgspec.msgpack.decode(expand(stored)) | {"volatility": marks[int(index)]}
        redis.hset(key, index, compress(msgspec.msgpack.encode(decision)))
    return marks


@pytest.mark.slow
def test_a_data_folder_of_the_second_release_opens_whole_and_its_backtest_goes_on_where_it_was(tmp_path):
    with served_folder("3a8fc14", tmp_path, workers=0) as (service, then, receiver):
        marks = marked_dates(service.redis(), then["half_done"])
        with Command(tmp_path, "worker", redis_url=service.redis_url, workers=1):
            check_it_opens_whole_and_finishes_its_work(service, then, receiver)
            dates = service.ended(then["half_done"], "/v1/backtests")["result"]["rebalances"]
        assert {0, len(dates) - 1} < set(marks) < set(range(len(dates)))
        assert {k: date["volatility"] for k, date in enumerate(dates) if date["volatility"] > 1} == marks
        assert all(date["forecast"] == pytest.approx([0.4]) for date in dates)

        assert contains(service.ended(then["backtest"]["id"], "/v1/backtests"), then["backtest"])
        assert service.http.get(f"/v1/backtests/{then['backtest']['id']}/report").status_code == 200
        assert receiver.calls["/owed"][0].headers["webhook-id"] == then["webhook_id"]
        batch = service.ended(then["batch"], "/v1/batches")
        job = service.job(batch["jobs"][0]["id"])
        assert batch["source"]["files"] == job["source"]["files"] == ["prices.csv"]
        problem = service.http.get(f"/v1/jobs/{job['id']}/problem")
        assert problem.json()["constraints"] == {"max_weight": 0.9, "min_weight": 0.01}
        assert hashlib.sha256(problem.content).hexdigest() == job["audit"]["input_sha256"]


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
