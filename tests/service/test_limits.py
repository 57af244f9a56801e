import resource
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import msgspec
import pytest

from tests.support.service import PATIENCE, Service, refusal, wait_until
from tests.support.service_problems import RISK_MODEL, dense, lasting, quick

MEMORY_CAP = 2 * 2**30
CPU_SECONDS_CAP = 10  # the API's own processor time, which a busy machine does not stretch as it does the clock
MEGABYTE = 2**20


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    """Default limits, in an API that the kernel holds to a cap on memory, which its side processes inherit."""
    with Service(tmp_path_factory.mktemp("capped"), workers=0) as service:
        [api] = service.parts("api")
        if hasattr(api, "rlimit"):
            api.rlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
        yield service
        assert service.parts("api") == [api], "the API was restarted"


def cpu_seconds(service):
    """Of the API and its side processes, those that have ended included."""
    [api] = service.parts("api")
    return sum(api.cpu_times()[:4]) + sum(sum(side.cpu_times()[:2]) for side in api.children())


def post(service, body, path="/v1/jobs"):
    before = cpu_seconds(service)
    reply = service.http.post(path, content=body if isinstance(body, bytes) else msgspec.json.encode(body))
    assert cpu_seconds(service) - before < CPU_SECONDS_CAP
    return reply


def factors(assets, count=2):
    model = {
        "loadings": [[0.1] * count] * assets,
        "factor_covariance": [[float(i == j) for i in range(count)] for j in range(count)],
        "specific_variance": [0.04] * assets,
    }
    return {"assets": [f"s{i}" for i in range(assets)], "factor_model": model, "budgets": "equal"}


def history(assets):
    values = [[0.01] * assets, [-0.01] * assets, [0.02] * assets]
    return {"assets": [f"s{i}" for i in range(assets)], "history": {"kind": "returns", "values": values}, "budgets": []}


def repeated(start, item, count, end):
    return start + b",".join([item] * count) + end


@pytest.mark.slow
def test_the_largest_problems_are_accepted(capped):
    assert post(capped, dense(2000)).status_code == 202
    assert post(capped, factors(10_000, 20)).status_code == 202


@pytest.mark.parametrize(
    ("problem", "setting"),
    [
        (lambda: history(2001), "MAX_DENSE_ASSETS"),
        (lambda: history(50_000), "MAX_DENSE_ASSETS"),
        (lambda: factors(10_001), "MAX_FACTOR_ASSETS"),
        (lambda: factors(3, 501), "MAX_FACTORS"),
        (lambda: quick(budgets=[{"assets": ["a"], "max": 1}] * 10_001), "MAX_BUDGETS"),
        (lambda: quick(constraints={"linear": [{"assets": ["a"], "max": 1}] * 10_001}), "MAX_BUDGETS"),
        (lambda: quick(solver={"chains": 1001}), "MAX_CHAINS"),
        (lambda: quick(solver={"steps": 1_000_001}), "MAX_STEPS"),
        (lambda: quick(solver={"time_limit": 3601}), "MAX_TIME_LIMIT"),
    ],
)
def test_past_a_limit_the_reply_names_the_setting(capped, problem, setting):
    assert f"RISKBUDGET_{setting}" in refusal(post(capped, problem()))["detail"]


def test_a_small_body_with_a_large_covariance_is_not_worked_on_in_the_api(capped):
    [api] = capped.parts("api")
    before = sum(api.cpu_times()[:2]), cpu_seconds(capped)
    assert post(capped, history(1500), "/v1/validate").status_code in (200, 422)
    assert sum(api.cpu_times()[:2]) - before[0] < (cpu_seconds(capped) - before[1]) / 2


@pytest.mark.parametrize(("path", "more"), [("/v1/risk", {"weights": {"s0": 1}}), ("/v1/batches", {"problems": [{}]})])
def test_the_other_routes_keep_the_limits(capped, path, more):
    assert "MAX_DENSE_ASSETS" in refusal(post(capped, history(50_000) | more, path))["detail"]


