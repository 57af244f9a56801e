"""AL-MCMC, the paper's Algorithm 2.2, with all chains advancing as one array.

Each chain is a Metropolis walk whose target is exp(gamma * L), where

    L(x) = objective(x) / scale - u'h(x) - (c / 2) |h(x)|^2

and h holds how far each budget's share, and each limit other than a weight bound, lies outside its range. After a step
gamma grows geometrically. If |h| fell, u moves by epsilon_u * h; otherwise c grows by epsilon_c. The `paper` schedule
shrinks the step by kappa when |h|^2 falls by more than delta. The `adaptive` one steers the step to a target acceptance
rate (the paper's footnote 9), and takes epsilon_u as a fraction of c (if there is a penalty), the step of the method of
multipliers.

A proposal pairs the assets at random and moves weight within each pair; a pair that would leave its bounds stays put.
Each pair's move is reversible for the uniform law on its segment, so the plain Metropolis rule is exact.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.problem import Problem
from riskbudget.model.settings import Settings
from riskbudget.solver.clock import Clock
from riskbudget.solver.program import Program
from riskbudget.solver.starts import typical_weights

_TRACE_POINTS = 50
_BLOCK_NUMBERS = 50_000  # random draws are made this many at a time
_ADAPTATION = 0.15  # of the step's logarithm, for each acceptance or rejection


@dataclass(frozen=True)
class Parameters:
    """The adaptive schedule's defaults. A weak first penalty lets a chain cross between sign patterns."""

    initial_annealing: float = 10.0
    final_annealing: float = 1e7
    initial_penalty: float = 0.3
    penalty_step: float = 0.03
    initial_multiplier: float = 0.0
    multiplier_step: float = 0.1
    initial_step: float = 2.0
    step_shrink: float = 0.75
    shrink_threshold: float = 0.01
    target_acceptance: float = 0.3

    @classmethod
    def of(cls, settings: Settings) -> Parameters:
        given = {f.name: value for f in fields(cls) if (value := getattr(settings, f.name)) is not None}
        return replace(_SECTION_3_1 if settings.schedule == "paper" else cls(), **given)


_SECTION_3_1 = Parameters(1.0, 1.0007**5000, 1e4, 0.0, 0.0, 0.01, 0.5)


@dataclass(frozen=True)
class Chains:
    ends: Array  # (chains, d)
    acceptance_rates: Array
    trace_steps: list[int]
    objective_traces: Array  # (points, chains); the last point is the end
    violation_traces: Array


class _Target:
    """The objective and the misses h, for a portfolio a row."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.program = problem, Program(problem)
        self.sums = np.vstack([np.ones(problem.size), self.program.members]).T.copy()
        self.low, self.high = self.program.low[1:], self.program.high[1:]
        self.only_budgets = len(self.low) == len(problem.budgets)

    def __call__(self, x: Array) -> tuple[Array, Array]:
        problem, program = self.problem, self.program
        sums = problem.measure.contributions(x) @ self.sums
        objective, rows = x @ problem.expected_returns - problem.risk_aversion * sums[:, 0], sums[:, 1:] / sums[:, :1]
        if not self.only_budgets:
            rows = np.hstack([x @ program.linear[1:].T, rows])
        if program.volatility_row is not None:
            volatility = np.sqrt(np.abs(np.vecdot(x, problem.covariance.times(x))))
            rows = np.column_stack([rows, volatility / problem.limits.max_volatility])
        for kink in program.kinks:
            sizes = np.abs(x - kink.centre)
            objective -= sizes @ kink.costs
            rows = rows if kink.row is None else np.column_stack([rows, sizes.sum(axis=1)])
        return objective, rows - np.minimum(np.maximum(rows, self.low), self.high)


def _proposals(problem: Problem, chains: int, rng: np.random.Generator) -> Iterator[tuple[Array, Indices, Array]]:
    """For each step: moves of unit size, each asset's partner, and the logarithms of uniform draws."""
    size, typical = problem.size, typical_weights(problem)
    movable = np.flatnonzero(problem.limits.lower < problem.limits.upper)
    pairs, block = len(movable) // 2, int(np.clip(_BLOCK_NUMBERS // (chains * size), 1, 100))
    steps = np.arange(block)[:, None]
    while True:
        order = rng.permuted(np.tile(movable, (block, 1)), axis=1)
        givers, takers = order[:, :pairs], order[:, pairs : 2 * pairs]
        amounts = rng.standard_normal((block, pairs, chains)) * np.minimum(typical[givers], typical[takers])[..., None]
        moves, partners = np.zeros((block, size, chains)), np.tile(np.arange(size), (block, 1))
        moves[steps, givers], moves[steps, takers] = -amounts, amounts
        partners[steps, givers], partners[steps, takers] = takers, givers
        yield from zip(
            moves.transpose(0, 2, 1).copy(), partners, -rng.standard_exponential((block, chains)), strict=True
        )


