"""A split certificate: one leaf for the whole problem, whose products may be of sums of forms.

A sum of forms with non-negative weights is not negative either, so a few products of such `combinations` stand for
thousands of products of single forms. They are numbered after all other forms.

The absolute values of turnover, gross exposure and costs become linear in two ways. For any `signs` s in [-1, 1],
|x_i - c_i| >= s_i (x_i - c_i). And an asset may be cut at a break b into two coordinates that add up to it,

    kept = min(w_i, b),     added = max(w_i - b, 0),

so that |w_i - b| = (b - kept) + added exactly. `kept` takes the asset's place in w, and `added` comes after the last
entry. Since (b - kept) * added = 0, the square w_i^2 is kept^2 + added^2 + 2 b added, and a diagonal stays diagonal.

The forms are those of `forms`, on these coordinates. Form 3 now has the costs taken off. After the problem's own forms
comes one for each entry of `signs` that has a cap: the cap less the sum.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.verify.limits.absolute_sums import SumLimit
from riskbudget.verify.proofs.branching.coordinates import Coordinates
from riskbudget.verify.proofs.branching.forms import FIRST_BOUND, OBJECTIVE, Forms
from riskbudget.verify.proofs.branching.leaf import LeafChecker
from riskbudget.verify.proofs.branching.quadratic import Quadratic
from riskbudget.verify.reading import Json, indices, non_negative, number, numbers, require
from riskbudget.verify.rounding import EASE, exact_sum
from riskbudget.verify.statement import Statement


@dataclass(frozen=True)
class _Linear:
    """slopes'w + constant, and what the terms of one coefficient add up to in size."""

    slopes: Array
    constant: float
    span: float


class _Pieces:
    def __init__(self, coordinates: Coordinates, certificate: Json) -> None:
        count = len(certificate["break_assets"])
        self.coordinates = coordinates
        self.assets = indices(certificate["break_assets"], count, coordinates.assets)
        require(len(set(self.assets.tolist())) == count, "an asset has two breaks")
        self.breaks = numbers(certificate["breaks"], count)
        self.breaks_in_w = self.breaks + coordinates.shift
        self.source = np.r_[np.arange(coordinates.size), self.assets]  # the entry of w that each coordinate is part of
        self.added = np.arange(coordinates.size, len(self.source))

    def box(self) -> tuple[Array, Array]:
        lower, upper = self.coordinates.lower[self.source], self.coordinates.upper[self.source]
        lower[self.assets] = np.minimum(lower[self.assets], self.breaks_in_w)
        upper[self.assets] = self.breaks_in_w
        lower[self.added] = 0.0
        upper[self.added] = np.maximum(upper[self.added] - self.breaks_in_w, 0.0) * (1 + EASE)
        return lower, upper

    def below_absolute_sum(self, prices: Array, centre: Array, signs: Array) -> _Linear:
        """No more than prices'|x - centre|."""
        is_exact = self.breaks == centre[self.assets]
        kept_signs = signs.copy()
        kept_signs[self.assets[is_exact]] = -1.0
        added_signs = np.where(is_exact, 1.0, signs[self.assets])
        constant, size = self.coordinates.constant_of(prices * kept_signs, centre)
        slopes = np.r_[self.coordinates.padded(prices * kept_signs), prices[self.assets] * added_signs]
        return _Linear(slopes, constant, size + float(prices.max()))

    def of_quadratic(self, whole: Quadratic) -> Quadratic:
        """For one that has no products yet."""
        source = self.source
        quadratic = Quadratic(len(source))
        if whole.dense is not None:
            padded = np.pad(whole.dense, (0, self.coordinates.size - len(whole.dense)))
            quadratic.dense = padded[np.ix_(source, source)]
        for left, right in zip(whole.left, whole.right, strict=True):
            quadratic.add_outer(left[..., source], right[..., source])
        of_squares = 2 * whole.diagonal[self.assets] * self.breaks_in_w
        quadratic.diagonal = whole.diagonal[source]
        quadratic.with_sum = whole.with_sum[source]
        quadratic.with_sum[self.added] += of_squares
        quadratic.linear = whole.linear[source]
        quadratic.corner = whole.corner
        quadratic.diagonal_sizes = whole.diagonal_sizes[source]
        quadratic.entry_size = whole.entry_size + float(np.abs(of_squares).max(initial=0.0))
        quadratic.linear_size = whole.linear_size
        quadratic.corner_size = whole.corner_size
        return quadratic

    def of_forms(self, whole: Forms, costs: list[_Linear]) -> Forms:
        size, extra = len(self.source), len(self.assets)
        rows = whole.rows[:, self.source]
        index = np.where(whole.index < whole.size, whole.index, whole.index + extra)
        table = np.column_stack([index, whole.slope, whole.offset, whole.sigma, whole.span])
        head, tail = table[:FIRST_BOUND], table[FIRST_BOUND + 2 * whole.size :]
        for cost in costs:
            rows[whole.index[OBJECTIVE] - whole.size] -= cost.slopes
            head[OBJECTIVE] += [0, 0, -cost.constant, 0, cost.span]
        lower, upper = self.box()
        ends = np.r_[-lower, upper]
        bounds = [np.tile(np.arange(size), 2), np.repeat([1, -1], size), ends, np.zeros(2 * size), 1 + np.abs(ends)]
        none = Forms(np.empty((0, size)), np.empty(0, dtype=np.intp), *np.empty((4, 0)))
        return none.plus(rows, np.vstack([head, np.transpose(bounds), tail]))


