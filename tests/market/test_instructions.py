"""The user may say what a table's header, columns and dates are, and a preview shows how it was read."""

import pandas as pd
import pytest

from riskbudget.engine.estimates import preview_files
from riskbudget.schemas.estimates import EstimateOptions
from tests.support.files import LAST_PRICES, RETURNS, SMALL, assert_covariance, read, refusal, warned

COVARIANCE = RETURNS.cov() * 252
LONG = SMALL.rename_axis("day").melt(ignore_index=False, var_name="code", value_name="x").reset_index()


def dated(form):
    return SMALL.set_axis(SMALL.index.strftime(form)).rename_axis("Päev").to_csv()


def roles(reading):
    return {column.label: column.role for column in reading.table.columns if column.role}


def uses(reading):
    return [(rows.first, rows.last, rows.use) for rows in reading.table.rows]


@pytest.mark.parametrize(
    ("written", "given"),
    [
        ("%d%m%Y", "DDMMYYYY"),
        ("%Y_%j", "%Y_%j"),
        ("%Y|%d|%m", "yyyy|dd|mm"),
        ("day %d of %m in %Y", "day %d of %m in %Y"),
    ],
)
def test_the_format_of_the_dates(written, given):
    reply = read(dated(written), date_format=given)
    assert (reply.start, reply.end) == ("2021-01-04", "2021-03-02")
    assert_covariance(reply, COVARIANCE)


def test_a_format_for_dates_across_the_top():
    assert_covariance(read(SMALL.set_axis(SMALL.index.strftime("%Y_%j")).T.to_csv(), date_format="%Y_%j"), COVARIANCE)


def test_dates_that_are_not_read_name_the_format_and_one_that_does_not_fit_is_refused():
    assert "date_format" in refusal(dated("%Y_%j")).detail
    assert refusal(dated("%d/%m/%Y"), date_format="YYYYMMDD").pointer == "/date_format"
    fault = refusal(dated("%d/%m/%Y").replace("25/02/2021", "02/25/2021"), date_format="DD/MM/YYYY")
    assert (fault.pointer, "'02/25/2021' on line 38" in fault.detail) == ("/date_format", True)


def test_the_columns_of_a_history():
    decoys = LONG.assign(settled=LONG.day + pd.Timedelta(days=2), y=LONG.x.to_numpy()[::-1], desk="A")
    file = decoys[["settled", "desk", "y", "day", "code", "x"]].to_csv(index=False)
    reply = read(file, columns=["date=day", "asset=5", "value=X"])
    assert (reply.start, roles(reply.files[0])) == ("2021-01-04", {"day": "date", "code": "asset", "x": "value"})
    assert_covariance(reply, COVARIANCE)
    assert read(SMALL.to_csv(), columns=["ignore=XOM"]).assets == ["AAPL", "MSFT", "Nestlé"]
    assert read(SMALL.to_csv(), columns=["value=XOM", "value=2"]).assets == ["XOM", "AAPL"]


def test_the_row_of_the_header():
    file = SMALL.to_csv().replace("\n", "\nTicker,a,b,c,d\n", 1)
    assert read("Prices\n\n" + file).assets == list("abcd")
    reply = read("Prices\n\n" + file, header_row=3)
    assert (reply.assets, reply.files[0].table.header_row) == (list(SMALL), 3)
    assert uses(reply.files[0]) == [(4, 4, "unused"), (5, 44, "data")]
    assert read(SMALL.to_csv(header=False), header_row=0).assets == [f"column {k}" for k in range(2, 6)]
    assert refusal("Prices\n\n" + file, header_row=2).pointer == "/header_row"


def test_the_columns_of_budgets_and_of_expected_returns():
    budgets = (
        "Väärtpaber,Haru,Riik,Kaal,Ülempiir\nAAPL,IT,US,0.5,0.7\nMSFT,IT,US,0.5,0.7\nXOM,Nafta,US,0.2,0.3\n"
        "Nestlé,Toit,CH,0.3,0.4\n"
    )
    reply = read(SMALL.to_csv(), budgets, budgets_columns=["group=Haru", "max=Ülempiir", "ignore=Kaal"])
    assert [(each.name, each.target, each.max) for each in reply.budgets] == [
        ("IT", None, 0.7),
        ("Nafta", None, 0.3),
        ("Toit", None, 0.4),
    ]
    means = "Vara,A,B\n" + "".join(f"{asset},0.0{k},0.1{k}\n" for k, asset in enumerate(SMALL, 1))
    assert refusal(SMALL.to_csv(), expected_returns=means).pointer == "/expected_returns_columns"
    reply = read(SMALL.to_csv(), expected_returns=means, expected_returns_columns=["expected_return=B"])
    assert reply.expected_returns == [0.11, 0.12, 0.13, 0.14]


