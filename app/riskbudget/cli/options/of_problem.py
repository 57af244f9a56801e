"""The options that state a problem. `solve`, `risk`, `orders` and `backtest` each take those that apply to them."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Literal

from riskbudget.cli.options.declaring import Option, Section
from riskbudget.cli.options.values import Fraction, Range, Span, amount

# Each kind of fraction has a size from which a number with no percent sign is refused.
COST = Fraction(doubtful=0.05)
SMALL_RATE = Fraction(doubtful=0.5)  # tracking error, and the return on cash
PROPORTION = Fraction(doubtful=1)
RATE = Fraction(doubtful=2, may_be_meant=True)  # volatility and returns, which are in the units of the problem
SHARE = Fraction(doubtful=2)  # of the risk, which a hedge can lift above 100%
WEIGHT = Fraction(doubtful=5)  # which shorts and leverage can lift above 100%
LEVERAGE = Fraction(doubtful=20)
LOOSE_WEIGHT, LOOSE_LEVERAGE = (replace(kind, may_be_meant=True) for kind in (WEIGHT, LEVERAGE))

FRACTIONS_HELP = """\b
Write a FRACTION as 0.1, 10% or 1000bp, and a RANGE as 30%, 20%..40%,
20%.. or ..40%. An option with NAME= may be repeated.
"""

Units = Literal["percent", "fractions"]
DateOrder = Literal["day_first", "month_first", "year_first"]
PositionKind = Literal["quantities", "values", "weights"]


def fraction(name: str, kind: Fraction, help: str, field: str | None = None) -> Option:
    return Option(name, float, help, "FRACTION", kind, field)


def _limit(name: str, kind: Fraction, help: str) -> Option:
    return fraction(name, kind, help, f"constraints.{name}")


def _ranges(name: str, kind: Fraction, help: str, metavar: str = "[NAME=]RANGE") -> Option:
    return Option(name, list[Span], help, metavar, Range(kind, is_named=True))


def _sheet(name: str, of: str) -> Option:
    return Option(name, str, f"Of {of}, by name or by number from 1.", "NAME")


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

TRADING = Section(
    "Trading",
    (
        _limit("max_turnover", WEIGHT, "Most that purchases plus sales may be, of the account."),
        fraction("cost", COST, "The cost of trading, of the value traded.", "transaction_costs"),
    ),
)

LIMITS = Section(
    "Limits",
    (
        _limit("min_weight", LOOSE_WEIGHT, "Least weight of any asset."),
        _limit("max_weight", LOOSE_WEIGHT, "Most weight of any asset."),
        _limit("min_position", PROPORTION, "Least size of a weight that is not zero."),
        Option("max_positions", int, "Most assets held.", "COUNT", field="constraints.max_positions"),
        _ranges("group_weight", WEIGHT, "The weight of a group or an asset; with no name, of every group."),
        _ranges("exposure", Fraction(), "The exposure to a factor; with no name, to every factor."),
        Option("allow_shorts", bool, "Allow negative weights.", field="constraints.long_only", sets=False),
        _limit("max_gross", LOOSE_LEVERAGE, "Most that the absolute weights may sum to."),
        _limit("min_return", RATE, "Least expected return."),
        _limit("max_volatility", RATE, "Most volatility."),
    ),
)

ACTIVE_LIMITS = Section(
    "Limits against the benchmark",
    (
        _limit("max_tracking_error", SMALL_RATE, "Most tracking error."),
        _limit("min_active_weight", PROPORTION, "Least of any weight less the benchmark's, as in -2%."),
        _limit("max_active_weight", PROPORTION, "Most of any weight less the benchmark's."),
        _ranges("active_group_weight", PROPORTION, "As --group-weight, less the benchmark's."),
    ),
)

CASH = Section(
    "Cash and leverage",
    (
        fraction("target_volatility", PROPORTION, "Hold cash or borrow to reach this.", "target_volatility"),
        Option(
            "net_exposure",
            Span,
            "The sum of the weights; 0 is dollar-neutral. Default: 100%, or free under a target.",
            "RANGE",
            Range(LEVERAGE),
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
            "volatility (the default), var, cvar, semideviation, mad, evar or cdar.",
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

ESTIMATING = Section(
    "Estimating",
    (
        Option("estimator", str, "ledoit_wolf or ledoit_wolf_correlation (the defaults), sample, ewma or pca.", "NAME"),
        Option("half_life", float, "For ewma. Default: 60.", "ROWS"),
        Option("factors", int, "For pca: how many components. Default: 1.", "COUNT"),
        Option("gaps", Literal["common", "pairwise", "refuse"], "Default: the dates that all assets share."),
        Option("padding", Literal["keep", "drop"], "A price repeated after a delisting. Default: keep."),
        Option("periods_per_year", float, "Default: inferred from the dates.", "NUMBER"),
        Option("start", str, "The first date to use.", "YYYY-MM-DD"),
        Option("end", str, "The last date to use.", "YYYY-MM-DD"),
        Option("assets", list[str], "Use only these.", "NAME,..."),
        Option("exclude", list[str], "Leave these out.", "NAME,..."),
    ),
)

READING = Section(
    "Reading, where a file leaves it open",
    (
        Option("kind", Literal["prices", "returns", "log_returns", "covariance"], "What --prices holds."),
        Option("units", Units, "Of the returns or the covariance in --prices."),
        Option("date_order", DateOrder, "For dates such as 01/02/03."),
        Option("decimal", Literal["point", "comma"], "For numbers such as 1,234."),
        Option("encoding", str, "Of text that is not Unicode. Default: cp1252.", "NAME"),
        _sheet("sheet", "--prices"),
        Option("field", str, "Which of one security's columns to read.", "NAME"),
        _sheet("budgets_sheet", "--budgets"),
        Option("budgets_units", Units, "Of --budgets."),
        _sheet("groups_sheet", "--groups"),
        Option("groups_units", Units, "Of any budgets in --groups."),
        _sheet("expected_returns_sheet", "--expected-returns"),
        Option("expected_returns_units", Units, "Of --expected-returns."),
        _sheet("holdings_sheet", "--holdings"),
        Option("holdings_kind", PositionKind, "Which figures of --holdings to read."),
        Option("holdings_units", Units, "Of the weights in --holdings."),
        _sheet("benchmark_sheet", "--benchmark"),
        Option("benchmark_kind", PositionKind, "Which figures of --benchmark to read."),
        Option("benchmark_units", Units, "Of the weights in --benchmark."),
        _sheet("factor_returns_sheet", "--factor-returns"),
        Option("factor_returns_kind", Literal["prices", "returns", "log_returns"], "What --factor-returns holds."),
        Option("factor_returns_units", Units, "Of --factor-returns."),
        Option("factor_returns_field", str, "As --field, for --factor-returns.", "NAME"),
        Option("factor_returns_date_order", DateOrder, "As --date-order, for --factor-returns."),
    ),
)

URL = Option("url", str, "Work on this server, with the key in RISKBUDGET_API_KEY.", "URL")
SAVE_PROBLEM = Option("save_problem", Path, "Write the problem as JSON, for verify or the API.", "FILE")

# What every command that solves takes, in the order of its help.
MANDATE = (FILES, BUDGETS, LIMITS, ACTIVE_LIMITS, CASH, MEASURE, SEARCH)
INPUTS = (ESTIMATING, READING)

ALL = tuple(option for section in (*MANDATE, HOLDINGS, TRADING, *INPUTS) for option in section)
