"""Redis as firms run it: with failovers, and with users whose rights are limited."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from riskbudget.jobs import fitness
from riskbudget.settings import Settings, StartError
from riskbudget_worker.service import check_redis
from tests.service.test_startup import refused_start
from tests.support.service import Service, endings, refusal, wait_until
from tests.support.service_problems import RISK_MODEL, lasting, quick, share_of_a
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
