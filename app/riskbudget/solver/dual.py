"""Newton's method on the relaxation's dual: minimise t(y) - tau * (log det N(y) + sum(log(walls(y)))), tau falling.

Every iterate is a valid bound, so the solve can stop as soon as the bound is low enough. Write the quadratic as
sum_a y_a z'Q_a z in z = (v, 1). Then

    dt/dy_a = -z'Q_a z / r,        the Hessian of t is (2 / r) J P J',        J_a = (Q_a z)_x + (dt/dy_a) / 2.

t is eased by a barrier of weight w on the quadratic's Schur complement, which adds (w / 2r) 11' to the inverse of P
there. For a multiplier of one asset J_a is +-(e_i - x_i 1) / 2, so eliminating all of those adds only a diagonal and a
rank-2 term too. No step needs more than factors of N, which keeps a factor model linear in the number of assets.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.solver.clock import Clock
from riskbudget.solver.linalg import factorize, semidefinite_factor
from riskbudget.solver.logdet import logdet_derivatives
from riskbudget.solver.relaxation import Relaxation, Value
from riskbudget.solver.relaxed import Goal, Relaxed, Start, Units, pick_restart, pull

_SHRINK = 0.15  # of tau, once the iterate is centred
_CENTRED = 2.0  # the squared Newton decrement, in tau
_CENTRED_A_WALL = 0.05
_BACKTRACK = 0.7  # also the most of the way to the cone's edge that a long step may go
_CORNER_WEIGHT = 0.3  # for each barrier term: enough to offset their push on the variance multiplier


def solve_dual(
    relaxation: Relaxation, start: Start, goal: Goal, units: Units, clock: Clock, most_steps: int = 80
) -> Relaxed | None:
    """None if the start gives no bound."""
    with np.errstate(all="ignore"):
        value = relaxation.at(start.y)
        return None if value is None else _Newton(relaxation, start, units).run(value, goal, clock, most_steps)


@dataclass(frozen=True)
class _Model:
    of_barrier: Array
    solve: Callable[[Array], Array]  # with the Hessian


class _Newton:
    def __init__(self, relaxation: Relaxation, start: Start, units: Units) -> None:
        self.relaxation, self.tau, self.pull = relaxation, start.tau, pull(relaxation, units)
        self.slacks = self.tau / relaxation.walls(start.y)
        self.first, self.second = -relaxation.first[relaxation.curved], relaxation.second[relaxation.curved]
        self.moving = np.r_[np.arange(relaxation.rows.stop), relaxation.products.start + relaxation.curved]

    @property
    def corner_weight(self) -> float:
        return self.tau * (1 + _CORNER_WEIGHT * (self.relaxation.problem.size + len(self.slacks)))

    def run(self, value: Value, goal: Goal, clock: Clock, most_steps: int) -> Relaxed:
        path, best, finished, steps = [Start(value.y, self.tau)], value, False, 0
        while value.bound > goal.target and steps < most_steps and not clock.expired():
            steps += 1
            if (model := self._model(value)) is None:
                break
            before, of_bound = self.tau, self._bound_terms(value)[0]
            gradient = of_bound + self.tau * model.of_barrier
            direction = -model.solve(gradient)
            if -gradient @ direction < (_CENTRED + _CENTRED_A_WALL * len(self.slacks)) * self.tau:
                # tau times the path's slope, to which each wall that binds adds 1
                left = max(float(of_bound @ model.solve(of_bound)), self.tau * len(self.slacks) / 4) + self.tau
                path.append(Start(value.y, self.tau, left))
                if finished := goal.out_of_reach(value.bound, left):
                    break
                self.tau *= _SHRINK
                gradient = self._bound_terms(value)[0] + self.tau * model.of_barrier
                direction = -model.solve(gradient)
            moved, length = self._search(value, direction, float(gradient @ direction))
            self.tau = before + length * (self.tau - before)
            if moved is None:
                break
            value = moved
            best = value if value.bound < best.bound else best
        restart = pick_restart(path, goal, best.bound)
        return Relaxed(best, self._moments(value), restart, finished or best.bound <= goal.target)

    def _moments(self, value: Value) -> Callable[[Array], Array]:
        """On the central path Z is zz' / r + tau P."""
        _, v, r = value.eased(self.corner_weight)
        z, tau = np.append(v, 1.0), self.tau

        def moments(rows: Array) -> Array:
            product = np.outer(rows @ z, z / r)
            product[:, :-1] += tau * value.factor.solve(rows[:, :-1])
            return product

        return moments

    def _merit(self, value: Value) -> float:
        barrier = (
            self.pull @ np.square(value.y) / 2 - value.factor.logdet - np.log(self.relaxation.walls(value.y)).sum()
        )
        return float(value.eased(self.corner_weight)[0] + self.tau * barrier)

    def _search(self, value: Value, direction: Array, slope: float) -> tuple[Value | None, float]:
        relaxation, merit = self.relaxation, self._merit(value)
        walls, moves = relaxation.walls(value.y), relaxation.walls(direction, costs=False)
        length = 1 / max(1.0, (-moves / walls).max(initial=0.0) / 0.97)
        roomy = -slope < self.tau or relaxation.is_definite(value.y + length / _BACKTRACK * direction)
        for _ in range(30):
            trial = relaxation.at(value.y + length * direction)
            if roomy and trial is not None and self._merit(trial) <= merit + 0.05 * length * slope:
                change = (self.tau - self.slacks * moves) / walls - self.slacks
                slacks = self.slacks + change / max(1.0, (-change / self.slacks).max(initial=0.0) / 0.97)
                centred = self.tau / relaxation.walls(trial.y)
                self.slacks = np.clip(slacks, centred / 100, centred * 100)
                return trial, length
            roomy = trial is not None
            length *= _BACKTRACK
        return None, 0.0

    def _bound_terms(self, value: Value) -> tuple[Array, Array]:
        """The gradient of t, and J for the multipliers that are not eliminated."""
        relaxation, (_, v, r) = self.relaxation, value.eased(self.corner_weight)
        covariance, forms = relaxation.problem.covariance, relaxation.forms
        cov_v, weights = covariance.times(v), relaxation.row_weights
        first = relaxation.first @ v + forms.sigma[relaxation.pairs[:, 0]]
        second = relaxation.second @ v + forms.sigma[relaxation.pairs[:, 1]]
        levels = np.concatenate([weights @ (v * cov_v) + relaxation.row_linear @ v, -first * second])
        levels[0] -= 1
        jacobian = np.zeros((relaxation.coupled, len(v)))
        jacobian[relaxation.rows] = weights * cov_v + covariance.times(weights * v) + relaxation.row_linear
        jacobian[relaxation.products] = -first[:, None] * relaxation.second - second[:, None] * relaxation.first
        jacobian[: len(levels)] -= levels[:, None] / r
        own = relaxation.own_sign * v[relaxation.own_asset] / r + relaxation.own_offset
        return np.concatenate([-levels / r, relaxation.caps, own]), jacobian / 2

    def _wall_curvature(self, stiffness: Array) -> tuple[Array, list[tuple[int, slice, Array]]]:
        """A diagonal, and the shears of the slopes by their price that make it so."""
        positive, diagonal, shears = self.relaxation.positive, self.tau * self.pull, []
        diagonal[positive] += stiffness[: len(positive)]
        for price, slopes, up, down in self.relaxation.slope_walls(stiffness):
            diagonal[slopes] += up + down
            if price is not None:
                diagonal[price] += (4 * up * down / (up + down)).sum()
                shears.append((price, slopes, (up - down) / (up + down)))
        return diagonal, shears

    def _inner_inverse(self, value: Value, give: Array) -> Callable[[Array], Array] | None:
        """Applies (2 / r) P, eased, and softened by the `give` of the eliminated multipliers."""
        (_, v, r), factor, ones = value.eased(self.corner_weight), value.factor, np.ones(len(give))
        if give.any():
            x, give = v / r, give / (2 * r)
            if (
                softened := factorize(value.matrix.plus_diagonal(give).plus_outer(give @ x**2 - 2 * give * x, ones))
            ) is None:
                return None
            factor = softened
        of_ones = factor.solve(ones)
        damping = of_ones / (of_ones.sum() + 2 * r / self.corner_weight)
        return lambda rows: (factor.solve(rows) - np.multiply.outer(rows @ of_ones, damping)) * (2 / r)

    def _model(self, value: Value) -> _Model | None:
        relaxation, (_, v, r) = self.relaxation, value.eased(self.corner_weight)
        x, coupled, asset, sign = v / r, relaxation.coupled, relaxation.own_asset, relaxation.own_sign
        walls, jacobian = relaxation.walls(value.y), self._bound_terms(value)[1]
        diagonal, shears = self._wall_curvature(self.slacks / walls)
        give = np.bincount(asset, 1 / diagonal[coupled:], len(x)).astype(float)
        if (inverse := self._inner_inverse(value, give)) is None:
            return None

        def spread(own: Array) -> Array:
            """J' own, for values of the eliminated multipliers."""
            totals = np.bincount(asset, sign * own, len(x))
            return (float(totals @ x) - totals) / 2

        for price, slopes, shear in shears:
            sheared = np.zeros(relaxation.count)
            sheared[slopes] = -shear
            jacobian[price] = spread(sheared[coupled:])
        solved = inverse(jacobian)
        of_logdet, curvature = logdet_derivatives(
            relaxation.problem.covariance, value.factor, relaxation.row_weights, self.first, self.second
        )
        hessian = solved @ jacobian.T + np.diag(diagonal[:coupled])
        hessian[np.ix_(self.moving, self.moving)] += self.tau * curvature
        if (small := semidefinite_factor(hessian)) is None:
            return None

        def solve(right: Array) -> Array:
            if not len(asset):
                return small.solve(right)
            right = right.copy()
            for price, slopes, shear in shears:
                right[price] -= shear @ right[slopes]
            pushed = spread(right[coupled:] / diagonal[coupled:])
            head = small.solve(right[:coupled] - solved @ pushed)
            moved = head @ solved + inverse(pushed)
            tail = (right[coupled:] + sign * (moved - x * moved.sum())[asset] / 2) / diagonal[coupled:]
            step = np.concatenate([head, tail])
            for price, slopes, shear in shears:
                step[slopes] -= shear * step[price]
            return step

        of_barrier = self.pull * value.y - relaxation.onto_walls(1 / walls)
        of_barrier[self.moving] -= of_logdet
        return _Model(of_barrier, solve)
