"""A job's result as files, each named after the job."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from typing import Any

from fastapi import Response

from riskbudget.errors import InputError
from riskbudget.kinds import PORTFOLIO
from riskbudget.market.files.cells.labels import Labels
from riskbudget.schemas.result import Result
from riskbudget.text.spreadsheet import as_text, csv_text
from riskbudget.views.holdings import Holdings
from riskbudget.views.solved import Solved
from riskbudget.views.style import Style
from riskbudget.web.shared.jobs import BYTE_ORDER_MARK, StoredJob, attachment

LONGEST_CELL = 32_000  # Excel spills a longer one into the next row
NAMES = ("weights.csv", "budgets.csv", "result.json", "account.json")

Columns = dict[str, Sequence[object]]


def download(job: StoredJob, name: str) -> Response:
    """Of a job that has a result, with weights unless the result itself is asked for."""
    result, headers = job.result_as(PORTFOLIO), attachment(job.record, name)
    assert result is not None
    if name == "result.json":
        return Response(result.model_dump_json(), media_type="application/json", headers=headers)
    if name == "account.json":
        return Response(json.dumps(_account(job)), media_type="application/json", headers=headers)
    try:
        solved = Solved.of(job.request(), job.problem(), result, Style(None))
    except InputError:  # accepted by an earlier release: what the result itself holds is still given
        solved = None
    write: Callable[[Result, Solved | None], Columns] = _weights if name == "weights.csv" else _budgets
    columns = write(result, solved)
    table = csv_text(list(columns), zip(*columns.values(), strict=True))
    return Response(BYTE_ORDER_MARK + table, media_type="text/csv", headers=headers)


def _weights(result: Result, solved: Solved | None) -> Columns:
    weights, shares = result.weights or {}, result.risk_shares or {}
    assets = solved.problem.assets if solved else list(weights)
    columns: Columns = {
        "asset": [as_text(asset) for asset in assets],
        "weight": [weights[asset] for asset in assets],
        "risk_share": [shares.get(asset) for asset in assets],
    }
    if solved is None:
        return columns
    rows = Holdings(solved).assets
    columns["groups"] = [_joined(row.groups) for row in rows]
    if solved.problem.benchmark is not None:
        columns["active_weight"] = [row.active_weight for row in rows]
    if solved.today:
        columns["weight_today"] = [row.weight_today for row in rows]
        columns["risk_share_today"] = [row.share_today for row in rows]
        columns["trade"] = [row.trade for row in rows]
    return columns


def _budgets(result: Result, solved: Solved | None) -> Columns:
    columns: Columns = {"budget": [as_text(budget.name) for budget in result.budgets]}
    for field in ("target", "min", "max", "achieved", "miss", "cost"):
        columns[field] = [getattr(budget, field) for budget in result.budgets]
    if solved is None:
        return columns
    assets, members = solved.problem.assets, solved.problem.budgets.members
    columns["weight"] = (members @ solved.weights).tolist()
    if solved.risky_today:
        columns["achieved_today"] = solved.risky_today.budget_shares.tolist()
    columns["assets"] = [_joined([assets[i] for i in row]) for row in members.tolil().rows]
    return columns


def _joined(names: list[str]) -> str:
    text = as_text(", ".join(names))
    return text if len(text) <= LONGEST_CELL else f"{len(names)} assets: see the weights' column of groups"


def _account(job: StoredJob) -> dict[str, Any]:
    """What the report's orders start from: the job's account, or failing its quantities the job's own weights."""
    request, problem = job.request(), job.problem()
    account: dict[str, Any] = request.account.model_dump() if request.account else {}
    held = {asset: weight for asset, weight in zip(problem.assets, problem.current.tolist(), strict=True) if weight}
    account["weights"] = held
    account["symbols"] = _symbols(request.source.options.get("symbols") if request.source else None, problem.assets)
    account["has_price_history"] = request.history is not None and request.history.kind == "prices"
    return account


def _symbols(option: object, assets: Sequence[str]) -> dict[str, str]:
    """The pairs ASSET=SYMBOL that the holdings were read with, so that orders are written under those symbols too."""
    pairs = [str(pair) for pair in option] if isinstance(option, list) else str(option or "").split(",")
    known = Labels(assets)
    splits = ((pair[: sign.start()], pair[sign.end() :]) for pair in pairs for sign in re.finditer("=", pair))
    return {asset: symbol.strip() for name, symbol in splits if (asset := known.find(name.strip())) and symbol.strip()}