@pytest.mark.parametrize(
    "body",
    [
        pytest.param(lambda: b'{"metadata":' + b"[" * 10**7, id="deep"),
        pytest.param(lambda: b'{"assets":[' + b"0," * (40 * MEGABYTE) + b"0]}", id="one endless list"),
        pytest.param(lambda: repeated(b'{"x":[', repeated(b"[", b"[]", 90_000, b"]"), 200, b"]}"), id="empty lists"),
        pytest.param(lambda: repeated(b'{"covariance":[', repeated(b"[", b"0", 9000, b"]"), 5000, b"]}"), id="cells"),
        pytest.param(lambda: b'{"reference":"' + b"x" * (50 * MEGABYTE) + b'"}', id="one endless name"),
        pytest.param(lambda: quick(budgets=[{"assets": [0] * 2000}] * 2000), id="millions of mistakes"),
        pytest.param(lambda: quick(**{f"field{i}": 0 for i in range(90_000)}), id="unknown fields"),
    ],
)
def test_a_monstrous_body_gets_a_short_422(capped, body):
    reply = post(capped, body())
    assert refusal(reply)
    assert len(reply.content) < 10_000


def test_a_body_announced_as_too_large_is_refused_before_it_is_sent(capped):
    with socket.create_connection(("127.0.0.1", httpx.URL(capped.url).port), PATIENCE) as connection:
        connection.sendall(b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999999999999\r\n\r\n")
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    settings = {
        "api_keys": "a:key-of-a,b:key-of-b",
        "max_queued_jobs": 5,
        "max_body_bytes": 5000,
        "max_wait_seconds": 0,
    }
    with Service(tmp_path_factory.mktemp("tight"), workers=0, **settings) as service:
        yield service


@pytest.mark.parametrize("path", ["/v1/jobs", "/v1/batches", "/v1/risk", "/v1/estimates"])
def test_a_body_of_unknown_length_is_cut_off_at_the_limit(tight, path):
    start = b'--edge\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
    headers = {"Content-Type": "multipart/form-data; boundary=edge"}
    reply = tight.http.post(path, content=iter([start, *[b" " * 1000] * 6]), headers=headers)
    assert "5000 bytes" in refusal(reply, 413)["detail"]


def test_a_key_may_queue_only_so_many_jobs(tight):
    first = tight.submit(quick(), **{"Idempotency-Key": "first"})
    batch = {**RISK_MODEL, "budgets": "equal", "problems": [{}] * 5}
    assert refusal(tight.http.post("/v1/batches", json=batch), 429)
    with ThreadPoolExecutor(20) as pool:
        replies = list(pool.map(lambda _: tight.http.post("/v1/jobs", json=quick()), range(20)))
    assert sorted(reply.status_code for reply in replies) == [202] * 4 + [429] * 16
    assert all("retry-after" in reply.headers for reply in replies)
    assert tight.submit(quick(), **{"Idempotency-Key": "first", "Prefer": "wait=1000"}) == first
    with tight.client("key-of-b") as other:
        assert other.post("/v1/batches", json=batch).status_code == 202
    tight.http.post(f"/v1/jobs/{first}/cancel")
    assert tight.submit(quick())


@pytest.mark.slow
def test_a_job_past_its_memory_cap_fails_with_the_reason(tmp_path):
    with Service(tmp_path, job_memory_mb=20) as service:
        job = service.solve(lasting(600))
        assert (job["status"], job["error"]["code"], job["attempts"]) == ("failed", "memory_limit", 1)
        assert "20 MB" in job["error"]["message"]
        wait_until(lambda: not service.parts("job"))


@pytest.mark.slow
def test_a_job_stuck_past_its_time_limit_is_stopped(tmp_path):
    with Service(tmp_path, overrun_seconds=1) as service:
        job_id = service.submit(lasting(2))
        wait_until(lambda: service.parts("job"))[0].suspend()
        assert service.ended(job_id)["error"]["code"] == "overran"
        assert service.solve(quick())["status"] == "succeeded"
