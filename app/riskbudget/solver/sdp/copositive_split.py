"""Proves a local optimum global with no branching, by splitting its Lagrangian's matrix.

At a local optimum z the Lagrangian's matrix N usually has a negative direction or two. If they lead out of the limits
they do not matter: N need only be copositive. That holds if N is positive semidefinite plus a sum of products of
non-negative forms, the first level of Parrilo's hierarchy ("Structured semidefinite programs and semialgebraic geometry
methods in robustness and optimization", 2000).

Each form f_j that binds at z has a multiplier r_j; the objective counts as one, with multiplier 1. The usual
Lagrangian has the term r_j f_j sigma. Any other non-negative partner q with q(z) = sigma serves as well, and keeps z
stationary. So the bound stays exact, and all that is left is to make N positive definite. Each multiplier is shared
among

    the other end of its own range,   which adds to the diagonal of N
    a few partners q_k,               each a sum of all the forms, which adds -sym(p_k q_k') with p_k = sum_j r_jk f_j
    sigma,                            which leaves N alone.

The first share is fixed. The others, and the partners, are found by L-BFGS on the few negative eigenvalues, in the
manner of Burer and Monteiro (2003). With N = B - D'D for a positive definite B, these are the eigenvalues of a small
matrix, and a step costs a few solves with one factor of B. A factor model stays diagonal plus low rank throughout.
"""

from __future__ import annotations

import logging
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import TINY, Array, Indices
from riskbudget.model.certificates import Combination, Products, SplitCertificate, shortened
from riskbudget.model.symmetric import Symmetric
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.eigen import Deflation, deflate
from riskbudget.solver.numerics.linalg import factorize
from riskbudget.solver.sdp.forms import CUTOFF, FIRST_BOUND, SIGMA, Forms
from riskbudget.solver.sdp.homogeneous import Homogeneous
from riskbudget.solver.sdp.kkt_certificates import Lagrangian, binding_forms, lagrangian_at
from riskbudget.solver.sdp.pieces import Pieces
from riskbudget.solver.sdp.quadratic_rows import QuadraticRows

logger = logging.getLogger(__name__)

_OWN_RANGE_SHARE = 0.3  # of a bound's multiplier; from 0 to 0.7 it matters little
_NARROWEST_RANGE = 1e-6
_ABOVE_OPTIMUM = 1e-8  # of the objective's scale: the cutoff
_SAFETY = 1e-6  # of the metric, taken off N so that the rounding of the certificate cannot matter
_HELD_STILL = 1e4  # of the metric: the curvature that stands in for a limit that binds
_LEAST_SIGMA_SHARE = 0.02  # of the objective's multiplier, by which all others are divided

_PARTNERS_A_DIRECTION, _MOST_DIRECTIONS = 2, 3  # one partner for each sign of a negative direction
_AIM = 0.1  # eigenvalues below this, of those of B, are pushed up
_ENOUGH = 1e-3
_MOST_EVALUATIONS = 1200
_STALLED = 1e-5  # the relative fall, in one step, of the penalty's logarithm
_PROBES = 16  # random vectors, to estimate each form's size under the inverse of B
# Square roots of the first shares: of a partner that a form helps, of one that it does not, and of sigma.
_FIRST_HELPFUL, _FIRST_UNHELPFUL, _FIRST_SIGMA = 0.7, 0.2, 0.7
_FIRST_PARTNER_FLOOR = 0.01  # of the largest weight, since a square root at zero would never move


def split_certificate(space: Homogeneous, candidate: Candidate, clock: Clock) -> SplitCertificate | None:
    """None if no split was found. It has yet to pass the verifier."""
    if (lagrangian := lagrangian_at(space, candidate)) is None:
        return None
    with np.errstate(all="ignore"):
        problem = _SplitProblem(space, candidate, lagrangian)
        if not problem.may_succeed() or (deflation := deflate(problem.matrix, problem.metric)) is None:
            logger.debug("no split: the Lagrangian is not convex in the weights that are free to move")
            return None
        shares = _Search(problem, deflation, clock).run() if len(deflation.deficit) else problem.all_on_sigma()
        return None if shares is None else problem.certificate(shares)


@dataclass(frozen=True)
class _Shares:
    of_multipliers: Array  # (partners + 1, binding forms): each column sums to 1, and the last row is sigma's
    partners: Array  # (partners, all forms): the weights in each q


