"""Mehrotra's primal-dual method for the relaxation, for regions with many products of limits.

Newton's method on the dual alone crawls along the edge of the cone when hundreds of multipliers move N. This one also
keeps the primal matrix Z, a mixture of z z' over z = (x, sigma), at the price of dense matrices. It solves

    minimise t    subject to    K = K_0 + t Q_t + sum_a y_a Q_a  positive semidefinite,    walls(y) >= 0,

by steps towards Z K = tau I. With P the inverse of K, the step's matrix is tr(Q_a Z Q_b P) (the HKM direction).
Every Q is a sum of products of linear forms: a row w is sum_i w_i z_i (Az)_i with A = [[S, -m/k], [m'/k, -1]].
A start that is not feasible is lifted by a multiple of a fixed matrix, which each step reduces.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures import Elliptical
from riskbudget.solver.clock import Clock
from riskbudget.solver.linalg import DenseFactor, cholesky, semidefinite_factor
from riskbudget.solver.relaxation import Relaxation
from riskbudget.solver.relaxed import Goal, Relaxed, Start, Units, pick_restart, pull

_MOST_STEPS = 60
_BACKTRACK = 0.8


def solve_primal_dual(relaxation: Relaxation, start: Start, goal: Goal, units: Units, clock: Clock) -> Relaxed | None:
    """None if no multipliers that give a bound were found."""
    with np.errstate(all="ignore"):
        return _Mehrotra(relaxation, start, units).run(goal, clock)


class _Operator:
    """The affine map from (y, t) to K, its adjoint, and the step's matrix."""

    def __init__(self, relaxation: Relaxation) -> None:
        problem, forms, size = relaxation.problem, relaxation.forms, relaxation.problem.size
        assert isinstance(problem.measure, Elliptical)
        self.relaxation, self.size = relaxation, size
        drift = problem.measure.mean / problem.measure.multiple
        self.map = np.block([[problem.covariance.columns(np.arange(size)), -drift[:, None]], [drift, -1.0]])
        self.rows = np.column_stack([relaxation.row_weights, np.arange(len(relaxation.row_weights)) == 0])
        self.first = -np.column_stack([relaxation.first, forms.sigma[relaxation.pairs[:, 0]]])
        self.second = np.column_stack([relaxation.second, forms.sigma[relaxation.pairs[:, 1]]])
        self.constant = np.zeros((size + 1, size + 1))
        self.constant[-1] = -relaxation.gain / 2
        self.constant += self.constant.T
        self.balls = [np.pad(around.to_dense(), (0, 1)) for around in relaxation.balls.values()]
        # What the limits of single assets add along sum(x) is taken into t, and so comes back as a cost.
        self.cost = np.concatenate([np.zeros(relaxation.prices.start), relaxation.caps, relaxation.own_offset, [1.0]])

    def apply(self, y: Array) -> Array:
        relaxation = self.relaxation
        half = (self.first.T * (y[relaxation.products] / 2)) @ self.second
        half += (y[relaxation.rows] @ self.rows / 2)[:, None] * self.map
        own = np.bincount(relaxation.own_asset, relaxation.own_sign * y[relaxation.coupled : -1], self.size)
        half[-1, :-1] += (y[-1] - own) / 2
        for weight, around in zip(y[relaxation.on_balls], self.balls, strict=True):
            half += weight / 2 * around
        matrix: Array = half + half.T
        return matrix

    def _linear(self, by_asset: Array) -> Array:
        """From terms for sigma * x_i, on the last axis, to those for the balls and prices (zero), the single assets and t."""
        own = by_asset[..., self.relaxation.own_asset] * -self.relaxation.own_sign
        prices = np.zeros((*by_asset.shape[:-1], len(self.balls) + len(self.relaxation.priced)))
        return np.concatenate([prices, own, by_asset.sum(axis=-1, keepdims=True)], axis=-1)

    def adjoint(self, matrix: Array) -> Array:
        by_rows = self.rows @ np.einsum("ij,ij->i", self.map, matrix)
        by_products = np.einsum("ij,ij->i", self.first @ matrix, self.second)
        gathered = np.concatenate([by_rows, by_products, self._linear(matrix[-1, :-1])])
        gathered[self.relaxation.on_balls] = [np.vdot(around, matrix) for around in self.balls]
        return gathered

    def step_matrix(self, z: Array, p: Array) -> Array:
        """Only its upper triangle."""
        a, b, rows, relaxation = self.first, self.second, self.rows, self.relaxation
        on_rows, on_products, curved = relaxation.rows, relaxation.products, relaxation.products.stop
        matrix = np.zeros((len(self.cost),) * 2)
        mz, mp = self.map @ z, self.map @ p
        by_rows = rows @ ((mz @ self.map.T) * p + (mp @ self.map.T) * z + 2 * mz * mp.T) @ rows.T
        matrix[on_rows, on_rows] = (by_rows + by_rows.T) / 8
        az, bz, ap, bp = a @ z, b @ z, a @ p, b @ p
        crossed = (ap @ b.T) * (bz @ a.T)
        matrix[on_products, on_products] = ((ap @ a.T) * (bz @ b.T) + (az @ a.T) * (bp @ b.T) + crossed + crossed.T) / 4
        mixed = az * (b @ mp.T) + bp * (a @ mz.T) + bz * (a @ mp.T) + ap * (b @ mz.T)
        matrix[on_rows, on_products] = rows @ mixed.T / 4

        def with_sigma(one: Array, mapped: Array, other: Array, a_other: Array, b_other: Array) -> Array:
            """(Q one)' other, twice, for every row and product."""
            by_row = (rows * mapped + (rows * one) @ self.map) @ other
            return np.vstack([by_row, (a @ one)[:, None] * b_other + (b @ one)[:, None] * a_other])

        across = with_sigma(z[-1], mz[:, -1], p, ap, bp) + with_sigma(p[-1], mp[:, -1], z, az, bz)
        matrix[:curved, curved:] = self._linear(across[:, :-1] / 4)
        outer = np.outer(z[-1], p[-1])
        by_assets = (z[-1, -1] * p + p[-1, -1] * z + outer + outer.T)[:-1, :-1] / 4
        matrix[curved:, curved:] = self._linear(self._linear(by_assets).T)
        for k, around in enumerate(self.balls, curved):
            matrix[k] = matrix[:, k] = self.adjoint(_symmetric(z @ around @ p))
        return matrix


