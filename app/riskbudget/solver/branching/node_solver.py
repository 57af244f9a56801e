"""Bounds one region of portfolios: by which method, from which start, and with the verifier's own check."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.certificates import Leaf, Products, shortened, to_json
from riskbudget.model.covariance import DenseCovariance
from riskbudget.model.problem import Problem
from riskbudget.solver.branching.moments import Mixture, read_mixture, violated_pairs
from riskbudget.solver.numerics import deadlines
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.sdp.dual_newton import solve_dual
from riskbudget.solver.sdp.dual_problem import DualProblem
from riskbudget.solver.sdp.forms import CUTOFF, ONE, SIGMA, SIGMA_CAP
from riskbudget.solver.sdp.homogeneous import Homogeneous, Slab
from riskbudget.solver.sdp.iterates import Goal, Iterate, Relaxed, Units, cold_start, natural_sizes, stiffened
from riskbudget.solver.sdp.mehrotra import solve_primal_dual
from riskbudget.solver.sdp.quadratic_rows import QuadraticRows
from riskbudget.solver.sdp.rlt_products import slab_pairs
from riskbudget.solver.sdp.subspace import Subspace, solve_in_subspace, suits_subspace
from riskbudget.verify import ProofChecker

logger = logging.getLogger(__name__)

CAUTION = 2.0  # twice the verifier's margins, so that its check passes on any machine
QUICK_ASSETS = 300  # beyond this, a root is worth a subspace too, and the dual method more patience
# Mehrotra's method holds d by d matrices.
_MOST_DENSE_ASSETS, _MOST_DENSE_FACTOR_ASSETS = 1000, 300

# Steps of the dual method: before Mehrotra's takes over, from a parent's multipliers, and otherwise.
_TRIAL_STEPS, _WARM_STEPS, _PATIENT_STEPS = 30, 40, 150
# Cold starts, as (gap, spread). Multipliers of bounds need a wider one, and Mehrotra's method a wider one still.
_COLD_DUAL, _COLD_DUAL_WITH_BOUNDS, _COLD_MEHROTRA = (0.3, 3.0), (3.0, 30.0), (20.0, 100.0)
# A new product's first multiplier, in natural sizes: so many barrier weights, at most so much, and cut back if need be.
_NEW_MULTIPLIER, _MOST_NEW_MULTIPLIER, _CUT_BACK, _MOST_CUT_BACKS = 100.0, 0.1, 5.0, 5
_FEWEST_NEW_PAIRS, _MOST_NEW_PAIRS = 30, 300  # added at a time: one an asset, within these


def fits_dense(problem: Problem) -> bool:
    is_dense = isinstance(problem.covariance, DenseCovariance)
    return problem.size <= (_MOST_DENSE_ASSETS if is_dense else _MOST_DENSE_FACTOR_ASSETS)


@dataclass(frozen=True)
class Region:
    slabs: tuple[Slab, ...]
    bound: float
    leaf: Leaf
    pairs: Indices
    # The rest is for splitting the region, and is left out once its bound has reached the target.
    mixture: Mixture | None = None
    restart: Iterate | None = None
    kept: Indices | None = None  # which of the pairs still matter
    violated: Indices = field(default_factory=lambda: np.empty((0, 2), dtype=np.intp))


@dataclass
class NodeSolver:
    space: Homogeneous
    units: Units
    clock: Clock
    seeks_empty: bool = False  # the objective is minus the volatility, and a region is done only when proven empty

    def __post_init__(self) -> None:
        self.quadratics = QuadraticRows(self.space)
        self.checker = ProofChecker(self.space.problem, CAUTION)
        self.subspace = Subspace()  # grows as regions are solved

    def root(self, pairs: Indices, goal: Goal, cutoff: float | None = None) -> Region | None:
        if cutoff is not None:
            pairs = np.vstack([pairs, [ONE, CUTOFF]])
        return self._solve(DualProblem(self.quadratics, pairs, (), cutoff), None, goal)

    def part(self, parent: Region, slabs: tuple[Slab, ...], goal: Goal, cutoff: float | None) -> Region | None:
        """The parent's region with these slabs, and with the products that the parent's solution violates."""
        kept = np.arange(len(parent.pairs)) if parent.kept is None else parent.kept
        wanted = {(a, b) for a, b in parent.violated.tolist()}
        for position, slab in enumerate(slabs):
            wanted.update(slab_pairs(self.space, position, slab))
        if cutoff is not None:
            wanted.add((ONE, CUTOFF))
        added = sorted(wanted - {(a, b) for a, b in parent.pairs[kept].tolist()})
        pairs = np.vstack([parent.pairs[kept], np.array(added, dtype=np.intp).reshape(-1, 2)])
        dual = DualProblem(self.quadratics, pairs, slabs, cutoff)
        return self._solve(dual, self._inherited(dual, parent, kept), goal)

    def _inherited(self, dual: DualProblem, parent: Region, kept: Indices) -> Iterate | None:
        """The parent's multipliers, with those of the new products small enough to leave a bound."""
        if (restart := parent.restart) is None or not np.isfinite(restart.left):
            return None
        head = dual.rows.stop
        before = np.r_[restart.y[:head], restart.y[head + kept]]
        after = restart.y[head + len(parent.pairs) :]
        if len(after) != dual.count - dual.products.stop:  # the products changed which other multipliers are used
            return None
        new = natural_sizes(dual, self.units)[len(before) : dual.products.stop]
        new *= min(_NEW_MULTIPLIER * restart.tau / self.units.objective, _MOST_NEW_MULTIPLIER)
        for _ in range(_MOST_CUT_BACKS):
            if not len(new) or dual.at(np.r_[before, 2 * new, after]):
                break
            new /= _CUT_BACK
        return replace(restart, y=np.r_[before, new, after])

    def _attempts(self, dual: DualProblem, warm: Iterate | None, goal: Goal) -> Iterator[Relaxed | None]:
        """The dual method is the faster while few multipliers move N, and the only one for the largest problems."""
        units, clock, size = self.units, self.clock, self.space.size
        is_dense = fits_dense(self.space.problem)
        if (dual.path or size > QUICK_ASSETS) and suits_subspace(dual):
            yield solve_in_subspace(dual, self.subspace, warm, goal, units, clock)
        if warm is not None and warm.primal is not None and len(warm.primal) <= size:
            warm = replace(warm, primal=None)  # it belongs to the subspace
        if not is_dense and warm is not None:
            yield solve_dual(dual, warm, goal, units, clock, _WARM_STEPS)
        if not is_dense or not (dual.curved_pair_count or dual.path):
            start = cold_start(dual, units, *(_COLD_DUAL_WITH_BOUNDS if len(dual.bounds) else _COLD_DUAL))
            start = start if is_dense else stiffened(dual, start, units)
            steps = _TRIAL_STEPS if is_dense and size <= QUICK_ASSETS else _PATIENT_STEPS
            yield solve_dual(dual, start, goal, units, clock, steps)
        clock = deadlines.for_mehrotra(clock, size)
        if clock.expired():
            return
        if is_dense and warm is not None and warm.primal is not None:
            yield solve_primal_dual(dual, warm, goal, units, clock)
        if is_dense:
            yield solve_primal_dual(dual, cold_start(dual, units, *_COLD_MEHROTRA), goal, units, clock)

    def _solve(self, dual: DualProblem, warm: Iterate | None, goal: Goal) -> Region | None:
        best = None
        with np.errstate(all="ignore"):
            for relaxed in self._attempts(dual, warm, goal):
                if relaxed is not None and (region := self._checked(dual, relaxed, goal)) is not None:
                    if best is None or region.bound < best.bound:
                        best = region
                    if relaxed.finished:
                        break
                if self.clock.expired():
                    break
        logger.debug("region at depth %d: bound %s", len(dual.path), best and best.bound)
        return best

    def _checked(self, dual: DualProblem, relaxed: Relaxed, goal: Goal) -> Region | None:
        y = relaxed.value.y
        if self.seeks_empty:
            leaf = self._empty_leaf(dual, y)
            if self._bound_of(leaf, dual) < 0:
                return Region(dual.path, -np.inf, leaf, dual.pairs)
        leaf = dual.leaf(shortened(y))
        bound = self._bound_of(leaf, dual)
        if not bound <= max(goal.target, relaxed.value.bound + goal.precision):
            leaf = dual.leaf(y)
            bound = self._bound_of(leaf, dual)
        if bound == np.inf:
            return None
        region = Region(dual.path, bound, leaf, dual.pairs)
        return region if bound <= goal.target and not self.seeks_empty else self._open(region, dual, relaxed)

    def _bound_of(self, leaf: Leaf, dual: DualProblem) -> float:
        return self.checker.leaf_bound(to_json(leaf), dual.path)

    def _open(self, region: Region, dual: DualProblem, relaxed: Relaxed) -> Region:
        """With what is needed to split it."""
        size = self.space.size
        batch = int(np.clip(size, _FEWEST_NEW_PAIRS, _MOST_NEW_PAIRS))
        importance = (relaxed.value.y / natural_sizes(dual, self.units))[dual.products]
        kept = np.sort(np.argsort(-importance)[: size + 2 * batch + _FEWEST_NEW_PAIRS])
        mixture = read_mixture(dual, relaxed)
        region = replace(region, mixture=mixture, restart=relaxed.restart, kept=kept)
        if mixture is None:
            return region
        if not dual.path and suits_subspace(dual):
            inside = dual.at(relaxed.restart.y) or relaxed.value
            self.subspace.seed(dual, inside, np.array([mixture.mean, mixture.loosest])[:, :-1])
        has_limits = len(dual.pairs) or len(dual.bounds) or dual.path
        if has_limits and fits_dense(self.space.problem):
            return replace(region, violated=violated_pairs(dual, mixture, batch))
        return region

    def _empty_leaf(self, dual: DualProblem, y: Array) -> Leaf:
        """The objective's term in sigma^2 is replaced by sigma times the form that caps sigma."""
        leaf = replace(dual.leaf(y), empty=True)
        if self.space.largest_volatility == np.inf:
            return leaf
        products = Products(
            first=np.append(leaf.products.first, SIGMA),
            second=np.append(leaf.products.second, SIGMA_CAP),
            weights=np.append(leaf.products.weights, -self.space.gain[-1]),
        )
        return replace(leaf, products=products)
