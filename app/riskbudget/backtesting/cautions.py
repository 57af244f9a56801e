"""What a reader should know before trusting a backtest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from riskbudget.backtesting.decision import Decision
from riskbudget.backtesting.plan import Plan
from riskbudget.backtesting.schedule import is_quoted
from riskbudget.market.wording import counted
from riskbudget.text.messages import UNSTRUCTURED, Message, phrase

SURVIVORS = Message(
    "survivors",
    "every asset still has prices at the end. A file of today's survivors flatters the result, since it leaves out "
    "those that failed or were bought",
)
DELISTED = Message(
    "delisted",
    "an asset whose prices end is valued and sold at its last price, which flatters the result if it was then worth "
    "less. So does a file that favours today's survivors",
)

_MOST_KINDS = 20  # of the dates' own warnings


def cautions(plan: Plan) -> list[str]:
    """Those that the request alone gives rise to."""
    all_survive = is_quoted(~np.isnan(plan.series.values), plan.dates).all()
    return [SURVIVORS if all_survive else DELISTED, *_fixed_inputs(plan)]


def _fixed_inputs(plan: Plan) -> Iterator[str]:
    for field, remedy in (
        ("expected_returns", "set `estimate_returns` to take them from each window"),
        ("covariance", "remove it to estimate the risk from each window"),
        ("factor_model", "give `factor_returns` to fit one to each window"),
        ("benchmark", "today's weights of an index favour what has risen"),
    ):
        if getattr(plan.request, field) is not None:
            yield Message(
                "hindsight",
                "`{field}` is the same on every date, which is hindsight unless it was known at the start; {remedy}",
                field=field,
                remedy=phrase(remedy),
            )


def warnings_of_dates(plan: Plan, decisions: Sequence[Decision]) -> list[str]:
    """Warnings of one kind are given once, in the words of the first date."""
    alike = defaultdict[tuple[str, ...], dict[int, Message]](dict)
    for k, decision in enumerate(decisions):
        for warning in map(decision.structured, decision.warnings):
            alike[_kind(warning)].setdefault(k, warning)
    lines: list[str] = []
    for by_date in sorted(alike.values(), key=len, reverse=True)[:_MOST_KINDS]:
        first = min(by_date)
        others = f" and {counted(len(by_date) - 1, 'later date')}" if len(by_date) > 1 else ""
        lines.append(by_date[first].within("on {date}{others}: {message}", date=plan.date(first), others=others))
    if len(alike) > _MOST_KINDS:
        lines.append(
            Message(
                "more_warnings",
                "{count} of single dates went unlisted",
                count=counted(len(alike) - _MOST_KINDS, "rarer warning"),
            )
        )
    return lines


def _kind(warning: Message) -> tuple[str, ...]:
    """Its code, with the assets or the budget that it is about."""
    if warning.code == UNSTRUCTURED:
        return (warning,)
    return warning.code, *filter(None, map(warning.section, ("asset", "assets", "budget")))
