"""One key runs each kind of long work in turn, while another sends small jobs, orders and checks."""

from __future__ import annotations

import http.client
import json
import multiprocessing
import os
import random
import statistics
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from multiprocessing.sharedctypes import Synchronized

import httpx
import psutil

from benchmarks.harness import Options, Row, timed
from benchmarks.long_work import LOADS, PART_SECONDS, Call, Load, orders_call
from tests.support.service import Service, wait_until
from tests.support.service_problems import dense, quick

MOST_SLOWDOWN = 3
STATED_MEGABYTES = 3072  # docs/operations.md, for the API with its side processes
WORKERS = 2
_SECONDS = 15  # of measuring under each load, and on until the load has had an answer
_PAUSE_SECONDS = 0.03
_BUSY = (429, 503)
_SMALL_JOB = "/v1/jobs", json.dumps(quick()).encode()

Timings = dict[str, list[float]]


def run(options: Options) -> Iterable[Row]:
    for name in LOADS:
        yield from beside(name, options.quick)


def beside(name: str, small: bool) -> Iterable[Row]:
    keys, seconds = "heavy:heavy-key,light:light-key", 1 if small else _SECONDS
    with tempfile.TemporaryDirectory() as folder, Service(folder, workers=WORKERS, api_keys=keys) as service:
        wait_until(lambda: service.http.get("/readyz").json()["workers"] == WORKERS)
        load, calls = LOADS[name](service, small), _light_calls(service)
        part = _seconds_to_first_part(service, load.one_part)
        _measure(service, calls, seconds / 5)  # until every side process has loaded
        idle, _ = _measure(service, calls, seconds / 5)
        with _running(service, load) as has_had_an_answer, _peak_megabytes(service) as peak:
            loaded, waits = _measure(service, calls, seconds, has_had_an_answer)
    yield Row(
        f"beside {name}: a small job's longest wait of {len(waits)}, and one part",
        *(f"{max(waits):.2f} s", f"{part:.2f} s", f"{max(waits) / part:.2f} times", "at most one part"),
        max(waits) <= part,
    )
    for what in calls:
        ours, alone = statistics.median(loaded[what]), statistics.median(idle[what])
        yield Row(
            f"beside {name}: {what}, and on an idle server (medians)",
            *(f"{1000 * ours:.1f} ms (slowest {1000 * max(loaded[what]):.0f} ms)", f"{1000 * alone:.1f} ms"),
            *(f"{ours / alone:.2f} times", f"at most {MOST_SLOWDOWN} times", ours <= MOST_SLOWDOWN * alone),
        )
    yield Row(
        f"beside {name}: peak memory of the API with its side processes, and of the API",
        *(f"{peak['all']:.0f} MB", f"{peak['api']:.0f} MB", "", f"at most {STATED_MEGABYTES} MB"),
        peak["all"] <= STATED_MEGABYTES,
    )


def _light_calls(service: Service) -> dict[str, Call]:
    weights = {name: value for name, value in dense(100).items() if name != "budgets"} | {"weights": {"s0": 1}}
    return {
        "orders": orders_call(service, 100, "light-key"),
        "a small check": ("/v1/validate", json.dumps(quick()).encode()),
        "a check of 200 KB": ("/v1/risk", json.dumps(weights).encode()),
    }


def _seconds_to_first_part(service: Service, call: Call) -> float:
    """From a job's start, so its loading counts. A job that is not in parts is one."""
    job_id = service.http.post(call[0], content=call[1]).json()["id"]
    with service.redis() as redis:
        wait_until(lambda: redis.exists(f"riskbudget:parts:{job_id}", f"riskbudget:result:{job_id}"))
    seconds = time.time() - datetime.fromisoformat(service.job(job_id)["started_at"]).timestamp()
    service.http.delete(f"/v1/jobs/{job_id}")
    return seconds


def _measure(
    service: Service, calls: dict[str, Call], seconds: float, may_end: Callable[[], bool] = lambda: True
) -> tuple[Timings, list[float]]:
    """The time that each call took, and that each small job waited for a worker."""
    timings, waits, deadline = defaultdict[str, list[float]](list), [], time.monotonic() + seconds
    chance = random.Random(0)
    with _connection(service.url) as connection:
        while not waits or time.monotonic() < deadline or not may_end():
            for what, call in calls.items():
                time.sleep(_PAUSE_SECONDS)
                timings[what].append(timed(lambda call=call: _ask(connection, "light-key", call))[0])
            time.sleep(chance.uniform(0, PART_SECONDS))  # so that jobs arrive at every point of a part
            job = json.loads(_ask(connection, "light-key", _SMALL_JOB, Prefer="wait=60"))
            created, started = (datetime.fromisoformat(job[name]) for name in ("created_at", "started_at"))
            waits.append((started - created).total_seconds())
    return timings, waits


@contextmanager
def _running(service: Service, load: Load) -> Iterator[Callable[[], bool]]:
    """Its clients have a process of their own, so that they do not hold up the measuring one."""
    for path, body in load.queued:
        service.http.post(path, content=body).raise_for_status()
    answers = multiprocessing.Value("i", 0)
    clients = multiprocessing.get_context("fork").Process(
        target=_keep_asking, args=(service.url, load.repeated, answers)
    )
    clients.start()
    try:
        yield lambda: not load.repeated or answers.value > 0 or clients.exitcode is not None
        assert clients.is_alive() or not load.repeated, "a request of the load was refused"
    finally:
        clients.kill()
        clients.join()


def _keep_asking(url: str, calls: Sequence[Call], answers: Synchronized[int]) -> None:
    def client(call: Call) -> None:
        with _connection(url) as connection:
            while True:
                if _ask(connection, "heavy-key", call, may_be_busy=True):
                    answers.value += 1
                else:
                    time.sleep(2)  # as Retry-After asks

    os.nice(10)  # real clients have machines of their own
    threading.excepthook = lambda failure: (print(failure.exc_value), os._exit(1))
    threads = [threading.Thread(target=client, args=(call,)) for call in calls]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


@contextmanager
def _peak_megabytes(service: Service) -> Iterator[dict[str, float]]:
    [api], peak, is_over = service.parts("api"), {"api": 0.0, "all": 0.0}, threading.Event()

    def sample() -> None:
        while not is_over.wait(0.1):
            with suppress(psutil.NoSuchProcess):
                sizes = [each.memory_info().rss / 2**20 for each in (api, *api.children())]
                peak.update(api=max(peak["api"], sizes[0]), all=max(peak["all"], sum(sizes)))

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield peak
    finally:
        is_over.set()
        sampler.join()


def _connection(url: str) -> closing[http.client.HTTPConnection]:
    return closing(http.client.HTTPConnection("127.0.0.1", httpx.URL(url).port, timeout=600))


def _ask(
    connection: http.client.HTTPConnection, key: str, call: Call, may_be_busy: bool = False, **headers: str
) -> bytes:
    """Empty if the server was busy."""
    path, body = call
    connection.request("GET" if body is None else "POST", path, body, {"Authorization": f"Bearer {key}", **headers})
    reply = connection.getresponse()
    content = reply.read()
    if may_be_busy and reply.status in _BUSY:
        return b""
    assert reply.status in (200, 202), content[:500]
    return content
