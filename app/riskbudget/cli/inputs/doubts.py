"""Decides whether a large bare number, such as `--max-volatility 10`, means what it says."""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget.cli.options.declaring import Options, flag_of
from riskbudget.cli.options.values import Doubtful
from riskbudget.cli.output.console import warn
from riskbudget.errors import InputError
from riskbudget.text.units import RETURN


def settle_doubts(problem: dict[str, Any], options: Options) -> None:
    """A covariance may be in percent, and shorts can make a weight of any size. Otherwise such a number is refused."""
    for name, value in options.items():
        if not isinstance(value, Doubtful):
            continue
        options[name] = float(value)
        constraints = problem.get("constraints")
        has_shorts = "allow_shorts" in options or (
            isinstance(constraints, dict) and constraints.get("long_only") is False
        )
        is_return = value.entry.unit is RETURN
        if is_return and is_in_large_units(problem):
            continue
        if is_return or (value.entry.grows_with_leverage and not has_shorts):
            raise InputError.at("", f"{flag_of(name)} {value.advice}")
        warn([f"{flag_of(name)} {value.advice}"])


def is_in_large_units(problem: dict[str, Any]) -> bool:
    """As fractions, variances and expected returns are nearly all below 1."""
    model = problem.get("factor_model")
    variances = [model.get("factor_covariance"), model.get("specific_variance")] if isinstance(model, dict) else []
    return _largest([problem.get("covariance"), problem.get("expected_returns"), *variances]) >= 1


def _largest(value: Any) -> float:
    if isinstance(value, np.ndarray):
        return float(np.abs(value).max(initial=0.0))
    if isinstance(value, dict | list):
        return max(map(_largest, value.values() if isinstance(value, dict) else value), default=0.0)
    return abs(value) if isinstance(value, int | float) else 0.0
