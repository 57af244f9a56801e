"""The risk of given weights, split by asset, by group and by factor."""

from __future__ import annotations

import numpy as np

from riskbudget.compile.budgets import Group, budgets_of, group_of
from riskbudget.compile.risk_model import RiskModel, build_risk_model
from riskbudget.engine.figures import by_name, named_figures
from riskbudget.errors import refusal
from riskbudget.model.assessment import assess
from riskbudget.model.budgets import Budgets
from riskbudget.model.limits import Limits
from riskbudget.model.objectives.utility import Utility
from riskbudget.model.problem import Problem
from riskbudget.schemas.risk import GroupRisk, RiskReport, RiskRequest
from riskbudget.schemas.universe import Universe, refuse_repeats
from riskbudget.text.messages import Message
from riskbudget.text.units import FRACTION

_ROUNDED_SUM = 1e-3


def split_risk(request: RiskRequest) -> RiskReport:
    warnings: list[str] = []
    universe = Universe(request.assets)
    model = build_risk_model(request, universe, warnings)
    weights = universe.vector(request.weights, "weights", default=0.0)
    total = weights.sum()
    if abs(total - 100) < 1:
        raise refusal(
            "/weights",
            "looks_like_percent",
            "weights sum to {total}, which looks like percentages; give fractions",
            total=FRACTION(total),
        )
    if abs(total - 1) > _ROUNDED_SUM:
        warnings.append(
            Message(
                "weights_hold_cash",
                "weights sum to {total:.6g}, not {whole}; they were used as given, and the rest counts as cash",
                whole=FRACTION(1),
                total=FRACTION(total),
            )
        )
    groups = _groups(request, universe, model)
    problem = Problem(
        assets=universe.assets,
        covariance=model.covariance,
        factors=model.factors,
        measure=model.measure,
        benchmark=model.benchmark,
        expected_returns=model.expected_returns,
        cash_return=request.cash_return,
        objective=Utility(),
        budgets=groups,
        limits=Limits.none(universe.size),
        current=np.zeros(universe.size),
    )
    figures = assess(problem, weights)
    if not figures.has_risk:
        warnings.append(
            Message("risk_not_positive", "the risk of these weights is not positive, so shares of it mean nothing")
        )
    contributions = (
        groups.members @ figures.contributions + groups.factor_members @ figures.factor_shares * figures.risk
    )
    columns = zip(groups.names, groups.members @ weights, contributions, figures.budget_shares, strict=True)
    return RiskReport(
        **named_figures(problem, figures),
        risk_contributions=by_name(universe.assets, figures.contributions),
        groups=[
            GroupRisk(name=name, weight=weight, contribution=contribution, share=share if figures.has_risk else None)
            for name, weight, contribution, share in columns
        ],
        warnings=warnings,
    )


def _groups(request: RiskRequest, universe: Universe, model: RiskModel) -> Budgets:
    groups: list[Group] = []
    for field, given in (("groups", request.groups), ("budgets", request.budgets)):
        for k, group in enumerate(given):
            name = group.name or f"group {len(groups) + 1}"
            groups.append(group_of(group, name, f"/{field}/{k}", f"group {name!r}", universe, model))
    refuse_repeats([group.name for group in groups], "/groups", "the names of the groups")
    return budgets_of(groups, [(-np.inf, np.inf)] * len(groups), universe, model)