class _SplitProblem:
    def __init__(self, space: Homogeneous, candidate: Candidate, lagrangian: Lagrangian) -> None:
        figures = candidate.figures
        self.lagrangian = lagrangian
        self.pieces = pieces = Pieces(space, candidate.x)
        self.sigma = figures.active_volatility
        self.cutoff = figures.objective + _ABOVE_OPTIMUM * figures.scale
        self.forms = forms = pieces.forms(self.cutoff)
        self.values = np.maximum(forms.values(np.append(pieces.point, self.sigma)), 0.0)
        variances = space.covariance.diagonal[pieces.source]
        self.metric = (variances + variances.mean()) * figures.scale / (4 * self.sigma)

        binding, multipliers = binding_forms(pieces, lagrangian, figures.scale)
        is_bound = (binding >= FIRST_BOUND) & (binding < FIRST_BOUND + 2 * pieces.size)
        other_ends = FIRST_BOUND + (binding - FIRST_BOUND + pieces.size) % (2 * pieces.size)
        has_range = is_bound & (self.values[other_ends] > _NARROWEST_RANGE)
        own_weights = _OWN_RANGE_SHARE * multipliers[has_range] * self.sigma / self.values[other_ends[has_range]]
        self.own = Products(first=binding[has_range], second=other_ends[has_range], weights=own_weights)
        self.binding = np.append(binding, CUTOFF)
        self.multipliers = np.append(np.where(has_range, 1 - _OWN_RANGE_SHARE, 1.0) * multipliers, 1.0)

        of_rows = pieces.matrix(QuadraticRows(space).matrix(lagrangian))
        of_ranges = forms.products(self.own.first, self.own.second, -self.own.weights)[0]
        self.matrix: Symmetric = (of_rows + of_ranges).plus_diagonal(-_SAFETY * self.metric)

    def may_succeed(self) -> bool:
        """The products vanish where every binding form does, so N must already be positive definite there."""
        spans = self.forms.spans()[self.binding]
        weights = _HELD_STILL * self.metric.mean() * (spans > 0) / np.square(spans + TINY)
        return factorize(self.matrix + self.forms.products(self.binding, self.binding, weights)[0]) is not None

    def all_on_sigma(self) -> _Shares:
        return _Shares(np.ones((1, len(self.binding))), np.empty((0, len(self.forms))))

    def certificate(self, shares: _Shares) -> SplitCertificate:
        """Scaled so that sigma times the objective has the weight 1."""
        scale = 1 / shares.of_multipliers[-1, -1]
        weights = scale * shares.of_multipliers * self.multipliers
        weights[-1, -1] = 0.0
        with_sigma = _combination(self.binding, weights[-1])
        combinations = [with_sigma]
        for of_binding, partner in zip(weights[:-1], shares.partners, strict=True):
            combinations += [_combination(self.binding, of_binding), _combination(np.arange(len(partner)), partner)]
        numbers = len(self.forms) + np.arange(len(combinations))
        lagrangian = self.lagrangian
        return SplitCertificate(
            cutoff=self.cutoff,
            variance=scale * lagrangian.variance,
            budget_min=scale * lagrangian.budget_min,
            budget_max=scale * lagrangian.budget_max,
            balls={name: scale * weight for name, weight in lagrangian.balls.items()},
            break_assets=self.pieces.assets,
            breaks=self.pieces.breaks,
            signs=self.pieces.kink_signs,
            combinations=tuple(combinations),
            products=Products(
                first=np.r_[self.own.first, numbers[0], numbers[1::2]],
                second=np.r_[self.own.second, SIGMA, numbers[2::2]],
                weights=np.r_[shortened(scale * self.own.weights), np.ones(1 + len(shares.partners))],
            ),
        )


def _combination(forms: Indices, weights: Array) -> Combination:
    used = weights > 0
    return Combination(forms=forms[used], weights=shortened(weights[used]))


class _Stop(Exception):
    """Ends the minimisation from inside."""


