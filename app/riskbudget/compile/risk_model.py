"""Turns a request's risk model and risk measure into the model's."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name

import numpy as np

from riskbudget.compile.covariance import (
    covariance_rows,
    dense_covariance,
    factor_covariance,
    loading_rows,
    named_factors,
)
from riskbudget.compile.history import estimate_history
from riskbudget.errors import InputError, refusal
from riskbudget.market.estimate import Estimate
from riskbudget.model.arrays import Array
from riskbudget.model.catalogue.measures import DEFAULT_CONFIDENCE, MEASURES
from riskbudget.model.covariance import Covariance, DenseCovariance, Factors
from riskbudget.model.measures import Measure, RiskMeasure
from riskbudget.model.measures.elliptical import Elliptical, tail_multiple
from riskbudget.model.measures.own import OwnMeasure
from riskbudget.schemas.problem import MeasureSpec, RiskModelRequest
from riskbudget.schemas.universe import Universe, listed
from riskbudget.text.messages import Message, phrase
from riskbudget.text.units import FRACTION, RETURN

FEWEST_TAIL_SCENARIOS = 2  # with fewer, contributions are one scenario's noise
_FEWEST_SCENARIOS = 3
_ROUNDED_SUM = 1e-3  # a benchmark that sums to 1 within this was rounded
_EXACT_SUM = 1e-10  # and within this, only by arithmetic
_FEWEST_TO_COMPARE = 3
_OUTLYING = 15.0  # median distances from the median: ten standard deviations of a normal law
_LEAST_SPREAD = 0.1  # of the median, for when most returns are equal


@dataclass(frozen=True)
class RiskModel:
    covariance: Covariance
    factors: Factors | None
    measure: Measure
    expected_returns: Array
    benchmark: Array | None
    as_given: list[Array]  # before any repair or estimate, whose last digits vary with the machine
    estimator: str | None = None  # that turned a history into the covariance


def build_risk_model(
    request: RiskModelRequest, universe: Universe, warnings: list[str], estimate: Estimate | None = None
) -> RiskModel:
    """An `estimate` that is already made stands in for that of the request's history."""
    given = [name for name in ("covariance", "factor_model", "history") if getattr(request, name) is not None]
    if len(given) != 1:
        found = " and ".join(given) or "none"
        raise refusal(
            "/covariance",
            "one_risk_model",
            "give exactly one of covariance, `factor_model` and history; found {found}",
            found=found,
        )
    covariance: Covariance
    scenarios = factors = estimator = None
    if request.covariance is not None:
        as_given = [covariance_rows(request.covariance, universe)]
        covariance = dense_covariance(as_given[0], universe, request.repair_covariance, warnings)
    elif (model := request.factor_model) is not None:
        specific = universe.vector(model.specific_variance, "factor_model", "specific_variance")
        as_given = [loading_rows(model, universe), model.factor_covariance, specific]
        factors = named_factors(model, as_given[0], universe, request.repair_covariance, warnings)
        covariance = factor_covariance(factors, specific, universe)
    else:
        assert request.history is not None
        estimate = estimate or estimate_history(request.history, universe.assets)
        estimator = estimate.estimator
        warnings += estimate.warnings
        covariance, scenarios = DenseCovariance((estimate.covariance + estimate.covariance.T) / 2), estimate.scenarios
        as_given = [scenarios.astype(np.float32).astype(float)]
    if 0 < covariance.diagonal.max() < 1e-30:
        raise refusal(f"/{given[0]}", "tiny_variances", "every variance is below 1e-30; use larger units")
    expected_returns = universe.vector(request.expected_returns, "expected_returns")
    warnings += _outlying_returns(expected_returns, covariance, universe)
    spec: MeasureSpec | RiskMeasure = request.risk_measure
    if isinstance(spec, RiskMeasure):
        measure = _own_measure(spec, universe.size)
    else:
        _check_spec(spec)
        measure = _measure(spec, covariance, expected_returns, scenarios)
    as_given.append(np.round(np.array(measure.parameters, dtype=float), 6))
    benchmark = _benchmark(request, universe, warnings)
    return RiskModel(covariance, factors, measure, expected_returns, benchmark, as_given, estimator)


def _outlying_returns(returns: Array, covariance: Covariance, universe: Universe) -> list[str]:
    """Far from the others by their own spread, and by more than the asset's volatility could account for."""
    if universe.size < _FEWEST_TO_COMPARE or not returns.any():
        return []
    middle = float(np.median(returns))
    distances = np.abs(returns - middle)
    spread = max(float(np.median(distances)), _LEAST_SPREAD * abs(middle))
    far = np.flatnonzero((distances > _OUTLYING * spread) & (distances > np.sqrt(covariance.diagonal)))
    if not len(far):
        return []
    furthest = far[distances[far].argmax()]
    return [
        Message(
            "outlying_return",
            "the expected return of {assets} is far from the others ({furthest_return:.4g}, beside a median of "
            "{middle:.4g}), and may decide the portfolio; check its units",
            assets=listed([universe.assets[i] for i in far]),
            furthest_return=RETURN(returns[furthest]),
            middle=RETURN(middle),
        )
    ]


