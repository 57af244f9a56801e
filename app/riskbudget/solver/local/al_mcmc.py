"""Augmented Lagrangian Markov chain Monte Carlo (AL-MCMC), with all chains advancing as one array.

This is Algorithm 2.2 of Haugh, Iyengar and Song, "A generalized risk budgeting approach to portfolio construction"
(2017). Each chain is a Metropolis walk whose target is exp(gamma * L), where

    L(x) = objective(x) / scale - u'h(x) - (c / 2) |h(x)|^2

and h holds how far each budget's share, and each limit other than a weight bound, lies outside its range. After a step
gamma grows geometrically. If |h| fell, u moves by epsilon_u * h; otherwise c grows by epsilon_c. The `paper` schedule
shrinks the step by kappa when |h|^2 falls by more than delta. The `adaptive` one steers the step to a target acceptance
rate (the paper's footnote 9), takes epsilon_u as a multiple of c, as in the method of multipliers, and saves most of
c's growth for the end: a weak penalty lets a chain cross between sign patterns.

A proposal pairs the assets at random and moves weight within each pair; a pair that would leave its bounds stays put.
Each pair's move is reversible for the uniform law on its segment, so the plain Metropolis rule is exact. Where the net
exposure is free, cash is paired like an asset.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.problem import Problem
from riskbudget.model.settings import SolverSettings
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.local.starts import typical_weights
from riskbudget.solver.numerics.clock import Clock

_TRACE_POINTS = 50
_BLOCK_NUMBERS, _MOST_BLOCK_STEPS = 50_000, 100  # random draws are made this many at a time
_NUMBERS_A_LOOK, _MOST_STEPS_A_LOOK = 200_000, 20  # between two looks at the clock
_ADAPTATION = 0.15  # of the step's logarithm, for each acceptance or rejection
_LATE_POWER = 3  # of the share of the chain that has run, in the weight of epsilon_c; the weights average 1
_LEAST_STIFFNESS = 3.0  # stands in for a weaker penalty, so that the multipliers move from the start
_LONGEST_STEP = 4.0  # in first steps


@dataclass(frozen=True)
class Parameters:
    """The adaptive schedule's defaults."""

    initial_annealing: float = 10.0
    final_annealing: float = 1e7
    initial_penalty: float = 0.01
    penalty_step: float = 0.03
    initial_multiplier: float = 0.0
    multiplier_step: float = 0.1
    initial_step: float = 2.0
    step_shrink: float = 0.75
    shrink_threshold: float = 0.01
    target_acceptance: float = 0.3

    @classmethod
    def of(cls, settings: SolverSettings) -> Parameters:
        given = {f.name: value for f in fields(cls) if (value := getattr(settings, f.name)) is not None}
        return replace(_SECTION_3_1 if settings.schedule == "paper" else cls(), **given)


_SECTION_3_1 = Parameters(
    initial_annealing=1.0,
    final_annealing=1.0007**5000,
    initial_penalty=1e4,
    penalty_step=0.0,
    multiplier_step=0.01,
    initial_step=0.5,
)


@dataclass(frozen=True)
class Chains:
    ends: Array  # (chains, d)
    acceptance_rates: Array
    trace_steps: list[int]
    objective_traces: Array  # (points, chains); the last point is the end
    violation_traces: Array


