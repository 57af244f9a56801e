"""The service on loopback: its overhead, how it scales, and how it bears many clients and large bodies."""

from __future__ import annotations

import asyncio
import http.client
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import msgspec
from rq import Queue
from rq.serializers import JSONSerializer

from benchmarks.harness import Options, Row, timed
from benchmarks.soak import soak
from riskbudget.settings import Settings
from tests.support.service import Service, wait_until
from tests.support.service_problems import RISK_MODEL, dense, lasting, quick


def run(options: Options) -> Iterable[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with Service(folder / "one") as service:
            yield _round_trip(service, 5 if options.quick else 200)
            yield waiting_clients(service, 20 if options.quick else 500)
            yield _stall(service, 200 if options.quick else 2000, fill=not options.quick)
        yield _scaling(folder, 4 if options.quick else 100)
        yield _memory(folder / "soak", 60 if options.quick else 1000)


def _connection(service: Service) -> http.client.HTTPConnection:
    """A client that adds little of its own to what is measured."""
    return http.client.HTTPConnection("127.0.0.1", httpx.URL(service.url).port, timeout=120)


def _call(connection: http.client.HTTPConnection, path: str, body: bytes | None = None) -> bytes:
    connection.request("GET" if body is None else "POST", path, body, {"Prefer": "wait=60"})
    reply = connection.getresponse()
    content = reply.read()
    assert reply.status == 200, content[:500]
    return content


def _round_trip(service: Service, repeats: int) -> Row:
    """Both sides use the same server, with every write on disk, and take turns."""
    queue = Queue("no-op", connection=service.redis(), serializer=JSONSerializer)
    command = [sys.executable, "-m", "rq.cli", "worker", "no-op", "--url", service.redis_url, "--serializer", "json"]
    connection, body = _connection(service), json.dumps(quick()).encode()

    def ours() -> None:
        assert b'"outcome":"optimal"' in _call(connection, "/v1/jobs", body)

    def peer() -> None:
        assert queue.enqueue("os.getpid").latest_result(timeout=30).return_value

    with subprocess.Popen([*command, "--quiet"], stdout=subprocess.DEVNULL) as worker:
        try:
            pairs = [[_rested(side) for side in (ours, peer)] for _ in range(repeats + 1)][1:]
        finally:
            worker.terminate()
    mine, theirs = map(statistics.median, zip(*pairs, strict=True))
    return Row(
        "a small job's round trip, beside an RQ no-op's (medians)",
        *(f"{1000 * mine:.1f} ms", f"{1000 * theirs:.1f} ms", f"{mine / theirs:.2f} times", "at most 2 times"),
        mine <= 2 * theirs,
    )


def _rested(work: Callable[[], None]) -> float:
    time.sleep(0.02)  # the other side's worker is still tidying up
    return timed(work)[0]


def _scaling(folder: Path, count: int) -> Row:
    """Each job is a fixed amount of work: ten chains on a small problem."""
    problem = {name: value for name, value in lasting(60).items() if name not in RISK_MODEL}
    batch = RISK_MODEL | problem | {"solver": {"method": "al_mcmc"}, "problems": [{}] * count}
    rates = []
    for turn, workers in enumerate((1, 2) * 3):  # one pair's ratio varies by a fifth
        with Service(folder / f"scaling-{turn}", workers=workers) as service:
            wait_until(lambda workers=workers: service.http.get("/readyz").json()["workers"] == workers)
            start = time.perf_counter()
            ended = service.ended(service.submit(batch, "/v1/batches"), "/v1/batches")
            rates.append(count / (time.perf_counter() - start))
            assert ended["counts"]["succeeded"] == count
    one, two = statistics.median(rates[::2]), statistics.median(rates[1::2])
    ratio = two / one
    return Row(
        "throughput of two workers, beside one (medians of 3)",
        *(f"{two:.1f} jobs/s", f"{one:.1f} jobs/s", f"{ratio:.2f} times", "at least 1.7 times"),
        ratio >= 1.7,
    )


def waiting_clients(service: Service, clients: int) -> Row:
    """Each client posts its own job and waits. The worker is kept busy until all are waiting."""
    blocker, body = service.submit(lasting(600)), json.dumps(quick()).encode()
    head = f"POST /v1/jobs HTTP/1.0\r\nHost: localhost\r\nPrefer: wait=60\r\nContent-Length: {len(body)}\r\n\r\n"

    async def client() -> bool:
        reader, writer = await asyncio.open_connection("127.0.0.1", httpx.URL(service.url).port)
        writer.write(head.encode() + body)
        reply = await asyncio.wait_for(reader.read(), 120)
        writer.close()
        return reply.startswith(b"HTTP/1.1 200") and b'"outcome":"optimal"' in reply

    def release() -> None:
        wait_until(lambda: f"riskbudget_queue_depth {clients}.0" in service.http.get("/metrics").text)
        service.http.post(f"/v1/jobs/{blocker}/cancel")

    async def everyone() -> list[object]:
        return await asyncio.gather(
            asyncio.to_thread(release), *(client() for _ in range(clients)), return_exceptions=True
        )

    errors = clients - asyncio.run(everyone()).count(True)
    return Row(f"{clients} clients waiting at once", f"{errors} errors", "", "", "no error", errors == 0)


def _stall(service: Service, assets: int, fill: bool) -> Row:
    """The largest covariance, with white space between its rows up to the largest body."""
    body = msgspec.json.encode(dense(assets))
    if fill:
        body = body.replace(b"],[", b"]," + b" " * ((Settings().max_body_bytes - len(body)) // assets) + b"[")
    other, path, seconds = _connection(service), f"/v1/jobs/{service.solve(quick())['id']}", []

    def post() -> str:
        (connection := _connection(service)).request("POST", "/v1/jobs", body)
        return json.load(connection.getresponse())["id"]

    with ThreadPoolExecutor(1) as pool:
        large = pool.submit(post)
        while not (seconds and large.done()):
            seconds.append(_rested(lambda: _call(other, path)))
    service.http.delete(f"/v1/jobs/{large.result()}")
    return Row(
        f"slowest poll while a body of {len(body) / 2**20:.0f} MB is accepted, beside the fastest",
        *(f"{1000 * max(seconds):.0f} ms", f"{1000 * min(seconds):.0f} ms", "", "at most 300 ms"),
        max(seconds) <= 0.3,
    )


def _memory(folder: Path, count: int) -> Row:
    """The soak with no kills, since a restart would hide a leak."""
    report = soak(folder, count, victims=[])
    assert not report.faults, report.faults
    early, late = (
        {name: sizes[int(at * (len(sizes) - 1))] for name, sizes in report.megabytes.items()} for at in (0.2, 1)
    )
    growth = max(late[name] / early[name] for name in early)
    return Row(
        f"memory after {count} jobs, beside after {count // 5}",
        *(", ".join(f"{name} {size:.0f} MB" for name, size in sizes.items()) for sizes in (late, early)),
        *(f"{growth:.3f} times", "flat: at most 1.05 times", growth <= 1.05),
    )