def _benchmark(request: RiskModelRequest, universe: Universe, warnings: list[str]) -> Array | None:
    if request.benchmark is None:
        return None
    weights = universe.vector(request.benchmark, "benchmark", default=0.0)
    total = math.fsum(weights)
    if total > 10:
        detail = Message(
            "looks_like_percent",
            "benchmark sums to {total}, which looks like percentages or amounts; give fractions",
            total=FRACTION(total),
        )
        raise InputError.at("/benchmark", detail)
    if abs(total - 1) > _ROUNDED_SUM:
        warnings.append(
            Message(
                "benchmark_holds_cash",
                "the benchmark's weights sum to {total:.6g}; the rest counts as cash",
                total=FRACTION(total),
            )
        )
    elif abs(total - 1) > _EXACT_SUM:
        warnings.append(
            Message(
                "benchmark_rescaled",
                "the benchmark's weights summed to {total:.10g}, and were rescaled to sum to {whole}",
                total=FRACTION(total),
                whole=FRACTION(1),
            )
        )
        weights /= total
    return weights


def _check_spec(spec: MeasureSpec) -> None:
    if spec.confidence is not None and not 0.5 < spec.confidence < 1:
        raise refusal(
            "/risk_measure/confidence",
            "confidence_out_of_range",
            "`confidence` is {given}; give [a fraction](a fraction) between {least} and {most}, as in {usual}",
            given=FRACTION(spec.confidence),
            least=FRACTION(0.5),
            most=FRACTION(1),
            usual=FRACTION(DEFAULT_CONFIDENCE),
        )
    entry = MEASURES[spec.type]
    usual = "historical" if entry.block else "normal"
    if not entry.distributions and spec.distribution not in (None, usual):
        raise refusal(
            "/risk_measure/distribution",
            "no_distribution",
            "{measure} takes no distribution; remove it, or use the type var or cvar",
            measure=spec.type,
        )
    if spec.type == "var" and spec.distribution == "historical":
        raise refusal(
            "/risk_measure/distribution",
            "historical_var",
            "historical VaR is not offered: its contributions are one scenario's noise. Use historical CVaR "
            '(type "cvar"), or VaR with a normal or student_t distribution',
        )
    if spec.distribution == "student_t" and (spec.dof is None or spec.dof <= 2):
        raise refusal("/risk_measure/dof", "too_few_dof", "student_t needs `dof` above 2, or it has no variance")
    if spec.distribution != "student_t" and spec.dof is not None:
        raise refusal(
            "/risk_measure/dof",
            "dof_unused",
            '`dof` applies only to [the distribution](distribution) "student_t"; set that, or remove `dof`',
        )


def _measure(spec: MeasureSpec, covariance: Covariance, expected_returns: Array, scenarios: Array | None) -> Measure:
    entry, confidence = MEASURES[spec.type], spec.confidence or DEFAULT_CONFIDENCE
    if spec.type == "volatility":
        return Elliptical.volatility(covariance)
    if not entry.needs_history(spec.distribution):
        return Elliptical(covariance, tail_multiple(spec.type == "cvar", confidence, spec.dof), expected_returns)
    if scenarios is None:
        raise refusal(
            "/risk_measure",
            "needs_history",
            "historical {measure} needs history as the risk model; with a covariance or `factor_model`, use "
            "volatility, or var or cvar with a normal or student_t distribution",
            measure=spec.type,
        )
    is_tail = entry.has_confidence
    needed = math.ceil(FEWEST_TAIL_SCENARIOS / (1 - confidence) - 1e-6) if is_tail else _FEWEST_SCENARIOS
    if len(scenarios) < needed:
        at = phrase(" at confidence {confidence}", confidence=FRACTION(confidence)) if is_tail else ""
        raise refusal(
            "/history",
            "too_few_scenarios",
            "too few scenarios: history has {rows} complete rows of returns, and {measure}{at} needs {needed}; "
            "give more history{or_else}",
            rows=len(scenarios),
            measure=spec.type,
            at=at,
            needed=needed,
            or_else=phrase(" or a lower confidence") if is_tail else "",
        )
    assert entry.block is not None
    build: Callable[..., Measure] = resolve_name(entry.block)
    # A tail is one of the losses, and a deviation one of the losses less their means.
    return build(-scenarios, confidence) if is_tail else build(scenarios.mean(axis=0) - scenarios)


def _own_measure(own: RiskMeasure, size: int) -> Measure:
    """Shares mean something only for a homogeneous measure with a true gradient, so both are tried at a point."""
    x, direction = np.random.default_rng(0).dirichlet(np.full(size, 5.0), size=2)
    value, gradient, step = own.value(x.copy()), np.asarray(own.gradient(x.copy()), dtype=float), 1e-6
    if gradient.shape != x.shape or not np.isfinite([value, *gradient]).all():
        raise refusal(
            "/risk_measure",
            "measure_not_finite",
            "the measure must give a finite value and a gradient of {size} numbers",
            size=size,
        )
    unit = np.abs(gradient).max()
    if abs(own.value(2 * x) - 2 * value) > 1e-8 * unit:
        raise refusal(
            "/risk_measure",
            "measure_not_homogeneous",
            "the measure is not homogeneous: doubling the weights must double it",
        )
    slope = (own.value(x + step * direction) - own.value(x - step * direction)) / (2 * step)
    if abs(slope - gradient @ direction) > 1e-4 * unit or abs(gradient @ x - value) > 1e-6 * unit:
        raise refusal(
            "/risk_measure", "measure_gradient_wrong", "the measure's gradient does not match the change in its value"
        )
    return OwnMeasure(own)
