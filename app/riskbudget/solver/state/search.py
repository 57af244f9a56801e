"""What every stage is handed: the problem, where the search stands, and the ways to advance it.

A stage offers a portfolio, a certificate, or a trade that has no limit. It reads the standing, and never changes it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.certificates import Certificate, to_json
from riskbudget.model.limits.base import HUGE
from riskbudget.model.problem import Problem
from riskbudget.solver.branching.node_solver import CAUTION
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.continuation import KnownPaths
from riskbudget.solver.local.interior_point import ROUGH_START
from riskbudget.solver.local.polish import polish
from riskbudget.solver.local.rescaling import rescaled
from riskbudget.solver.local.starts import centre
from riskbudget.solver.numerics import deadlines
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.sdp.homogeneous import Homogeneous
from riskbudget.solver.special.unbounded import Ray, confirmed_ray, without_huge_limits
from riskbudget.solver.state.journal import Journal
from riskbudget.solver.state.standing import Proof, Standing
from riskbudget.verify import ProofChecker

_RESCUE_SECONDS = 0.3
_CASE_TOLERANCE = 0.5  # of the gap allowed, so that closed cases close the whole
_FINEST_TOLERANCE = 1e-7  # a finer gap may never close, and the other cases need their time
RUNAWAY = 1e5  # a polish that ends with a weight this large may have followed an unbounded trade


class Search:
    def __init__(self, problem: Problem, journal: Journal, give_up_after: float = np.inf) -> None:
        """With no portfolio by `give_up_after` seconds on the clock, the search is over."""
        self.problem = problem
        self.journal = journal
        self.clock = journal.clock
        self.proof_clock = deadlines.for_proofs(self.clock, problem)
        self.cheap_clock = deadlines.for_cheap_work(self.clock, problem)
        self.standing = Standing(problem, journal)
        self.rng = np.random.default_rng(problem.settings.seed)
        self._give_up_after = give_up_after
        self._checker = ProofChecker(problem, CAUTION)
        self.known_paths = KnownPaths()

    @cached_property
    def centre(self) -> Array:
        return centre(self.problem, self.clock)

    @cached_property
    def unlimited(self) -> Problem:
        """The problem in which an unbounded trade is sought."""
        return without_huge_limits(self.problem)

    @cached_property
    def space(self) -> Homogeneous:
        return Homogeneous(self.problem)

    @property
    def is_over(self) -> bool:
        gave_up = self.standing.best is None and self.clock.elapsed > self._give_up_after
        return self.standing.is_settled or self.clock.expired() or gave_up

    def local_optimum(self, start: Array, barrier: float = ROUGH_START) -> Candidate:
        """A polish that is not offered."""
        with self.journal.stage("polish"):
            self.journal.polishes += 1
            candidate = polish(self.problem, start, self.clock, barrier, known_paths=self.known_paths)
            return self._rescued(candidate) if self.clock.expired() and not candidate.figures.meets_all else candidate

    def _rescued(self, cut_short: Candidate) -> Candidate:
        """A polish that time has ended is often near a good portfolio."""
        problem = self.problem
        has_run_away = not np.abs(cut_short.x).sum() < HUGE
        if has_run_away or not np.isfinite(problem.limits.lower).all() or problem.measure.kinked is not None:
            return cut_short
        x = rescaled(problem, cut_short.x, Clock(min(_RESCUE_SECONDS, _RESCUE_SECONDS + self.cheap_clock.left)))
        return Candidate(assess(problem, x))

    def offer(self, candidate: Candidate) -> None:
        self.follow_runaway(candidate.x)
        if np.abs(candidate.x).sum() < HUGE:
            self.standing.offer(candidate)

    def polish(self, start: Array, barrier: float = ROUGH_START) -> Candidate:
        candidate = self.local_optimum(start, barrier)
        self.offer(candidate)
        return candidate

    def polish_each(self, starts: Iterable[Array], barrier: float = ROUGH_START) -> None:
        for start in starts:
            if not self.is_over and np.isfinite(start).all():
                self.polish(start, barrier)

    def offer_certificate(self, certificate: Certificate | None) -> None:
        if certificate is not None:
            self.standing.offer_proof(Proof(self._checker.bound(to_json(certificate)), certificate))

    def offer_granted(self, bound: float, certificate: Certificate) -> None:
        """For a tree whose every leaf has passed the verifier already."""
        self.standing.offer_proof(Proof(bound, certificate))

    def offer_degenerate(self, figures: Assessment, is_best: bool = False) -> None:
        """`is_best` if it is known that no portfolio with a positive risk can be the answer."""
        (self.standing.settle_degenerate if is_best else self.standing.offer_degenerate)(figures)

    def offer_ray(self, ray: Ray | None) -> None:
        self.standing.offer_ray(ray)

    def follow_runaway(self, x: Array) -> None:
        if np.abs(x).max() > RUNAWAY and self.standing.ray is None:
            self.offer_ray(confirmed_ray(self.unlimited, x))

    def take_units_from(self, x: Array) -> None:
        """Until there is a portfolio, whose own units are better."""
        if self.standing.best is None:
            self.standing.take_units_from(x)

    def bound_case(self, case: Problem, run: Callable[[Search], object], time_share: float) -> Standing:
        """Searches a problem whose bound serves this one, until that bound is low enough to close the gap here."""
        settings = self.problem.settings
        finer = replace(settings, gap_tolerance=max(_CASE_TOLERANCE * settings.gap_tolerance, _FINEST_TOLERANCE))
        journal = self.journal.for_side_search(self.clock.within(time_share * self.clock.left))
        side = Search(replace(case, settings=finer), journal)
        side.standing.cutoff = self.standing.target
        run(side)
        self.journal.nodes += 1
        self.journal.polishes += journal.polishes
        self.journal.chains = self.journal.chains or journal.chains
        self.standing.disproved += side.standing.disproved
        return side.standing
