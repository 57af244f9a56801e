"""The options that state a problem. `solve`, `risk`, `orders` and `backtest` each take those that apply to them."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Literal

from riskbudget.cli.options.declaring import Option, Section
from riskbudget.cli.options.of_reading import INPUTS
from riskbudget.cli.options.values import Fraction, Range, Span, amount
from riskbudget.model.catalogue import offered
from riskbudget.model.catalogue.costs import TRANSACTION_COSTS
from riskbudget.model.catalogue.entries import Topic
from riskbudget.model.catalogue.limits import MAX_WEIGHT, NET_EXPOSURE
from riskbudget.model.catalogue.measures import MEASURES
from riskbudget.text.units import COUNT, MONEY, NUMBER

# Each kind of fraction has a size from which a number with no percent sign is refused.
COST = Fraction(doubtful=TRANSACTION_COSTS.doubtful_from)
SMALL_RATE = Fraction(doubtful=0.5)  # the return on cash
PROPORTION = Fraction(doubtful=1)
SHARE = Fraction(doubtful=2)  # of the risk, which a hedge can lift above 100%
WEIGHT = Fraction(doubtful=MAX_WEIGHT.doubtful_from)

FRACTIONS_HELP = """\b
Write a FRACTION as 0.1, 10% or 1000bp, and a RANGE as 30%, 20%..40%,
20%.. or ..40%. An option with NAME= may be repeated.
"""


def fraction(name: str, kind: Fraction, help: str, field: str | None = None) -> Option:
    return Option(name, float, help, "FRACTION", kind, field)


def _offered(*topics: Topic) -> Iterator[Option]:
    """An option for each limit and cost that the catalogue lists under these topics."""
    for entry in (entry for topic in topics for entry in offered(topic)):
        name = entry.flag or entry.field
        if entry.unit is COUNT:
            yield Option(name, int, entry.help, "COUNT", field=entry.path)
        elif entry.unit in (NUMBER, MONEY):
            yield Option(name, float, entry.help, "NUMBER", field=entry.path)
        else:
            yield fraction(name, Fraction(entry.doubtful_from, entry), entry.help, entry.path)


def _ranges(name: str, kind: Fraction, help: str, metavar: str = "[NAME=]RANGE") -> Option:
    return Option(name, list[Span], help, metavar, Range(kind, is_named=True))


PROBLEM = Section(
    "A whole problem, in place of the files",
    (Option("problem", Path, "The body of POST /v1/jobs; - reads stdin.", "[PROBLEM.json]", is_argument=True),),
)

FILES = Section(
    "Files",
    (
        Option(
            "prices",
            list[Path],
            "Prices, returns or a covariance. For one file a ticker, repeat it, or give a folder or a zip.",
            "FILE",
        ),
        Option("expected_returns", str, "A table, or the means. Default: any in --prices.", "history|none|FILE"),
        Option("benchmark", Path, "Its weights or holdings. The risk is then tracking error.", "FILE"),
        Option("factor_returns", list[Path], "Builds a factor model by regression on these.", "FILE"),
    ),
)

BUDGETS = Section(
    "Budgets",
    (
        Option("budgets", str, "Risk parity, no budgets, or a table of budgets or sectors.", "equal|none|FILE"),
        Option("groups", Path, "Sectors, for the budgets and limits that name them.", "FILE"),
        Option("group_by", str, "Give this classification's groups equal budgets.", "COLUMN"),
        _ranges("factor_budget", SHARE, "The share of the risk in these factors.", "NAME,...=RANGE"),
        Option("specific_budget", Span, "The share of the risk that no factor explains.", "RANGE", Range(SHARE)),
    ),
)

HOLDINGS = Section(
    "Today's portfolio",
    (
        Option("holdings", Path, "Quantities, values or weights, with any cash.", "FILE"),
        Option("cash", Decimal, "The account's cash, in place of any in --holdings.", "AMOUNT", amount),
        Option("symbols", list[str], "The broker's name for an asset, if it has another.", "NAME=SYMBOL"),
    ),
)

TRADING = Section("Trading", tuple(_offered("trading")))

LIMITS = Section(
    "Limits",
    (
        *_offered("weights"),
        _ranges("group_weight", WEIGHT, "The weight of a group or an asset; with no name, of every group."),
        _ranges("exposure", Fraction(), "The exposure to a factor; with no name, to every factor."),
        Option("allow_shorts", bool, "Allow negative weights.", field="constraints.long_only", sets=False),
        *_offered("returns", "other"),
    ),
)

ACTIVE_LIMITS = Section(
    "Limits against the benchmark",
    (
        *_offered("benchmark"),
        _ranges("active_group_weight", PROPORTION, "As --group-weight, less the benchmark's."),
    ),
)

# How the name of each option's limit begins.
LIMIT_NAMES = {"exposure": "exposure to ", "group_weight": "weight of ", "active_group_weight": "active weight of "}

CASH = Section(
    "Cash and leverage",
    (
        *_offered("leverage"),
        Option(
            "net_exposure",
            Span,
            "The sum of the weights; 0 is dollar-neutral. Default: 100%, or free under a target.",
            "RANGE",
            Range(Fraction(NET_EXPOSURE.doubtful_from)),
            "constraints.net_exposure",
        ),
        fraction("cash_return", SMALL_RATE, "Earned on cash and paid on borrowing. Default: 0.", "cash_return"),
    ),
)

MEASURE = Section(
    "Risk",
    (
        Option(
            "risk_measure",
            str,
            f"{', '.join(MEASURES)}. Default: volatility.",
            "NAME",
            field="risk_measure.type",
        ),
        Option(
            "distribution",
            str,
            "For var and cvar: normal (the default), student_t or historical.",
            "NAME",
            field="risk_measure.distribution",
        ),
        fraction("confidence", PROPORTION, "For var, cvar, evar and cdar. Default: 95%.", "risk_measure.confidence"),
        Option("dof", float, "For student_t: the degrees of freedom.", "NUMBER", field="risk_measure.dof"),
        Option("repair_covariance", bool, "Take the nearest valid correlations.", field="repair_covariance"),
    ),
)

SEARCH = Section(
    "The objective and the search",
    (
        Option(
            "objective",
            Literal["utility", "diversification"],
            "Return less risk (the default), or the most even shares of the risk.",
            field="objective",
        ),
        Option("risk_aversion", float, "The price of a unit of risk. Default: 1.", "NUMBER", field="risk_aversion"),
        Option("closest", bool, "If the budgets cannot be met, come nearest.", field="on_infeasible", sets="closest"),
        Option(
            "proportional",
            bool,
            "If limits rule out the targets on each asset, keep every asset held.",
            field="on_infeasible",
            sets="proportional",
        ),
        Option("method", str, "auto, al_mcmc, sdp, multistart, convex, least_squares.", "NAME", field="solver.method"),
        Option("time_limit", float, "Then take the best so far. Default: 30.", "SECONDS", field="solver.time_limit"),
        Option("seed", int, "Of the search. Default: 0.", "NUMBER", field="solver.seed"),
    ),
)

URL = Option("url", str, "Work on this server, with the key in RISKBUDGET_API_KEY.", "URL")
SAVE_PROBLEM = Option("save_problem", Path, "Write the problem as JSON, for verify or the API.", "FILE")

# What every command that solves takes, in the order of its help.
MANDATE = (FILES, BUDGETS, LIMITS, ACTIVE_LIMITS, CASH, MEASURE, SEARCH)

# An order's id is a hash of the problem as it is written, so options set their fields in this order for good.
_RELEASED_ORDER = (
    *("min_weight", "max_weight", "min_position", "max_positions", "allow_shorts", "max_gross", "min_return"),
    *("max_volatility", "max_tracking_error", "min_active_weight", "max_active_weight", "target_volatility"),
    *("net_exposure", "cash_return", "risk_measure", "distribution", "confidence", "dof", "repair_covariance"),
    *("objective", "risk_aversion", "closest", "proportional", "method", "time_limit", "seed", "max_turnover"),
    *("cost"),
)


def _place_in_problem(option: Option) -> tuple[int, str]:
    """Later options follow the released ones, by name."""
    is_released = option.name in _RELEASED_ORDER
    return _RELEASED_ORDER.index(option.name) if is_released else len(_RELEASED_ORDER), option.name


ALL = sorted(
    (option for section in (*MANDATE, HOLDINGS, TRADING, *INPUTS) for option in section), key=_place_in_problem
)
