"""Each kind of long work that one key can ask for, in amounts near the default limits."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from tests.support.service import Service, wait_until
from tests.support.service_problems import RISK_MODEL, dense, lasting

PART_SECONDS = 0.5  # the time limit of each date and problem
Call = tuple[str, bytes | None]  # a path, and a body to post


@dataclass(frozen=True)
class Load:
    queued: Sequence[Call] = ()  # each is sent once
    repeated: Sequence[Call] = ()  # each has a client that sends it again and again
    one_part: Call = ("/v1/jobs", json.dumps(lasting(PART_SECONDS)).encode())  # a job that is timed to its first part


def _backtests(service: Service, small: bool, **fields: object) -> Load:
    solver = {"method": "al_mcmc", "steps": 1_000_000, "time_limit": PART_SECONDS}
    budgets = [{"assets": ["s0", "s1"], "target": 0.4}]
    call = "/v1/backtests", _history(4, 1500, rebalance="weekly", budgets=budgets, solver=solver, **fields)
    return Load(queued=[call] * (3 if small else 100), one_part=call)


def _chained_backtests(service: Service, small: bool) -> Load:
    return _backtests(service, small, transaction_costs=0.001)


def _large_backtests(service: Service, small: bool) -> Load:
    call = "/v1/backtests", _large_history(small, rebalance="monthly")
    return Load(repeated=[call] * 4, one_part=call)


def _batches(service: Service, small: bool) -> Load:
    batch = {**RISK_MODEL, **lasting(PART_SECONDS), "problems": [{}] * (10 if small else 1000)}
    return Load(queued=[("/v1/batches", json.dumps(batch).encode())] * 10)


def _comparisons(service: Service, small: bool) -> Load:
    body = _large_history(small, rebalance="yearly")
    ids = [solved(service, ("/v1/backtests", body)) for _ in range(6)]
    return Load(repeated=[("/compare?" + "&".join(f"id={job_id}" for job_id in ids), None)] * 4)


def _orders_and_reports(service: Service, small: bool) -> Load:
    history = _history(*((20, 100) if small else (1000, 5000)))
    report = f"/v1/jobs/{solved(service, ('/v1/jobs', history))}/report", None
    return Load(repeated=[orders_call(service, 30 if small else 1000)] * 16 + [report] * 12)


def _uploads(service: Service, small: bool) -> Load:
    return Load(repeated=[("/v1/jobs", msgspec.json.encode(dense(80 if small else 380)))] * (10 if small else 280))


def _large_checks(service: Service, small: bool) -> Load:
    return Load(repeated=[("/v1/validate", msgspec.json.encode(dense(80 if small else 2000)))] * 16)


def _files(service: Service, small: bool) -> Load:
    prices, dates = _prices(*((20, 100) if small else (1000, 5000)))
    header = ",".join(["Date", *(f"S{i}" for i in range(prices.shape[1]))])
    rows = (",".join([date, *map(str, row)]) for date, row in zip(dates, prices.round(4).tolist(), strict=True))
    return Load(repeated=[("/v1/estimates", "\n".join([header, *rows]).encode())] * 16)


LOADS: dict[str, Callable[[Service, bool], Load]] = {
    "100 backtests of independent dates": _backtests,
    "100 backtests of chained dates": _chained_backtests,
    "a stream of 70 MB backtests": _large_backtests,
    "10,000 jobs in batches": _batches,
    "4 comparisons of six 70 MB backtests": _comparisons,
    "16 sets of orders on 1,000 assets and 12 reports of a 100 MB history": _orders_and_reports,
    "280 uploads of 3 MB": _uploads,
    "16 checks of 80 MB": _large_checks,
    "16 files of 40 MB to read": _files,
}


def solved(service: Service, call: Call, key: str = "heavy-key") -> str:
    with service.client(key) as client:
        job_id = client.post(call[0], content=call[1]).json()["id"]
        job = wait_until(lambda: (job := client.get(f"/v1/jobs/{job_id}").json())["finished_at"] and job)
    assert job["status"] == "succeeded", job["error"]
    return job_id


def orders_call(service: Service, assets: int, key: str = "heavy-key") -> Call:
    problem = dense(assets)
    prices = np.random.default_rng(0).uniform(10, 500, assets).round(2).tolist()
    body = json.dumps({"prices": dict(zip(problem["assets"], prices, strict=True)), "holdings": {}, "cash": 1e7})
    return f"/v1/jobs/{solved(service, ('/v1/jobs', msgspec.json.encode(problem)), key)}/orders", body.encode()


def _large_history(small: bool, **fields: object) -> bytes:
    return _history(*((20, 600) if small else (500, 7500)), **fields)


def _history(assets: int, rows: int, **fields: object) -> bytes:
    prices, dates = _prices(assets, rows)
    history = {"kind": "prices", "dates": dates, "values": prices.tolist()}
    problem = {"assets": [f"s{i}" for i in range(assets)], "history": history, "budgets": "equal"}
    return msgspec.json.encode(problem | fields)


def _prices(assets: int, rows: int) -> tuple[np.ndarray, list[str]]:
    returns = np.random.default_rng(0).normal(0, 0.01, (rows, assets))
    dates = np.busday_offset("1995-01-02", np.arange(rows)).astype(str).tolist()
    return 100 * np.exp(np.cumsum(returns, axis=0)), dates
