"""Warnings about an answer: what is true of it, and yet may not be what the client meant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from riskbudget.model.assessment import Assessment
from riskbudget.model.limits.base import MET
from riskbudget.model.problem import Problem
from riskbudget.schemas.universe import listed
from riskbudget.solver.leverage import volatility_target
from riskbudget.solver.outcomes import Solution
from riskbudget.text.messages import Message, phrase
from riskbudget.text.units import FRACTION, RETURN

_ZERO_WEIGHT = 1e-7
_WHOLE_RISK = 1e-9  # targets that sum to 1 within this leave the other assets nothing


def notes(problem: Problem, solution: Solution) -> Iterator[str]:
    if solution.disproved:
        yield (
            Message(
                "bound_disproved",
                "this portfolio disproved a bound that had passed the verifier, so no bound is reported. That is "
                "a fault in riskbudget, and the weights are not affected; please report it, with the problem",
            )
        )
    if solution.candidate is not None:
        figures = solution.candidate.figures
        yield from _zero_budgets(problem, figures)
        yield from _held_with_no_budget(problem, figures)
        yield from _short_of_target(problem, figures)


def _zero_budgets(problem: Problem, figures: Assessment) -> Iterator[str]:
    """A share of zero comes from holding nothing, or from a perfect hedge."""
    budgets = problem.budgets
    held = budgets.members @ np.abs(problem.active(figures.weights))
    is_zero = (budgets.high == 0) & (np.abs(figures.budget_shares) <= MET) & ~budgets.is_on_factors
    for k in np.flatnonzero(is_zero):
        if problem.benchmark is not None:
            how = (
                phrase("a hedge of active weights of {gross:.4g}", gross=FRACTION(held[k]))
                if held[k] > _ZERO_WEIGHT
                else "holding the benchmark"
            )
        elif held[k] > _ZERO_WEIGHT:
            how = phrase(
                "a hedge: its assets have a gross weight of {gross:.4g}. To exclude them, set their `max_weight` to 0",
                gross=FRACTION(held[k]),
            )
        else:
            how = "holding none of its assets"
        yield Message("zero_budget", "the zero budget {budget!r} is met by {how}", budget=budgets.names[k], how=how)


def _held_with_no_budget(problem: Problem, figures: Assessment) -> Iterator[str]:
    budgets = problem.budgets
    targets = budgets.is_target & ~budgets.is_on_factors
    cover = budgets.cover(targets)
    if cover.max() > 1 or abs(budgets.low[targets].sum() - 1) > _WHOLE_RISK:
        return
    is_risky = problem.covariance.diagonal > 0
    left_out = np.flatnonzero((cover == 0) & is_risky & (np.abs(problem.active(figures.weights)) > _ZERO_WEIGHT))
    if len(left_out):
        yield (
            Message(
                "held_as_hedge",
                "the targets sum to {whole} without {assets}, which the portfolio holds all the same "
                "({weight:.4g} of the weight), as a hedge with no share of the risk. To exclude an asset, set its"
                " `max_weight` to 0 or remove it from assets",
                assets=listed([problem.assets[i] for i in left_out]),
                whole=FRACTION(1),
                weight=FRACTION(figures.weights[left_out].sum()),
            )
        )


def _short_of_target(problem: Problem, figures: Assessment) -> Iterator[str]:
    target = volatility_target(problem)
    if target is not None and figures.volatility < target * (1 - MET):
        cap = problem.limits.net.high
        yield (
            Message(
                "short_of_target",
                "the volatility is {volatility:.4g}, short of the target of {target:.4g}, because `net_exposure` "
                "stops at {cap:.4g}. This portfolio would reach the target at {needed:.4g}",
                volatility=RETURN(figures.volatility),
                target=RETURN(target),
                cap=FRACTION(cap),
                needed=FRACTION(cap * target / figures.volatility),
            )
        )
