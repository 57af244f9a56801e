"""The risk of given weights, split by asset and by group."""

from __future__ import annotations

import numpy as np
from pydantic import BaseModel, Field

from riskbudget.errors import InputError
from riskbudget.model.assessment import assess
from riskbudget.model.problem import Budgets, Limits, Problem
from riskbudget.model.settings import Settings
from riskbudget.schemas.build.budgets import membership, subset_of
from riskbudget.schemas.build.risk_model import build_risk_model
from riskbudget.schemas.build.universe import Universe, refuse_repeats
from riskbudget.schemas.problem import Budget, RiskModelRequest
from riskbudget.schemas.values import PerAsset


class RiskRequest(RiskModelRequest):
    weights: PerAsset = Field(description="An asset left out of a map has weight 0.")
    groups: list[Budget] = Field(
        [], fail_fast=True, description="Subsets, which may overlap. Targets and ranges are not needed."
    )
    budgets: list[Budget] = Field(
        [], fail_fast=True, description="More groups, so that a problem's budgets can be sent as they are."
    )


class GroupRisk(BaseModel):
    name: str
    weight: float
    contribution: float
    share: float | None


class RiskReport(BaseModel):
    risk: float
    volatility: float
    expected_return: float
    risk_contributions: dict[str, float] = Field(description="They sum to `risk`.")
    risk_shares: dict[str, float] | None = Field(description="Null if the risk is not positive.")
    groups: list[GroupRisk]
    scenario_weights: list[float] | None = Field(description="Historical CVaR only: the subgradient used.")
    warnings: list[str]


def split_risk(request: RiskRequest) -> RiskReport:
    warnings: list[str] = []
    universe = Universe(request.assets)
    model = build_risk_model(request, universe, warnings)
    weights = universe.vector(request.weights, "weights", default=0.0)
    if abs(weights.sum() - 100) < 1:
        raise InputError.at(
            "/weights", f"weights sum to {weights.sum():g}, which looks like percentages; give fractions"
        )
    if abs(weights.sum() - 1) > 1e-3:
        warnings.append(f"weights sum to {weights.sum():.6g}, not 1; they were used as given")
    groups = _groups(request, universe)
    zero, unlimited = np.zeros(universe.size), np.full(universe.size, np.inf)
    limits = Limits(False, -unlimited, unlimited, (), np.empty((0, universe.size)), zero[:0], zero[:0])
    problem = Problem(
        universe.assets,
        model.covariance,
        model.measure,
        model.expected_returns,
        1.0,
        groups,
        limits,
        zero,
        zero,
        Settings(),
    )
    figures, contributions = assess(problem, weights), model.measure.contributions(weights)
    if not figures.has_risk:
        warnings.append("the risk of these weights is not positive, so shares of it mean nothing")
    columns = zip(
        groups.names, groups.members @ weights, groups.members @ contributions, figures.budget_shares, strict=True
    )
    return RiskReport(
        risk=figures.risk,
        volatility=figures.volatility,
        expected_return=figures.expected_return,
        risk_contributions=dict(zip(universe.assets, contributions.tolist(), strict=True)),
        risk_shares=dict(zip(universe.assets, figures.asset_shares.tolist(), strict=True))
        if figures.has_risk
        else None,
        groups=[
            GroupRisk(name=name, weight=weight, contribution=contribution, share=share if figures.has_risk else None)
            for name, weight, contribution, share in columns
        ],
        scenario_weights=None if figures.scenario_weights is None else figures.scenario_weights.tolist(),
        warnings=warnings,
    )


def _groups(request: RiskRequest, universe: Universe) -> Budgets:
    names: list[str] = []
    subsets: list[list[int]] = []
    for field, groups in (("groups", request.groups), ("budgets", request.budgets)):
        for k, group in enumerate(groups):
            names.append(name := group.name or f"group {len(subsets) + 1}")
            subsets.append(subset_of(group.assets, universe, f"/{field}/{k}", f"group {name!r}"))
    refuse_repeats(names, "/groups", "the names of the groups")
    unlimited = np.full(len(names), np.inf)
    return Budgets(tuple(names), membership(subsets, universe.size), -unlimited, unlimited)
