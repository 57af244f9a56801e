"""Redis as firms run it: with failovers, and with users whose rights are limited."""

import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from pathlib import Path

import pytest
import redis

from riskbudget.jobs import fitness, keys
from riskbudget.kinds import BACKTEST
from riskbudget.settings import Settings, StartError
from riskbudget_worker.service import check_redis
from tests.service.test_startup import refused_start
from tests.support.service import WEBHOOK_SECRET, Command, Service, endings, free_port, refusal, wait_until
from tests.support.service_problems import RISK_MODEL, lasting, quick, share_of_a
from tests.support.service_receiver import Receiver
from tests.support.service_redis import OwnRedis, ReplicatedRedis

MANUAL = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
DOCUMENTED_RIGHTS = re.search(r"^ACL SETUSER riskbudget on >PASSWORD (.*)$", MANUAL, re.MULTILINE)[1]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with OwnRedis(tmp_path_factory.mktemp("redis")) as running:
        yield running


@pytest.fixture(scope="module")
def limited_service(server, tmp_path_factory):
    url = server.url_for("service", DOCUMENTED_RIGHTS)
    with Service(tmp_path_factory.mktemp("limited"), redis_url=url) as running:
        yield running


@pytest.fixture
def service(limited_service, server):
    yield limited_service
    server.admin.execute_command("ACL", "SETUSER", "service", *DOCUMENTED_RIGHTS.split())
    wait_until(lambda: limited_service.http.get("/readyz").status_code == 200)


def why_not_ready(service):
    return wait_until(lambda: service.http.get("/readyz").json().get("detail"), "/readyz to fail")


@pytest.mark.slow
def test_after_a_failover_no_request_is_refused_and_every_job_ends_once(tmp_path):
    with (
        ReplicatedRedis(tmp_path) as pair,
        Service(tmp_path, redis_url=pair.url) as service,
        ThreadPoolExecutor(8) as pool,
    ):
        for _ in range(2):
            list(pool.map(service.solve, [quick()] * 8))  # so that the API has several connections to the old primary
            running, queued = service.submit(lasting(600)), service.submit(quick(0.4))
            wait_until(lambda running=running: service.job(running)["status"] == "running")
            pair.fail_over()
            later = list(pool.map(service.submit, [quick(0.5)] * 8))
            service.http.post(f"/v1/jobs/{running}/finish")
            assert (service.ended(running)["status"], service.job(running)["attempts"]) == ("succeeded", 1)
            shares = [share_of_a(service.ended(job_id)) for job_id in (queued, *later)]
            assert shares == pytest.approx([0.4] + [0.5] * 8)
        assert endings(service) == 2 * 18


@pytest.mark.slow
def test_an_ending_that_a_failover_undoes_and_the_one_after_it_have_different_webhook_ids(tmp_path):
    hooks = {"webhook_hosts": "127.0.0.1", "webhook_secret": WEBHOOK_SECRET}
    with (
        ReplicatedRedis(tmp_path) as pair,
        Receiver() as receiver,
        Service(tmp_path, redis_url=pair.url, workers=0, **hooks) as service,
    ):
        job_id = service.submit(quick(**receiver.hook()))
        wait_until(lambda: pair.replica.admin.exists(keys.job(job_id)))
        pair.replica.admin.replicaof("NO", "ONE")  # so it never learns of the cancel
        service.http.post(f"/v1/jobs/{job_id}/cancel")
        receiver.wait_for(1)
        pair.primary, pair.replica = pair.replica, pair.primary
        pair.replica.kill()
        with Command(tmp_path, "worker", redis_url=pair.url, workers=1):
            calls = receiver.wait_for(2)
    assert [call.event["type"] for call in calls] == ["job.cancelled", "job.succeeded"]
    assert len({call.headers["webhook-id"] for call in calls}) == 2


def test_the_documented_rights_are_enough(service, server):
    assert DOCUMENTED_RIGHTS == fitness.ACL
    server.admin.acl_log_reset()
    job_id = service.submit(quick(reference="r"), **{"Idempotency-Key": "k"})
    batch_id = service.submit({**RISK_MODEL, "budgets": "equal", "problems": [{}, {}]}, "/v1/batches")
    assert service.ended(batch_id, "/v1/batches")["counts"]["succeeded"] == 2
    assert service.http.get("/v1/jobs?reference=r&status=succeeded").json()["jobs"][0]["id"] == job_id
    assert service.http.delete(f"/v1/batches/{batch_id}").status_code == 204
    assert "riskbudget_redis_up 1.0" in service.http.get("/metrics").text
    assert server.admin.acl_log() == []


def test_the_check_of_rights_covers_every_command_that_the_service_has_sent(service, server):
    service.solve(quick())
    sent = {name.removeprefix("cmdstat_").partition("|")[0].upper() for name in server.admin.info("commandstats")}
    of_the_tests_or_the_check = {"ACL", "CONFIG", "CLIENT", "HELLO", "AUTH", "MULTI", "EXEC", "DISCARD", "REPLICAOF"}
    assert sent - of_the_tests_or_the_check - {command.split()[0] for command in fitness.COMMANDS} == set()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("resetchannels", "PUBLISH, SUBSCRIBE"),
        ("-info", "INFO"),
        ("-@scripting", "EVAL, EVALSHA"),
        ("-multi", "MULTI"),
        ("resetkeys ~riskbudget:*", "BLMOVE, LMOVE"),
    ],
)
def test_a_missing_right_is_named_at_the_start(server, change, named):
    with pytest.raises(StartError, match=f"rights for {named};.*ACL SETUSER"):
        check_redis(Settings(redis_url=server.url_for("lacking", f"{DOCUMENTED_RIGHTS} {change}")))


