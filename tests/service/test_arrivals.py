"""Bodies that arrive slowly, or in crowds, and replies that are read slowly, hold up nobody and take little memory."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import httpx
import pytest

from tests.support.service import PATIENCE, Service, refusal, wait_until
from tests.support.service_problems import lasting, quick

MEGABYTE = 2**20
MOST_WAITING = 8

pytestmark = pytest.mark.slow


def padded(megabytes):
    """A small problem in a large body."""
    return json.dumps(quick()).encode().ljust(int(megabytes * MEGABYTE))


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    limits = {"max_waiting_requests": MOST_WAITING, "max_waiting_bytes": 30 * MEGABYTE}
    with Service(tmp_path_factory.mktemp("arrivals"), api_keys="a:key-a,b:key-b,c:key-c", **limits) as running:
        yield running


class Exchange(socket.socket):
    """A request that is sent, and a reply that is read, only as far as a test says."""

    def __init__(self, service, request_line, key, body=b""):
        super().__init__()
        self.settimeout(PATIENCE)
        self.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        self.connect(("127.0.0.1", httpx.URL(service.url).port))
        headers = f"Host: localhost\r\nAuthorization: Bearer {key}\r\nContent-Length: {len(body)}\r\nConnection: close"
        self.sendall(f"{request_line} HTTP/1.1\r\n{headers}\r\n\r\n".encode())
        self._unsent = memoryview(body)

    def send_megabytes(self, count):
        self.sendall(self._unsent[: int(count * MEGABYTE)])
        self._unsent = self._unsent[int(count * MEGABYTE) :]

    def status(self):
        self.sendall(self._unsent)
        return int(self.recv(12, socket.MSG_WAITALL)[-3:])


def api_megabytes(service):
    return service.parts("api")[0].memory_info().rss / MEGABYTE


def megabytes_on_disk(service):
    """Each of the API's files that has no name."""
    sizes = []
    for descriptor in Path(f"/proc/{service.parts('api')[0].pid}/fd").iterdir():
        with suppress(OSError):
            if str(descriptor.readlink()).endswith("(deleted)"):
                sizes.append(descriptor.stat().st_size / MEGABYTE)
    return sizes


def test_bodies_that_are_still_arriving_hold_up_nobody(service):
    with ExitStack() as stack:
        keys = ["key-a", "key-a", "key-b", "key-b"]
        slow = [stack.enter_context(Exchange(service, "POST /v1/jobs", key, padded(6))) for key in keys]
        for upload in slow:
            upload.send_megabytes(4.5)
        for key in ("key-c", "key-a"):
            with service.client(key) as client:
                assert client.post("/v1/jobs", content=padded(5), timeout=25).status_code == 202
        assert [upload.status() for upload in slow] == [202] * 4


def test_a_key_may_have_only_so_many_bodies_waiting_and_those_that_are_given_up_count_no_longer(service):
    with ExitStack() as stack:
        for _ in range(MOST_WAITING):
            stack.enter_context(Exchange(service, "POST /v1/jobs", "key-a", padded(1))).send_megabytes(0.5)
        wait_until(lambda: len(megabytes_on_disk(service)) == MOST_WAITING, seconds=20)
        assert "waiting" in refusal(service.http.post("/v1/jobs", content=padded(1)), 429)["detail"]
        assert stack.enter_context(Exchange(service, "POST /v1/estimates", "key-a", padded(20))).status() == 429
        assert stack.enter_context(Exchange(service, "POST /v1/jobs", "key-b", padded(1))).status() == 202
        service.submit(quick())
    wait_until(lambda: not megabytes_on_disk(service))
    assert service.http.post("/v1/jobs", content=padded(1)).status_code == 202


def test_past_its_limit_on_bytes_a_keys_later_bodies_wait_unread_and_are_all_accepted(service):
    with ExitStack() as stack, ThreadPoolExecutor(4) as pool:
        uploads = [stack.enter_context(Exchange(service, "POST /v1/jobs", "key-a", padded(31))) for _ in range(4)]
        uploads[0].send_megabytes(30.5)
        wait_until(lambda: sum(megabytes_on_disk(service)) == 30.5, seconds=20)
        later = [pool.submit(upload.status) for upload in uploads[1:]]
        wait_until(lambda: len(megabytes_on_disk(service)) == 4)
        assert stack.enter_context(Exchange(service, "POST /v1/jobs", "key-b", padded(1))).status() == 202
        assert sum(megabytes_on_disk(service)) <= 31.5
        assert [uploads[0].status(), *(each.result() for each in later)] == [202] * 4


def test_a_keys_slow_upload_does_not_hold_up_its_others_when_they_pass_that_limit(service):
    with Exchange(service, "POST /v1/jobs", "key-a", padded(1)) as slow, ThreadPoolExecutor(3) as pool:
        slow.send_megabytes(0.5)
        wait_until(lambda: megabytes_on_disk(service), seconds=20)
        replies = pool.map(lambda _: service.http.post("/v1/jobs", content=padded(31), timeout=25), range(3))
        assert [*(reply.status_code for reply in replies), slow.status()] == [202] * 4


def test_a_crowd_of_uploads_is_refused_in_part_and_the_api_stays_small(service):
    body, before = padded(10), api_megabytes(service)

    def upload(_):
        with Exchange(service, "POST /v1/jobs", "key-a", body) as exchange:
            return exchange.status(), api_megabytes(service)

    with ThreadPoolExecutor(200) as pool:
        statuses, sizes = zip(*pool.map(upload, range(200)), strict=True)
    assert set(statuses) == {202, 429}
    assert max(sizes) - before < 150


def test_a_request_that_waits_for_its_job_does_not_keep_its_body(service):
    blocker, before = service.submit(lasting(600)), api_megabytes(service)
    with ThreadPoolExecutor(8) as pool:
        ask, waiting = partial(service.http.post, "/v1/jobs", content=padded(20), headers={"Prefer": "wait=60"}), []
        for count in range(1, 9):
            waiting.append(pool.submit(ask))
            wait_until(lambda count=count: len(service.http.get("/v1/jobs?status=queued").json()["jobs"]) >= count)
        grown = api_megabytes(service) - before
        service.http.post(f"/v1/jobs/{blocker}/cancel")
    assert [each.result().status_code for each in waiting] == [200] * 8
    assert grown < 50


def test_large_replies_that_nobody_reads_wait_on_disk(service):
    batch = quick(source={"files": ["x" * 30_000]}, problems=[{}] * 500)
    batch_id = service.submit(batch, "/v1/batches")
    service.http.post(f"/v1/batches/{batch_id}/cancel")
    path = f"/v1/jobs?batch_id={batch_id}&limit=500"
    assert len(service.http.get(path).json()["jobs"]) == 500  # 15 MB, which no socket's buffer holds
    before = api_megabytes(service)
    with ExitStack() as stack:
        for _ in range(20):
            assert stack.enter_context(Exchange(service, f"GET {path}", "key-a")).status() == 200
        assert api_megabytes(service) - before < 100
    wait_until(lambda: not megabytes_on_disk(service))
