"""The embedded server after a power cut, with damaged files, and on a disk that fills."""

import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import redis

from riskbudget.jobs import disk, journal
from riskbudget.jobs.embedded import embedded_server
from riskbudget.jobs.repair import repair_store
from riskbudget.settings import Settings, StartError
from tests.support.service import Service, environment, refusal, wait_until
from tests.support.service_problems import quick

NAMES = [b"first", b"second", b"third"]


@contextmanager
def opened(folder):
    with embedded_server(Settings(data_dir=folder)) as server:
        server.prepare()
        with subprocess.Popen(server.command) as process, redis.Redis.from_url(server.url) as connection:
            try:
                wait_until(lambda: server.answers() or process.poll() is not None)
                assert process.poll() is None, server.why_not_started()
                yield connection
            finally:
                process.kill()


def stored(folder):
    with opened(folder) as connection:
        return [name for name in NAMES if connection.get(name) == b"value\0\0"]


def run(*arguments):
    command = [sys.executable, "-m", "riskbudget", *map(str, arguments)]
    return subprocess.run(command, env=environment(), capture_output=True, text=True)


@pytest.fixture
def newest(tmp_path):
    """The file of a store that holds three keys, each written in a transaction."""
    with opened(tmp_path) as connection:
        for name in NAMES:
            connection.pipeline().set(name, b"value\0\0").incr("count").execute()
    return journal.newest_file(tmp_path)


def spoil(path, old, new):
    path.write_bytes(path.read_bytes().replace(old, new))


def test_a_whole_file_is_left_alone(tmp_path, newest):
    assert stored(tmp_path) == NAMES
    assert "load, so the service can start" in repair_store(Settings(data_dir=tmp_path))
    assert not list(tmp_path.glob("damaged-*"))


def test_zeros_from_any_place_in_the_last_write_lose_only_that_write(tmp_path, newest):
    whole = newest.read_bytes()
    last_write = whole.upper().rindex(b"*1\r\n$5\r\nMULTI")
    for end in [*range(last_write, last_write + 9), *range(last_write + 9, len(whole) - 2, 7)]:
        newest.write_bytes(whole[:end].ljust(len(whole) + 4096, b"\0"))
        assert stored(tmp_path) == NAMES[:2], whole[last_write:end]


def test_the_service_starts_after_a_power_cut_and_keeps_a_copy(tmp_path):
    with Service(tmp_path, workers=0) as service:
        job_id = service.submit(quick())
        service.kill_everything()
        path = journal.newest_file(tmp_path / ".riskbudget")
        path.write_bytes(torn := path.read_bytes() + bytes(3 * 2**20))
        service.start()
        assert service.job(job_id)["status"] == "queued"
        [copy] = (tmp_path / ".riskbudget").glob("damaged-*/*")
        assert copy.read_bytes() == torn
        assert any(str(copy.parent) in line["message"] for line in service.logs() if line["level"] == "warning")


def test_damage_in_the_middle_stops_the_start_and_names_the_command_that_mends_it(tmp_path, newest):
    spoil(newest, b"$6\r\nsecond", bytes(10))
    damaged = newest.read_bytes()
    refused = run("serve", "--port", "0", "--data-dir", tmp_path)
    assert refused.returncode == 2
    assert f"Run: riskbudget repair --data-dir {tmp_path}" in refused.stderr
    assert "check-aof" not in refused.stderr

    repaired = run("repair", "--data-dir", tmp_path)
    [copy] = tmp_path.glob(f"damaged-*/{newest.name}")
    assert (repaired.returncode, copy.read_bytes()) == (0, damaged)
    assert str(copy.parent) in repaired.stdout
    assert stored(tmp_path) == NAMES[:1]


def test_a_garbled_command_is_cut_too(tmp_path, newest):
    spoil(newest, b"SET\r\n$5\r\nthird", b"S#T\r\n$5\r\nthird")
    assert "Cut the last" in repair_store(Settings(data_dir=tmp_path))
    assert stored(tmp_path) == NAMES[:2]


