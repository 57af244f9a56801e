"""The measures on scenarios: parity beside skfolio, and how soon a search for sector budgets ends."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from skfolio import RiskMeasure
from skfolio.optimization import RiskBudgeting

import riskbudget
from benchmarks.harness import Options, Row, timed
from benchmarks.problems import Request, market
from riskbudget.model.arrays import Array

MEASURES = {
    "CVaR": ({"type": "cvar", "distribution": "historical"}, RiskMeasure.CVAR),
    "MAD": ({"type": "mad"}, RiskMeasure.MEAN_ABSOLUTE_DEVIATION),
    "EVaR": ({"type": "evar"}, RiskMeasure.EVAR),
    "CDaR": ({"type": "cdar"}, RiskMeasure.CDAR),
}
DAYS = 756
REPEATS = 3
SAME_OBJECTIVE = 1e-5  # relative: a smaller gain does not count as finding the best


def run(options: Options) -> Iterable[Row]:
    stocks = market(options.prices)
    order = np.random.default_rng(0).permutation(len(stocks.sectors))
    sizes, days = ((12,), 120) if options.quick else ((30, 100, len(order)), DAYS)
    for size in sizes:
        returns = stocks.daily_returns[-days:, order[:size]]
        for name in MEASURES:
            yield parity(name, returns)
    for size in sizes:
        yield sector_budgets(stocks.daily_returns[-days:, order[:size]], stocks.sectors[order[:size]])


def request_for(name: str, returns: Array) -> Request:
    assets = [f"S{i}" for i in range(returns.shape[1])]
    return {"assets": assets, "history": {"kind": "returns", "values": returns}, "risk_measure": MEASURES[name][0]}


def parity(name: str, returns: Array) -> Row:
    """Both sides start from the returns. Ours also estimates a covariance, and checks its proof."""
    work = f"{name} parity, {returns.shape[1]} stocks, {len(returns)} days"
    request = request_for(name, returns) | {"budgets": "equal"}
    ours, result = timed(lambda: riskbudget.solve(request), REPEATS)
    own, is_proven = f"{ours * 1e3:.0f} ms; {result.outcome}", result.outcome == "optimal"
    try:
        peer, model = timed(lambda: RiskBudgeting(risk_measure=MEASURES[name][1]).fit(returns), REPEATS)
    except Exception as error:
        return Row(work, own, f"skfolio failed: {type(error).__name__}", "none", "proven", is_proven)
    apart = np.abs(model.weights_ - np.array(list((result.weights or {}).values()))).max()
    beside = f"skfolio, {peer * 1e3:.0f} ms; weights within {apart:.0e}"
    return Row(work, own, beside, f"{peer / ours:.1f} times faster", "2 times faster", is_proven and peer >= 2 * ours)


def sector_budgets(returns: Array, sectors: Array) -> Row:
    request, labels = request_for("CVaR", returns), np.unique(sectors)
    assets = np.array(request["assets"])
    request["budgets"] = [
        {"name": f"sector {label}", "assets": assets[sectors == label].tolist(), "target": 1 / len(labels)}
        for label in labels
    ]
    seconds, result = timed(lambda: riskbudget.solve(request))
    assert result.objective is not None
    good_enough = result.objective - SAME_OBJECTIVE * abs(result.objective)
    history = result.diagnostics.gap_history
    found = next(point.seconds for point in history if point.objective is not None and point.objective >= good_enough)
    return Row(
        f"sector budgets on historical CVaR, {len(assets)} stocks",
        f"ends after {seconds:.2f} s; gap {result.gap:.1%}",
        f"its best was found after {found:.2f} s",
        f"{seconds - found:.2f} s more",
        "within twice that time, plus 1 s",
        seconds <= 2 * found + 1,
    )