def split_bound(statement: Statement, certificate: Json, caution: float) -> float:
    checker = LeafChecker(statement, caution)
    pieces = _Pieces(checker.coordinates, certificate)
    cutoff = number(certificate["cutoff"])
    signs = {entry["limit"]: numbers(entry["signs"], statement.size) for entry in certificate["signs"]}
    require(all(np.abs(each).max() <= 1 for each in signs.values()), "a sign is outside [-1, 1]")

    costs = [
        pieces.below_absolute_sum(kink.rates, kink.centre, signs.get(name, np.zeros(statement.size)))
        for name, kink in statement.utility.kinks.items()
    ]
    objective = pieces.of_forms(checker.forms, costs)
    forms = objective.with_cutoff(cutoff)
    caps = {limit.name: limit for limit in statement.limits_of(SumLimit)}
    for name in (name for name in signs if name in caps):
        used = pieces.below_absolute_sum(np.ones(statement.size), caps[name].centre, signs[name])
        room = exact_sum([caps[name].high, EASE, -used.constant])
        forms = _plus_form(forms, -used.slopes, room, 0.0, used.span + caps[name].high)
    count = len(forms)
    for combination in certificate["combinations"]:
        weights = non_negative(combination["weights"], len(combination["weights"]))
        forms = _plus_combination(forms, indices(combination["forms"], len(weights), count), weights)

    quadratic = pieces.of_quadratic(checker.own_quadratic(certificate))
    checker.subtract_objective(quadratic, objective)
    forms.subtract_products(quadratic, *checker.read_products(certificate, len(forms)))
    return max(quadratic.least_t(checker.typical_sigma, caution), cutoff)


def _plus_form(forms: Forms, slopes: Array, offset: float, sigma: float, span: float) -> Forms:
    return forms.plus(slopes[None], [forms.size + len(forms.rows), 1, offset, sigma, span])


def _plus_combination(forms: Forms, parts: Indices, weights: Array) -> Forms:
    """The slope of a single coordinate's form adds to one coefficient alone, so only the largest counts in the span."""
    is_single = forms.index[parts] < forms.size
    single_slopes = weights * np.abs(forms.slope[parts]) * is_single
    largest = np.bincount(forms.index[parts], single_slopes).max(initial=0.0)
    shared = weights @ np.where(is_single, np.abs(forms.offset[parts]), forms.span[parts])
    # Its terms in sigma can cancel, so they are summed exactly, after one rounding each that the ease makes up for.
    of_sigma = weights * forms.sigma[parts]
    sigma = exact_sum(of_sigma) + EASE * float(np.abs(of_sigma).sum())
    return _plus_form(forms, forms.combine(parts, weights), 0.0, sigma, float(largest + shared))
