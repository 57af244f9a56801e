"""A backtest small enough to read, and its reply, for the API's reference."""

from __future__ import annotations

from typing import Any

REQUEST_EXAMPLE: dict[str, Any] = {
    "assets": ["shares", "bonds"],
    "history": {
        "kind": "prices",
        "dates": ["2024-01-05", "2024-01-12", "2024-01-19", "2024-01-26", "2024-02-02", "2024-02-09", "2024-02-16"],
        "values": [[100, 50], [103, 50.2], [101, 50.5], [104, 50.3], [102, 50.2], [105, 50.3], [106, 50.8]],
        "estimator": "sample",
    },
    "budgets": "equal",
    "window": 3,
    "rebalance": "monthly",
    "cost": 0.001,
}

RESULT_EXAMPLE: dict[str, Any] = {
    "start": "2024-01-26",
    "end": "2024-02-16",
    "summary": {
        "growth": 1.0104,
        "cagr": 0.1967,
        "volatility": 0.0586,
        "sharpe": 3.0782,
        "max_drawdown": 0.0057,
        "rebalances": 1,
        "turnover": 0.0,
        "costs": 0.001,
        "tracking_error": None,
    },
    "equal_weights": {
        "growth": 1.0136,
        "cagr": 0.2642,
        "volatility": 0.1032,
        "sharpe": 2.3043,
        "max_drawdown": 0.0116,
        "rebalances": 1,
        "turnover": 0.0,
        "costs": 0.001,
        "tracking_error": None,
    },
    "benchmark": None,
    "budgets": [
        {"name": "shares", "target": 0.5, "min": None, "max": None, "forecast": 0.5, "realised": 0.3965},
        {"name": "bonds", "target": 0.5, "min": None, "max": None, "forecast": 0.5, "realised": 0.6035},
    ],
    "skipped": [],
    "asset_changes": [],
    "warnings": [],
    "assets": ["shares", "bonds"],
    "rebalances": [
        {
            "date": "2024-01-26",
            "outcome": "optimal",
            "weights": [0.1561, 0.8439],
            "turnover": 1.0,
            "cost": 0.001,
            "volatility": 0.0268,
            "asked": [0.5, 0.5],
            "forecast": [0.5, 0.5],
            "realised": [0.3965, 0.6035],
        }
    ],
    "series": {
        "dates": ["2024-01-26", "2024-02-02", "2024-02-09", "2024-02-16"],
        "portfolio": [1.0, 0.9943, 1.0005, 1.0104],
        "drawdown": [0.0, 0.0057, 0.0, 0.0],
        "equal_weights": [1.0, 0.9884, 1.0038, 1.0136],
        "benchmark": None,
    },
}

BACKTEST_EXAMPLE: dict[str, Any] = {
    "id": "06631c8a3c89d9f1a90e3f9bfa6820e5",
    "kind": "backtest",
    "status": "succeeded",
    "created_at": "2024-02-19T09:30:00Z",
    "finished_at": "2024-02-19T09:30:01Z",
    "attempts": 1,
    "audit": {"input_sha256": "0" * 64, "version": "0.1.0", "seed": 0, "settings": {"method": "auto"}},
    "result": RESULT_EXAMPLE,
}
