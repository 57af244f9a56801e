"""Checks what a request means, and turns it into the solver's `Problem`."""

from __future__ import annotations

import hashlib
import json
from dataclasses import replace

import numpy as np

from riskbudget.errors import InputError
from riskbudget.model.arrays import Array
from riskbudget.model.covariance import riskless_assets
from riskbudget.model.measures import Elliptical, OwnMeasure
from riskbudget.model.problem import MOST_ROW_ENTRIES, Problem
from riskbudget.model.settings import Settings
from riskbudget.schemas.build.budgets import build_budgets
from riskbudget.schemas.build.limits import build_limits, build_trading
from riskbudget.schemas.build.risk_model import build_risk_model
from riskbudget.schemas.build.universe import Universe
from riskbudget.schemas.problem import ProblemRequest


def build_problem(request: ProblemRequest) -> Problem:
    warnings: list[str] = []
    universe = Universe(request.assets)
    _check_size(len(request.constraints.linear), universe.size, "/constraints/linear")
    model = build_risk_model(request, universe, warnings)
    budgets = build_budgets(request, universe, riskless_assets(model.covariance), warnings)
    limits = build_limits(request, universe, model.expected_returns)
    current, costs = build_trading(request, universe, warnings)
    if request.risk_aversion == 0 and np.ptp(model.expected_returns) == 0 and not costs.any():
        raise InputError.at(
            "/risk_aversion",
            "with risk_aversion 0 and no differing expected_returns there is nothing to optimise; raise it",
        )
    problem = Problem(
        assets=universe.assets,
        covariance=model.covariance,
        measure=model.measure,
        expected_returns=model.expected_returns,
        risk_aversion=request.risk_aversion,
        budgets=budgets,
        limits=limits,
        current=current,
        costs=costs,
        settings=Settings(closest=request.on_infeasible == "closest", **request.solver.model_dump()),
        warnings=tuple(warnings),
    )
    _check_method(problem)
    return replace(problem, fingerprint=_fingerprint(problem, model.as_given))


def _check_size(rows: int, assets: int, pointer: str) -> None:
    if rows * assets > MOST_ROW_ENTRIES:
        raise InputError.at(
            pointer,
            f"{assets} assets allow at most {MOST_ROW_ENTRIES // assets} budgets and linear limits, not {rows}. "
            "Group the assets; or give one target an asset, long-only, with the method auto or convex "
            "and on_infeasible report, which works at any size",
        )


def _check_method(problem: Problem) -> None:
    settings, budgets, pointer = problem.settings, problem.budgets, "/solver/method"
    if settings.method == "sdp" and not isinstance(problem.measure, Elliptical):
        raise InputError.at(
            pointer,
            "the method sdp needs volatility, or VaR or CVaR with a normal or student_t distribution; "
            "for this risk measure use auto, al_mcmc or multistart",
        )
    if settings.method == "convex" and (budgets.partition is None or isinstance(problem.measure, OwnMeasure)):
        raise InputError.at(
            pointer,
            "the method convex needs positive targets on subsets that do not overlap, and a built-in risk measure; "
            "for other problems use auto, al_mcmc or multistart",
        )
    is_parity = budgets.asset_targets is not None and problem.limits.forbids_shorts
    if not (is_parity and settings.method in ("auto", "convex") and not settings.closest):
        _check_size(len(budgets) + len(problem.limits.rows), problem.size, "/budgets")


def _fingerprint(problem: Problem, risk_model: list[Array]) -> str:
    """The same for a problem written with lists or with maps, and whatever its solver settings."""
    budgets, limits = problem.budgets, problem.limits
    order = sorted(range(len(budgets)), key=budgets.names.__getitem__)
    members = budgets.members[order]
    digest = hashlib.sha256(json.dumps([problem.assets, sorted(budgets.names), limits.row_names]).encode())
    scalars = [problem.risk_aversion, limits.max_volatility, limits.max_gross, limits.max_turnover]
    # Rescaling a partition can move a target's last digit.
    targets = [budgets.low[order].astype(np.float32), budgets.high[order].astype(np.float32)]
    for part in (
        *risk_model,
        *targets,
        *(members.indices, members.indptr, problem.expected_returns, problem.current, problem.costs, scalars),
        *(limits.lower, limits.upper, limits.rows, limits.row_low, limits.row_high),
    ):
        digest.update(np.ascontiguousarray(np.asarray(part, dtype=float) + 0.0, dtype="<f8").tobytes())
    return digest.hexdigest()