class _Target:
    """The objective and the misses h, for a portfolio a row. The proposals keep the net exposure, so it is not in h."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.program = program = Program(problem)
        first_row = int(program.has_net_row)
        self.linear = program.linear[first_row:].T
        self.low, self.high = program.low[first_row:], program.high[first_row:]
        self.sums = np.vstack([np.ones(problem.size), program.asset_weights]).T.copy()

    def __call__(self, state: Array) -> tuple[Array, Array]:
        problem, program = self.problem, self.program
        x = state[:, : problem.size]
        active = problem.active(x)
        contributions = problem.measure.contributions(active)
        sums = contributions @ self.sums
        objective = problem.objective.value(problem, x, sums[:, 0], contributions)
        rows = sums[:, 1:] / sums[:, :1]
        if program.factor_shares is not None:
            rows += program.factor_shares.values(active)
        if self.linear.size:
            rows = np.hstack([x @ self.linear, rows])
        for limit in program.smooth_limits:
            rows = np.column_stack([rows, limit.value(x) / limit.unit])
        for kink in program.kinks:
            if kink.is_capped:
                rows = np.column_stack([rows, np.abs(x - kink.centre).sum(axis=1)])
        return objective, rows - np.minimum(np.maximum(rows, self.low), self.high)


class _Proposals:
    """The state of a chain is its weights, and then minus their sum if that is free."""

    def __init__(self, problem: Problem) -> None:
        limits = problem.limits
        self.lower, self.upper, self.typical = limits.lower, limits.upper, typical_weights(problem)
        self.has_cash = limits.fixed_net is None
        if self.has_cash:
            self.lower = np.append(self.lower, -limits.net.high)
            self.upper = np.append(self.upper, -limits.net.low)
            self.typical = np.append(self.typical, 1.0)
        self.is_bounded = bool(np.isfinite([self.lower, self.upper]).any())

    def state_of(self, x: Array) -> Array:
        if not self.has_cash:
            return x.copy()
        return np.column_stack([x, np.clip(-x.sum(axis=1), self.lower[-1], self.upper[-1])])

    def draws(self, chains: int, rng: np.random.Generator) -> Iterator[tuple[Array, Indices, Array]]:
        """For each step: moves of unit size, each asset's partner, and the logarithms of uniform draws."""
        size = len(self.typical)
        movable = np.flatnonzero(self.lower < self.upper)
        pairs = len(movable) // 2
        block = int(np.clip(_BLOCK_NUMBERS // (chains * size), 1, _MOST_BLOCK_STEPS))
        steps = np.arange(block)[:, None]
        while True:
            order = rng.permuted(np.tile(movable, (block, 1)), axis=1)
            givers, takers = order[:, :pairs], order[:, pairs : 2 * pairs]
            amounts = rng.standard_normal((block, pairs, chains))
            amounts *= np.minimum(self.typical[givers], self.typical[takers])[..., None]
            moves = np.zeros((block, size, chains))
            moves[steps, givers] = -amounts
            moves[steps, takers] = amounts
            partners = np.tile(np.arange(size), (block, 1))
            partners[steps, givers] = takers
            partners[steps, takers] = givers
            log_uniforms = -rng.standard_exponential((block, chains))
            yield from zip(moves.transpose(0, 2, 1).copy(), partners, log_uniforms, strict=True)

    def propose(self, state: Array, moves: Array, partners: Indices) -> Array:
        proposal = state + moves
        if self.is_bounded:
            outside = (proposal < self.lower) | (proposal > self.upper)
            np.putmask(proposal, outside | outside.take(partners, axis=1), state)
        return proposal


def run_chains(problem: Problem, starts: Array, scale: float, rng: np.random.Generator, clock: Clock) -> Chains:
    """`scale` is the size of the objective. The starts must be inside the bounds, at an allowed net exposure."""
    settings, count = problem.settings, len(starts)
    parameters, target, proposals = Parameters.of(settings), _Target(problem), _Proposals(problem)
    is_adaptive = settings.schedule == "adaptive"
    gamma = parameters.initial_annealing
    growth = (parameters.final_annealing / gamma) ** (1 / settings.steps)
    on_accept = np.exp(_ADAPTATION * (1 - parameters.target_acceptance))
    on_reject = np.exp(-_ADAPTATION * parameters.target_acceptance)
    trace_every = -(-settings.steps // _TRACE_POINTS)
    look_every = int(np.clip(_NUMBERS_A_LOOK // starts.size, 1, _MOST_STEPS_A_LOOK))
    accepted, traces = np.zeros(count), []

    with np.errstate(all="ignore"):
        state = proposals.state_of(starts)
        objective, h = target(state)
        miss = np.vecdot(h, h)
        u = np.full(h.shape, parameters.initial_multiplier)
        penalty = np.full(count, parameters.initial_penalty)
        step = np.full(count, parameters.initial_step)
        for t, (moves, partners, log_uniform) in enumerate(proposals.draws(count, rng), 1):
            proposal = proposals.propose(state, step[:, None] * moves, partners)
            new_objective, new_h = target(proposal)
            new_miss = np.vecdot(new_h, new_h)
            rise = (new_objective - objective) / scale - np.vecdot(u, new_h - h) - penalty / 2 * (new_miss - miss)
            accept = log_uniform <= gamma * rise
            accept &= rise != 0  # where every pair stayed put, nothing was accepted
            improved = accept & (new_miss < miss)
            if is_adaptive:
                step *= np.where(accept, on_accept, on_reject)
                np.minimum(step, _LONGEST_STEP * parameters.initial_step, out=step)
            else:
                step[improved & (miss > (1 + parameters.shrink_threshold) * new_miss)] *= parameters.step_shrink

            np.copyto(state, proposal, where=accept[:, None])
            np.copyto(h, new_h, where=accept[:, None])
            np.putmask(objective, accept, new_objective)
            np.putmask(miss, accept, new_miss)
            stiffness = np.maximum(penalty, _LEAST_STIFFNESS) if is_adaptive else 1.0
            lateness = (_LATE_POWER + 1) * (t / settings.steps) ** _LATE_POWER if is_adaptive else 1.0
            u += (improved * parameters.multiplier_step * stiffness)[:, None] * h
            penalty += parameters.penalty_step * lateness * ~improved
            gamma *= growth
            accepted += accept

            is_last = t == settings.steps or (t % look_every == 0 and clock.expired())
            if is_last or t % trace_every == 0:
                traces.append((t, objective.copy(), np.abs(h).max(axis=1, initial=0.0)))
            if is_last:
                break
    steps, objectives, violations = zip(*traces, strict=True)
    return Chains(state[:, : problem.size], accepted / t, list(steps), np.array(objectives), np.array(violations))
