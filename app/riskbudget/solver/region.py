"""Bounds one region of portfolios: by which method, from which start, and with the verifier's own check."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.covariance import DenseCovariance
from riskbudget.model.problem import Problem
from riskbudget.solver.clock import Clock
from riskbudget.solver.dual import solve_dual
from riskbudget.solver.mixture import Mixture, read_mixture, violated_pairs
from riskbudget.solver.primal_dual import solve_primal_dual
from riskbudget.solver.products import slab_pairs
from riskbudget.solver.relaxation import Relaxation
from riskbudget.solver.relaxed import Goal, Relaxed, Start, Units, cold_start, natural_sizes
from riskbudget.solver.subspace import Subspace, solve_in_subspace, suits_subspace
from riskbudget.verify.branching import leaf_bound
from riskbudget.verify.forms import CUTOFF, ONE, SIGMA, SIGMA_CAP, Slab, largest_volatility
from riskbudget.verify.portfolio import Rejected

CAUTION = 2.0  # twice the verifier's margins, so that its check passes on any machine
# The primal-dual method holds d by d matrices, and a step costs some fifty times d^3.
MOST_DENSE_ASSETS, MOST_DENSE_FACTOR_ASSETS = 1000, 300
_MOST_QUICK_ASSETS = 300  # beyond this, a root is worth a subspace too, and the dual method more patience
_NO_PAIRS = np.empty((0, 2), dtype=np.intp)
_DIGITS = 7  # of a multiplier in a certificate, where that is enough


def fits_dense(problem: Problem) -> bool:
    dense = isinstance(problem.covariance, DenseCovariance)
    return problem.size <= (MOST_DENSE_ASSETS if dense else MOST_DENSE_FACTOR_ASSETS)


def checked_bound(problem: Problem, leaf: dict[str, Any], slabs: tuple[Slab, ...] = ()) -> float:
    """Infinite if the leaf proves nothing."""
    try:
        with np.errstate(all="ignore"):
            return leaf_bound(problem, leaf, slabs, CAUTION)
    except (Rejected, ValueError):
        return np.inf


@dataclass(frozen=True)
class Region:
    slabs: tuple[Slab, ...]
    bound: float
    leaf: dict[str, Any]
    pairs: Indices
    # The rest is for splitting the region, and is left out once its bound has reached the target.
    mixture: Mixture | None = None
    restart: Start | None = None
    kept: Indices | None = None  # which of the pairs still matter
    violated: Indices | None = None


@dataclass(frozen=True)
class Bounder:
    problem: Problem
    units: Units
    clock: Clock
    subspace: Subspace = field(default_factory=Subspace)  # grows as regions are solved
    seeks_empty: bool = False  # the objective is minus the volatility, and a region is done only when proven empty

    def root(self, pairs: Indices, goal: Goal, cutoff: float | None = None) -> Region | None:
        if cutoff is not None:
            pairs = np.vstack([pairs, [ONE, CUTOFF]])
        return self._solve(Relaxation(self.problem, pairs, (), cutoff), None, goal)

    def part(self, parent: Region, slabs: tuple[Slab, ...], goal: Goal, cutoff: float | None) -> Region | None:
        """The parent's region with these slabs, and with the products that the parent's solution violates."""
        kept = np.arange(len(parent.pairs)) if parent.kept is None else parent.kept
        wanted = [] if parent.violated is None else [(a, b) for a, b in parent.violated.tolist()]
        wanted += [pair for k, (_, low, high) in enumerate(slabs) for pair in slab_pairs(self.problem, k, low, high)]
        wanted += [(ONE, CUTOFF)] * (cutoff is not None)
        added = sorted(set(wanted) - {(a, b) for a, b in parent.pairs[kept].tolist()})
        pairs = np.vstack([parent.pairs[kept], np.array(added, dtype=np.intp).reshape(-1, 2)])
        relaxation = Relaxation(self.problem, pairs, slabs, cutoff)
        return self._solve(relaxation, self._inherit(relaxation, parent, kept), goal)

    def _inherit(self, relaxation: Relaxation, parent: Region, kept: Indices) -> Start | None:
        """The parent's multipliers, with those of the new products small enough to leave a bound."""
        if (restart := parent.restart) is None or not np.isfinite(restart.left):
            return None
        head = relaxation.rows.stop
        sizes = natural_sizes(relaxation, self.units)[head + len(kept) : relaxation.products.stop]
        new = sizes * min(100 * restart.tau / self.units.objective, 0.1)

        def with_new(values: Array) -> Array:
            return np.concatenate(
                [restart.y[:head], restart.y[head + kept], values, restart.y[head + len(parent.pairs) :]]
            )

        for _ in range(5 * bool(len(new))):
            if relaxation.at(with_new(2 * new)):
                break
            new /= 5
        return replace(restart, y=with_new(new))

    def _attempts(self, relaxation: Relaxation, warm: Start | None, goal: Goal) -> Iterator[Relaxed | None]:
        """The dual method is the faster while few multipliers move N, and the only one for the largest problems."""
        units, clock, dense = self.units, self.clock, fits_dense(self.problem)
        if (relaxation.path or self.problem.size > _MOST_QUICK_ASSETS) and suits_subspace(relaxation):
            yield solve_in_subspace(relaxation, self.subspace, warm, goal, units, clock)
        if warm is not None and warm.primal is not None and len(warm.primal) <= self.problem.size:
            warm = replace(warm, primal=None)  # it belongs to the subspace
        if not dense and warm is not None:
            yield solve_dual(relaxation, warm, goal, units, clock, 40)
        if not dense or not (len(relaxation.curved) or relaxation.path):
            size = 3.0 if len(relaxation.bounds) else 0.3
            start = cold_start(relaxation, units, size, 10 * size)
            yield solve_dual(
                relaxation, start, goal, units, clock, 30 if self.problem.size <= _MOST_QUICK_ASSETS and dense else 150
            )
        if dense and warm is not None and warm.primal is not None:
            yield solve_primal_dual(relaxation, warm, goal, units, clock)
        if dense:
            yield solve_primal_dual(relaxation, cold_start(relaxation, units, 20, 100), goal, units, clock)

    def _solve(self, relaxation: Relaxation, warm: Start | None, goal: Goal) -> Region | None:
        best = None
        for relaxed in self._attempts(relaxation, warm, goal):
            if relaxed is None or (region := self._checked(relaxation, relaxed, goal)) is None:
                continue
            best = region if best is None or region.bound < best.bound else best
            if relaxed.finished or self.clock.expired():
                break
        return best

    def _checked(self, relaxation: Relaxation, relaxed: Relaxed, goal: Goal) -> Region | None:
        y, slabs, pairs = relaxed.value.y, relaxation.path, relaxation.pairs
        importance = y / natural_sizes(relaxation, self.units)
        if self.seeks_empty and checked_bound(self.problem, leaf := self._empty_leaf(relaxation, y), slabs) < 0:
            return Region(slabs, -np.inf, leaf, pairs)
        leaf = relaxation.leaf(np.array([float(f"{value:.{_DIGITS}g}") for value in y.tolist()]))
        if not (bound := checked_bound(self.problem, leaf, slabs)) <= max(
            goal.target, relaxed.value.bound + goal.precision
        ):
            bound = checked_bound(self.problem, leaf := relaxation.leaf(y), slabs)
        if bound == np.inf:
            return None
        if bound <= goal.target and not self.seeks_empty:
            return Region(slabs, bound, leaf, pairs)
        with np.errstate(all="ignore"):
            mixture = read_mixture(relaxation, relaxed)
        if mixture and not slabs and suits_subspace(relaxation):
            self.subspace.seed(
                relaxation,
                relaxation.at(relaxed.restart.y) or relaxed.value,
                np.array([mixture.mean, mixture.cheat])[:, :-1],
            )
        batch = int(np.clip(self.problem.size, 30, 300))
        cuts = mixture and fits_dense(self.problem) and len(relaxation.pairs) + len(relaxation.bounds) + len(slabs)
        violated = violated_pairs(relaxation, mixture, batch) if mixture and cuts else _NO_PAIRS
        kept = np.sort(np.argsort(-importance[relaxation.products])[: self.problem.size + 2 * batch + 30])
        return Region(slabs, bound, leaf, pairs, mixture, relaxed.restart, kept, violated)

    def _empty_leaf(self, relaxation: Relaxation, y: Array) -> dict[str, Any]:
        """The objective's term in sigma^2 is replaced by sigma times the form that caps sigma."""
        leaf = relaxation.leaf(y)
        leaf["empty"] = True
        if np.isfinite(largest_volatility(self.problem)):
            for side, value in (("first", SIGMA), ("second", SIGMA_CAP), ("weights", -float(relaxation.gain[-1]))):
                leaf["products"][side].append(value)
        return leaf
