"""Certificates of version 1, which users have stored. They name some multipliers differently, and may narrow the box.

A `narrowing` is one more leaf, for the whole problem. Where it multiplies a bound's form by sigma with the weight p, it
proves objective + p * form <= bound. So a portfolio that reaches the narrowing's cutoff lies within
(bound - cutoff) / p of that end of the box, and the other leaves need cover no others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riskbudget.model.limits.absolute_sums import MAX_GROSS, MAX_TURNOVER
from riskbudget.model.limits.norms import MAX_VOLATILITY
from riskbudget.verify.limits.bounds import BoundsLimit
from riskbudget.verify.objectives import Utility
from riskbudget.verify.proofs.box import implied_box
from riskbudget.verify.proofs.branching.forms import FIRST_BOUND, SIGMA
from riskbudget.verify.proofs.branching.leaf import LeafChecker
from riskbudget.verify.reading import Json, number, numbers, require
from riskbudget.verify.rounding import MET, down, up
from riskbudget.verify.statement import Statement

_SUMS = {"gross": MAX_GROSS, "turnover": MAX_TURNOVER}
_WHOLE_PORTFOLIO = 1.0  # version 1 narrowed no bound to a width of this or more


def bound(
    statement: Statement, certificate: Json, caution: float, prove: Callable[[Statement, Json, float], float]
) -> float:
    """`prove` checks a certificate of the same kind in today's version."""
    require(isinstance(statement.objective, Utility), "version 1 knew no objective but the utility")
    cutoff = -np.inf
    if narrowing := certificate.get("narrowing"):
        cutoff = number(narrowing["cutoff"])
        statement = _narrowed(statement, _renamed(narrowing["leaf"]), cutoff, number(narrowing["bound"]), caution)
    proven = max(prove(statement, _renamed(certificate), caution), cutoff)
    return _as_stated(statement, certificate, proven) if certificate["kind"] == "unique" else proven


def _as_stated(statement: Statement, certificate: Json, proven: float) -> float:
    """Version 1 had no margin for rounding in the risk of a near-perfect hedge, so its last digits may be too low."""
    y = numbers(certificate["portfolio"], statement.size)
    unit = abs(proven) + statement.objective.risk_aversion * statement.covariance.volatility(y) / np.abs(y).sum()
    stated: float = certificate.get("bound", np.inf)
    return stated if statement.fixed_net == 1 and proven - MET * unit <= stated < proven else proven


def _renamed(proof: Json) -> Json:
    """A certificate, or a leaf, with today's keys."""
    renamed = dict(proof)
    renamed["slopes"] = {name: proof[old] for old, name in _SUMS.items() if old in proof}
    renamed["balls"] = {name: proof[f"{old}_ball"] for old, name in _SUMS.items() if f"{old}_ball" in proof}
    renamed["leaves"] = [_renamed(leaf) for leaf in proof.get("leaves", [])]
    if proof.get("volatility"):
        renamed["norms"] = {MAX_VOLATILITY: {"price": proof["volatility"], "point": proof["volatility_point"]}}
    return renamed


def _narrowed(statement: Statement, leaf: Json, cutoff: float, bound: float, caution: float) -> Statement:
    require(statement.fixed_net == 1, "a narrowing needs weights that sum to 1")
    require(leaf.get("cutoff") is None, "the leaf of a narrowing has a cutoff")
    leaves = LeafChecker(statement, caution)
    require(leaves.bound(leaf, ()) <= bound, "the narrowing is not proven")

    first, second, weights = leaves.read_products(leaf, len(leaves.forms))
    prices = np.bincount(first[second == SIGMA], weights[second == SIGMA], len(leaves.forms))
    prices = prices[FIRST_BOUND : FIRST_BOUND + 2 * statement.size].reshape(2, -1)
    above_lower, below_upper = np.where(prices > 0, max(bound - cutoff, 0.0) / prices, np.inf)
    lower, upper = implied_box(statement)
    floors = np.where(np.isfinite(upper) & (below_upper < _WHOLE_PORTFOLIO), down(upper - below_upper), -np.inf)
    caps = np.where(np.isfinite(lower) & (above_lower < _WHOLE_PORTFOLIO), up(lower + above_lower), np.inf)
    return replace(statement, limits=(*statement.limits, BoundsLimit(name="narrowing", lower=floors, upper=caps)))
