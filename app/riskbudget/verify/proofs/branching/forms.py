"""Linear forms in (w, sigma) that no admissible portfolio makes negative. Certificates refer to them by number.

With n entries in w:

    0  sum(w), which is 1              4 + i       w_i - lower_i, for the implied box
    1  sigma                           4 + n + i   upper_i - w_i
    2  (largest sigma) - sigma         then, for each linear limit:        value - low,  high - value
    3  objective - cutoff              then, for each volatility target:   sigma - low,  high - sigma
                                       then, for each slab on the path:    value - low,  high - value

Form 3 leaves trading costs out, and holds only for portfolios that reach the cutoff. The form of an infinite end is 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from riskbudget.model.arrays import Array, Indices
from riskbudget.verify.limits.norms import NormLimit
from riskbudget.verify.limits.rows import RowLimit
from riskbudget.verify.measures.elliptical import EllipticalRisk
from riskbudget.verify.proofs.branching.coordinates import Coordinates
from riskbudget.verify.proofs.branching.quadratic import Quadratic
from riskbudget.verify.rounding import EASE

ONE, SIGMA, SIGMA_CAP, OBJECTIVE, FIRST_BOUND = range(5)

Slab = tuple[Array, float, float]  # low <= direction'(w, sigma) <= high


@dataclass(frozen=True)
class Forms:
    """Form j is slope_j * basis[index_j]'w + offset_j * sum(w) + sigma_j * sigma.

    The basis is the n unit vectors, followed by `rows`. A form's span is the most that the terms of one of its
    coefficients of w add up to in size.
    """

    rows: Array
    index: Indices
    slope: Array
    offset: Array
    sigma: Array
    span: Array

    def __len__(self) -> int:
        return len(self.index)

    @property
    def size(self) -> int:
        return int(self.rows.shape[1])

    def plus(self, rows: Array, table: ArrayLike) -> Forms:
        """With more rows in the basis, and more forms: the index, slope, offset, sigma and span of each."""
        index, slope, offset, sigma, span = np.array(table, dtype=float).reshape(-1, 5).T
        columns = np.where(np.isfinite(offset), [slope, offset, sigma, span], 0.0)
        return Forms(
            np.vstack([self.rows, rows]),
            np.append(self.index, index.astype(np.intp)),
            *np.hstack([[self.slope, self.offset, self.sigma, self.span], columns]),
        )

    def plus_slabs(self, slabs: Sequence[Slab]) -> Forms:
        if not slabs:
            return self
        table = []
        for index, (direction, low, high) in enumerate(slabs, self.size + len(self.rows)):
            ease, reach = EASE * np.abs(direction).max(), np.abs(direction[:-1]).max()
            table.append((index, 1, ease - low, direction[-1], reach + abs(ease - low)))
            table.append((index, -1, ease + high, -direction[-1], reach + abs(ease + high)))
        return self.plus(np.array([direction[:-1] for direction, _, _ in slabs]), table)

    def with_cutoff(self, cutoff: float | None) -> Forms:
        """Until this is called, form 3 is the objective itself."""
        slope, offset, sigma, span = columns = np.array([self.slope, self.offset, self.sigma, self.span])
        if cutoff is None:
            columns[:, OBJECTIVE] = 0.0
        else:
            offset[OBJECTIVE] -= cutoff
            span[OBJECTIVE] += abs(cutoff)
        return replace(self, slope=slope, offset=offset, sigma=sigma, span=span)

    def combine(self, forms: Indices, weights: Array) -> Array:
        """The coefficients of w in a weighted sum of forms."""
        totals = np.bincount(self.index[forms], weights * self.slope[forms], self.size + len(self.rows))
        return totals[: self.size] + totals[self.size :] @ self.rows + float(weights @ self.offset[forms])

    def subtract_products(self, quadratic: Quadratic, a: Indices, b: Indices, weights: Array) -> None:
        """Takes sum_j weights_j * form(a_j) * form(b_j) from the quadratic."""
        both = weights * self.slope[a] * self.slope[b]
        is_square = (self.index[a] == self.index[b]) & (self.index[a] < self.size)
        is_mixed = ~is_square & (both != 0)
        quadratic.diagonal -= np.bincount(self.index[a[is_square]], both[is_square], self.size)
        quadratic.add_outer(-both[is_mixed, None] * self._basis(a[is_mixed]), self._basis(b[is_mixed]))
        # Each combination holds the product of the two offsets, which is wanted once.
        quadratic.with_sum -= self.combine(a, weights * self.offset[b]) + self.combine(b, weights * self.offset[a])
        quadratic.with_sum += weights @ (self.offset[a] * self.offset[b])
        quadratic.linear -= self.combine(a, weights * self.sigma[b]) + self.combine(b, weights * self.sigma[a])
        quadratic.corner -= float(weights @ (self.sigma[a] * self.sigma[b]))

        sigma_a, sigma_b = np.abs(self.sigma[a]), np.abs(self.sigma[b])
        quadratic.entry_size += float(weights @ (self.span[a] * self.span[b]))
        quadratic.linear_size += float(weights @ (self.span[a] * sigma_b + self.span[b] * sigma_a))
        quadratic.corner_size += float(weights @ (sigma_a * sigma_b))

    def _basis(self, forms: Indices) -> Array:
        index = self.index[forms]
        is_unit = index < self.size
        vectors = np.zeros((len(forms), self.size))
        vectors[is_unit, index[is_unit]] = 1.0
        vectors[~is_unit] = self.rows[index[~is_unit] - self.size]
        return vectors


def numbered_forms(coordinates: Coordinates, measure: EllipticalRisk) -> Forms:
    """All that belong to the problem, and not to one leaf."""
    statement, size = coordinates.statement, coordinates.size
    utility = statement.utility
    aversion = utility.risk_aversion
    gain = utility.returns + aversion * measure.mean
    gain_sizes = np.abs(utility.returns) + aversion * np.abs(measure.mean)
    constant = coordinates.constant_of(gain, statement.origin, utility.base_return)[0]
    span = gain_sizes.max() + gain_sizes @ coordinates.origin_sizes + abs(utility.base_return)
    largest_sigma = coordinates.largest_sigma()
    table = [
        (0, 0, 1, 0, 1),
        (0, 0, 0, 1, 0),
        (0, 0, largest_sigma, -1, abs(largest_sigma)),
        (size, 1, constant, -aversion * measure.multiple, span),
        *((i, 1, -end, 0, 1 + abs(end)) for i, end in enumerate(coordinates.lower.tolist())),
        *((i, -1, end, 0, 1 + abs(end)) for i, end in enumerate(coordinates.upper.tolist())),
    ]
    rows = statement.limits_of(RowLimit)
    for index, row in enumerate(rows, size + 1):
        for sign, end in ((1, row.low), (-1, row.high)):
            constants = sign * row.offset, -sign * end, EASE * row.unit
            offset, terms = coordinates.constant_of(sign * row.coefficients, np.zeros(statement.size), *constants)
            table.append((index, sign, offset, 0, row.unit + terms))
    for norm in statement.limits_of(NormLimit):
        if norm.is_target:
            low, high = (norm.low, norm.high) if coordinates.is_on_sigma(norm) else (-np.inf, np.inf)
            table += [(0, 0, -low * (1 - EASE), 1, abs(low)), (0, 0, high * (1 + EASE), -1, abs(high))]
    none = Forms(np.empty((0, size)), np.empty(0, dtype=np.intp), *np.empty((4, 0)))
    return none.plus(coordinates.padded(np.array([gain, *(row.coefficients for row in rows)])), table)
