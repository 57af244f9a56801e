"""Checks a branching certificate: slabs that cover every portfolio, and multipliers that bound each of them.

With the risk R = k * sigma - m'x, each of these quadratics in (x, sigma) is at least 0 at an admissible portfolio:

    sigma * R * (share - min), sigma * R * (max - share)    for each budget
    x'Sx - sigma^2 and its negative                          since sigma is the volatility
    the product of any two of the `forms`
    sigma * (what the gross and turnover limits leave)       see `trading_terms`
    minus the `ball` around each of those limits

Subtract a leaf's non-negative combination of them from sigma * (t * sum(x) - objective). What remains is

    x'Nx + sigma * (linear + t)'x + corner * sigma^2.

If that is positive semidefinite, no portfolio in the leaf has an objective above t. The least such t is the root of a
quadratic. With the objective left out, t < 0 is a contradiction, and the leaf is empty.

Before the branching, a leaf for the whole problem may narrow the weight bounds: see `narrowed`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from riskbudget.model.arrays import Array
from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import Problem
from riskbudget.model.symmetric import Symmetric
from riskbudget.verify.forms import (
    FIRST_BOUND,
    SIGMA,
    SLACK,
    Forms,
    Slab,
    ball,
    implied_box,
    objective_form,
    sum_limits,
)
from riskbudget.verify.portfolio import Rejected, numbers, require


def branching_bound(problem: Problem, certificate: Mapping[str, Any], caution: float) -> float:
    require(isinstance(problem.measure, Elliptical), "a branching certificate does not apply to this risk measure")
    cutoff = -np.inf
    if narrowing := certificate.get("narrowing"):
        cutoff = float(numbers([narrowing["cutoff"]], 1)[0])
        problem = narrowed(problem, narrowing["leaf"], cutoff, numbers([narrowing["bound"]], 1)[0], caution)
    splits, leaves = certificate["splits"], certificate["leaves"]
    directions = [numbers(direction, problem.size + 1) for direction in certificate["directions"]]
    edges = [[-np.inf, *numbers(split["cuts"], len(split["cuts"])), np.inf] for split in splits]
    _require_cover([leaf["path"] for leaf in leaves], [len(edge) - 1 for edge in edges])

    def slabs(path: list[list[int]]) -> list[Slab]:
        """One for each direction, in the order in which the path meets them."""
        ends: dict[int, tuple[float, float]] = {}
        for k, piece in path:
            low, high = ends.get(splits[k]["direction"], (-np.inf, np.inf))
            ends[splits[k]["direction"]] = max(low, edges[k][piece]), min(high, edges[k][piece + 1])
        return [(directions[direction], low, high) for direction, (low, high) in ends.items()]

    return max(cutoff, *(leaf_bound(problem, leaf, slabs(leaf["path"]), caution) for leaf in leaves))


def narrowed(problem: Problem, leaf: Mapping[str, Any], cutoff: float, bound: float, caution: float) -> Problem:
    """The bounds that hold for any portfolio whose objective reaches `cutoff`.

    Where the leaf multiplies a bound's form by sigma with weight w, it proves objective + w * form <= bound.
    """
    require(
        leaf.get("cutoff") is None and leaf_bound(problem, leaf, (), caution) <= bound, "the narrowing is not proven"
    )
    first, second, weights = (np.array(leaf["products"][side]) for side in ("first", "second", "weights"))
    prices = np.bincount(
        first[second == SIGMA].astype(np.intp), weights[second == SIGMA], FIRST_BOUND + 2 * problem.size
    )
    prices = prices[FIRST_BOUND : FIRST_BOUND + 2 * problem.size].reshape(2, -1)
    (lower, upper), limits = implied_box(problem), problem.limits
    up, down = max(bound - cutoff, 0) / np.maximum(prices, 1e-100)
    floors = np.where(np.isfinite(upper) & (down < 1), upper - down, -np.inf)
    caps = np.where(np.isfinite(lower) & (up < 1), lower + up, np.inf)
    return replace(
        problem,
        limits=replace(
            limits, min_weight=np.maximum(limits.min_weight, floors), max_weight=np.minimum(limits.max_weight, caps)
        ),
    )


def _require_cover(paths: list[list[list[int]]], pieces: list[int]) -> None:
    """Either one path ends here, or all go on through one split and fill each of its pieces."""
    require(bool(paths), "a leaf is missing")
    if paths != [[]]:
        split = paths[0][0][0] if paths[0] else None
        require(all(path and path[0][0] == split for path in paths), "the leaves do not form a tree")
        require(all(0 <= path[0][1] < pieces[path[0][0]] for path in paths), "a leaf is in no piece of its split")
        for piece in range(pieces[paths[0][0][0]]):
            _require_cover([path[1:] for path in paths if path[0][1] == piece], pieces)


def trading_terms(problem: Problem, proof: Mapping[str, Any], costs: Array) -> tuple[float, Array]:
    """A number c and a vector v with c + v'x >= -costs'|x - current| at each admissible x.

    For any slopes p, p'(x - centre) <= costs'|x - centre| + max(|p| - costs, 0) * (the limit on sum|x - centre|).
    """
    limits, zero = problem.limits, np.zeros(problem.size)
    constant, vector = 0.0, zero
    for name, centre, free, cap in (
        ("gross", zero, zero, limits.max_gross),
        ("turnover", problem.current, costs, limits.max_turnover),
    ):
        slopes = numbers(proof.get(name, zero), problem.size)
        if cap == np.inf:
            slopes, cap = np.clip(slopes, -free, free), 0.0
        constant += (np.abs(slopes) - free).max(initial=0.0) * (cap + SLACK) + slopes @ centre
        vector = vector - slopes
    return constant, vector


def leaf_bound(problem: Problem, leaf: Mapping[str, Any], path: Sequence[Slab], caution: float) -> float:
    """-inf if the leaf is empty."""
    measure, budgets, empty, cutoff = problem.measure, problem.budgets, leaf.get("empty", False), leaf.get("cutoff")
    assert isinstance(measure, Elliptical)
    forms = Forms.of(problem, None if cutoff is None else float(numbers([cutoff], 1)[0]), path)
    weights = numbers(leaf["products"]["weights"], len(leaf["products"]["first"]), least=0)
    first, second = (np.array(leaf["products"][side], dtype=np.intp) for side in ("first", "second"))
    matrix, linear, corner = forms.products(first, second, -weights)
    # Margins for rounding go by the sizes of the terms, before any of them cancel.
    (span_a, span_b), (sigma_a, sigma_b) = forms.spans()[[first, second]], np.abs(forms.sigma)[[first, second]]
    of_matrix, of_corner = weights @ (span_a * span_b), weights @ (sigma_a * sigma_b)
    of_linear = weights @ (span_a * sigma_b + span_b * sigma_a)

    for name, centre, bought, sold in sum_limits(problem):
        if weight := float(numbers([leaf.get(f"{name}_ball", 0)], 1, least=0)[0]):
            matrix += ball(centre, bought, sold).scaled(weight)
            of_matrix += weight * ((1 + np.linalg.norm(centre)) ** 2 + bought**2 + sold**2)
    at_least, at_most = (numbers(leaf[end], len(budgets), least=0) for end in ("budget_min", "budget_max"))
    used = np.concatenate([at_least, at_most]) > 0
    ends = np.concatenate([at_least * (budgets.low - SLACK), -at_most * (budgets.high + SLACK)])[used]
    by_asset = (at_least - at_most) @ budgets.members - ends.sum()
    variance = float(numbers([leaf["variance"]], 1)[0])
    matrix += problem.covariance.weighted(variance - measure.multiple * by_asset)
    gain = objective_form(problem) * (not empty)
    constant, vector = trading_terms(problem, leaf, problem.costs * (not empty))
    linear += by_asset * measure.mean - gain[:-1] - constant - vector

    rounding, variances = caution * (8 + np.sqrt(problem.size)) * np.finfo(float).eps, problem.covariance.diagonal
    of_budgets, typical = np.abs(ends).sum() + at_least.sum() + at_most.sum(), np.sqrt(variances.mean()) + 1e-60
    of_linear += (
        of_budgets * np.abs(measure.mean).max() + np.abs(gain[:-1]).max() + abs(constant) + np.abs(vector).max()
    )
    # An error e in a linear term costs at most e * (typical * x_i^2 + sigma^2 / (4 * typical)).
    of_diagonal = (abs(variance) + measure.multiple * of_budgets) * variances + of_linear * typical
    of_corner += abs(gain[-1]) + abs(variance) + of_linear * problem.size / (4 * typical)
    matrix = matrix.plus_diagonal(-rounding * (of_diagonal + of_matrix * np.sqrt(problem.size)))
    ones, half = _whiten(matrix, np.array([np.ones(problem.size), linear / 2]))
    along = half @ ones / (ones @ ones)
    room = corner - gain[-1] - variance - np.square(half - along * ones).sum()
    room -= rounding * (of_corner + np.abs(half) @ np.abs(half - along * ones))
    require(room > 0, "a leaf's multipliers give no bound")
    bound = float(-2 * along - 2 * np.sqrt(room / (ones @ ones)) + rounding * of_linear)
    require(np.isfinite(bound) and (not empty or bound < 0), "a leaf said to be empty is not proven so")
    return max(-np.inf if empty else bound, -np.inf if cutoff is None else float(cutoff))


def _whiten(matrix: Symmetric, vectors: Array) -> Array:
    """Vectors whose plain inner products are those of `vectors` under the inverse of `matrix`."""
    try:
        if matrix.dense is not None or len(matrix.left) >= len(matrix.diagonal):
            whitened: Array = linalg.solve_triangular(np.linalg.cholesky(matrix.to_dense()), vectors.T, lower=True).T
            return whitened
        # A factor model: scale the diagonal to 1, save for its weakest entries. All else acts in a small subspace.
        own = np.abs(matrix.left * matrix.right).sum(axis=0)
        weak = np.argsort(matrix.diagonal / own)[: len(matrix.left)]
        scale = matrix.diagonal.copy()
        scale[weak] = np.abs(scale[weak]) + own[weak]
        require((scale > 0).all(), "a leaf's matrix is not positive definite")
        left, right, vectors = (part / np.sqrt(scale) for part in (matrix.left, matrix.right, vectors))
        basis = np.linalg.qr(np.vstack([left, right, weak[:, None] == np.arange(len(scale))]).T)[0]
        core = (left @ basis).T @ (right @ basis) + (basis[weak].T * (matrix.diagonal / scale - 1)[weak]) @ basis[weak]
        inside = np.linalg.solve(np.linalg.cholesky(np.eye(len(core)) + (core + core.T) / 2), basis.T @ vectors.T)
        return np.hstack([inside.T, vectors - vectors @ basis @ basis.T])
    except np.linalg.LinAlgError:
        raise Rejected("a leaf's matrix is not positive definite") from None
