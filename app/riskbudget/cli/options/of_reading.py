"""The options for reading files, and for estimating from them."""

from __future__ import annotations

from typing import Literal

from riskbudget.cli.options.declaring import Option, Section, flag_of

Units = Literal["percent", "fractions"]
DateOrder = Literal["day_first", "month_first", "year_first"]
PositionKind = Literal["quantities", "values", "weights"]

_EXAMPLES = {
    "prices": "date=2",
    "budgets": "target=Share",
    "groups": "group=Industry",
    "expected_returns": "expected_return=3",
    "holdings": "quantity=Units",
    "benchmark": "weight=4",
    "factor_returns": "date=2",
}


def _sheet(name: str, of: str) -> Option:
    return Option(name, str, f"Of {of}, by name or by number from 1.", "NAME")


def _layout(part: str) -> tuple[Option, Option]:
    prefix, of = ("", "--prices") if part == "prices" else (f"{part}_", flag_of(part))
    return (
        Option(f"{prefix}header_row", int, f"The line of {of} that names the columns; 0 for none.", "LINE"),
        Option(f"{prefix}columns", list[str], f"What a column of {of} holds, as in {_EXAMPLES[part]}.", "ROLE=COLUMN"),
    )


def _rows(part: str) -> Option:
    return Option(
        f"{part}_rows", list[str], f"Rows of {flag_of(part)} that are cash, a position, or to ignore.", "USE=LINE"
    )


def _date_format(name: str, of: str) -> Option:
    return Option(name, str, f"Of {of}, as in DD/MM/YYYY.", "FORMAT")


ACCOUNT = Section(
    "The account",
    (
        Option("account", str, "Which one of --holdings to read. It also goes into any orders and their ids.", "NAME"),
        Option("pool_accounts", bool, "Add up all the accounts of --holdings."),
        Option("currency", str, "The account's. Default: the one in --holdings; in orders for ibkr, USD.", "CODE"),
        Option("fx", list[str], "What a unit of another currency is worth in it, as in JPY=0.0067.", "CODE=RATE"),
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

LAYOUT = Section(
    "Saying how a file is laid out",
    (
        *(option for part in _EXAMPLES for option in _layout(part)),
        _rows("holdings"),
        _rows("benchmark"),
        _date_format("date_format", "the dates in --prices"),
        _date_format("holdings_date_format", "the expiries in --holdings"),
        _date_format("factor_returns_date_format", "the dates in --factor-returns"),
    ),
)

INPUTS = (ESTIMATING, READING, LAYOUT)
