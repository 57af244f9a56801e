"""The replies that /docs shows: those to `schemas.examples`, rounded and with less detail of the search."""

from typing import Any

from pydantic import BaseModel

from riskbudget.schemas.backtests import Backtest
from riskbudget.schemas.backtests_example import RESULT_EXAMPLE
from riskbudget.schemas.batches import Batch
from riskbudget.schemas.jobs import Job, JobList, Validation
from riskbudget.schemas.risk import RiskReport

_ACCEPTED, _STARTED, _ENDED = (f"2026-03-02T09:30:01.{micros}Z" for micros in (204117, 207302, 243850))
_EXPIRES = "2026-03-09T09:30:01.243850Z"
_BATCH_ID = "064c074011d6f1a3c28b5e907d14fa62"

_QUEUED_JOB: dict[str, Any] = {
    "id": "064c074011d4955e0b7c1f6a92d3e8a4",
    "status": "queued",
    "created_at": _ACCEPTED,
    "attempts": 0,
    "warnings": [],
    "audit": {
        "input_sha256": "6b1f0c9a4e27d8535a90be71c3f4d2086e5b7a19cd03f8e2417a6c5d9b380e14",
        "version": "0.1.0",
        "seed": 0,
        "settings": {"method": "auto", "seed": 0, "time_limit": 30.0, "gap_tolerance": 0.0001},
    },
}
_ENDED_JOB: dict[str, Any] = _QUEUED_JOB | {
    "status": "succeeded",
    "started_at": _STARTED,
    "finished_at": _ENDED,
    "expires_at": _EXPIRES,
    "attempts": 1,
    "progress": {"stage": "done", "fraction": 1.0},
}
_SUMMARY = _ENDED_JOB | {
    "kind": "portfolio",
    "outcome": "optimal",
    "figures": {"assets": 4, "volatility": 0.1176, "expected_return": 0.06114, "names_held": 4},
}
_RESULT = {
    "outcome": "optimal",
    "message": "Proven optimal: every budget and limit is met, and no portfolio is better by more than 0.0001%.",
    "weights": {"AAPL": 0.1463, "MSFT": 0.1608, "XOM": 0.2226, "TLT": 0.4703},
    "objective": -0.05649,
    "bound": -0.05649,
    "gap": 0.0,
    "risk": 0.1176,
    "volatility": 0.1176,
    "expected_return": 0.06114,
    "names_held": 4,
    "risk_shares": {"AAPL": 0.2223, "MSFT": 0.2277, "XOM": 0.3, "TLT": 0.25},
    "budgets": [
        {"name": "stocks", "target": 0.75, "achieved": 0.75, "miss": 0.0, "binding": True, "cost": -0.03007},
        {"name": "technology", "target": 0.45, "achieved": 0.45, "miss": 0.0, "binding": True, "cost": 0.004229},
    ],
    "diagnostics": {"method": "auto", "seed": 0, "seconds": 0.036, "stop_reason": "gap_closed"},
    "warnings": [],
}
_BATCH = {
    "id": _BATCH_ID,
    "status": "running",
    "created_at": _ACCEPTED,
    "total": 2,
    "counts": {"queued": 0, "running": 1, "succeeded": 1, "failed": 0, "cancelled": 0},
    "warnings": [],
    "jobs": [
        {"index": 0, "id": f"{_BATCH_ID}-000000", "status": "succeeded", "reference": "cautious", "outcome": "optimal"},
        {"index": 1, "id": f"{_BATCH_ID}-000001", "status": "running", "reference": "balanced", "outcome": None},
    ],
}
_RISK = {
    "risk": 0.1282,
    "volatility": 0.1282,
    "expected_return": 0.066,
    "risk_contributions": {"AAPL": 0.04274, "MSFT": 0.039, "XOM": 0.02964, "TLT": 0.01685},
    "risk_shares": {"AAPL": 0.3333, "MSFT": 0.3041, "XOM": 0.2311, "TLT": 0.1314},
    "groups": [
        {"name": "stocks", "weight": 0.6, "contribution": 0.1114, "share": 0.8686},
        {"name": "technology", "weight": 0.4, "contribution": 0.08174, "share": 0.6375},
    ],
    "scenario_weights": None,
    "warnings": [],
}

BY_MODEL: dict[type[BaseModel], list[dict[str, Any]]] = {
    Job: [_SUMMARY | {"result": _RESULT}, _QUEUED_JOB],
    JobList: [{"jobs": [_SUMMARY], "next_cursor": None}],
    Backtest: [_ENDED_JOB | {"kind": "backtest", "result": RESULT_EXAMPLE}],
    Batch: [_BATCH],
    Validation: [{"valid": True, "assets": 4, "budgets": 2, "warnings": []}],
    RiskReport: [_RISK],
}