def test_the_columns_of_assumptions():
    file = "Vara,P,Q,R,A,B\nA,0.05,0.2,0.4,1,0.5\nB,0.03,0.1,0.6,0.5,1\n"
    reply = read(file, columns=["expected_return=P", "volatility=Q"])
    assert (reply.expected_returns, reply.covariance[0].tolist()) == ([0.05, 0.03], pytest.approx([0.04, 0.01]))


HOLDINGS = "Aruanne\n\nKonto,Vara,A,B,C,D\n7,AAPL,1,50,USD,3\n7,XOM,2,20,JPY,9\n7,Raha,3,700,USD,\n7,Muu,4,5,USD,\n"


def test_every_role_of_a_holdings_file_can_be_given():
    said = {"holdings_columns": ["quantity=B", "open_orders=6", "ignore=C"], "holdings_rows": ["cash=Raha", "ignore=7"]}
    reply = read(LAST_PRICES, holdings=HOLDINGS, **said)
    held, reading = reply.holdings, reply.other_files[0]
    assert (held.quantities, held.cash, held.open_orders) == ({"AAPL": 50, "XOM": 20}, 700, {"AAPL": 3, "XOM": 9})
    assert roles(reading) == {"Konto": "account", "Vara": "asset", "B": "quantity", "C": "ignore", "D": "open_orders"}
    assert (reading.table.header_row, uses(reading)) == (3, [(4, 5, "position"), (6, 6, "cash"), (7, 7, "ignore")])


def test_the_user_overrules_the_arithmetic_and_is_told_what_then_does_not_add_up():
    file = "Symbol,Quantity,Price,Value,Cost\nAAPL,50,120,6000,5000\nXOM,20,50,1000,1500\n"
    reply = read(RETURNS.cov().to_csv(), holdings=file, holdings_columns=["value=Cost"])
    assert (reply.holdings.net_value, warned(reply, "quantity times price is not the value")) == (6500, True)


def test_a_list_with_no_header():
    said = {"holdings_header_row": 0, "holdings_columns": ["asset=1", "quantity=3"]}
    assert read(LAST_PRICES, holdings="AAPL,7,50\nXOM,8,20\n", **said).holdings.quantities == {"AAPL": 50, "XOM": 20}


@pytest.mark.parametrize(
    ("option", "given"),
    [
        ("holdings_columns", ["quantity=Z"]),
        ("holdings_columns", ["quantity=7"]),
        ("holdings_columns", ["target=B"]),
        ("holdings_columns", ["B"]),
        ("holdings_columns", ["quantity=B", "quantity=A"]),
        ("holdings_columns", ["quantity=B", "value=4"]),
        ("holdings_rows", ["cash=99"]),
        ("holdings_rows", ["total=5"]),
        ("holdings_header_row", 99),
    ],
)
def test_an_instruction_that_cannot_be_followed_is_refused(option, given):
    options = {"holdings_columns": ["quantity=B"], option: given}
    assert refusal(LAST_PRICES, holdings=HOLDINGS, **options).pointer == f"/{option}"


def test_a_table_that_is_not_recognised_names_the_way_out():
    assert refusal(LAST_PRICES, holdings="a,b\nc,d\n").message.fields == [
        "holdings",
        "holdings_header_row",
        "holdings_columns",
    ]


def test_the_totals_are_shown_beside_what_was_read():
    file = "Symbol,Value\nAAPL,6000\nXOM,1000\nTotal stocks,7000\nCash,700\nTotal,7710\n"
    totals = read(LAST_PRICES, holdings=file).other_files[0].table.totals
    assert [(each.line, each.stated, each.found, each.agrees) for each in totals] == [
        (4, 7000, 7000, True),
        (6, 7710, 7700, False),
    ]


def test_a_file_that_is_refused_has_a_preview_too():
    preview = preview_files(
        {"file": (LAST_PRICES.encode(), "p.csv"), "holdings": (HOLDINGS.encode(), "h.csv")}, EstimateOptions()
    )
    prices, holdings = preview.files
    assert ([error.pointer for error in preview.errors], roles(prices)["XOM"]) == (["/holdings_columns"], "value")
    assert [(row.line, row.cells[1]) for row in holdings.sample[:3]] == [(1, ""), (3, "Vara"), (4, "AAPL")]
    assert (holdings.table.header_row, len(holdings.table.columns), "quantity" in holdings.roles) == (3, 6, True)
