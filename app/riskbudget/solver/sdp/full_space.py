"""The relaxation's matrix K over all of z = (w, sigma), for Mehrotra's method.

Every Q_a is a sum of products of linear forms. With u = (a, sigma), a row of weights v is sum_i v_i u_i (Au)_i, where
A = [[S, -m/k], [m'/k, -1]]. For products,

    tr(sym(ab') Z sym(cd') P) = (a'Zc b'Pd + a'Zd b'Pc + b'Zc a'Pd + b'Zd a'Pc) / 4,

so the step's matrix comes from a few products of matrices, and no Q_a is ever formed.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from riskbudget.model.arrays import Array, Indices
from riskbudget.solver.numerics.linalg import symmetric_part
from riskbudget.solver.sdp.dual_problem import DualProblem
from riskbudget.solver.sdp.forms import Forms

_FEWEST_SPARSE = 70  # assets; below this, dense products of the forms are quicker


class _SparseForms:
    """Forms as rows over z, each with three terms: a basis vector, sum(w) and sigma."""

    def __init__(self, forms: Forms, chosen: Indices, sign: float) -> None:
        size, count = forms.size, len(chosen)
        index = forms.index[chosen]
        # The columns are z, then sum(w), then the forms' own rows.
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
    def __init__(self, dual: DualProblem) -> None:
        space, forms = dual.space, dual.forms
        size = space.size
        self.dual = dual
        self.ones = np.ones(size)
        self.origin = None if space.is_plain else np.append(space.origin, 0.0)
        drift = space.mean / space.multiple
        self.risk_map = np.block([[space.covariance.columns(np.arange(size)), -drift[:, None]], [drift, -1.0]])
        self.rows = np.column_stack([dual.quadratics.weights, np.arange(dual.quadratics.count) == 0])
        self.first = -np.column_stack([dual.first, forms.sigma[dual.terms[:, 0]]])
        self.second = np.column_stack([dual.second, forms.sigma[dual.terms[:, 1]]])
        self.sides: tuple[Array | _SparseForms, Array | _SparseForms] = self.first, self.second
        if size >= _FEWEST_SPARSE:
            self.sides = _SparseForms(forms, dual.terms[:, 0], -1), _SparseForms(forms, dual.terms[:, 1], 1)
        self.constant = np.zeros((size + 1, size + 1))
        self.constant[-1] = -space.gain / 2
        self.constant += self.constant.T
        self.balls = [np.pad(ball.to_dense(), (0, 1)) for ball in dual.balls.values()]
        # What the limits of single assets add along sum(w) is taken into t, and so comes back as a cost.
        self.cost = np.concatenate([np.zeros(dual.prices.start), dual.caps, dual.own_offset, [1.0]])

    @property
    def metric(self) -> Array:
        space = self.dual.space
        variances = space.covariance.diagonal
        covariance = space.pulled_back(space.pulled_back(self.risk_map[:-1, :-1]).T)
        metric: Array = covariance + np.diag(variances + variances.mean()) / space.size
        return metric

    def _to_active(self, rows: Array) -> Array:
        """Points z, on the last axis, as points u."""
        return rows if self.origin is None else rows - rows[..., :-1].sum(axis=-1, keepdims=True) * self.origin

    def _from_active(self, forms: Array) -> Array:
        """Linear forms in u, on the last axis, as forms in z."""
        if self.origin is None:
            return forms
        in_z: Array = forms - (forms @ self.origin)[..., None] * np.append(self.ones, 0.0)
        return in_z

    def apply(self, y: Array) -> Array:
        dual = self.dual
        half = (self.first.T * (dual.term_weights(y) / 2)) @ self.second
        of_rows = (y[dual.rows] @ self.rows / 2)[:, None] * self.risk_map
        half += self._from_active(self._from_active(of_rows).T).T
        own = np.bincount(dual.own_asset, dual.own_sign * y[dual.coupled : -1], len(self.ones))
        half[-1, :-1] += (y[-1] - own) / 2
        for weight, ball in zip(y[dual.on_balls], self.balls, strict=True):
            half += weight / 2 * ball
        matrix: Array = half + half.T
        return matrix

    def _linear(self, by_asset: Array) -> Array:
        """From terms for sigma * w_i, on the last axis, to those for the balls, prices, single assets and t."""
        own = by_asset[..., self.dual.own_asset] * -self.dual.own_sign
        prices = np.zeros((*by_asset.shape[:-1], len(self.balls) + len(self.dual.caps)))
        return np.concatenate([prices, own, by_asset.sum(axis=-1, keepdims=True)], axis=-1)

    def adjoint(self, matrix: Array) -> Array:
        on_active = self._to_active(self._to_active(matrix).T).T
        by_rows = self.rows @ np.einsum("ij,ij->i", self.risk_map, on_active)
        by_terms = np.einsum("ij,ij->i", self.sides[0] @ matrix, self.second)
        gathered = self.dual.folded(np.concatenate([by_rows, by_terms, self._linear(matrix[-1, :-1])]))
        gathered[self.dual.on_balls] = [np.vdot(ball, matrix) for ball in self.balls]
        return gathered

    def step_matrix(self, z: Array, p: Array) -> Array:
        """Only its upper triangle. In the names below, `az` is the first forms times Z, and `mz` is A times Z."""
        dual, rows, active = self.dual, self.rows, self._to_active
        a, b = self.sides
        on_rows = dual.rows
        on_terms = slice(on_rows.stop, on_rows.stop + len(dual.terms))
        quadratic = on_terms.stop
        matrix = np.zeros((len(self.cost) + dual.atom_count,) * 2)

        uz, up = active(z).T, active(p).T
        mz, mp = self.risk_map @ uz, self.risk_map @ up
        mzu, mpu = active(mz), active(mp)
        by_assets = (mzu @ self.risk_map.T) * active(up) + (mpu @ self.risk_map.T) * active(uz) + 2 * mzu * mpu.T
        by_rows = rows @ by_assets @ rows.T
        matrix[on_rows, on_rows] = (by_rows + by_rows.T) / 8

        az, bz, ap, bp = a @ z, b @ z, a @ p, b @ p
        by_terms = (a @ ap.T) * (b @ bz.T)
        by_terms += (a @ az.T) * (b @ bp.T)
        crossed = (a @ bp.T) * (b @ az.T)
        by_terms += crossed
        by_terms += crossed.T
        np.multiply(by_terms, 0.25, out=matrix[on_terms, on_terms])
        mixed = active(az) * (b @ mp.T) + active(bp) * (a @ mz.T) + active(bz) * (a @ mp.T) + active(ap) * (b @ mz.T)
        matrix[on_rows, on_terms] = rows @ mixed.T / 4

        def with_sigma(one: Array, mapped: Array, other: Array, a_other: Array, b_other: Array) -> Array:
            """(Q one)' other, twice, for every row and term."""
            by_row = self._from_active(rows * mapped + (rows * active(one)) @ self.risk_map) @ other
            return np.vstack([by_row, (a @ one)[:, None] * b_other + (b @ one)[:, None] * a_other])

        across = with_sigma(z[-1], mz[:, -1], p, ap, bp) + with_sigma(p[-1], mp[:, -1], z, az, bz)
        matrix[:quadratic, quadratic:] = self._linear(across[:, :-1] / 4)
        outer = np.outer(z[-1], p[-1])
        of_sigma = (z[-1, -1] * p + p[-1, -1] * z + outer + outer.T)[:-1, :-1] / 4
        matrix[quadratic:, quadratic:] = self._linear(self._linear(of_sigma).T)
        if dual.atom_count:
            matrix = np.triu(matrix) + np.triu(matrix, 1).T
            matrix = np.ascontiguousarray(dual.folded(dual.folded(matrix).T))
        for k, ball in enumerate(self.balls, dual.on_balls.start):
            matrix[k] = matrix[:, k] = self.adjoint(symmetric_part(z @ ball @ p))
        return matrix
