"""A backtest's arguments in Python, which may hold NumPy and pandas values, as the body of a request."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from riskbudget.errors import Fault, InputError, refusal
from riskbudget.schemas.codecs.frames import plain_problem


def plain_backtest(problem: Mapping[str, Any], options: Mapping[str, Any], warnings: list[str]) -> dict[str, Any]:
    """An option that is None leaves the problem's own field, or the default."""
    if not isinstance(problem, Mapping):
        raise refusal("", "not_an_object", 'a problem is a dict, such as {{"history": prices, "budgets": "equal"}}')
    fields = {**problem, **{name: value for name, value in options.items() if value is not None}}
    factor_returns = fields.pop("factor_returns") if hasattr(fields.get("factor_returns"), "columns") else None
    body = plain_problem(fields, warnings)
    return body if factor_returns is None else body | {"factor_returns": _plain_factors(factor_returns)}


def _plain_factors(frame: Any) -> dict[str, Any]:
    try:
        table = plain_problem({"history": frame}, [])
    except InputError as error:
        raise InputError(Fault("/factor_returns", fault.detail) for fault in error.errors) from None
    return {"factors": table["assets"], **table["history"]}
