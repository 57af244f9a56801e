"""What a search may ask of the verifier while it runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from riskbudget.model.problem import Problem
from riskbudget.verify.proofs import proven_bound
from riskbudget.verify.proofs.branching.forms import Slab
from riskbudget.verify.proofs.branching.leaf import LeafChecker
from riskbudget.verify.reading import MALFORMED, Json, Rejected
from riskbudget.verify.statement import Statement


class ProofChecker:
    """The bounds on one problem's objective that certificates prove.

    A bound is -inf if no portfolio exists, and +inf if the certificate proves nothing or is malformed.
    `caution` multiplies the margins for rounding, so that a claim made here also holds on another machine.
    """

    def __init__(self, problem: Problem, caution: float = 1.0) -> None:
        self._problem = problem
        self._caution = caution

    def bound(self, certificate: Json) -> float:
        return _or_no_bound(lambda: proven_bound(self._statement, certificate, self._caution))

    def leaf_bound(self, leaf: Json, slabs: Sequence[Slab] = ()) -> float:
        """For the portfolios with low <= direction'(w, sigma) <= high in each slab."""
        return _or_no_bound(lambda: self._leaves.bound(leaf, slabs))

    @cached_property
    def _statement(self) -> Statement:
        return Statement.of(self._problem)

    @cached_property
    def _leaves(self) -> LeafChecker:
        return LeafChecker(self._statement, self._caution)


def _or_no_bound(prove: Callable[[], float]) -> float:
    try:
        with np.errstate(all="ignore"):
            return prove()
    except (Rejected, *MALFORMED):
        return np.inf
