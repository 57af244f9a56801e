"""The record of one solve: its clock, its progress reports, and what the result's diagnostics are made of."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskbudget.model.arrays import TINY
from riskbudget.model.outcome import FinishEarly, Progress
from riskbudget.solver.numerics.clock import Clock

logger = logging.getLogger(__name__)

Stage = Literal["polish", "bound", "chains", "branching", "conflict", "check"]

# How far along a solve is said to be once it has reached each stage.
_FRACTIONS: dict[Stage, float] = {
    "polish": 0.05,
    "bound": 0.15,
    "chains": 0.35,
    "branching": 0.5,
    "conflict": 0.8,
    "check": 0.95,
}


@dataclass(frozen=True)
class ChainRecord:
    acceptance_rate: float | None
    violation: float
    objective: float | None
    trace_steps: list[int]
    objective_trace: list[float]
    violation_trace: list[float]


@dataclass(frozen=True)
class Milestone:
    """The best objective and bound, at a moment when one of them changed."""

    seconds: float = 0.0
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None


class Journal:
    def __init__(
        self, seconds: float, on_progress: Callable[[Progress], None] | None = None, started: float | None = None
    ) -> None:
        self.clock = Clock(seconds, self._report, started or time.monotonic())
        self.finished_early = False
        self.nodes = 0
        self.polishes = 0
        self.root_bound = np.inf
        self.chains: list[ChainRecord] = []
        self.milestones: list[Milestone] = []
        self.stage_seconds: dict[str, float] = {}
        self._on_progress = on_progress
        self._stage: Stage = "polish"
        self._fraction = 0.0

    def for_side_search(self, clock: Clock) -> Journal:
        """For a search on another problem, whose portfolios and bounds are not this one's."""
        journal = Journal(clock.limit)
        journal.clock = clock
        return journal

    @contextmanager
    def stage(self, name: Stage) -> Iterator[None]:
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

    def note(self, objective: float | None, bound: float | None, gap: float | None) -> None:
        self.milestones.append(Milestone(self.clock.elapsed, objective, bound, gap))
        logger.debug("%.3f s, %s: objective %s, bound %s", self.clock.elapsed, self._stage, objective, bound)

    def _report(self) -> bool:
        """Says whether the caller has asked for the answer now."""
        if self._on_progress is not None:
            spent = _FRACTIONS["check"] * min(self.clock.elapsed / max(self.clock.limit, TINY), 1.0)
            self._fraction = max(self._fraction, _FRACTIONS[self._stage], spent)
            last = self.milestones[-1] if self.milestones else Milestone()
            try:
                self._on_progress(Progress(self._stage, self._fraction, last.objective, last.bound, last.gap))
            except FinishEarly:
                self.finished_early = True
        return self.finished_early
