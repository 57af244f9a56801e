"""A barrier method on the dual: minimise t(y) - tau * (log det N(y) + sum(log(inequalities(y)))), tau falling.

Every iterate is a valid bound, so the solve can stop as soon as the bound is low enough. See Boyd and Vandenberghe,
"Convex Optimization" (2004), chapter 11. Write the quadratic as sum_a y_a z'Q_a z in z = (v, 1). Then

    dt/dy_a = -z'Q_a z / r,        the Hessian of t is (2 / r) J P J',        J_a = (Q_a z)_w + (dt/dy_a) / 2.

t is eased by a barrier of weight c on the quadratic's Schur complement, which adds (c / 2r) 11' to the inverse of P
there. For a multiplier of one asset J_a is +-(e_i - w_i 1) / 2, so eliminating all of those adds only a diagonal and a
rank-2 term too. No step needs more than factors of N, which keeps a factor model linear in the number of assets.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.linalg import factorize, longest_step, semidefinite_factor
from riskbudget.solver.sdp.dual_problem import DualProblem, DualValue
from riskbudget.solver.sdp.iterates import Goal, Iterate, Relaxed, Units, pick_restart, regularisation
from riskbudget.solver.sdp.logdet import logdet_derivatives

logger = logging.getLogger(__name__)

_SHRINK = 0.15  # of tau, once the iterate is centred
_CENTRED, _CENTRED_AN_INEQUALITY = 2.0, 0.05  # the squared Newton decrement, in tau
_BINDING_SHARE = 0.25  # of the inequalities: how many are taken to bind, in the estimate of what is left to gain
_CORNER_WEIGHT = 0.3  # for each barrier term: enough to offset their push on the variance multiplier
_BACKTRACK, _MOST_BACKTRACKS = 0.7, 30  # the first is also the most of the way to the cone's edge that a long step goes
_ARMIJO = 0.05
_TO_BOUNDARY = 0.97
_MOST_OFF_CENTRE = 100.0  # an inequality's own multiplier stays within this factor of tau over its value


def solve_dual(
    dual: DualProblem, start: Iterate, goal: Goal, units: Units, clock: Clock, most_steps: int = 80
) -> Relaxed | None:
    """None if the start gives no bound."""
    with np.errstate(all="ignore"):
        value = dual.at(start.y)
        return None if value is None else _Newton(dual, start, units).run(value, goal, clock, most_steps)


@dataclass(frozen=True)
class _Model:
    of_barrier: Array  # the barrier's gradient
    solve: Callable[[Array], Array]  # with the Hessian


@dataclass(frozen=True)
class _Shear:
    """The change of variables slopes -> slopes + shear * price, which makes their inequalities' curvature diagonal."""

    price: int
    slopes: slice
    shear: Array


