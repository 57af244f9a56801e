"""The requests that /docs shows. Each runs as it stands."""

from typing import Any

_RISK_MODEL = {
    "assets": ["AAPL", "MSFT", "XOM", "TLT"],
    "covariance": [
        [0.084, 0.047, 0.018, -0.006],
        [0.047, 0.073, 0.015, -0.005],
        [0.018, 0.015, 0.078, -0.008],
        [-0.006, -0.005, -0.008, 0.023],
    ],
    "expected_returns": {"AAPL": 0.1, "MSFT": 0.09, "XOM": 0.07, "TLT": 0.035},
}
_TECHNOLOGY = {"name": "technology", "assets": ["AAPL", "MSFT"]}
_STOCKS = {"name": "stocks", "assets": ["AAPL", "MSFT", "XOM"]}

PROBLEM: dict[str, Any] = {
    **_RISK_MODEL,
    "budgets": [{**_STOCKS, "target": 0.75}, {**_TECHNOLOGY, "target": 0.45}],
    "constraints": {"max_weight": 0.7},
}
RISK: dict[str, Any] = {
    **_RISK_MODEL,
    "weights": {"AAPL": 0.2, "MSFT": 0.2, "XOM": 0.2, "TLT": 0.4},
    "groups": [_STOCKS, _TECHNOLOGY],
}
BATCH: dict[str, Any] = {
    **_RISK_MODEL,
    "constraints": {"max_weight": 0.7},
    "problems": [
        {"reference": "cautious", "budgets": [{**_STOCKS, "target": 0.5}]},
        {"reference": "balanced", "budgets": "equal"},
    ],
}