def test_the_command_refuses_a_user_with_no_channels(server, tmp_path):
    message = refused_start(tmp_path, "worker", redis_url=server.url_for("new", "~* +@all"))
    assert "PUBLISH" in message
    assert "hunter2" not in message


def test_a_cluster_and_an_old_version_are_refused(tmp_path):
    options = ("--cluster-enabled", "yes", "--cluster-port", str(OwnRedis(tmp_path).port))
    with OwnRedis(tmp_path, *options) as node, pytest.raises(StartError, match="Cluster"):
        check_redis(Settings(redis_url=node.url))
    assert "6.2 or later" in fitness.server_fault({"redis_version": "6.0.16"})
    assert fitness.server_fault({"redis_version": "6.2.0"}) is fitness.server_fault({"redis_version": "10.0"}) is None


@pytest.mark.skipif(not shutil.which("redis-server"), reason="the embedded server cannot be a Sentinel")
def test_a_sentinel_is_refused_as_one(tmp_path):
    port = free_port()
    (tmp_path / "sentinel.conf").write_text(f"bind 127.0.0.1\nport {port}\n")
    command = ["redis-server", "sentinel.conf", "--sentinel"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as sentinel:
        try:
            with redis.Redis("127.0.0.1", port) as connection:
                wait_until(connection.ping, "the Sentinel")
            with pytest.raises(StartError, match="names a Sentinel"):
                check_redis(Settings(redis_url=f"redis://127.0.0.1:{port}/0"))
        finally:
            sentinel.kill()


def test_the_printed_remedy_works_for_a_user_who_has_every_key_and_channel(server):
    url = server.url_for("broad", "~* &* +@all -info")
    with pytest.raises(StartError) as refused:
        check_redis(Settings(redis_url=url))
    server.admin.execute_command(*str(refused.value).partition("grant them with: ")[2].replace("NAME", "broad").split())
    check_redis(Settings(redis_url=url))


def test_a_script_declares_every_key_that_it_uses(service, server):
    with server.admin.monitor() as monitor:
        service.ended(service.submit(BACKTEST.example, BACKTEST.path), BACKTEST.path)
        batch = {**RISK_MODEL, "budgets": "equal", "problems": [{"reference": "r"}] * 2, "source": {}}
        batch_id = service.ended(service.submit(batch, "/v1/batches", **{"Idempotency-Key": "b"}), "/v1/batches")["id"]
        service.http.delete(f"/v1/batches/{batch_id}")
        server.admin.echo("done")
        lines = list(takewhile(lambda line: line["command"] != "ECHO done", monitor.listen()))
    declared, used = set(), 0
    for line in lines:
        name, *words = line["command"].split(" ")
        if name.startswith("EVAL"):
            words = words[words.index(keys.RQ_QUEUE) - 1 :]
            declared = set(words[1 : 1 + int(words[0])])
        elif line["client_type"] == "lua" and name != "PUBLISH":
            assert set(words if name == "DEL" else words[:1]) <= declared, line["command"][:200]
            used += 1
    assert used > 100


def test_jobs_still_end_when_the_channel_is_taken_away(service, server):
    server.admin.execute_command("ACL", "SETUSER", "service", "resetchannels")
    assert "PUBLISH" in why_not_ready(service)
    assert service.solve(quick())["status"] == "succeeded"


def test_a_worker_that_cannot_dequeue_says_so(service, server):
    server.admin.execute_command("ACL", "SETUSER", "service", "-blmove", "-lmove")
    assert "BLMOVE" in why_not_ready(service)
    wait_until(lambda: any(line["message"].startswith("cannot take a job") for line in service.logs()))


def test_not_ready_while_no_worker_can_take_a_job_for_a_reason_that_only_it_sees(service, server):
    server.admin.set("rq:queue:riskbudget", "another program's")
    try:
        assert "no worker can take or end a job" in why_not_ready(service)
    finally:
        server.admin.delete("rq:queue:riskbudget")


def test_not_ready_while_redis_refuses_writes(service, server):
    server.admin.config_set("min-replicas-to-write", 1)
    try:
        assert "too few replicas" in why_not_ready(service)
        assert "too few replicas" in refusal(service.http.post("/v1/jobs", json=quick()), 503)["detail"]
    finally:
        server.admin.config_set("min-replicas-to-write", 0)


def test_not_ready_on_a_replica(service, server, tmp_path):
    with OwnRedis(tmp_path, "--repl-diskless-sync-delay", "3600") as primary:
        server.admin.replicaof("127.0.0.1", primary.port)
        try:
            assert "read-only replica" in why_not_ready(service)
        finally:
            server.admin.replicaof("NO", "ONE")


def test_a_change_that_would_be_refused_half_way_is_not_begun(service, server):
    running = service.submit(lasting(600))
    wait_until(lambda: service.job(running)["status"] == "running")
    server.admin.execute_command("ACL", "SETUSER", "service", "-decrby")
    assert "rights" in refusal(service.http.post(f"/v1/jobs/{running}/cancel"), 503)["detail"]
    assert service.job(running)["status"] == "running"
    server.admin.execute_command("ACL", "SETUSER", "service", "+decrby")
    assert service.http.post(f"/v1/jobs/{running}/cancel").json()["status"] == "cancelled"