class _Search:
    """The unknowns are square roots, which keeps every share and weight from going negative."""

    def __init__(self, problem: _SplitProblem, deflation: Deflation, clock: Clock) -> None:
        self.problem = problem
        self.forms: Forms = problem.forms
        self.deflation = deflation
        self.clock = clock
        self.solved_deficit = deflation.factor.solve(deflation.deficit)
        self.directions = deflation.directions[:_MOST_DIRECTIONS]
        self.partner_count = _PARTNERS_A_DIRECTION * len(self.directions)
        self.share_shape = self.partner_count + 1, len(problem.binding)
        self.form_weights = self._inverse_sizes()
        self.evaluations = 0
        self.found: _Shares | None = None

    def run(self) -> _Shares | None:
        from scipy.optimize import minimize  # slow to load, and most problems never need it

        options = {"maxfun": _MOST_EVALUATIONS, "maxiter": _MOST_EVALUATIONS, "ftol": _STALLED, "gtol": 0.0}
        with suppress(_Stop):
            minimize(self._penalty, self._start(), jac=True, method="L-BFGS-B", options=options)
        logger.debug("split: %d evaluations, found %s", self.evaluations, self.found is not None)
        return self.found

    def _inverse_sizes(self) -> Array:
        """Forms are weighted to a size of 1 under the inverse of B, or to 0 if they cannot serve in a partner."""
        probes = np.random.default_rng(0).standard_normal((_PROBES, self.forms.size))
        solved = self.deflation.factor.solve(probes * np.sqrt(self.problem.metric))
        sizes = np.linalg.norm(self.forms.changes(solved), axis=0)
        sizes[CUTOFF] = 0.0
        weights: Array = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
        return weights

    def _start(self) -> Array:
        """-p q adds to N along a direction if the forms of p rise along it, and those of q fall."""
        changes = self.forms.changes(self.directions)
        changes = np.stack([changes, -changes], axis=1).reshape(self.partner_count, -1)
        shares = np.full(self.share_shape, _FIRST_SIGMA)
        shares[:-1] = np.where(changes[:, self.problem.binding] > 0, _FIRST_HELPFUL, _FIRST_UNHELPFUL)
        shares[:-1, -1] = _FIRST_UNHELPFUL
        falls = -changes * self.form_weights
        partners = np.sqrt(np.maximum(falls, 0) / np.abs(falls).max(axis=1, keepdims=True) + _FIRST_PARTNER_FLOOR)
        partners *= np.sqrt(self.share_shape[1]) / np.linalg.norm(partners, axis=1, keepdims=True)
        return np.concatenate([shares.ravel(), partners.ravel()])

    def _penalty(self, unknowns: Array) -> tuple[float, Array]:
        """The logarithm of the squared shortfall of the eigenvalues, and its gradient."""
        problem, forms, count = self.problem, self.forms, self.partner_count
        share_roots = unknowns[: np.prod(self.share_shape)].reshape(self.share_shape)
        partner_roots = unknowns[share_roots.size :].reshape(count, -1)
        squares = np.square(share_roots)
        squares[-1, -1] += _LEAST_SIGMA_SHARE
        totals = squares.sum(axis=0)
        shares = squares / totals
        raw_partners = np.square(partner_roots) * self.form_weights
        at_optimum = (raw_partners @ problem.values / problem.sigma)[:, None]
        partners = raw_partners / at_optimum

        weights = np.zeros((2 * count, len(forms)))
        weights[:count, problem.binding] = shares[:-1] * problem.multipliers
        weights[count:] = partners
        sides = forms.sums(weights)
        values, vectors = self._eigenpairs(sides)
        self.evaluations += 1
        if values[0] > _ENOUGH:
            self.found = _Shares(shares, partners)
        if self.found or self.clock.expired():
            raise _Stop

        # An eigenvalue with vector v falls by p(v) q(v), so the gradient in each side is the other side's value.
        shortfalls = _AIM - values
        other_sides = np.roll(sides @ vectors.T, count, axis=0)
        of_weights = 2 * (other_sides * shortfalls) @ forms.changes(vectors)
        of_shares = np.zeros_like(shares)
        of_shares[:-1] = of_weights[:count, problem.binding] * problem.multipliers
        of_squares = (of_shares - (of_shares * shares).sum(axis=0)) / totals
        along_itself = np.vecdot(of_weights[count:], partners)[:, None]
        of_raw = (of_weights[count:] - along_itself * problem.values / problem.sigma) / at_optimum
        gradient = 2 * np.r_[(share_roots * of_squares).ravel(), (partner_roots * self.form_weights * of_raw).ravel()]
        penalty = float(shortfalls @ shortfalls)
        return float(np.log(penalty)), gradient / penalty

    def _eigenpairs(self, sides: Array) -> tuple[Array, Array]:
        """Those below the aim, and at least the lowest, of B - D'D - sum_k sym(p_k q_k') against B."""
        deficit, count = self.deflation.deficit, self.partner_count
        rows = np.vstack([deficit, sides])
        solved = np.vstack([self.solved_deficit, self.deflation.factor.solve(sides)])
        gram = solved @ rows.T
        if not np.isfinite(gram).all():
            raise _Stop
        norms = np.sqrt(np.abs(gram.diagonal())) + TINY
        sizes, axes = np.linalg.eigh(gram / norms / norms[:, None])
        kept = sizes > 1e-12 * sizes[-1]
        to_basis = (axes[:, kept] / np.sqrt(sizes[kept])).T / norms  # to_basis @ solved is orthonormal under B
        in_basis = gram @ to_basis.T
        of_deficit, p, q = np.split(in_basis, [len(deficit), len(deficit) + count])
        values, vectors = np.linalg.eigh(np.eye(kept.sum()) - of_deficit.T @ of_deficit - (p.T @ q + q.T @ p) / 2)
        low = max(int((values < _AIM).sum()), 1)
        return values[:low], vectors[:, :low].T @ to_basis @ solved
