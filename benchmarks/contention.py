"""One key keeps the service busy with orders and large reports, while another submits small jobs."""

from __future__ import annotations

import http.client
import json
import statistics
import threading
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import httpx
import msgspec
import numpy as np
import psutil

from benchmarks.harness import Row, timed
from tests.support.service import Service
from tests.support.service_problems import dense, quick

ORDERS, REPORTS = 16, 12
MOST_SLOWDOWN = 5
STATED_MEGABYTES = 3072  # docs/operations.md, for the API with its side processes under this load
_PAUSE_SECONDS = 0.05  # between submissions, so that the worker has ended the last job

Call = tuple[str, bytes | None]  # a path, and a body to post


def beside_heavy_requests(folder: Path, small: bool) -> Iterable[Row]:
    with Service(folder, api_keys="heavy:heavy-key,light:light-key") as service:
        history = _history(*((20, 100) if small else (1000, 5000)))
        calls = [_orders_call(service, 30 if small else 1000)] * ORDERS
        calls += [(f"/v1/jobs/{_solved(service, history)}/report", None)] * REPORTS
        yield from _compare(service, calls, len(history), count=5 if small else 200)


def _compare(service: Service, calls: list[Call], history_bytes: int, count: int) -> Iterable[Row]:
    """The load lasts for `count` submissions, and until each of its clients has had an answer."""
    idle, _ = _submissions(service, count)
    stop, served = threading.Event(), [threading.Event() for _ in calls]
    with ThreadPoolExecutor(len(calls)) as pool:
        try:
            clients = [pool.submit(_keep_asking, service, *each, stop) for each in zip(calls, served, strict=True)]
            loaded, megabytes = _submissions(service, count, until=served)
        finally:
            stop.set()
    answered = sum(client.result() for client in clients)

    load = f"{ORDERS} requests for orders and {REPORTS} reports of a {history_bytes / 1e6:.0f} MB history"
    for name, figure in (("median", statistics.median), ("95th percentile", lambda times: np.quantile(times, 0.95))):
        ours, alone = figure(loaded), figure(idle)
        yield Row(
            f"a submission beside {load}, and alone ({name})",
            f"{1000 * ours:.1f} ms (slowest {1000 * max(loaded):.0f} ms)",
            f"{1000 * alone:.1f} ms (slowest {1000 * max(idle):.0f} ms)",
            *(f"{ours / alone:.2f} times", f"at most {MOST_SLOWDOWN} times", bool(ours <= MOST_SLOWDOWN * alone)),
        )
    yield Row(
        f"peak memory of the API and its side processes meanwhile, over {answered} answers",
        *(f"{megabytes:.0f} MB", "", "", f"at most {STATED_MEGABYTES} MB", megabytes <= STATED_MEGABYTES),
    )


def _history(assets: int, rows: int) -> bytes:
    returns = np.random.default_rng(0).normal(0, 0.01, (rows, assets))
    history = {"kind": "returns", "values": returns.tolist()}
    return msgspec.json.encode({"assets": [f"s{i}" for i in range(assets)], "history": history, "budgets": "equal"})


def _solved(service: Service, body: bytes) -> str:
    job = service.ended(service.http.post("/v1/jobs", content=body).json()["id"])
    assert job["outcome"] == "optimal", job["error"]
    return job["id"]


def _orders_call(service: Service, assets: int) -> Call:
    problem = dense(assets)
    prices = dict(
        zip(problem["assets"], np.random.default_rng(0).uniform(10, 500, assets).round(2).tolist(), strict=True)
    )
    body = json.dumps({"prices": prices, "holdings": {}, "cash": 1e7}).encode()
    return f"/v1/jobs/{_solved(service, msgspec.json.encode(problem))}/orders", body


def _connection(service: Service) -> closing[http.client.HTTPConnection]:
    return closing(http.client.HTTPConnection("127.0.0.1", httpx.URL(service.url).port, timeout=600))


def _ask(connection: http.client.HTTPConnection, key: str, call: Call) -> None:
    path, body = call
    connection.request("GET" if body is None else "POST", path, body, {"Authorization": f"Bearer {key}"})
    reply = connection.getresponse()
    content = reply.read()
    assert reply.status in (200, 202), content[:500]


def _keep_asking(service: Service, call: Call, served: threading.Event, stop: threading.Event) -> int:
    answered = 0
    with _connection(service) as connection:
        while not stop.is_set():
            try:
                _ask(connection, "heavy-key", call)
            finally:
                served.set()
            answered += 1
    return answered


def _submissions(service: Service, count: int, until: Sequence[threading.Event] = ()) -> tuple[list[float], float]:
    """The time of each, and the most memory seen between them."""
    [api], call = service.parts("api"), ("/v1/jobs", json.dumps(quick()).encode())
    seconds, megabytes = [], 0.0
    with _connection(service) as connection:
        while len(seconds) < count or not all(event.is_set() for event in until):
            time.sleep(_PAUSE_SECONDS / 2)
            with suppress(psutil.NoSuchProcess):
                megabytes = max(megabytes, sum(each.memory_info().rss for each in (api, *api.children())) / 2**20)
            time.sleep(_PAUSE_SECONDS / 2)
            seconds.append(timed(lambda: _ask(connection, "light-key", call))[0])
    return seconds, megabytes