class _Newton:
    def __init__(self, dual: DualProblem, start: Iterate, units: Units) -> None:
        self.dual = dual
        self.tau = start.tau
        self.regularisation = regularisation(dual, units)
        self.complements = self.tau / dual.inequalities(start.y)  # the inequalities' own multipliers
        self.first, self.second = -dual.first[dual.curved], dual.second[dual.curved]
        self.moving = np.r_[: dual.rows.stop, dual.rows.stop + dual.curved]  # the rows and terms that move N

    @property
    def corner_weight(self) -> float:
        return self.tau * (1 + _CORNER_WEIGHT * (self.dual.space.size + len(self.complements)))

    def run(self, value: DualValue, goal: Goal, clock: Clock, most_steps: int) -> Relaxed:
        path = [Iterate(value.y, self.tau)]
        best, finished, steps = value, False, 0
        while value.bound > goal.target and steps < most_steps and not clock.expired():
            steps += 1
            if (model := self._model(value)) is None:
                break
            tau_before = self.tau
            of_bound = self._bound_terms(value)[0]
            gradient = of_bound + self.tau * model.of_barrier
            direction = -model.solve(gradient)
            if -gradient @ direction < (_CENTRED + _CENTRED_AN_INEQUALITY * len(self.complements)) * self.tau:
                # tau times the path's slope, to which each inequality that binds adds 1
                from_inequalities = self.tau * _BINDING_SHARE * len(self.complements)
                left = max(float(of_bound @ model.solve(of_bound)), from_inequalities) + self.tau
                path.append(Iterate(value.y, self.tau, left))
                if finished := goal.out_of_reach(value.bound, left):
                    break
                self.tau *= _SHRINK
                gradient = self._bound_terms(value)[0] + self.tau * model.of_barrier
                direction = -model.solve(gradient)
            moved, length = self._line_search(value, direction, float(gradient @ direction))
            self.tau = tau_before + length * (self.tau - tau_before)
            if moved is None:
                break
            value = moved
            if value.bound < best.bound:
                best = value
        logger.debug("dual Newton: %d steps, bound %.10g", steps, best.bound)
        restart = pick_restart(path, goal, best.bound)
        return Relaxed(best, self._moments(value), restart, finished or best.bound <= goal.target)

    def _moments(self, value: DualValue) -> Callable[[Array], Array]:
        """On the central path Z is zz' / r + tau P."""
        _, v, r = value.eased(self.corner_weight)
        z, tau = np.append(v, 1.0), self.tau

        def moments(rows: Array) -> Array:
            product = np.outer(rows @ z, z / r)
            product[:, :-1] += tau * value.factor.solve(rows[:, :-1])
            return product

        return moments

    def _merit(self, value: DualValue) -> float:
        barrier = self.regularisation @ np.square(value.y) / 2 - value.factor.logdet
        barrier -= np.log(self.dual.inequalities(value.y)).sum()
        return float(value.eased(self.corner_weight)[0] + self.tau * barrier)

    def _line_search(self, value: DualValue, direction: Array, slope: float) -> tuple[DualValue | None, float]:
        dual, merit = self.dual, self._merit(value)
        inequalities = dual.inequalities(value.y)
        changes = dual.inequalities(direction, with_costs=False)
        length = longest_step(inequalities, changes, _TO_BOUNDARY)
        clears_edge = -slope < self.tau or dual.is_definite(value.y + length / _BACKTRACK * direction)
        for _ in range(_MOST_BACKTRACKS):
            trial = dual.at(value.y + length * direction)
            if clears_edge and trial is not None and self._merit(trial) <= merit + _ARMIJO * length * slope:
                change = (self.tau - self.complements * changes) / inequalities - self.complements
                complements = self.complements + longest_step(self.complements, change, _TO_BOUNDARY) * change
                centred = self.tau / dual.inequalities(trial.y)
                self.complements = np.clip(complements, centred / _MOST_OFF_CENTRE, centred * _MOST_OFF_CENTRE)
                return trial, length
            clears_edge = trial is not None
            length *= _BACKTRACK
        return None, 0.0

    def _bound_terms(self, value: DualValue) -> tuple[Array, Array]:
        """The gradient of t, and J for the multipliers that are not eliminated."""
        dual, space, quadratics = self.dual, self.dual.space, self.dual.quadratics
        _, v, r = value.eased(self.corner_weight)
        active = space.active(v)
        first = dual.first @ v + dual.forms.sigma[dual.terms[:, 0]]
        second = dual.second @ v + dual.forms.sigma[dual.terms[:, 1]]
        of_rows = quadratics.weights @ (active * space.covariance.times(active)) + quadratics.linear @ v
        of_rows[0] -= 1
        levels = dual.folded(np.concatenate([of_rows, -first * second]))

        row_gradients = space.weighted_gradients(quadratics.weights, v) + quadratics.linear
        term_gradients = -first[:, None] * dual.second - second[:, None] * dual.first
        jacobian = np.zeros((dual.coupled, len(v)))
        jacobian[: len(levels)] = dual.folded(np.vstack([row_gradients, term_gradients])) - levels[:, None] / r
        own = dual.own_sign * v[dual.own_asset] / r + dual.own_offset
        return np.concatenate([-levels / r, dual.caps, own]), jacobian / 2

    def _inequality_curvature(self, stiffness: Array) -> tuple[Array, list[_Shear]]:
        """A diagonal, and the shears that make it so."""
        positive = self.dual.positive
        diagonal = self.tau * self.regularisation
        diagonal[positive] += stiffness[: len(positive)]
        shears = []
        for terms, below, above in self.dual.slope_inequalities(stiffness):
            diagonal[terms.slopes] += below + above
            if terms.price is not None:
                diagonal[terms.price] += (4 * below * above / (below + above)).sum()
                shears.append(_Shear(terms.price, terms.slopes, (below - above) / (below + above)))
        return diagonal, shears

    def _inner_inverse(self, value: DualValue, compliance: Array) -> Callable[[Array], Array] | None:
        """Applies (2 / r) P, eased, and with the eliminated multipliers' inverse curvature added to N."""
        _, v, r = value.eased(self.corner_weight)
        ones, factor = np.ones(len(v)), value.factor
        if compliance.any():
            w, added = v / r, compliance / (2 * r)
            updated = factorize(value.matrix.plus_diagonal(added).plus_outer(added @ w**2 - 2 * added * w, ones))
            if updated is None:
                return None
            factor = updated
        of_ones = factor.solve(ones)
        damping = of_ones / (of_ones.sum() + 2 * r / self.corner_weight)
        return lambda rows: (factor.solve(rows) - np.multiply.outer(rows @ of_ones, damping)) * (2 / r)

    def _logdet_terms(self, value: DualValue) -> tuple[Array, Array]:
        """The gradient of log det N and minus its Hessian, in the multipliers that are not eliminated."""
        dual = self.dual
        moving = logdet_derivatives(dual.space, value.factor, dual.quadratics.weights, self.first, self.second)
        count = dual.coupled + dual.atom_count
        gradient, curvature = np.zeros(count), np.zeros((count, count))
        gradient[self.moving], curvature[np.ix_(self.moving, self.moving)] = moving
        return dual.folded(gradient), dual.folded(dual.folded(curvature).T)

    def _model(self, value: DualValue) -> _Model | None:
        dual = self.dual
        coupled, asset, sign = dual.coupled, dual.own_asset, dual.own_sign
        _, v, r = value.eased(self.corner_weight)
        w = v / r
        inequalities = dual.inequalities(value.y)
        diagonal, shears = self._inequality_curvature(self.complements / inequalities)
        compliance = np.bincount(asset, 1 / diagonal[coupled:], len(w)).astype(float)
        if (inverse := self._inner_inverse(value, compliance)) is None:
            return None

        def own_jacobian_times(own: Array) -> Array:
            """J' own, for values of the eliminated multipliers."""
            totals = np.bincount(asset, sign * own, len(w))
            return (float(totals @ w) - totals) / 2

        jacobian = self._bound_terms(value)[1]
        for each in shears:
            sheared = np.zeros(dual.count)
            sheared[each.slopes] = -each.shear
            jacobian[each.price] = own_jacobian_times(sheared[coupled:])
        solved = inverse(jacobian)
        of_logdet, logdet_curvature = self._logdet_terms(value)
        hessian = solved @ jacobian.T + np.diag(diagonal[:coupled]) + self.tau * logdet_curvature
        if (reduced := semidefinite_factor(hessian)) is None:
            return None

        def solve(right: Array) -> Array:
            if not len(asset):
                return reduced.solve(right)
            right = right.copy()
            for each in shears:
                right[each.price] -= each.shear @ right[each.slopes]
            pushed = own_jacobian_times(right[coupled:] / diagonal[coupled:])
            head = reduced.solve(right[:coupled] - solved @ pushed)
            moved = head @ solved + inverse(pushed)
            tail = (right[coupled:] + sign * (moved - w * moved.sum())[asset] / 2) / diagonal[coupled:]
            step = np.concatenate([head, tail])
            for each in shears:
                step[each.slopes] -= each.shear * step[each.price]
            return step

        of_barrier = self.regularisation * value.y - dual.inequalities_adjoint(1 / inequalities)
        of_barrier[:coupled] -= of_logdet
        return _Model(of_barrier, solve)
