"""Turns a request's constraints into the model's typed blocks."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from riskbudget.compile.budgets import PERCENT_LONG_ONLY, factor_positions, range_of, subset_of
from riskbudget.compile.risk_model import RiskModel
from riskbudget.errors import InputError
from riskbudget.model.arrays import Array
from riskbudget.model.limits import Limits
from riskbudget.model.limits.absolute_sums import MAX_GROSS, MAX_TURNOVER, AbsoluteSum
from riskbudget.model.limits.base import Limit
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.limits.norms import MAX_TRACKING_ERROR, MAX_VOLATILITY, TARGET_VOLATILITY, Norm
from riskbudget.model.limits.positions import MAX_POSITIONS, MIN_POSITION, LeastPosition, PositionCount
from riskbudget.model.limits.rows import MIN_RETURN, Row
from riskbudget.schemas.problem import LinearLimit, ProblemRequest, Range
from riskbudget.schemas.universe import Universe, listed, refuse_repeats

# No linear limit may take one of these names. The name of any other built-in limit is free unless that limit is set.
_RESERVED_NAMES = ("long_only", "min_weight", "max_weight", MIN_RETURN, MAX_VOLATILITY, MAX_GROSS, MAX_TURNOVER)
_SUM_ROUNDING = 1e-12  # ten caps of 0.1 do reach 1
# From these sizes on, a number was meant as a percentage.
_PERCENT_TURNOVER = 5.0  # long-only turnover cannot pass 2
_PERCENT_GROSS = 100.0
_PERCENT_NET = 20.0


def build_limits(request: ProblemRequest, universe: Universe, model: RiskModel, current: Array) -> Limits:
    net = _net_exposure(request, universe.size)
    builder = _Builder(request, universe, model, net)
    rows = builder.linear_limits()
    others = (*builder.weight_bounds(), *builder.norms(), *builder.absolute_sums(current), *builder.positions())
    limits = Limits(net, (*others, *rows, *builder.min_return()), request.constraints.net_exposure is not None)
    for k, row in enumerate(rows):
        if row.name in _RESERVED_NAMES or limits.names.count(row.name) > 1:
            detail = f"{row.name!r} is the name of a built-in limit; choose another"
            raise InputError.at(f"/constraints/linear/{k}/name", detail)
    _check_bounds(limits, universe)
    return limits


def percentage_threshold(name: str, long_only: bool, net: Row) -> float:
    """From this size on, a limit on weights, on gross exposure or on turnover was meant as a percentage."""
    if name == MAX_GROSS:
        return _PERCENT_GROSS
    if not long_only:
        return np.inf
    leverage = float(np.clip(net.high, 1.0, _PERCENT_NET / PERCENT_LONG_ONLY))
    return leverage * (_PERCENT_TURNOVER if name == MAX_TURNOVER else PERCENT_LONG_ONLY)


def _net_exposure(request: ProblemRequest, size: int) -> Row:
    given, pointer = request.constraints.net_exposure, "/constraints/net_exposure"
    if given is None:
        return Row.net_exposure(size) if request.target_volatility is None else Limits.none(size).net
    ends = (given.min, given.max) if isinstance(given, Range) else (given, given)
    if ends == (None, None):
        raise InputError.at(pointer, "net_exposure needs min, max or both")
    for end in ends:
        _refuse_percentage(end, _PERCENT_NET, pointer, "net_exposure")
    low, high = range_of(*ends, pointer, "net_exposure")
    if request.constraints.long_only and high <= 0:
        raise InputError.at(pointer, f"a net exposure of {high:g} needs shorts; set long_only to false")
    return Row.net_exposure(size, low, high)


class _Builder:
    def __init__(self, request: ProblemRequest, universe: Universe, model: RiskModel, net: Row) -> None:
        self.request = request
        self.given = request.constraints
        self.universe = universe
        self.model = model
        self.net = net

    def weight_bounds(self) -> Iterator[Limit]:
        floors, caps = self._per_asset("min_weight", -np.inf), self._per_asset("max_weight", np.inf)
        if self.given.long_only:
            if short := [self.universe.assets[i] for i in np.flatnonzero(np.isfinite(floors) & (floors < 0))]:
                raise InputError.at(
                    "/constraints/min_weight",
                    f"min_weight is negative for {listed(short)}, but long_only is true; "
                    "set long_only to false to allow shorts",
                )
            self._refuse_large_weight(caps[np.isfinite(caps)].max(initial=0), "/constraints/max_weight", "max_weight")
        # Where two bounds agree, a result names the later.
        blocks = [WeightBounds.floor("long_only", np.zeros(self.universe.size))] if self.given.long_only else []
        blocks += [WeightBounds.floor("min_weight", floors), WeightBounds.cap("max_weight", caps)]
        for name, build, absent in (
            ("min_active_weight", WeightBounds.floor, -np.inf),
            ("max_active_weight", WeightBounds.cap, np.inf),
        ):
            if getattr(self.given, name) is not None:
                ends, pointer = self._per_asset(name, absent), f"/constraints/{name}"
                self._refuse_large_weight(np.abs(ends[np.isfinite(ends)]).max(initial=0), pointer, name)
                blocks.append(build(name, self._benchmark(pointer, name) + ends))
        return (block for block in blocks if np.isfinite([block.lower, block.upper]).any())

    def norms(self) -> Iterator[Limit]:
        norm = partial(Norm, covariance=self.model.covariance)
        zero = np.zeros(self.universe.size)
        if (cap := self.given.max_volatility) is not None:
            yield norm(name=MAX_VOLATILITY, subject="volatility", centre=zero, high=cap)
        if (cap := self.given.max_tracking_error) is not None:
            benchmark = self._benchmark(f"/constraints/{MAX_TRACKING_ERROR}", MAX_TRACKING_ERROR)
            yield norm(name=MAX_TRACKING_ERROR, subject="tracking error", centre=benchmark, high=cap)
        if (target := self.request.target_volatility) is not None:
            if self.model.benchmark is not None:
                detail = "target_volatility does not go with a benchmark; use max_tracking_error or max_volatility"
                raise InputError.at("/target_volatility", detail)
            yield norm(name=TARGET_VOLATILITY, subject="volatility", centre=zero, low=target, high=target)

    def absolute_sums(self, current: Array) -> Iterator[Limit]:
        if (cap := self.given.max_gross) is not None:
            pointer = f"/constraints/{MAX_GROSS}"
            least = max(self.net.low, -self.net.high)
            if cap < least:
                raise InputError.at(
                    pointer, f"max_gross must be at least {least:g}, since the weights sum to {least:g}"
                )
            self._refuse_large_weight(cap, pointer, MAX_GROSS)
            yield AbsoluteSum(name=MAX_GROSS, subject="gross exposure", centre=np.zeros_like(current), high=cap)
        if (cap := self.given.max_turnover) is not None:
            pointer = f"/constraints/{MAX_TURNOVER}"
            if self.request.current_weights is None:
                raise InputError.at(pointer, "max_turnover needs current_weights to measure turnover from")
            self._refuse_large_weight(cap, pointer, MAX_TURNOVER)
            yield AbsoluteSum(name=MAX_TURNOVER, subject="turnover", centre=current, high=cap)

    def positions(self) -> Iterator[Limit]:
        sizes, pointer = self._per_asset(MIN_POSITION, 0.0), f"/constraints/{MIN_POSITION}"
        self.universe.refuse_negative(sizes, pointer, MIN_POSITION)
        self._refuse_large_weight(sizes.max(), pointer, MIN_POSITION)
        if sizes.any():
            yield LeastPosition(name=MIN_POSITION, sizes=sizes)
        if (most := self.given.max_positions) is not None:
            yield PositionCount(name=MAX_POSITIONS, subject="the number of positions", high=float(most))

    def min_return(self) -> Iterator[Limit]:
        if self.given.min_return is None:
            return
        if self.request.expected_returns is None:
            raise InputError.at("/constraints/min_return", "min_return needs expected_returns; give them, or remove it")
        cash_return = self.request.cash_return
        yield Row(
            name=MIN_RETURN,
            subject=f"the limit {MIN_RETURN!r}",
            coefficients=self.model.expected_returns - cash_return,
            offset=cash_return,
            low=self.given.min_return,
        )

    def linear_limits(self) -> list[Row]:
        names = [limit.name or f"limit {k + 1}" for k, limit in enumerate(self.given.linear)]
        refuse_repeats(names, "/constraints/linear", "the names of the linear limits")
        return [self._row(limit, k, names[k]) for k, limit in enumerate(self.given.linear)]

    def _row(self, limit: LinearLimit, k: int, name: str) -> Row:
        pointer, owner = f"/constraints/linear/{k}", f"limit {name!r}"
        if sum(part is not None for part in (limit.assets, limit.coefficients, limit.factor)) != 1:
            raise InputError.at(pointer, f"{owner} needs either assets or coefficients, or else a factor")
        if limit.min is None and limit.max is None:
            raise InputError.at(pointer, f"{owner} needs min, max or both")
        coefficients = self.universe.vector(limit.coefficients, "constraints", "linear", k, "coefficients", default=0.0)
        if limit.assets is not None:
            coefficients[subset_of(limit.assets, self.universe, pointer, owner)] = 1.0
            self._refuse_large_weight(limit.min, pointer, owner)
            self._refuse_large_weight(limit.max, pointer, owner)
        elif limit.factor is not None:
            (position,) = factor_positions([limit.factor], self.model.factors, f"{pointer}/factor", owner)
            assert self.model.factors is not None
            coefficients = self.model.factors.loadings[position]
        if not coefficients.any():
            field = "coefficients" if limit.factor is None else "factor"
            raise InputError.at(f"{pointer}/{field}", f"the coefficients of {owner} are all zero")
        # A factor's exposure is that of the active weights in every result, so its limit is too unless it says not.
        is_active = limit.factor is not None and self.model.benchmark is not None
        is_active = is_active if limit.active is None else limit.active
        offset = -float(coefficients @ self._benchmark(f"{pointer}/active", owner)) if is_active else 0.0
        low, high = range_of(limit.min, limit.max, pointer, owner)
        return Row(name=name, subject=f"the {owner}", coefficients=coefficients, offset=offset, low=low, high=high)

    def _per_asset(self, field: str, absent: float) -> Array:
        return self.universe.vector(getattr(self.given, field), "constraints", field, default=absent)

    def _benchmark(self, pointer: str, owner: str) -> Array:
        if self.model.benchmark is None:
            raise InputError.at(pointer, f"{owner} is measured from a benchmark; give one, or remove it")
        return self.model.benchmark

    def _refuse_large_weight(self, weight: float | None, pointer: str, owner: str) -> None:
        _refuse_percentage(weight, percentage_threshold(owner, self.given.long_only, self.net), pointer, owner)


def _refuse_percentage(value: float | None, threshold: float, pointer: str, owner: str) -> None:
    if value is not None and value >= threshold:
        detail = f"{owner} is {value:g}, which looks like a percentage; weights are fractions, so write {value / 100:g}"
        raise InputError.at(pointer, detail)


def _check_bounds(limits: Limits, universe: Universe) -> None:
    """Faults in `min_weight` and `max_weight` alone are refused here. Other conflicts are the solver's to prove."""
    absolute = limits.only(("long_only", "min_weight", "max_weight"))
    floor, cap = "/constraints/min_weight", "/constraints/max_weight"
    for i in np.flatnonzero(limits.lower > limits.upper):
        floor_name, cap_name = limits.bound_name(i, at_top=False), limits.bound_name(i, at_top=True)
        raise InputError.at(
            f"/constraints/{cap_name}",
            f"{universe.assets[i]!r} has {cap_name} {limits.upper[i]:g} as a weight, below its least weight "
            f"{limits.lower[i]:g}; widen {'min_weight' if floor_name == 'long_only' else floor_name} or {cap_name}",
        )
    if (least := absolute.lower.sum()) > limits.net.high + _SUM_ROUNDING:
        raise InputError.at(
            floor,
            f"min_weight sums to {least:.6g}, so the weights cannot sum to {limits.net.high:g}; "
            "lower it (it is a fraction)",
        )
    if (most := absolute.upper.sum()) < limits.net.low - _SUM_ROUNDING:
        raise InputError.at(
            cap,
            f"max_weight sums to {most:.6g}, so the weights cannot sum to {limits.net.low:g}; raise it or add assets",
        )
