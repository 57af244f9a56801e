"""Portfolios from risk budgets on subsets of assets that may overlap.

Each name is imported on first use, so that `riskbudget --help` and `riskbudget verify` load only what they need.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from riskbudget.backtesting.in_process import backtest
    from riskbudget.client import Client
    from riskbudget.client_errors import (
        AuthenticationError,
        JobFailedError,
        JobTimeoutError,
        NotFoundError,
        ServiceError,
        UnavailableError,
    )
    from riskbudget.errors import InputError, RiskBudgetError
    from riskbudget.in_process import risk, solve
    from riskbudget.model.measures import RiskMeasure
    from riskbudget.schemas.result import Result

    __version__: str

__all__ = [
    "AuthenticationError",
    "Client",
    "InputError",
    "JobFailedError",
    "JobTimeoutError",
    "NotFoundError",
    "Result",
    "RiskBudgetError",
    "RiskMeasure",
    "ServiceError",
    "UnavailableError",
    "__version__",
    "backtest",
    "risk",
    "solve",
]

_HOMES = {
    "Client": "client",
    "InputError": "errors",
    "Result": "schemas.result",
    "RiskBudgetError": "errors",
    "RiskMeasure": "model.measures",
    "backtest": "backtesting.in_process",
    "risk": "in_process",
    "solve": "in_process",
}

if not TYPE_CHECKING:  # or a checker would accept any name

    def __getattr__(name):
        if name == "__version__":
            return import_module("importlib.metadata").version("riskbudget")
        if name not in __all__:
            raise AttributeError(f"module 'riskbudget' has no attribute {name!r}")
        return getattr(import_module(f"riskbudget.{_HOMES.get(name, 'client_errors')}"), name)

    def __dir__():
        return list(__all__)