def test_a_damaged_snapshot_is_left_as_it_is(tmp_path, newest):
    [snapshot] = newest.parent.glob("*.base.*")
    snapshot.write_bytes(snapshot.read_bytes()[:-8] + b"mistaken")
    before = {path: path.read_bytes() for path in newest.parent.iterdir()}
    with pytest.raises(StartError, match="from a backup"):
        repair_store(Settings(data_dir=tmp_path))
    assert {path: path.read_bytes() for path in newest.parent.iterdir()} == before


def test_a_folder_that_is_in_use_or_holds_no_store_is_not_repaired(tmp_path, newest):
    with opened(tmp_path), pytest.raises(StartError, match="is using the data folder"):
        repair_store(Settings(data_dir=tmp_path))
    with pytest.raises(StartError, match="holds no jobs"):
        repair_store(Settings(data_dir=tmp_path / "mistyped"))


def test_room_is_measured_on_the_real_disk(tmp_path):
    assert not disk.is_full(tmp_path, 2**20)
    assert disk.is_full(tmp_path, 2**60)


@pytest.fixture
def on_small_disk(tmp_path):
    """A service with a disk of its own, which only Linux can give it without privileges."""
    folder = tmp_path / "disk"
    folder.mkdir()
    mount = f'mount -t tmpfs -o size=40m tmpfs {folder} && exec "$@"'
    program = ("unshare", "--map-root-user", "--mount", "sh", "-c", mount, "sh", sys.executable, "-m", "riskbudget")
    with Service(tmp_path, program=program, data_dir=folder) as service:
        yield service, Path(f"/proc/{service.process.pid}/root{folder}")


def fill(path, leaving=0):
    space = os.statvfs(path.parent)
    with suppress(OSError), path.open("ab") as file:
        file.write(bytes(space.f_bavail * space.f_frsize - leaving))


def restarts(service):
    return sum(line["message"] == "valkey ended, and starts again" for line in service.logs())


def names_the_disk(service):
    return any(f"the disk that holds {service.settings['data_dir']}" in line["message"] for line in service.logs())


@pytest.mark.slow
def test_a_disk_that_is_nearly_full_refuses_jobs_and_ends_nothing(on_small_disk):
    service, folder = on_small_disk
    job = service.solve(quick())
    fill(folder / "other", leaving=2**20)
    assert refusal(service.http.post("/v1/jobs", json=quick()), 503)["detail"] == disk.FULL
    assert refusal(service.http.get("/readyz"), 503)["detail"] == disk.FULL
    assert service.http.delete(f"/v1/jobs/{job['id']}").status_code == 204
    assert (names_the_disk(service), restarts(service)) == (True, 0)
    (folder / "other").unlink()
    assert service.solve(quick())["status"] == "succeeded"


@pytest.mark.slow
def test_a_disk_that_another_program_fills_loses_no_job(on_small_disk):
    service, folder = on_small_disk
    jobs = [service.solve(quick()) for _ in range(2)]
    fill(folder / "other")
    assert refusal(service.http.post("/v1/jobs", json=quick()), 503)["detail"] == disk.FULL
    with redis.Redis(unix_socket_path=str(folder / "valkey.sock")) as connection, suppress(redis.ConnectionError):
        connection.set("a write that needs a new block", bytes(8192))
    wait_until(lambda: restarts(service) and service.job(jobs[0]["id"]) == jobs[0])
    assert names_the_disk(service)
    assert service.http.delete(f"/v1/jobs/{jobs[1]['id']}").status_code == 204

    fill(folder / "other")  # now nothing is held back, so the server cannot stay up
    with redis.Redis(unix_socket_path=str(folder / "valkey.sock")) as connection, suppress(redis.ConnectionError):
        connection.set("a write that needs a new block", bytes(8192))
    assert refusal(service.http.post("/v1/jobs", json=quick()), 503)["detail"] == disk.FULL
    (folder / "other").unlink()
    wait_until(lambda: service.http.get("/readyz").status_code == 200)
    assert service.job(jobs[0]["id"]) == jobs[0]
    assert service.solve(quick())["status"] == "succeeded"
