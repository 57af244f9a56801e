"""Mehrotra's primal-dual method for the relaxation.

Newton's method on the dual alone crawls along the edge of the cone when many multipliers move N. This one also keeps
the primal matrix Z, a mixture of z z' over z = (x, sigma), at the price of dense matrices. It solves

    minimise t    subject to    K = K_0 + t Q_t + sum_a y_a Q_a  positive semidefinite,    walls(y) >= 0,

by steps towards Z K = tau I. With P the inverse of K, the step's matrix is tr(Q_a Z Q_b P) (the HKM direction).
A start that is not feasible is lifted by a multiple of a fixed matrix, which each step reduces.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.solver.clock import Clock
from riskbudget.solver.full_space import FullSpace
from riskbudget.solver.linalg import DenseFactor, cholesky, semidefinite_factor, symmetric_part
from riskbudget.solver.relaxation import Relaxation
from riskbudget.solver.relaxed import Goal, Relaxed, Start, Units, pick_restart, pull

_MOST_STEPS = 60
_FEASIBLE = 1e-3  # of the first primal residual: until then the duality gap understates what is left to gain
_BACKTRACK = 0.8


class Space(Protocol):
    """K in some coordinates of x, with sigma last. Its argument is y with t appended."""

    constant: Array
    cost: Array  # the bound is cost'(y, t)
    ones: Array  # sum(x)

    @property
    def metric(self) -> Array:
        """A positive definite matrix like the covariance."""

    def apply(self, y: Array) -> Array: ...

    def adjoint(self, matrix: Array) -> Array: ...

    def step_matrix(self, z: Array, p: Array) -> Array:
        """At least its upper triangle."""


@dataclass(frozen=True)
class Path:
    y: Array  # with the lowest bound
    bound: float
    primal: Array
    restart: Start
    finished: bool


def solve_primal_dual(relaxation: Relaxation, start: Start, goal: Goal, units: Units, clock: Clock) -> Relaxed | None:
    """None if no multipliers that give a bound were found."""
    path = follow_path(relaxation, FullSpace(relaxation), start, goal, units, clock)
    if path is None or (value := relaxation.at(path.y)) is None:
        return None
    return Relaxed(value, lambda rows: rows @ path.primal, path.restart, path.finished)


def follow_path(
    relaxation: Relaxation, space: Space, start: Start, goal: Goal, units: Units, clock: Clock
) -> Path | None:
    with np.errstate(all="ignore"):
        return _Mehrotra(relaxation, space, start, units).run(goal, clock)


@dataclass(frozen=True)
class _Direction:
    y: Array
    dual: Array
    primal: Array
    walls: Array
    slacks: Array


class _Mehrotra:
    def __init__(self, relaxation: Relaxation, space: Space, start: Start, units: Units) -> None:
        self.relaxation, self.space, self.tau = relaxation, space, start.tau
        self.pull = np.append(pull(relaxation, units), 0.0)
        self.lifter = np.pad(space.metric, (0, 1))
        self.lifter[-1, -1] = 1.0
        self.lifter *= units.objective / units.volatility
        self.lift = 0.0
        self._place(start.y, float(np.median(relaxation.gain[:-1])) if start.t is None else start.t)
        self.bound, reach = self._least_bound()
        if self.bound < np.inf:
            self._place(start.y, self.bound + (2 * reach if start.t is None else max(start.t - self.bound, start.tau)))
        else:
            self.lift = 0.1 if start.t is None else start.tau / units.objective
            while self.lift < 1e12 and cholesky(self.dual + self.lift / 3 * self.lifter) is None:
                self.lift *= 3
            self.dual += self.lift * self.lifter
        self.walls = relaxation.walls(start.y)
        self.slacks, self.count = start.tau / self.walls, len(self.dual) + len(self.walls)
        self.primal = np.empty(0) if start.primal is None else start.primal

    def _place(self, y: Array, t: float) -> None:
        self.y = np.append(y, t - self.space.cost[:-1] @ y)
        self.dual = self.space.constant + self.space.apply(self.y)

    def _least_bound(self) -> tuple[float, float]:
        """The least t for this y, as in `Relaxation.at`, and how far t may rise from it to the middle of its range."""
        matrix = self.dual - self.lift * self.lifter if self.lift else self.dual
        if (factor := cholesky(matrix[:-1, :-1].copy())) is None:
            return np.inf, 0.0
        of_ones = factor.solve(self.space.ones)
        a = of_ones @ self.space.ones
        along = of_ones @ matrix[-1, :-1] / a
        across = matrix[-1, :-1] - along * self.space.ones
        reach = np.sqrt((matrix[-1, -1] - across @ factor.solve(across)) / a)
        return (float(self.space.cost @ self.y - 2 * (along + reach)), float(reach)) if reach > 0 else (np.inf, 0.0)

    def run(self, goal: Goal, clock: Clock) -> Path | None:
        path, best, finished, infeasibility = [Start(self.y[:-1], self.tau)], self.y[:-1], False, 1.0
        while self.bound > goal.target and len(path) < _MOST_STEPS and not clock.expired():
            if (length := self._step()) is None:
                break
            infeasibility *= 1 - length
            left = self.tau * self.count
            path.append(Start(self.y[:-1], self.tau, left, float(self.space.cost @ self.y), self.primal))
            if (bound := self._least_bound()[0]) < self.bound:
                self.bound, best = bound, self.y[:-1]
            if self.bound < np.inf and infeasibility < _FEASIBLE and (finished := goal.out_of_reach(self.bound, left)):
                break
        if self.bound == np.inf:
            return None
        primal = self.primal if self.primal.size else np.eye(len(self.dual))
        finished = finished or self.bound <= goal.target
        return Path(best, self.bound, primal, pick_restart(path, goal, self.bound), finished)

    def _step(self) -> float | None:
        """A predictor and a corrector. Returns the length of the primal step."""
        if (factor := cholesky(self.dual.copy())) is None:
            return None
        inverse = factor.inverse()
        if not self.primal.size:
            self.primal = self.tau * inverse
        matrix = self.space.step_matrix(self.primal, inverse)
        self.relaxation.add_wall_curvature(matrix, self.slacks / self.walls)
        matrix.flat[:: len(matrix) + 1] += self.tau * self.pull
        if (system := semidefinite_factor(matrix)) is None:
            return None
        predictor = self._direction(system, inverse, 0.0, None)
        lengths = self._lengths(predictor, 1.0)
        shrink = min(1.0, max(self._tau_after(predictor, *lengths) / self.tau, 0.0) ** max(1, 3 * min(lengths) ** 2))
        # After a short predictor its second-order term is mostly noise, and would throw the iterate far out.
        trust = min(1.0, 3 * min(lengths))
        step = self._direction(
            system,
            inverse,
            shrink * self.tau,
            replace(predictor, primal=trust * predictor.primal, slacks=trust * predictor.slacks),
        )
        dual_length, primal_length = self._lengths(step, 0.9 + 0.09 * min(lengths))
        self.tau = self._tau_after(step, dual_length, primal_length)
        if not (self.tau > 0 and max(dual_length, primal_length) > 1e-5):
            return None
        self.y, self.dual = self.y + dual_length * step.y, self.dual + dual_length * step.dual
        self.primal, self.slacks = self.primal + primal_length * step.primal, self.slacks + primal_length * step.slacks
        self.walls = self.relaxation.walls(self.y[:-1])
        self.lift *= (1 - dual_length) * (self.lift > 1e-14)
        return primal_length

    def _direction(self, system: DenseFactor, inverse: Array, aim: float, predictor: _Direction | None) -> _Direction:
        wanted, wall_aim, known = aim * inverse, aim / self.walls, []
        if predictor:
            known.append(predictor.primal @ predictor.dual)
            wall_aim = wall_aim - predictor.slacks * predictor.walls / self.walls
        if self.lift:
            known.append(-self.lift * self.primal @ self.lifter)
        if known:
            wanted -= symmetric_part(sum(known) @ inverse)
        right = self.space.adjoint(wanted) - self.space.cost - self.tau * self.pull * self.y
        y = system.solve(right + np.append(self.relaxation.onto_walls(wall_aim), 0.0))
        dual, walls = self.space.apply(y), self.relaxation.walls(y[:-1], costs=False)
        primal = wanted - self.primal - symmetric_part(self.primal @ dual @ inverse)
        return _Direction(
            y, dual - self.lift * self.lifter, primal, walls, wall_aim - self.slacks * (1 + walls / self.walls)
        )

    def _lengths(self, direction: _Direction, fraction: float) -> tuple[float, float]:
        """Dual and primal steps that go at most `fraction` of the way to the edge."""

        def longest(matrix: Array, move: Array, values: Array, moves: Array) -> float:
            length = 1 / max(fraction, float((-moves / values).max(initial=0.0)))
            while length > 1e-7 and cholesky(matrix + length * move) is None:
                length *= _BACKTRACK
            return length * fraction if length > 1e-7 else 0.0

        return (
            longest(self.dual, direction.dual, self.walls, direction.walls),
            longest(self.primal, direction.primal, self.slacks, direction.slacks),
        )

    def _tau_after(self, direction: _Direction, dual_length: float, primal_length: float) -> float:
        of_cone = np.vdot(self.primal + primal_length * direction.primal, self.dual + dual_length * direction.dual)
        of_walls = (self.slacks + primal_length * direction.slacks) @ (self.walls + dual_length * direction.walls)
        return float(of_cone + of_walls) / self.count
