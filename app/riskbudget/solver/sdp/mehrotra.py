"""Mehrotra's predictor-corrector method for the relaxation.

Newton's method on the dual alone crawls along the edge of the cone when many multipliers move N. This one also keeps
the primal matrix Z, a mixture of z z' over z = (w, sigma), at the price of dense matrices. It solves

    minimise t    subject to    K = K_0 + t Q_t + sum_a y_a Q_a  positive semidefinite,    inequalities(y) >= 0,

by steps towards Z K = tau I. With P the inverse of K, the step's matrix is tr(Q_a Z Q_b P): the HKM direction of
Helmberg, Rendl, Vanderbei and Wolkowicz, "An interior-point method for semidefinite programming" (1996). A start that
is not feasible is shifted by a multiple of a fixed matrix, which each step reduces.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.linalg import (
    DenseFactor,
    add_to_diagonal,
    cholesky,
    semidefinite_factor,
    symmetric_part,
)
from riskbudget.solver.sdp.dual_problem import DualProblem
from riskbudget.solver.sdp.full_space import FullSpace
from riskbudget.solver.sdp.iterates import Goal, Iterate, Relaxed, Units, pick_restart, regularisation

logger = logging.getLogger(__name__)

_MOST_STEPS = 60
_FEASIBLE = 1e-3  # of the first primal residual: until then the duality gap understates what is left to gain
_BACKTRACK = 0.8
_NO_STEP, _STALLED = 1e-7, 1e-5  # step lengths
_LEAST_TO_BOUNDARY, _MOST_TO_BOUNDARY = 0.9, 0.99  # after a predictor of length 0, and of length 1
_COLD_SHIFT, _MOST_SHIFT, _NO_SHIFT, _SHIFT_GROWTH = 0.1, 1e12, 1e-14, 3.0


class Coordinates(Protocol):
    """K in some coordinates of w, with sigma last. Its argument is y with t appended."""

    constant: Array
    cost: Array  # the bound is cost'(y, t)
    ones: Array  # sum(w)

    @property
    def metric(self) -> Array:
        """A positive definite matrix like the covariance."""

    def apply(self, y: Array) -> Array: ...

    def adjoint(self, matrix: Array) -> Array: ...

    def step_matrix(self, z: Array, p: Array) -> Array:
        """At least its upper triangle."""


@dataclass(frozen=True)
class PathEnd:
    ys: list[Array]  # each with a lower bound than the one before
    bound: float
    primal: Array
    restart: Iterate
    finished: bool


def solve_primal_dual(dual: DualProblem, start: Iterate, goal: Goal, units: Units, clock: Clock) -> Relaxed | None:
    """None if no multipliers that give a bound were found."""
    end = follow_path(dual, FullSpace(dual), start, goal, units, clock)
    if end is None:
        return None
    # The last multipliers can be so near the edge of the cone that another factorisation puts them outside.
    if (value := next(filter(None, map(dual.at, reversed(end.ys))), None)) is None:
        return None
    return Relaxed(value, lambda rows: rows @ end.primal, end.restart, end.finished)


def follow_path(
    dual: DualProblem, coordinates: Coordinates, start: Iterate, goal: Goal, units: Units, clock: Clock
) -> PathEnd | None:
    with np.errstate(all="ignore"):
        return _Mehrotra(dual, coordinates, start, units).run(goal, clock)


@dataclass(frozen=True)
class _Direction:
    y: Array
    matrix: Array
    primal: Array
    inequalities: Array
    complements: Array


class _Mehrotra:
    def __init__(self, dual: DualProblem, coordinates: Coordinates, start: Iterate, units: Units) -> None:
        self.dual = dual
        self.coordinates = coordinates
        self.tau = start.tau
        self.regularisation = np.append(regularisation(dual, units), 0.0)
        self.shifter = np.pad(coordinates.metric, (0, 1))
        self.shifter[-1, -1] = 1.0
        self.shifter *= units.objective / units.volatility
        self.shift = 0.0

        self._place(start.y, float(np.median(dual.space.gain[:-1])) if start.t is None else start.t)
        self.bound, reach = self._least_bound()
        if self.bound < np.inf:
            self._place(start.y, self.bound + (2 * reach if start.t is None else max(start.t - self.bound, start.tau)))
        else:
            self._shift_into_cone(_COLD_SHIFT if start.t is None else start.tau / units.objective)
        self.inequalities = dual.inequalities(start.y)
        self.complements = start.tau / self.inequalities
        self.barrier_terms = len(self.matrix) + len(self.inequalities)
        self.primal = np.empty(0) if start.primal is None else start.primal

    def _place(self, y: Array, t: float) -> None:
        self.y = np.append(y, t - self.coordinates.cost[:-1] @ y)
        self.matrix = self.coordinates.constant + self.coordinates.apply(self.y)

    def _shift_into_cone(self, shift: float) -> None:
        while shift < _MOST_SHIFT and cholesky(self.matrix + shift / _SHIFT_GROWTH * self.shifter) is None:
            shift *= _SHIFT_GROWTH
        self.shift = shift
        self.matrix += shift * self.shifter

    def _least_bound(self) -> tuple[float, float]:
        """The least t for this y, as in `DualProblem.at`, and how far t may rise from it to the middle of its range."""
        matrix = self.matrix - self.shift * self.shifter if self.shift else self.matrix
        if (factor := cholesky(matrix[:-1, :-1].copy())) is None:
            return np.inf, 0.0
        ones = self.coordinates.ones
        of_ones = factor.solve(ones)
        a = of_ones @ ones
        along = of_ones @ matrix[-1, :-1] / a
        across = matrix[-1, :-1] - along * ones
        reach = np.sqrt((matrix[-1, -1] - across @ factor.solve(across)) / a)
        if not reach > 0:
            return np.inf, 0.0
        return float(self.coordinates.cost @ self.y - 2 * (along + reach)), float(reach)

    def run(self, goal: Goal, clock: Clock) -> PathEnd | None:
        path = [Iterate(self.y[:-1], self.tau)]
        improving, finished, infeasibility = [self.y[:-1]], False, 1.0
        while self.bound > goal.target and len(path) < _MOST_STEPS and not clock.expired():
            if (length := self._step()) is None:
                break
            infeasibility *= 1 - length
            left = self.tau * self.barrier_terms
            path.append(Iterate(self.y[:-1], self.tau, left, float(self.coordinates.cost @ self.y), self.primal))
            if (bound := self._least_bound()[0]) < self.bound:
                self.bound = bound
                improving.append(self.y[:-1])
            if self.bound < np.inf and infeasibility < _FEASIBLE and (finished := goal.out_of_reach(self.bound, left)):
                break
        logger.debug("Mehrotra: %d steps at size %d, bound %.10g", len(path) - 1, len(self.matrix), self.bound)
        if self.bound == np.inf:
            return None
        primal = self.primal if self.primal.size else np.eye(len(self.matrix))
        finished = finished or self.bound <= goal.target
        return PathEnd(improving, self.bound, primal, pick_restart(path, goal, self.bound), finished)

    def _step(self) -> float | None:
        """A predictor and a corrector. Returns the length of the primal step."""
        if (factor := cholesky(self.matrix.copy())) is None:
            return None
        inverse = factor.inverse()
        if not self.primal.size:
            self.primal = self.tau * inverse
        step_matrix = self.coordinates.step_matrix(self.primal, inverse)
        self.dual.add_inequality_curvature(step_matrix, self.complements / self.inequalities)
        add_to_diagonal(step_matrix, self.tau * self.regularisation)
        if (system := semidefinite_factor(step_matrix)) is None:
            return None

        predictor = self._direction(system, inverse, 0.0, None)
        lengths = self._lengths(predictor, 1.0)
        shortest = min(lengths)
        # The centring rule of SDPT3 (Toh, Todd and Tutuncu, 1999).
        centring = min(1.0, max(self._tau_after(predictor, *lengths) / self.tau, 0.0) ** max(1, 3 * shortest**2))
        # After a short predictor its second-order term is mostly noise, and would throw the iterate far out.
        trust = min(1.0, 3 * shortest)
        predictor = replace(predictor, primal=trust * predictor.primal, complements=trust * predictor.complements)
        step = self._direction(system, inverse, centring * self.tau, predictor)
        to_boundary = _LEAST_TO_BOUNDARY + (_MOST_TO_BOUNDARY - _LEAST_TO_BOUNDARY) * shortest
        dual_length, primal_length = self._lengths(step, to_boundary)
        self.tau = self._tau_after(step, dual_length, primal_length)
        if not (self.tau > 0 and max(dual_length, primal_length) > _STALLED):
            return None

        self.y = self.y + dual_length * step.y
        self.matrix = self.matrix + dual_length * step.matrix
        self.primal = self.primal + primal_length * step.primal
        self.complements = self.complements + primal_length * step.complements
        self.inequalities = self.dual.inequalities(self.y[:-1])
        self.shift = self.shift * (1 - dual_length) if self.shift > _NO_SHIFT else 0.0
        return primal_length

    def _direction(self, system: DenseFactor, inverse: Array, aim: float, predictor: _Direction | None) -> _Direction:
        """Towards the point of the central path with barrier weight `aim`."""
        wanted_primal = aim * inverse
        wanted_complements = aim / self.inequalities
        known_terms = []
        if predictor:
            known_terms.append(predictor.primal @ predictor.matrix)
            wanted_complements -= predictor.complements * predictor.inequalities / self.inequalities
        if self.shift:
            known_terms.append(-self.shift * self.primal @ self.shifter)
        if known_terms:
            wanted_primal -= symmetric_part(sum(known_terms) @ inverse)
        right = self.coordinates.adjoint(wanted_primal) - self.coordinates.cost
        right -= self.tau * self.regularisation * self.y
        right[:-1] += self.dual.inequalities_adjoint(wanted_complements)
        y = system.solve(right)
        matrix = self.coordinates.apply(y)
        inequalities = self.dual.inequalities(y[:-1], with_costs=False)
        return _Direction(
            y=y,
            matrix=matrix - self.shift * self.shifter,
            primal=wanted_primal - self.primal - symmetric_part(self.primal @ matrix @ inverse),
            inequalities=inequalities,
            complements=wanted_complements - self.complements * (1 + inequalities / self.inequalities),
        )

    def _lengths(self, direction: _Direction, fraction: float) -> tuple[float, float]:
        """Dual and primal steps that go at most `fraction` of the way to the edge."""

        def longest(matrix: Array, move: Array, values: Array, moves: Array) -> float:
            length = 1 / max(fraction, float((-moves / values).max(initial=0.0)))
            while length > _NO_STEP and cholesky(matrix + length * move) is None:
                length *= _BACKTRACK
            return length * fraction if length > _NO_STEP else 0.0

        return (
            longest(self.matrix, direction.matrix, self.inequalities, direction.inequalities),
            longest(self.primal, direction.primal, self.complements, direction.complements),
        )

    def _tau_after(self, direction: _Direction, dual_length: float, primal_length: float) -> float:
        primal = self.primal + primal_length * direction.primal
        complements = self.complements + primal_length * direction.complements
        of_cone = np.vdot(primal, self.matrix + dual_length * direction.matrix)
        of_inequalities = complements @ (self.inequalities + dual_length * direction.inequalities)
        return float(of_cone + of_inequalities) / self.barrier_terms
