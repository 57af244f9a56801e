"""The relaxation's matrix K over all of z = (x, sigma), for the primal-dual method.

Every Q_a is a sum of products of linear forms: a row w is sum_i w_i z_i (Az)_i with A = [[S, -m/k], [m'/k, -1]]. For
products, tr(sym(ab') Z sym(cd') P) = (a'Zc b'Pd + a'Zd b'Pc + b'Zc a'Pd + b'Zd a'Pc) / 4, so the step's matrix comes
from a few products of matrices, and no Q_a is ever formed.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.measures import Elliptical
from riskbudget.solver.linalg import symmetric_part
from riskbudget.solver.relaxation import Relaxation
from riskbudget.verify.forms import Forms

_FEWEST_SPARSE = 70  # assets; below this, dense products of the forms are quicker


class _SparseForms:
    """Forms as rows over z, each with three terms: a basis vector, sum(x) and sigma."""

    def __init__(self, forms: Forms, chosen: Indices, sign: float) -> None:
        size, count, index = forms.rows.shape[1], len(chosen), forms.index[chosen]
        self.shared = np.pad(np.vstack([np.ones(size), forms.rows]), ((0, 0), (0, 1)))
        columns = np.column_stack([index + 2 * (index >= size), np.full(count, size), np.full(count, size + 1)])
        values = sign * np.column_stack([forms.slope[chosen], forms.sigma[chosen], forms.offset[chosen]])
        shape = count, size + 1 + len(self.shared)
        self.terms = sparse.csr_array((values.ravel(), columns.ravel(), 3 * np.arange(count + 1)), shape=shape)
        self.terms.eliminate_zeros()

    def __matmul__(self, matrix: Array) -> Array:
        product: Array = self.terms @ np.concatenate([matrix, self.shared @ matrix])
        return product


class FullSpace:
    def __init__(self, relaxation: Relaxation) -> None:
        problem, forms, size = relaxation.problem, relaxation.forms, relaxation.problem.size
        assert isinstance(problem.measure, Elliptical)
        self.relaxation, self.size, self.ones = relaxation, size, np.ones(size)
        drift = problem.measure.mean / problem.measure.multiple
        self.map = np.block([[problem.covariance.columns(np.arange(size)), -drift[:, None]], [drift, -1.0]])
        self.rows = np.column_stack([relaxation.row_weights, np.arange(len(relaxation.row_weights)) == 0])
        self.first = -np.column_stack([relaxation.first, forms.sigma[relaxation.pairs[:, 0]]])
        self.second = np.column_stack([relaxation.second, forms.sigma[relaxation.pairs[:, 1]]])
        self.sides: tuple[Array | _SparseForms, Array | _SparseForms] = self.first, self.second
        if size >= _FEWEST_SPARSE:
            self.sides = _SparseForms(forms, relaxation.pairs[:, 0], -1), _SparseForms(forms, relaxation.pairs[:, 1], 1)
        self.constant = np.zeros((size + 1, size + 1))
        self.constant[-1] = -relaxation.gain / 2
        self.constant += self.constant.T
        self.balls = [np.pad(around.to_dense(), (0, 1)) for around in relaxation.balls.values()]
        # What the limits of single assets add along sum(x) is taken into t, and so comes back as a cost.
        self.cost = np.concatenate([np.zeros(relaxation.prices.start), relaxation.caps, relaxation.own_offset, [1.0]])

    @property
    def metric(self) -> Array:
        variances = self.relaxation.problem.covariance.diagonal
        metric: Array = self.map[:-1, :-1] + np.diag(variances + variances.mean()) / self.size
        return metric

    def apply(self, y: Array) -> Array:
        relaxation = self.relaxation
        half = (self.first.T * (y[relaxation.products] / 2)) @ self.second
        half += (y[relaxation.rows] @ self.rows / 2)[:, None] * self.map
        own = np.bincount(relaxation.own_asset, relaxation.own_sign * y[relaxation.coupled : -1], self.size)
        half[-1, :-1] += (y[-1] - own) / 2
        for weight, around in zip(y[relaxation.on_balls], self.balls, strict=True):
            half += weight / 2 * around
        matrix: Array = half + half.T
        return matrix

    def _linear(self, by_asset: Array) -> Array:
        """From terms for sigma * x_i, on the last axis, to those for the balls, prices, single assets and t."""
        own = by_asset[..., self.relaxation.own_asset] * -self.relaxation.own_sign
        prices = np.zeros((*by_asset.shape[:-1], len(self.balls) + len(self.relaxation.priced)))
        return np.concatenate([prices, own, by_asset.sum(axis=-1, keepdims=True)], axis=-1)

    def adjoint(self, matrix: Array) -> Array:
        by_rows = self.rows @ np.einsum("ij,ij->i", self.map, matrix)
        by_products = np.einsum("ij,ij->i", self.sides[0] @ matrix, self.second)
        gathered = np.concatenate([by_rows, by_products, self._linear(matrix[-1, :-1])])
        gathered[self.relaxation.on_balls] = [np.vdot(around, matrix) for around in self.balls]
        return gathered

    def step_matrix(self, z: Array, p: Array) -> Array:
        """Only its upper triangle."""
        (a, b), rows, relaxation = self.sides, self.rows, self.relaxation
        on_rows, on_products, curved = relaxation.rows, relaxation.products, relaxation.products.stop
        matrix = np.zeros((len(self.cost),) * 2)
        mz, mp = self.map @ z, self.map @ p
        by_rows = rows @ ((mz @ self.map.T) * p + (mp @ self.map.T) * z + 2 * mz * mp.T) @ rows.T
        matrix[on_rows, on_rows] = (by_rows + by_rows.T) / 8
        az, bz, ap, bp = a @ z, b @ z, a @ p, b @ p
        block = (a @ ap.T) * (b @ bz.T)
        block += (a @ az.T) * (b @ bp.T)
        crossed = (a @ bp.T) * (b @ az.T)
        block += crossed
        block += crossed.T
        np.multiply(block, 0.25, out=matrix[on_products, on_products])
        mixed = az * (b @ mp.T) + bp * (a @ mz.T) + bz * (a @ mp.T) + ap * (b @ mz.T)
        matrix[on_rows, on_products] = rows @ mixed.T / 4

        def with_sigma(one: Array, mapped: Array, other: Array, a_other: Array, b_other: Array) -> Array:
            """(Q one)' other, twice, for every row and product."""
            by_row = (rows * mapped + (rows * one) @ self.map) @ other
            return np.vstack([by_row, (a @ one)[:, None] * b_other + (b @ one)[:, None] * a_other])

        across = with_sigma(z[-1], mz[:, -1], p, ap, bp) + with_sigma(p[-1], mp[:, -1], z, az, bz)
        matrix[:curved, curved:] = self._linear(across[:, :-1] / 4)
        outer = np.outer(z[-1], p[-1])
        by_assets = (z[-1, -1] * p + p[-1, -1] * z + outer + outer.T)[:-1, :-1] / 4
        matrix[curved:, curved:] = self._linear(self._linear(by_assets).T)
        for k, around in enumerate(self.balls, curved):
            matrix[k] = matrix[:, k] = self.adjoint(symmetric_part(z @ around @ p))
        return matrix
