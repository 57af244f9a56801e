"""From a long-only portfolio to a nearby one that meets the budgets, by rescaling its positions.

Each Gauss-Newton step is the least in the norm sum(dx^2 / x), so that weights change in proportion to their size, and
the assets of one subset by much the same factor. It ignores the objective, and costs no factorisation of a Hessian.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.limits.base import HUGE
from riskbudget.model.problem import Problem
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.linalg import longest_step, semidefinite_factor

_MOST_STEPS = 30
_RESTORED = 1e-11
_MOST_SHRINK = 0.7  # of a weight's distance from its floor, in one step


def rescaled(problem: Problem, x: Array, clock: Clock) -> Array:
    """The last point reached, whether or not it meets the budgets and limits."""
    program = Program(problem)
    held = program.equations
    x = np.clip(x, program.lower, program.upper)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            point = program.at(x)
            misses = program.misses(point.rows)
            if not np.abs(misses).max(initial=0.0) > _RESTORED or clock.expired():
                break
            held = held | (misses != 0)
            room = np.where(x < program.upper, x - program.lower, 0.0)
            jacobian = program.slopes(point).jacobian[held]
            if (normal := semidefinite_factor((jacobian * room) @ jacobian.T)) is None:
                break
            growth = normal.solve(-misses[held]) @ jacobian
            length = longest_step(np.ones_like(x), growth * (room > 0), _MOST_SHRINK)
            moved = np.minimum(x + length * growth * room, program.upper)
            if not np.abs(moved).sum() < HUGE:  # budgets that are out of reach can send the weights to infinity
                break
            x = moved
    return x
