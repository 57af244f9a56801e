"""The state of one solve: the best portfolio so far, the best bound, and what it took to get them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment
from riskbudget.model.measures import Elliptical
from riskbudget.model.outcome import Progress
from riskbudget.model.problem import Problem
from riskbudget.solver.clock import Clock
from riskbudget.solver.polish import FAR, Candidate, polish
from riskbudget.solver.region import CAUTION
from riskbudget.solver.relaxed import Units
from riskbudget.solver.starts import centre
from riskbudget.solver.unbounded import Ray, confirmed_ray
from riskbudget.verify import proven_bound
from riskbudget.verify.portfolio import Rejected

_STAGE_FRACTIONS = {"polish": 0.05, "bound": 0.15, "chains": 0.35, "branching": 0.5, "conflict": 0.8, "check": 0.95}
_CLOSED = 0.9  # of the gap tolerance: leaves room for a later incumbent with a smaller scale
_RUNAWAY = 1e5


@dataclass(frozen=True)
class ChainRecord:
    acceptance_rate: float | None
    violation: float
    objective: float | None
    trace_steps: list[int]
    objective_trace: list[float]
    violation_trace: list[float]


def checked(problem: Problem, certificate: dict[str, Any]) -> float:
    """The bound that the verifier grants a certificate: infinite if it grants none."""
    try:
        with np.errstate(all="ignore"):
            return proven_bound(problem, certificate, CAUTION)
    except (Rejected, ValueError):  # which includes LinAlgError
        return np.inf


class Search:
    def __init__(self, problem: Problem, seconds: float, on_progress: Callable[[Progress], None] | None = None) -> None:
        self.problem, self.rng = problem, np.random.default_rng(problem.settings.seed)
        self.clock = Clock(seconds, self._report)
        self.best: Candidate | None = None
        self.degenerate: Assessment | None = None  # the best portfolio that has no positive risk
        self.ray: Ray | None = None
        self.rejected: Assessment | None = None  # the `convex` portfolio, to say which limit it breaks
        self.bound, self.root_bound = np.inf, np.inf
        self.certificate: Callable[[], dict[str, Any]] | None = None
        self.stalled = False
        self.followed: list[tuple[Array, Candidate]] = []
        self.give_up_after = np.inf  # seconds, if no portfolio has been found by then
        self.nodes = self.polishes = 0
        self.chains: list[ChainRecord] = []
        self.history: list[tuple[float, float | None, float]] = []
        self.stage_seconds: dict[str, float] = {}
        self._on_progress, self._stage, self._fraction = on_progress, "polish", 0.0

    @property
    def leader(self) -> Assessment | None:
        """What a bound has to come down to. A degenerate portfolio wins a tie, since others only approach it."""
        if self.best is None or (
            self.degenerate and self.degenerate.objective >= self.best.figures.objective - 1e-9 * self.units.objective
        ):
            return self.degenerate
        return self.best.figures

    @property
    def objective(self) -> float | None:
        return None if self.best is None else self.best.figures.objective

    @property
    def gap(self) -> float:
        leader = self.leader
        return np.inf if leader is None else (self.bound - leader.objective) / self._scale(leader)

    @property
    def target(self) -> float:
        """A bound this low closes the gap."""
        leader, tolerance = self.leader, _CLOSED * self.problem.settings.gap_tolerance
        return -np.inf if leader is None else leader.objective + tolerance * self._scale(leader)

    @property
    def settled(self) -> bool:
        return self.gap <= self.problem.settings.gap_tolerance or self.bound == -np.inf or self.ray is not None

    @property
    def over(self) -> bool:
        hopeless = self.leader is None and self.clock.elapsed > self.give_up_after
        return self.settled or self.clock.expired() or hopeless

    @cached_property
    def centre(self) -> Array:
        return centre(self.problem, self.clock)

    @cached_property
    def pilot(self) -> Candidate:
        """A first polish, from the centre."""
        with self.stage("polish"):
            self.polishes += 1
            return polish(self.problem, self.centre, self.clock, followed=self.followed)

    @property
    def units(self) -> Units:
        problem, x = self.problem, self.centre if self.best is None else self.best.x
        if self.best is None and self.pilot.figures.meets_all and np.abs(self.pilot.x).max() < _RUNAWAY:
            x = self.pilot.x
        volatility = max(
            np.sqrt(abs(x @ problem.covariance.times(x))), 1e-8 * np.sqrt(problem.covariance.diagonal.max()), 1e-50
        )
        spread = np.std(problem.expected_returns) + problem.costs.mean()
        measure = problem.measure
        multiple = measure.multiple if isinstance(measure, Elliptical) else abs(measure.value(x)) / volatility
        return Units(float(problem.risk_aversion * multiple * volatility + 0.1 * spread) + 1e-100, float(volatility))

    def _scale(self, leader: Assessment) -> float:
        return leader.scale if leader.has_risk else max(leader.scale, self.units.objective)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Times a stage, less the stages inside it."""
        outer, start, counted = self._stage, self.clock.elapsed, sum(self.stage_seconds.values())
        self._stage = name
        self._report()
        try:
            yield
        finally:
            inner = sum(self.stage_seconds.values()) - counted
            self.stage_seconds[name] = self.stage_seconds.get(name, 0.0) + self.clock.elapsed - start - inner
            self._stage = outer

    def offer(self, candidate: Candidate) -> None:
        figures = candidate.figures
        if np.abs(candidate.x).max() > _RUNAWAY and self.ray is None:
            with np.errstate(all="ignore"):
                self.ray = confirmed_ray(self.problem, candidate.x)
        if figures.breaches or not np.isfinite(figures.objective):
            return
        if not figures.has_risk:
            self.offer_degenerate(figures)
        elif self.best is None or figures.objective > self.best.figures.objective + 1e-10 * figures.scale:
            self.best = candidate
            self._record()

    def offer_degenerate(self, figures: Assessment | None) -> None:
        if figures and (self.degenerate is None or figures.objective > self.degenerate.objective):
            self.degenerate = figures

    def settle_degenerate(self, figures: Assessment) -> None:
        """For when it is known that no portfolio with a positive risk can be the answer."""
        self.degenerate, self.bound = figures, figures.objective

    def offer_bound(self, bound: float, certificate: Callable[[], dict[str, Any]]) -> None:
        """`bound` must have passed the verifier, and `certificate` must go on proving at least that."""
        if bound < self.bound:
            self.bound, self.certificate = bound, certificate
            self._record()

    def offer_certificate(self, certificate: dict[str, Any] | None) -> None:
        if certificate is not None:
            self.offer_bound(checked(self.problem, certificate), lambda: certificate)

    def polish(self, start: Array, barrier: float = FAR) -> Candidate:
        with self.stage("polish"):
            self.polishes += 1
            self.offer(candidate := polish(self.problem, start, self.clock, barrier, followed=self.followed))
        return candidate

    def polish_each(self, starts: Iterable[Array], barrier: float = FAR) -> None:
        for start in starts:
            if not self.over and np.isfinite(start).all():
                self.polish(start, barrier)

    def _record(self) -> None:
        self.history.append((self.clock.elapsed, self.objective, self.bound))

    def _report(self) -> None:
        if self._on_progress is None:
            return
        spent = 0.95 * min(self.clock.elapsed / self.problem.settings.time_limit, 1.0)
        self._fraction = max(self._fraction, _STAGE_FRACTIONS[self._stage], spent)
        bound, gap = self.bound if np.isfinite(self.bound) else None, None
        if self.best is not None and bound is not None:
            gap = max(bound - self.best.figures.objective, 0.0) / self.best.figures.scale
        self._on_progress(Progress(self._stage, self._fraction, self.objective, bound, gap))
