"""The figures of a portfolio by name, as a result and a risk report both give them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment
from riskbudget.model.problem import Problem


def by_name(names: Sequence[str], values: Array) -> dict[str, float]:
    return dict(zip(names, (values + 0.0).tolist(), strict=True))  # the sum turns -0.0 into 0.0


def named_figures(problem: Problem, figures: Assessment) -> dict[str, Any]:
    x = figures.weights
    gross = float(np.abs(x).sum())
    named = {
        "risk": figures.risk,
        "volatility": figures.volatility,
        "expected_return": figures.expected_return,
        "cash": 0.0 if problem.limits.fixed_net == 1 else 1 - float(x.sum()),
        "gross": gross,
        "names_held": int(np.count_nonzero(x)),
        "effective_names": 1 / float(np.square(x / gross).sum()) if gross else 0.0,
        "risk_shares": by_name(problem.assets, figures.asset_shares) if figures.has_risk else None,
        "scenario_weights": None if figures.scenario_weights is None else figures.scenario_weights.tolist(),
    }
    if problem.benchmark is not None:
        named["tracking_error"] = figures.active_volatility
        named["active_return"] = figures.active_return
    if (factors := problem.factors) is not None:
        named["factor_exposures"] = by_name(factors.names, factors.loadings @ problem.active(x))
        if figures.has_risk:
            named["factor_shares"] = by_name(factors.names, figures.factor_shares[:-1])
            named["specific_share"] = float(figures.factor_shares[-1])
    return named