def run_chains(problem: Problem, starts: Array, scale: float, rng: np.random.Generator, clock: Clock) -> Chains:
    """`scale` is the size of the objective. The starts must be on the plane and inside the bounds."""
    settings, lower, upper = problem.settings, problem.limits.lower, problem.limits.upper
    p, target, count = Parameters.of(settings), _Target(problem), len(starts)
    adaptive, bounded = settings.schedule == "adaptive", np.isfinite([lower, upper]).any()
    relative = adaptive and p.initial_penalty + p.penalty_step > 0
    gamma, growth = p.initial_annealing, (p.final_annealing / p.initial_annealing) ** (1 / settings.steps)
    on_accept, on_reject = np.exp(_ADAPTATION * (np.array([1.0, 0.0]) - p.target_acceptance))
    every, accepted, traces = -(-settings.steps // _TRACE_POINTS), np.zeros(count), []

    with np.errstate(all="ignore"):
        x = starts.copy()
        objective, h = target(x)
        miss, u = np.vecdot(h, h), np.full(h.shape, p.initial_multiplier)
        penalty, step = np.full(count, p.initial_penalty), np.full(count, p.initial_step)
        for t, (moves, partners, log_uniform) in enumerate(_proposals(problem, count, rng), 1):
            proposal = x + step[:, None] * moves
            if bounded:
                outside = (proposal < lower) | (proposal > upper)
                np.putmask(proposal, outside | outside.take(partners, axis=1), x)
            new_objective, new_h = target(proposal)
            new_miss = np.vecdot(new_h, new_h)
            rise = (new_objective - objective) / scale - np.vecdot(u, new_h - h) - penalty / 2 * (new_miss - miss)
            accept = log_uniform <= gamma * rise
            accept &= rise != 0  # where every pair stayed put, nothing was accepted
            improved = accept & (new_miss < miss)
            if adaptive:
                step = np.minimum(step * np.where(accept, on_accept, on_reject), 4 * p.initial_step)
            else:
                step[improved & (miss > (1 + p.shrink_threshold) * new_miss)] *= p.step_shrink
            for state, new in ((x, proposal), (h, new_h)):
                np.copyto(state, new, where=accept[:, None])
            np.putmask(objective, accept, new_objective)
            np.putmask(miss, accept, new_miss)
            u += (improved * (penalty * p.multiplier_step if relative else p.multiplier_step))[:, None] * h
            penalty += p.penalty_step * ~improved
            gamma *= growth
            accepted += accept
            last = t == settings.steps or (t % 20 == 0 and clock.expired())
            if last or t % every == 0:
                traces.append((t, objective.copy(), np.abs(h).max(axis=1, initial=0.0)))
            if last:
                break
    steps, objectives, violations = zip(*traces, strict=True)
    return Chains(x, accepted / t, list(steps), np.array(objectives), np.array(violations))