@dataclass(frozen=True)
class _Direction:
    y: Array
    dual: Array
    primal: Array
    walls: Array
    slacks: Array


class _Mehrotra:
    def __init__(self, relaxation: Relaxation, start: Start, units: Units) -> None:
        self.relaxation, self.operator = relaxation, _Operator(relaxation)
        self.pull = np.append(pull(relaxation, units), 0.0)
        self.best, self.tau = relaxation.at(start.y), start.tau
        variances, size = relaxation.problem.covariance.diagonal, relaxation.problem.size
        self.lifter = np.diag(np.append((variances + variances.mean()) / size, 1.0))
        self.lifter[:-1, :-1] += self.operator.map[:-1, :-1]
        self.lifter *= units.objective / units.volatility
        if self.best is None:
            t = float(np.median(relaxation.gain[:-1])) if start.t is None else start.t
        else:
            t = self.best.bound + (
                2 * self.best.reach if start.t is None else max(start.t - self.best.bound, start.tau)
            )
        self.y = np.append(start.y, t - self.operator.cost[:-1] @ start.y)
        self.dual, self.lift = self.operator.constant + self.operator.apply(self.y), 0.0
        if self.best is None:
            self.lift = 0.1 if start.t is None else start.tau / units.objective
            while self.lift < 1e12 and cholesky(self.dual + self.lift / 3 * self.lifter) is None:
                self.lift *= 3
            self.dual += self.lift * self.lifter
        self.walls = relaxation.walls(start.y)
        self.slacks, self.count = start.tau / self.walls, size + 1 + len(self.walls)
        self.primal = np.empty(0) if start.primal is None else start.primal

    def run(self, goal: Goal, clock: Clock) -> Relaxed | None:
        path, finished, infeasibility = [Start(self.y[:-1], self.tau)], False, 1.0
        while not (self.best and self.best.bound <= goal.target) and len(path) < _MOST_STEPS and not clock.expired():
            if (length := self._step()) is None:
                break
            infeasibility *= 1 - length
            left = self.tau * self.count
            path.append(Start(self.y[:-1], self.tau, left, float(self.operator.cost @ self.y), self.primal))
            value = self.relaxation.at(self.y[:-1])
            if value and (self.best is None or value.bound < self.best.bound):
                self.best = value
            if self.best and infeasibility < 0.02 and (finished := goal.out_of_reach(self.best.bound, left)):
                break
        if self.best is None:
            return None
        primal = self.primal if self.primal.size else np.eye(len(self.dual))
        restart = pick_restart(path, goal, self.best.bound)
        return Relaxed(
            self.best, lambda rows: rows @ primal, restart, finished or self.best.bound <= goal.target, len(path) - 1
        )

    def _step(self) -> float | None:
        """A predictor and a corrector. Returns the length of the primal step."""
        if (factor := cholesky(self.dual.copy())) is None:
            return None
        inverse = factor.inverse()
        if not self.primal.size:
            self.primal = self.tau * inverse
        matrix = self.operator.step_matrix(self.primal, inverse)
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
            wanted -= _symmetric(sum(known) @ inverse)
        right = self.operator.adjoint(wanted) - self.operator.cost - self.tau * self.pull * self.y
        y = system.solve(right + np.append(self.relaxation.onto_walls(wall_aim), 0.0))
        dual, walls = self.operator.apply(y), self.relaxation.walls(y[:-1], costs=False)
        primal = wanted - self.primal - _symmetric(self.primal @ dual @ inverse)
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


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2
