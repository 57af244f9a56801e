"""A primal-dual interior-point method for a `Program`, built on its structured second derivatives.

Each row gets a slack s, c(x) = s, and x and s stay inside their bounds through a barrier of weight tau. A step solves

    (W + Sx) dx + J'y = -gradient,        J dx - (Ss^-1 + delta) y = -(c - s) - Ss^-1 * (barrier's slope in s),

where W is the Lagrangian's Hessian and Sx, Ss are the barrier's. W need only be positive definite along the rows, so a
multiple of J'J is added to it, which leaves the solution unchanged and lets Cholesky's factor be the test. delta keeps
dependent or inconsistent rows solvable. Steps must lower the merit phi + barrier + nu * |c - s|, with a second-order
correction. See Nocedal and Wright, "Numerical Optimization" (2006), chapter 19.

In a least-squares solve the budget rows are soft: their misses are squared into the objective, and delta is 1.
"""

from __future__ import annotations

import copy
import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures.kinked import Rounded
from riskbudget.solver.local.nlp import Point, Program, Slopes
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.linalg import Factor, factorize, longest_step, semidefinite_factor

logger = logging.getLogger(__name__)

# First barrier weights: the smaller, the nearer a solve stays to its start. A cold one forgets it, for long steps.
COLD_START, ROUGH_START, GOOD_START, EXACT_START = 0.2, 1e-2, 1e-4, 1e-6
ON_KINK = 1e-7  # a weight this near a kink is on it

# When to stop. Errors and barrier weights are in the objective's scale.
_RUNAWAY = 1e7  # a weight this large means that the objective is unbounded along the path
_MOST_STEPS = 150
_SHORT_STEP, _MOST_SHORT_STEPS = 0.03, 12  # so many in a row, and the start is given up
_STUCK_STEPS, _STUCK_SHARE, _STUCK_VIOLATION = 25, 0.9, 1e-4  # or so many that leave this share of such a violation
_CONVERGED = 1e-11
_ON_PATH = 0.01  # of the barrier's weight
_CALM, _MOST_CALM_STEPS = 1e-7, 6  # on an ill-conditioned covariance rounding sets a floor, which these reveal
_SHARPENING_STEPS = 3

# The barrier falls once the error is near its weight, and faster near the end.
_LAST_BARRIER = 1e-12
_CENTRED = 3.0
_LONG_STEP = 0.5  # a barrier above that of a rough start waits for a step this long
_EARLY_SHRINK, _LATE_SHRINK, _LATE = 0.15, 0.02, 1e-5
_KINK_WIDTH = 3.0  # eps, in barrier weights
_FIXED = 1e-11  # a range this narrow has no inside
_TO_BOUNDARY = 0.995
_KINK_SLOPE_TO_BOUNDARY = 0.99
_MOST_OFF_CENTRE = 1e8  # a bound's multiplier stays within this factor of tau over its distance

# The Newton system.
_ROW_STIFFNESS = 1e3  # the multiple of J'J
_DELTA = 1e-2  # times the violation to the power 1.5, so that it vanishes faster than the error
_FIXED_STIFFNESS = 1e30  # holds a fixed weight still
_FIRST_RIDGE, _LEAST_RIDGE, _MOST_RIDGE, _RIDGE_GROWTH = 1e-3, 1e-6, 1e12, 6.0
_ROUGH_RIDGE = 100.0  # in first barrier weights: a rough start gets damped steps

# The line search.
_PENALTY_MARGIN = 1.5  # nu is this much above the least that makes the step a descent
_ARMIJO = 1e-4
_BACKTRACK, _MOST_BACKTRACKS = 0.4, 25
_MOST_CORRECTIONS = 4
_MERIT_NOISE, _VIOLATION_NOISE = 1e-11, 1e-12

NewtonStep = Callable[[Array], tuple[Array, Array]]  # from the rows' residual to the move and the new multipliers


@dataclass(frozen=True)
class LocalSolution:
    x: Array
    multipliers: Array  # of the rows: positive where the upper end binds
    bound_multipliers: Array  # of the weight bounds, likewise
    kink_slopes: list[Array]  # in [-1, 1]
    scale: float
    converged: bool
    rounded: Rounded | None = None  # the smoothed measure at x, if the measure has kinks


