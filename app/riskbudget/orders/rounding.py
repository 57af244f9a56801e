"""Target weights to positions that an account can reach and pay for."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal

import numpy as np
from scipy.optimize import brentq

from riskbudget.errors import Fault, InputError, json_pointer, refusal
from riskbudget.model.arrays import Array
from riskbudget.model.problem import Problem
from riskbudget.orders.account import ZERO, Account
from riskbudget.orders.cash import Target, cash_lookalikes
from riskbudget.orders.ladder import Ladder
from riskbudget.orders.money import plain
from riskbudget.orders.search import Search
from riskbudget.orders.tracking import Tracking
from riskbudget.text.messages import Message, phrase

NO_WEIGHT = 1e-10  # below this a weight is what a solver leaves of zero


def round_to_positions(problem: Problem, target: Target, account: Account) -> dict[str, Decimal]:
    """The position in each asset of the portfolio. Whatever else is held is to be closed. Call it `exactly()`."""
    weights = target.weights
    traded = np.flatnonzero(np.abs(weights) > NO_WEIGHT)
    targets = {problem.assets[i]: float(weights[i]) for i in traded}
    _check_prices(targets, account, problem)
    value = _value_after_fees(targets, account)

    # A position on the wrong side is closed first, and the new one built from nothing.
    kept = {a: q for a, q in account.holdings.items() if a in targets and q and (q > 0) == (targets[a] > 0)}
    cash = account.cash - sum(account.cost(a, -q) for a, q in account.holdings.items() if q and a not in kept)
    if not targets:
        return {}
    assets, start = list(targets), [kept.get(asset, ZERO) for asset in targets]
    tracking = Tracking(problem.covariance, traded)
    lower, upper = bounds_around(problem, weights)
    reserve = target.reserve(value)
    # The job's cash comes before any bound. Where the lots cannot raise that much, no cash may be borrowed for it.
    attempts = [(reserve, True), (reserve, False)] + ([(ZERO, True), (ZERO, False)] if reserve > 0 else [])
    for least_cash, is_bounded in attempts:
        ladder = Ladder(account, assets, start, [weight > 0 for weight in targets.values()], value)
        if is_bounded:
            ladder.stop_at(lower[traded], upper[traded], account.keeps_weight_bounds)
        lots = Search(ladder, tracking, weights[traded], cash - least_cash, value).best_lots()
        if lots is not None:
            return {asset: start[i] + ladder.quantity(i, lots[i]) for i, asset in enumerate(assets)}
    floor = f"{reserve:.2f}, which the job borrows," if reserve < 0 else "zero"
    raise refusal(
        "/cash",
        "cash_short",
        "no orders worth at least {least} each leave the cash at {floor} or more; lower `min_order_value` or "
        "`lot_size`, or add cash",
        least=plain(account.min_order_value),
        floor=floor,
    )


def bounds_around(problem: Problem, weights: Array) -> tuple[Array, Array]:
    """The bounds on each weight. For an asset that is held, its least position is one more."""
    limits = problem.limits
    least = limits.least_positions
    lower = np.where((weights > 0) & (least > 0), np.maximum(limits.lower, least), limits.lower)
    upper = np.where((weights < 0) & (least > 0), np.minimum(limits.upper, -least), limits.upper)
    return lower, upper


def _check_prices(targets: Mapping[str, float], account: Account, problem: Problem) -> None:
    reasons = {asset: "is held" for asset, quantity in account.holdings.items() if quantity}
    reasons |= dict.fromkeys(targets, "is in the portfolio")
    if not (unpriced := [asset for asset in reasons if asset not in account.prices]):
        return
    advice = dict.fromkeys(
        cash_lookalikes(problem), phrase(", or if it is the account's cash, name it in `cash_asset`")
    )
    raise InputError(
        Fault(
            json_pointer("prices", asset),
            Message(
                "no_price",
                "{asset!r} {reason} but has no price; [add it to prices](add a price){advice}",
                asset=asset,
                reason=reasons[asset],
                advice=advice.get(asset, ""),
            ),
        )
        for asset in unpriced
    )


def _value_after_fees(targets: Mapping[str, float], account: Account) -> float:
    """The v for which v + fees(trading to v * targets) is today's value, so that fees fall on all assets alike."""
    value = account.cash + account.value_of(account.holdings)
    if value <= 0:
        detail = Message(
            "account_not_positive",
            "the account is worth {value}, holdings and cash together; add cash so that it is positive",
            value=plain(value),
        )
        raise InputError.at("/cash", detail)
    assets = list({**targets, **account.holdings})
    weights = np.array([targets.get(asset, 0.0) for asset in assets])
    held = np.array([float(account.value_of({asset: account.held(asset)})) for asset in assets]) / float(value)

    def shortfall(kept: float) -> float:
        return kept + float(account.fee_rate) * float(np.abs(kept * weights - held).sum()) - 1

    if shortfall(0.0) > -1e-9:
        raise refusal(
            "/fee_rate", "fees_too_high", "the fees for trading these holdings would take the whole account; add cash"
        )
    return float(value) * float(brentq(shortfall, 0.0, 1.0, xtol=1e-16))
