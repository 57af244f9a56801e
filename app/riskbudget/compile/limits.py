"""Turns a request's constraints into the model's typed blocks, as the catalogue describes them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from riskbudget.compile.budgets import factor_positions, range_of, subset_of
from riskbudget.compile.entries import lacking, refuse_percentage, value_of
from riskbudget.compile.risk_model import RiskModel
from riskbudget.errors import refusal
from riskbudget.model.arrays import Array
from riskbudget.model.catalogue import limits as catalogue
from riskbudget.model.catalogue.entries import LimitEntry
from riskbudget.model.catalogue.limits import LONG_ONLY, MAX_GROSS, MAX_WEIGHT, MIN_WEIGHT, NET_EXPOSURE
from riskbudget.model.limits import Limits
from riskbudget.model.limits.base import Limit, LimitInputs
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.limits.rows import Row
from riskbudget.schemas.problem import LinearLimit, ProblemRequest, Range
from riskbudget.schemas.universe import Universe, listed, refuse_repeats
from riskbudget.text.messages import phrase
from riskbudget.text.units import FRACTION

# No linear limit may take one of these names. The name of any other built-in limit is free unless that limit is set.
_RESERVED_NAMES = ("long_only", "min_weight", "max_weight", "min_return", "max_volatility", "max_gross", "max_turnover")
_SUM_ROUNDING = 1e-12  # ten caps of 0.1 do reach 1
_MOST_LEVERAGE = NET_EXPOSURE.percent_from / catalogue.PERCENT_WEIGHT


def build_limits(request: ProblemRequest, universe: Universe, model: RiskModel, current: Array) -> Limits:
    net = _net_exposure(request, universe.size)
    builder = _Builder(request, universe, model, current, net)
    rows = builder.linear_limits()
    _check_together(request, universe, net)
    limits = Limits(net, tuple(builder.in_order(rows)), request.constraints.net_exposure is not None)
    for row in rows:
        if row.name in _RESERVED_NAMES or limits.names.count(row.name) > 1:
            template = "{name!r} is the name of a built-in limit; choose another"
            raise refusal(f"{row.entry.pointer}/name", "reserved_name", template, name=row.name)
    _check_bounds(limits, universe)
    return limits


def percentage_threshold(entry: LimitEntry, long_only: bool, net: Row) -> float:
    """From this size on, the limit was meant as a percentage."""
    if not entry.grows_with_leverage:
        return entry.percent_from
    return entry.percent_from * float(np.clip(net.high, 1.0, _MOST_LEVERAGE)) if long_only else np.inf


def _net_exposure(request: ProblemRequest, size: int) -> Row:
    given, pointer, owner = request.constraints.net_exposure, NET_EXPOSURE.pointer, phrase("`net_exposure`")
    if given is None:
        return Row.net_exposure(size) if request.target_volatility is None else Limits.none(size).net
    ends = (given.min, given.max) if isinstance(given, Range) else (given, given)
    if ends == (None, None):
        raise refusal(pointer, "no_ends", "{owner} needs min, max or both", owner=owner)
    for end in ends:
        refuse_percentage(end, NET_EXPOSURE.percent_from, pointer, owner, "weights")
    low, high = range_of(*ends, FRACTION, pointer, owner)
    if request.constraints.long_only and high <= 0:
        template = "a net exposure of {net} needs shorts; [set long_only to false](set long_only=false)"
        raise refusal(pointer, "shorts_needed", template, net=FRACTION(high))
    return Row.net_exposure(size, low, high)


class _Builder:
    def __init__(self, request: ProblemRequest, universe: Universe, model: RiskModel, current: Array, net: Row) -> None:
        self.request = request
        self.universe = universe
        self.model = model
        self.current = current
        self.net = net

    def in_order(self, rows: list[Row]) -> Iterator[Limit]:
        """Where two bounds on a weight agree, a result names the later."""
        for entry in catalogue.LIMITS:
            if entry is LONG_ONLY and self.request.constraints.long_only:
                yield replace(WeightBounds.floor(entry.field, np.zeros(self.universe.size)), entry=entry)
            elif entry is catalogue.LINEAR:
                yield from rows
            elif entry.block and (limit := self._limit(entry)):
                yield limit

    def _limit(self, entry: LimitEntry) -> Limit | None:
        if (value := value_of(entry, self.request, self.universe)) is None:
            return None
        sizes = np.abs(value) if entry.is_active else value
        largest = np.max(sizes, initial=0, where=np.isfinite(sizes))
        self._refuse_percentage(entry, largest, phrase("`{field}`", field=entry.field))
        inputs = LimitInputs(
            entry=entry,
            value=value,
            covariance=self.model.covariance,
            expected_returns=self.model.expected_returns,
            cash_return=self.request.cash_return,
            centre=self._centre(entry),
        )
        limit: Limit | None = entry.block_type.of(inputs)
        return limit

    def _centre(self, entry: LimitEntry) -> Array:
        if entry.is_active and self.model.benchmark is not None:
            return self.model.benchmark
        return self.current if entry.needs == "current_weights" else np.zeros(self.universe.size)

    def linear_limits(self) -> list[Row]:
        given = self.request.constraints.linear
        names = [limit.name or catalogue.default_limit_name(k) for k, limit in enumerate(given)]
        refuse_repeats(names, catalogue.LINEAR.pointer, "the names of the linear limits")
        return [self._row(limit, k, names[k]) for k, limit in enumerate(given)]

    def _row(self, limit: LinearLimit, k: int, name: str) -> Row:
        # A factor's exposure is that of the active weights in every result, so its limit is too unless it says not.
        is_active = limit.factor is not None and self.model.benchmark is not None
        is_active = is_active if limit.active is None else limit.active
        entry = catalogue.linear_entry(k, is_of_weights=limit.assets is not None, is_active=is_active)
        pointer, owner = entry.pointer, phrase("limit {name!r}", name=name)
        if sum(part is not None for part in (limit.assets, limit.coefficients, limit.factor)) != 1:
            template = "{owner} needs either assets or coefficients, or else a factor"
            raise refusal(pointer, "no_subject", template, owner=owner)
        if limit.min is None and limit.max is None:
            raise refusal(pointer, "no_ends", "{owner} needs min, max or both", owner=owner)
        coefficients = self._coefficients(limit, k, entry, owner)
        if is_active and self.model.benchmark is None:
            raise lacking("benchmark", f"{pointer}/active", owner)
        offset = -float(coefficients @ self._centre(entry)) if is_active else 0.0
        low, high = range_of(limit.min, limit.max, entry.unit, pointer, owner)
        subject = phrase("the {owner}", owner=owner)
        return Row(
            name=name, entry=entry, subject=subject, coefficients=coefficients, offset=offset, low=low, high=high
        )

    def _coefficients(self, limit: LinearLimit, k: int, entry: LimitEntry, owner: str) -> Array:
        coefficients = self.universe.vector(limit.coefficients, "constraints", "linear", k, "coefficients", default=0.0)
        if limit.assets is not None:
            coefficients[subset_of(limit.assets, self.universe, entry.pointer, owner)] = 1.0
            self._refuse_percentage(entry, limit.min, owner)
            self._refuse_percentage(entry, limit.max, owner)
        elif limit.factor is not None:
            (position,) = factor_positions([limit.factor], self.model.factors, f"{entry.pointer}/factor", owner)
            assert self.model.factors is not None
            coefficients = self.model.factors.loadings[position]
        if not coefficients.any():
            pointer = f"{entry.pointer}/{'coefficients' if limit.factor is None else 'factor'}"
            raise refusal(pointer, "zero_coefficients", "the coefficients of {owner} are all zero", owner=owner)
        return coefficients

    def _refuse_percentage(self, entry: LimitEntry, value: float | None, owner: str) -> None:
        threshold = percentage_threshold(entry, self.request.constraints.long_only, self.net)
        refuse_percentage(value, threshold, entry.pointer, owner, "weights")


def _check_together(request: ProblemRequest, universe: Universe, net: Row) -> None:
    given = request.constraints
    floors = value_of(MIN_WEIGHT, request, universe)
    if given.long_only and floors is not None and (is_short := np.isfinite(floors) & (floors < 0)).any():
        raise refusal(
            MIN_WEIGHT.pointer,
            "shorts_needed",
            "`min_weight` is negative for {assets}, but [long_only is true](long_only=true); "
            "[set long_only to false](set long_only=false)[ to allow shorts](the purpose)",
            assets=listed([universe.assets[i] for i in np.flatnonzero(is_short)]),
        )
    if request.target_volatility is not None and request.benchmark is not None:
        template = "`target_volatility` does not go with a benchmark; use `max_tracking_error` or `max_volatility`"
        raise refusal("/target_volatility", "not_with_benchmark", template)
    if given.max_gross is not None and given.max_gross < (least := max(net.low, -net.high)):
        template = "`max_gross` must be at least {least}, since the weights sum to {least}"
        raise refusal(MAX_GROSS.pointer, "gross_below_net", template, least=FRACTION(least))


def _check_bounds(limits: Limits, universe: Universe) -> None:
    """Faults in `min_weight` and `max_weight` alone are refused here. Other conflicts are the solver's to prove."""
    for i in np.flatnonzero(limits.lower > limits.upper):
        floor, cap = limits.bound_on(i, at_top=False).entry, limits.bound_on(i, at_top=True).entry
        raise refusal(
            cap.pointer,
            "cap_below_floor",
            "{asset!r} has `{cap}` {most} as a weight, below its least weight {least}; widen `{floor}` or `{cap}`",
            asset=universe.assets[i],
            cap=cap.field,
            floor=(MIN_WEIGHT if floor is LONG_ONLY else floor).field,
            most=FRACTION(limits.upper[i]),
            least=FRACTION(limits.lower[i]),
        )
    absolute = limits.only([entry.field for entry in (LONG_ONLY, MIN_WEIGHT, MAX_WEIGHT)])
    if (least := absolute.lower.sum()) > limits.net.high + _SUM_ROUNDING:
        raise refusal(
            MIN_WEIGHT.pointer,
            "floors_too_high",
            "`min_weight` sums to {total:.6g}, so the weights cannot sum to {net}; "
            "lower it[ (it is a fraction)](as a fraction)",
            total=FRACTION(least),
            net=FRACTION(limits.net.high),
        )
    if (most := absolute.upper.sum()) < limits.net.low - _SUM_ROUNDING:
        raise refusal(
            MAX_WEIGHT.pointer,
            "caps_too_low",
            "`max_weight` sums to {total:.6g}, so the weights cannot sum to {net}; raise it or add assets",
            total=FRACTION(most),
            net=FRACTION(limits.net.low),
        )