@dataclass(frozen=True)
class _Trial:
    z: Array  # the weights, then the slacks
    point: Point
    residual: Array
    violation: float
    value: float  # with the barrier


class _Barrier:
    """The finite bounds of z, as the one list that the barrier sums over."""

    def __init__(self, lower: Array, upper: Array) -> None:
        self.lower, self.upper = lower, upper
        self.fixed = upper - lower < _FIXED
        below = np.flatnonzero(np.isfinite(lower) & ~self.fixed)
        above = np.flatnonzero(np.isfinite(upper) & ~self.fixed)
        self.index = np.r_[below, above]
        self.position = np.r_[lower[below], upper[above]]
        self.side = np.r_[np.ones(len(below)), -np.ones(len(above))]

    def distances(self, z: Array) -> Array:
        distances: Array = self.side * (z[self.index] - self.position)
        return distances

    def changes(self, move: Array) -> Array:
        changes: Array = self.side * move[self.index]
        return changes

    def gather(self, by_bound: Array) -> Array:
        return np.bincount(self.index, by_bound, len(self.lower)).astype(float, copy=False)

    def inside(self, values: Array, part: slice, margin: float) -> Array:
        lower, upper = self.lower[part], self.upper[part]
        margins = np.minimum(margin, (upper - lower) / 10)
        return np.clip(values, lower + margins, upper - margins)


def minimize(
    program: Program, start: Array, clock: Clock, barrier: float = ROUGH_START, soft_weight: float | None = None
) -> LocalSolution:
    """With a `soft_weight` the budgets are soft, and the objective, so weighted in its own scale, only breaks ties."""
    with np.errstate(all="ignore"):
        return InteriorPoint(program, start, clock, barrier, soft_weight).run()


def _is_stuck(violations: list[float]) -> bool:
    """Near a point of least violation, where the limits cannot be met, steps go on and gain nothing."""
    recent = violations[-_STUCK_STEPS:]
    return len(recent) == _STUCK_STEPS and min(recent) > max(_STUCK_SHARE * max(recent), _STUCK_VIOLATION)


