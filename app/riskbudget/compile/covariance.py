"""Checks a covariance or factor model, and repairs flaws the size of rounding, or larger ones on request.

Flaws are measured on the correlation matrix, so that neither units nor one volatile asset can hide them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from riskbudget.compile.nearest_correlation import nearest_correlation
from riskbudget.errors import MAX_FAULTS, Fault, InputError, json_pointer, refusal
from riskbudget.model.arrays import Array
from riskbudget.model.covariance import DenseCovariance, FactorCovariance, Factors
from riskbudget.schemas.problem import FactorModel
from riskbudget.schemas.universe import Universe, listed, refuse_repeats
from riskbudget.schemas.values import LARGEST
from riskbudget.text.messages import Message

ROUNDING = 2e-5  # in a correlation: about what six decimals leave of an annual covariance
_ARITHMETIC = 1e-14  # times the size: eigenvalues this small are the eigenvalue routine's own noise
_LEAST_EIGENVALUE = 1e-10  # of the correlations: below it, a direction has no risk of its own
_SINGLE_MARGIN = 2e-6  # times the size: some thirty roundings of single precision
_SINGLE_RANGE = 1e15
_MOST_REPAIRED_ASSETS = 500  # a repair takes some twenty eigendecompositions


def covariance_rows(value: Array | dict[str, dict[str, float]], universe: Universe) -> Array:
    if not isinstance(value, dict):
        if value.shape != (universe.size, universe.size):
            shape = f"{value.shape[0]} rows of {value.shape[1]}"
            raise refusal(
                "/covariance",
                "wrong_shape",
                "covariance has {shape}; it needs a row and a column for each of the {assets} assets",
                shape=shape,
                assets=universe.size,
            )
        return value
    positions = universe.cover(value, "/covariance", "covariance")
    rows = np.empty((universe.size, universe.size))
    for i, (asset, row) in zip(positions, value.items(), strict=True):
        owner = f"the covariance row of {asset!r}"
        rows[i, universe.cover(row, json_pointer("covariance", asset), owner)] = list(row.values())
    return rows


def loading_rows(model: FactorModel, universe: Universe) -> Array:
    pointer, factors = "/factor_model/loadings", len(model.factor_covariance)
    if model.factor_covariance.shape != (factors, factors):
        raise refusal("/factor_model/factor_covariance", "wrong_shape", "`factor_covariance` must be square")
    if not isinstance(model.loadings, dict):
        if model.loadings.shape != (universe.size, factors):
            shape = f"{model.loadings.shape[0]} rows of {model.loadings.shape[1]}"
            raise refusal(
                pointer,
                "wrong_shape",
                "loadings has {shape}; it needs {assets} rows (assets) of {factors} (factors)",
                shape=shape,
                assets=universe.size,
                factors=factors,
            )
        return model.loadings
    if uneven := [asset for asset, row in model.loadings.items() if len(row) != factors]:
        raise refusal(
            pointer,
            "wrong_length",
            "the loadings of {assets} must number {factors}, one a factor",
            assets=listed(uneven),
            factors=factors,
        )
    rows = np.empty((universe.size, factors))
    rows[universe.cover(model.loadings, pointer, "loadings")] = list(model.loadings.values())
    return rows


def dense_covariance(rows: Array, universe: Universe, may_repair: bool, warnings: list[str]) -> DenseCovariance:
    return DenseCovariance(_repaired(rows, universe.assets, "/covariance", may_repair, warnings))


def named_factors(
    model: FactorModel, loadings: Array, universe: Universe, may_repair: bool, warnings: list[str]
) -> Factors:
    count = len(model.factor_covariance)
    names = [f"factor {k + 1}" for k in range(count)] if model.factors is None else model.factors
    if len(names) != count:
        raise refusal(
            "/factor_model/factors",
            "wrong_length",
            "factors has {names} names for {count} factors",
            names=len(names),
            count=count,
        )
    refuse_repeats(names, "/factor_model/factors", "factors")
    _refuse_non_finite(loadings, universe.assets, names, "/factor_model/loadings")
    matrix = _repaired(model.factor_covariance, names, "/factor_model/factor_covariance", may_repair, warnings)
    return Factors(tuple(names), loadings.T, matrix)


def factor_covariance(factors: Factors, specific: Array, universe: Universe) -> FactorCovariance:
    universe.refuse_negative(specific, "/factor_model/specific_variance", "specific variance")
    scale = _volatilities(factors.covariance)
    values, vectors = np.linalg.eigh(factors.covariance / np.outer(scale, scale))
    root = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    return FactorCovariance(root.T @ factors.loadings, specific)


def _refuse_non_finite(matrix: Array, rows: Sequence[str], columns: Sequence[str], pointer: str) -> None:
    field = pointer.rpartition("/")[2]
    if cells := np.argwhere(~(np.abs(matrix) <= LARGEST))[:MAX_FAULTS].tolist():
        flaw = "is missing, NaN, infinite or too large; give a finite number"
        raise InputError(
            Fault(
                f"{pointer}/{i}/{j}",
                Message(
                    "not_finite",
                    "the `{field}` cell ({row!r}, {column!r}) {flaw}",
                    field=field,
                    row=rows[i],
                    column=columns[j],
                    flaw=flaw,
                ),
            )
            for i, j in cells
        )


def _volatilities(matrix: Array) -> Array:
    """With a stand-in for riskless assets, so that it can divide."""
    variances = np.diag(matrix)
    return np.sqrt(np.where(variances > 1e-60, variances, max(variances.max(), 1e-60)))


def _repaired(matrix: Array, names: Sequence[str], pointer: str, may_repair: bool, warnings: list[str]) -> Array:
    field = pointer.rpartition("/")[2]
    if _is_plainly_sound(matrix):
        return matrix
    _refuse_non_finite(matrix, names, names, pointer)
    if negative := [names[i] for i in np.flatnonzero(np.diag(matrix) < 0).tolist()]:
        raise refusal(
            pointer,
            "negative_variance",
            "{field} gives {names} a negative variance, and so has a negative eigenvalue",
            field=field,
            names=listed(negative),
        )
    scale = _volatilities(matrix)
    skew = np.abs(matrix - matrix.T) / scale / scale[:, None]
    i, j = divmod(int(skew.argmax()), len(skew))
    if skew[i, j] > ROUNDING:
        raise refusal(
            f"{pointer}/{i}/{j}",
            "not_symmetric",
            "{field} is not symmetric: ({one!r}, {other!r}) is {value:.8g} but ({other!r}, {one!r}) is "
            "{mirrored:.8g}; make the two equal",
            field=field,
            one=names[i],
            other=names[j],
            value=matrix[i, j],
            mirrored=matrix[j, i],
        )
    if skew[i, j] > 0:
        warnings.append(
            Message(
                "made_symmetric",
                "{field} was asymmetric by rounding ({skew:.1e} in a correlation), and was made symmetric",
                field=field,
                skew=skew[i, j],
            )
        )
        matrix = (matrix + matrix.T) / 2
    return _semidefinite(matrix, names, pointer, may_repair, warnings)


def _semidefinite(matrix: Array, names: Sequence[str], pointer: str, may_repair: bool, warnings: list[str]) -> Array:
    field, size, scale = pointer.rpartition("/")[2], len(matrix), _volatilities(matrix)
    if _is_definite(matrix, scale, margin=_LEAST_EIGENVALUE):
        return matrix
    correlation = matrix / scale / scale[:, None]
    if _is_definite(matrix, scale, margin=-_ARITHMETIC * size):
        warnings += _low_rank(correlation) if field == "covariance" else []
        return matrix
    values, vectors = np.linalg.eigh(correlation)
    if values[0] >= -ROUNDING * np.sqrt(size):
        warnings.append(
            Message(
                "eigenvalue_raised",
                "{field} had a negative eigenvalue the size of rounding ({eigenvalue:.1e} as a correlation "
                "matrix), which was raised to 0; all figures refer to the repaired matrix",
                field=field,
                eigenvalue=values[0],
            )
        )
        lift = scale[:, None] * vectors[:, values < 0] * np.sqrt(-values[values < 0])
        repaired: Array = matrix + lift @ lift.T
        return (repaired + repaired.T) / 2
    if may_repair and size <= _MOST_REPAIRED_ASSETS:
        return _with_nearest_correlations(matrix, names, field, warnings)
    culprits = [names[i] for i in np.argsort(-np.abs(vectors[:, 0]))[:3]]
    raise refusal(
        pointer,
        "not_semidefinite",
        "{field} has a negative eigenvalue ({eigenvalue:.3g} as a correlation matrix): a portfolio mostly of "
        "{names} would have negative variance. Check those cells, give more digits, or estimate every cell from "
        "the same dates. For rounded correlations, `repair_covariance` takes the nearest valid ones, for up to "
        "{most} assets",
        field=field,
        eigenvalue=values[0],
        names=listed(culprits),
        most=_MOST_REPAIRED_ASSETS,
    )


def _is_plainly_sound(matrix: Array) -> bool:
    """Symmetric and far from singular, as most covariances are. Single precision tells that in half the time."""
    variances = matrix.diagonal()
    if not (variances.min() > 1 / _SINGLE_RANGE and variances.max() < _SINGLE_RANGE and linalg.issymmetric(matrix)):
        return False
    with np.errstate(all="ignore"):
        shifted = matrix.astype(np.float32)
    np.fill_diagonal(shifted, variances * (1 - _SINGLE_MARGIN * len(matrix)))
    lower, failed = linalg.lapack.spotrf(shifted.T, lower=1, overwrite_a=1, clean=0)
    return not failed and bool(np.isfinite(lower[-1, -1]))


def _is_definite(matrix: Array, scale: Array, margin: float) -> bool:
    """Whether every eigenvalue of the correlations is above `margin`."""
    shifted = matrix.copy()
    shifted[np.diag_indices(len(matrix))] -= margin * scale**2
    try:
        np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return False
    return True


def _low_rank(correlation: Array) -> list[str]:
    risky = int((correlation.diagonal() > 0.5).sum())
    rank = int((np.linalg.eigvalsh(correlation) > _LEAST_EIGENVALUE).sum())
    if rank >= risky:
        return []
    return [
        Message(
            "low_rank",
            "covariance has rank {rank} for {risky} risky assets, so some hedges look riskless. That comes from "
            "fewer dates than assets, or from an asset that copies others; a shrunk estimate or [a "
            "factor_model](factor_model) has full rank",
            rank=rank,
            risky=risky,
        )
    ]


def _with_nearest_correlations(matrix: Array, names: Sequence[str], field: str, warnings: list[str]) -> Array:
    volatilities, scale = np.sqrt(matrix.diagonal()), _volatilities(matrix)
    given = matrix / scale / scale[:, None]
    np.fill_diagonal(given, 1.0)
    nearest = nearest_correlation(given)
    i, j = divmod(int(np.abs(nearest - given).argmax()), len(matrix))
    warnings.append(
        Message(
            "correlations_repaired",
            "the correlations of {field} contradicted each other, and were replaced by the nearest valid ones. "
            "The largest change is from {before:.4f} to {after:.4f}, between {one!r} and {other!r}; all figures "
            "refer to the repaired matrix",
            field=field,
            before=given[i, j],
            after=nearest[i, j],
            one=names[i],
            other=names[j],
        )
    )
    repaired: Array = nearest * np.outer(volatilities, volatilities)
    return repaired