class InteriorPoint:
    def __init__(self, program: Program, start: Array, clock: Clock, barrier: float, soft_weight: float | None) -> None:
        self.program = program
        self.clock = clock
        self.size = len(start)
        self.barrier = _Barrier(np.r_[program.lower, program.low], np.r_[program.upper, program.high])
        self.is_soft = soft_weight is not None
        self.soft = np.zeros(program.row_count, dtype=bool)
        self.soft[program.budget_rows] = self.is_soft
        barrier_terms = len(self.barrier.index) + self.size * len(program.kinks)
        self.barrier_terms = max(barrier_terms, 1)
        self.level = barrier / barrier_terms if barrier_terms else _LAST_BARRIER  # tau, in the objective's scale

        margin = min(10 * barrier, 0.1)
        x = self.barrier.inside(start, slice(self.size), margin / self.size)
        point = program.at(x, self.eps)
        slacks = self.barrier.inside(point.rows, slice(self.size, None), margin / 10)
        self.objective_weight = 1.0 if soft_weight is None else soft_weight / program.scale(point)
        self.scale = 1.0 if self.is_soft else program.scale(point)
        self.now = self._trial(np.r_[x, slacks])
        self.bound_multipliers = self.tau / self.barrier.distances(self.now.z)
        self.y = np.zeros(program.row_count)
        self.kink_slopes = [np.zeros(self.size) for _ in program.kinks]
        self.ridge = _ROUGH_RIDGE * min(barrier, ROUGH_START)
        self.penalty = 0.0

    @property
    def tau(self) -> float:
        return self.level * self.scale

    @property
    def eps(self) -> float:
        return _KINK_WIDTH * self.level

    def resumed(self, program: Program, move: Array | float = 0.0) -> InteriorPoint:
        """A copy that keeps its multipliers, for a nearby program. Its weights and slacks go as far as they may."""
        other = copy.copy(self)
        other.program, other.kink_slopes = program, [slopes.copy() for slopes in self.kink_slopes]
        move = np.broadcast_to(move, self.now.z.shape)
        length = longest_step(self.barrier.distances(self.now.z), self.barrier.changes(move), _TO_BOUNDARY)
        other.now = other._trial(self.now.z + length * move)
        return other

    def run(self, last_barrier: float = 0.0) -> LocalSolution:
        """With a `last_barrier` it stops on the central path, from where it can be resumed."""
        last_level = max(last_barrier / self.barrier_terms, _LAST_BARRIER)
        accuracy = max(_ON_PATH * last_barrier, _CONVERGED)
        converged = False
        steps = short_steps = calm_steps = 0
        violations: list[float] = []
        while steps < _MOST_STEPS and not self.clock.expired():
            if not np.isfinite(self.now.value) or np.abs(self.now.point.x).max() > _RUNAWAY:
                break
            steps += 1
            length, decrease = self._step()
            short_steps = short_steps + 1 if length < _SHORT_STEP else 0
            violations.append(self.now.violation)
            if length == 0 or short_steps > _MOST_SHORT_STEPS or _is_stuck(violations):
                break
            error = max(decrease / self.scale, self.now.violation)
            calm_steps = calm_steps + 1 if self.level <= last_level and error < max(_CALM, accuracy) else 0
            if converged := calm_steps > _MOST_CALM_STEPS or (calm_steps > 0 and error < accuracy):
                break
            self._lower_barrier(error, length, last_level)
        if converged and not last_barrier and self.program.needs_exact_slopes:
            self._sharpen()
        logger.debug("polish: %d steps, violation %.1e, converged %s", steps, self.now.violation, converged)
        return self._solution(converged)

    def _sharpen(self) -> None:
        """Undamped steps, which leave only rounding in the Lagrangian's slopes."""
        for _ in range(_SHARPENING_STEPS):
            self.ridge = 0.0
            self._step()

    def _lower_barrier(self, error: float, length: float, last_level: float) -> None:
        total = self.level * self.barrier_terms
        if error < _CENTRED * total and (length > _LONG_STEP or total < 2 * ROUGH_START):
            shrink = _EARLY_SHRINK if total > _LATE else _LATE_SHRINK
            self.level = max(self.level * shrink, min(last_level, self.level))
        if not self.is_soft:
            scale = self.program.scale(self.now.point)
            if not 0.5 < scale / self.scale < 2:
                self.scale = scale
        # The smoothing of kinks follows the barrier, so with kinks the point's values change too.
        self.now = self._trial(self.now.z, None if self.program.kinks else self.now.point)

    def _solution(self, converged: bool) -> LocalSolution:
        """On a kink a weight hardly moves while its slope still does, and a fixed weight has no barrier at all.

        So there the multipliers are those that make the Lagrangian stationary.
        """
        point, program = self.now.point, self.program
        bound_multipliers = self.barrier.gather(-self.barrier.side * self.bound_multipliers)[: self.size]
        fixed = self.barrier.fixed[: self.size]
        kink_slopes = []
        if fixed.any() or program.kinks:
            slopes = program.slopes(point, self.eps)
            residual = self.objective_weight * slopes.gradient + self.y @ slopes.jacobian + bound_multipliers
            for kink in program.kinks:
                offset = point.x - kink.centre
                signs = offset / np.hypot(offset, self.eps)
                price = self.objective_weight * kink.costs + (self.y[program.row_of(kink)] if kink.is_capped else 0.0)
                on_kink = (np.abs(offset) < ON_KINK) & (price > 0)
                stationary = np.where(on_kink, np.clip(signs - residual / price, -1, 1), signs)
                residual += price * (stationary - signs)
                kink_slopes.append(stationary)
            bound_multipliers[fixed] -= residual[fixed]
        return LocalSolution(point.x, self.y, bound_multipliers, kink_slopes, self.scale, converged)

    def _trial(self, z: Array, point: Point | None = None) -> _Trial:
        point = point or self.program.at(z[: self.size], self.eps)
        residual = point.rows - z[self.size :]
        hard = residual[~self.soft]
        value = self.objective_weight * point.phi - self.tau * np.log(self.barrier.distances(z)).sum()
        if self.is_soft:
            value += np.square(residual[self.soft]).sum() / 2
        return _Trial(z, point, residual, float(np.sqrt(hard @ hard)), float(value))

    def _step(self) -> tuple[float, float]:
        """Takes one step. Returns its length and the decrease that the model promised."""
        now, size, barrier = self.now, self.size, self.barrier
        slopes = self.program.slopes(now.point, self.eps)
        distances = barrier.distances(now.z)
        gradient = barrier.gather(-self.tau * barrier.side / distances)
        gradient[:size] += self.objective_weight * slopes.gradient
        stiffness = barrier.gather(self.bound_multipliers / distances)
        stiffness[:size] += self._kink_stiffness()
        if (newton_step := self._newton_system(slopes, gradient, stiffness)) is None:
            return 0.0, 0.0
        move, y = newton_step(now.residual)

        change = slopes.jacobian @ move[:size] - move[size:]
        slope = float(gradient @ move + now.residual[self.soft] @ change[self.soft])
        violation_fall = now.violation - float(np.linalg.norm((now.residual + change)[~self.soft]))
        self._update_penalty(y, slope, violation_fall)
        decrease = self.penalty * violation_fall - slope
        trial, length = self._line_search(move, decrease, newton_step)
        if trial is None:
            return 0.0, 0.0

        self._move_bound_multipliers(move, distances, trial)
        self._move_kink_slopes(trial.point.x - now.point.x)
        self.y = self.y + length * (y - self.y)
        self.now = trial
        return length, abs(decrease)

    def _update_penalty(self, y: Array, slope: float, violation_fall: float) -> None:
        """nu rises at once to what the step needs, and falls back by halves, or faster from far above."""
        needed = _PENALTY_MARGIN * float(np.linalg.norm(y[~self.soft]))
        if violation_fall > 0 and self.now.violation > 10 * _CONVERGED:
            needed = max(needed, _PENALTY_MARGIN * slope / violation_fall)
        relaxed = (self.penalty + needed) / 2 if self.penalty < 100 * needed else 10 * needed
        self.penalty = max(needed, relaxed)

    def _move_bound_multipliers(self, move: Array, distances: Array, trial: _Trial) -> None:
        multipliers = self.bound_multipliers
        change = (self.tau - multipliers * self.barrier.changes(move)) / distances - multipliers
        multipliers = multipliers + longest_step(multipliers, change, _TO_BOUNDARY) * change
        centred = self.tau / self.barrier.distances(trial.z)
        self.bound_multipliers = np.clip(multipliers, centred / _MOST_OFF_CENTRE, centred * _MOST_OFF_CENTRE)

    def _kink_stiffness(self) -> Array:
        """Primal-dual curvature of the smoothed kinks, which does not vanish away from them.

        See Chan, Golub and Mulet, "A nonlinear primal-dual method for total variation-based image restoration" (1999).
        """
        stiffness = np.zeros(self.size)
        for kink, slope in zip(self.program.kinks, self.kink_slopes, strict=True):
            offset = self.now.point.x - kink.centre
            length = np.hypot(offset, self.eps)
            price = self.objective_weight * kink.costs
            if (row := self.program.row_of(kink)) is not None:
                price = price + self.bound_multipliers[self.barrier.index == self.size + row].sum()
            stiffness += price * (1 - slope * offset / length) / length
        return stiffness

    def _move_kink_slopes(self, step: Array) -> None:
        for kink, slope in zip(self.program.kinks, self.kink_slopes, strict=True):
            offset = self.now.point.x - kink.centre
            length = np.hypot(offset, self.eps)
            aim = (offset + (1 - slope * offset / length) * step) / length
            lowest = slope - _KINK_SLOPE_TO_BOUNDARY * (1 + slope)
            highest = slope + _KINK_SLOPE_TO_BOUNDARY * (1 - slope)
            slope[:] = np.clip(aim, lowest, highest)

    def _newton_system(self, slopes: Slopes, gradient: Array, stiffness: Array) -> NewtonStep | None:
        """Eliminates the slacks, and then the weights, which leaves the Schur complement in the multipliers."""
        size, jacobian = self.size, slopes.jacobian
        slack_inverse = np.where(self.barrier.fixed[size:], 0.0, 1 / stiffness[size:])
        delta = _DELTA * min(self.now.violation, 1.0) ** 1.5 / self.scale
        regularisation = slack_inverse + np.where(self.soft, 1.0, delta)
        most_augmentation = _ROW_STIFFNESS * self.scale
        augmentation = 1 / (regularisation + 1 / most_augmentation)  # each row's weight in J'J
        unaugmented = augmentation / most_augmentation  # the share of its multiplier that is left to solve for
        if (factor := self._factor(slopes, stiffness[:size], augmentation)) is None:
            return None
        # Solving for the change in y keeps the right-hand side, and so the rounding, small near the end.
        descent = factor.solve(-gradient[:size] - self.y @ jacobian)
        if not len(jacobian):
            return lambda _: (np.where(self.barrier.fixed, 0.0, descent), self.y)
        solved = factor.solve(jacobian)
        if (schur := semidefinite_factor(solved @ jacobian.T + np.diag(regularisation / unaugmented))) is None:
            return None

        def newton_step(residual: Array) -> tuple[Array, Array]:
            aim = regularisation * self.y - residual - slack_inverse * gradient[size:]
            move = descent + (augmentation * aim) @ solved
            scaled = schur.solve(jacobian @ move - aim)
            y = self.y + scaled / unaugmented
            move = np.concatenate([move - scaled @ solved, slack_inverse * (y - gradient[size:])])
            move[self.barrier.fixed] = 0.0
            return move, y

        return newton_step

    def _factor(self, slopes: Slopes, stiffness: Array, augmentation: Array) -> Factor | None:
        """With the least ridge that makes the matrix positive definite."""
        point, covariance = self.now.point, self.program.problem.covariance
        hessian = self.program.hessian(point, slopes, self.y, self.objective_weight)
        hessian = hessian.plus_outer(slopes.jacobian * augmentation[:, None], slopes.jacobian)
        hessian = hessian.plus_diagonal(stiffness + self.barrier.fixed[: self.size] * _FIXED_STIFFNESS * self.scale)
        self.ridge = self.ridge / _RIDGE_GROWTH if self.ridge > _LEAST_RIDGE else 0.0
        if self.ridge == 0 and (factor := factorize(hessian)):
            return factor
        # The ridge measures a move mostly by its risk, so that it does not hold back moves along near-perfect hedges.
        variances = covariance.diagonal + 1e-3 * covariance.diagonal.mean()
        by_own_risk = 0.1 * variances / (variances @ np.square(point.active))
        by_risk = np.full(self.size, 1 / (point.active @ covariance.times(point.active) + 1e-14 * variances.mean()))
        self.ridge = self.ridge or _FIRST_RIDGE
        while self.ridge < _MOST_RIDGE and self.clock.left > 0:
            ridge = self.ridge * self.scale
            if factor := factorize((hessian + covariance.weighted(ridge * by_risk)).plus_diagonal(ridge * by_own_risk)):
                return factor
            self.ridge *= _RIDGE_GROWTH
        return None

    def _line_search(self, move: Array, decrease: float, newton_step: NewtonStep) -> tuple[_Trial | None, float]:
        now = self.now
        distances = self.barrier.distances(now.z)
        noise = _MERIT_NOISE * self.scale + _VIOLATION_NOISE * self.penalty

        def is_good(trial: _Trial, length: float) -> bool:
            rise = trial.value - now.value + self.penalty * (trial.violation - now.violation)
            # A step across zero risk would land among portfolios whose shares mean nothing.
            keeps_sign = trial.point.total * now.point.total > 0 or not self.program.needs_risk
            return rise <= noise - _ARMIJO * length * decrease and keeps_sign

        length = longest_step(distances, self.barrier.changes(move), _TO_BOUNDARY)
        for attempt in range(_MOST_BACKTRACKS):
            trial = self._trial(now.z + length * move)
            if is_good(trial, length):
                return trial, length
            if attempt < _MOST_CORRECTIONS and np.isfinite(trial.value):
                second_order = trial.residual - (1 - length) * now.residual
                second_order[self.soft] = 0.0
                corrected = length * move + (newton_step(now.residual + second_order)[0] - move)
                if longest_step(distances, self.barrier.changes(corrected), _TO_BOUNDARY) > 0.99:
                    trial = self._trial(now.z + corrected)
                    if is_good(trial, length):
                        return trial, length
            length *= _BACKTRACK
            self.ridge = max(self.ridge, min(4 * self.ridge + 0.1, 5.0))  # the model overreached
        return None, 0.0
