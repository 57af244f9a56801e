"""The options of `riskbudget solve` for benchmarks, factors, cash, positions and trading."""

import json

import numpy as np
import pandas as pd
import pytest
import typer

from riskbudget.cli import app
from riskbudget.cli.options import of_problem as problem_options
from riskbudget.cli.options.values import Fraction, Range, Span, as_percent
from riskbudget.schemas.estimates import EstimateOptions
from riskbudget.schemas.orders import OrdersRequest
from riskbudget.schemas.problem import Constraints, MeasureSpec, ProblemRequest
from tests.support.commands import reply_to, rows_of, run
from tests.support.files import EXAMPLES, PRICES
from tests.support.problems import FIVE

pytestmark = pytest.mark.usefixtures("folder")

SOLVE = "solve --prices prices.csv --estimator sample"
RETURNS = PRICES.pct_change().dropna()
COVARIANCE = RETURNS.cov() * 252
SECTORS = pd.read_csv(EXAMPLES / "sectors.csv", index_col=0).sector
BENCHMARK = pd.read_csv(EXAMPLES / "benchmark.csv", index_col=0, comment="#").Weight.str.rstrip("%").astype(float) / 100
COMMANDS = typer.main.get_command(app).commands
FRACTIONS = [option.flag for option in problem_options.ALL if isinstance(option.parser, Fraction | Range)]


def weights_of(options):
    return pd.Series(reply_to(f"{SOLVE} {options}")["weights"])


def volatility(weights):
    return np.sqrt(weights @ COVARIANCE @ weights)


def test_every_field_has_an_option():
    fields = {option.field for option in problem_options.ALL}
    assert {f"constraints.{name}" for name in Constraints.model_fields.keys() - {"linear"}} <= fields
    assert {f"risk_measure.{name}" for name in MeasureSpec.model_fields} <= fields
    from_files = {"assets", "covariance", "factor_model", "history", "current_weights", "benchmark", "budgets"}
    others = ProblemRequest.model_fields.keys() - from_files - {"expected_returns"}
    assert others <= {field.partition(".")[0] for field in fields if field}
    names = {each.name for each in COMMANDS["orders"].params}
    assert EstimateOptions.model_fields.keys() - names <= {
        "include_history",
        "history_only",
        "include_problem",
        "each_account",
        "equal_budgets",
    }
    assert OrdersRequest.model_fields.keys() - names == {"holdings_in", "use_last_prices"}
    assert {each.name for each in COMMANDS["solve"].params} <= names


@pytest.mark.parametrize(
    ("text", "value"), [("0.07", 0.07), ("7%", 0.07), ("7 %", 0.07), ("-2.2%", -0.022), ("15bp", 0.0015), ("1000%", 10)]
)
def test_a_percentage_is_exactly_its_fraction(text, value):
    assert Fraction()(text) == value == Fraction()(as_percent(value))


@pytest.mark.parametrize(
    ("text", "span"),
    [
        ("30%", Span(0.3, 0.3)),
        ("0..40%", Span(0, 0.4)),
        ("Health care=..0.4", Span(None, 0.4, "Health care")),
        ("GC=F=-2%..", Span(-0.02, None, "GC=F")),
    ],
)
def test_ranges(text, span):
    assert Range(Fraction(), is_named=True)(text) == span


@pytest.mark.parametrize("text", ["..", "40%..20%", "1..400%", "0...5", "nan", "1e999", "ten", "1,5"])
def test_a_doubtful_range_is_refused(text):
    with pytest.raises(typer.BadParameter):
        Range(Fraction())(text)


@pytest.mark.parametrize("flag", sorted(set(FRACTIONS) - {"--exposure", "--max-gross"}))
def test_a_percentage_with_no_sign_is_refused(flag):
    assert "25 would mean 2500%. Write 25% or 0.25" in run(f"{SOLVE} --budgets equal {flag} 25", 2).stderr


def test_a_large_number_still_means_itself_where_the_problem_allows(tmp_path):
    (in_percent := tmp_path / "five.json").write_text(json.dumps(FIVE))
    assert "Proven optimal" in run(f"solve {in_percent} --max-volatility 4").stdout
    levered = run(f"{SOLVE} --budgets none --allow-shorts --min-weight -10 --max-gross 25")
    assert "--max-gross 25 would mean 2500%" in levered.stderr


def test_a_volatility_cap_of_ten_is_not_a_thousand_percent():
    command = "--budgets none --expected-returns history --max-volatility"
    assert volatility(weights_of(f"{command} 16%")) == pytest.approx(0.16)
    assert "Write 10% or 0.1" in run(f"{SOLVE} {command} 10", 2).stderr


def test_holdings_a_turnover_limit_and_costs():
    values = pd.read_csv("holdings.csv", index_col=0, comment="#").Quantity * PRICES.iloc[-1]
    today = (values / (values.sum() + 50_000)).reindex(PRICES.columns).fillna(0)
    options = "--budgets none --holdings holdings.csv --max-turnover 30% --cost 10bp"
    assert (weights_of(options) - today).abs().sum() == pytest.approx(0.3)
    rows = rows_of(run(f"{SOLVE} {options}").stdout)
    assert {"Asset Today Weight Risk share", "Turnover 30.00%", "Trading cost 0.0300%"} <= set(rows)


def test_limits_against_a_benchmark():
    options = (
        "--benchmark benchmark.csv --expected-returns expected_returns.csv --risk-aversion 0 --max-tracking-error 2% "
        "--min-active-weight -3% --max-active-weight 2.5% --budgets none --groups sectors.csv "
        "--active-group-weight -1%..1% --active-group-weight financials=..4%"
    )
    active = weights_of(options) - BENCHMARK
    assert (active.min(), active.max()) == pytest.approx((-0.03, 0.025))
    assert volatility(active) <= 0.02 + 1e-8
    by_sector = active.groupby(SECTORS).sum()
    assert (by_sector.pop("Financials"), by_sector.abs().max()) == pytest.approx((0.04, 0.01))
    done = run(f"{SOLVE} {options}")
    assert f"Tracking error {volatility(active):.2%}" in rows_of(done.stdout)
    assert "equal share" not in done.stderr


def test_budgets_and_exposures_by_factor(folder):
    options = (
        "--prices prices.csv --factor-returns factor_returns.csv --factor-budget Value,defensive=..5% "
        "--specific-budget 10% --exposure Market=0.8.. --save-problem problem.json"
    )
    weights = np.array(list(reply_to(f"solve {options}")["weights"].values()))
    model = json.loads((folder / "problem.json").read_text())["factor_model"]
    exposures = weights @ model["loadings"]
    parts = np.append(exposures * (model["factor_covariance"] @ exposures), weights**2 @ model["specific_variance"])
    assert exposures[0] >= 0.8 - 1e-8
    assert parts[1:3].sum() / parts.sum() <= 0.05 + 1e-8
    assert parts[3] / parts.sum() == pytest.approx(0.1)
    assert f"Market {exposures[0]:.3f} {parts[0] / parts.sum():.2%}" in rows_of(run("solve problem.json").stdout)


def test_a_volatility_target_borrows():
    options = "--budgets equal --target-volatility 25% --cash-return 4%"
    weights = weights_of(options)
    assert volatility(weights) == pytest.approx(0.25)
    cash = 1 - weights.sum()
    assert f"Borrowed {-cash:.2%}" in rows_of(run(f"{SOLVE} {options}").stdout)
    assert weights_of(f"{options} --net-exposure ..120%").sum() == pytest.approx(1.2)


def test_dollar_neutral():
    options = "--budgets none --expected-returns history --risk-aversion 0.1 --allow-shorts --max-gross 200%"
    weights = weights_of(f"{options} --net-exposure 0")
    assert (weights.sum(), weights.abs().sum()) == pytest.approx((0, 2), abs=1e-7)


def test_diversification_is_even_within_each_sector():
    weights = weights_of("--budgets sectors.csv --objective diversification")
    shares = weights * (COVARIANCE @ weights) / volatility(weights) ** 2
    np.testing.assert_allclose(shares, 1 / (6 * SECTORS.map(SECTORS.value_counts())), atol=1e-7)


def test_proportional_keeps_every_asset_under_a_cap():
    weights = weights_of("--budgets equal --max-weight 6% --proportional")
    assert weights.min() > 0.01
    assert weights.max() == pytest.approx(0.06)
    assert "does not go with --closest" in run(f"{SOLVE} --budgets equal --closest --proportional", 2).stderr


def test_positions():
    options = "--assets AAPL,JNJ,KO,MRK,WMT,XOM --budgets none --max-positions 3 --min-position 30%"
    held = weights_of(options).loc[lambda weights: weights != 0]
    assert len(held) == 3
    assert held.min() >= 0.3
    assert "Assets held 3" in rows_of(run(f"{SOLVE} {options}").stdout)


def test_a_measure_on_scenarios_gets_the_history():
    result = reply_to("solve --prices prices.csv --assets AAPL,KO,XOM --budgets equal --risk-measure mad")
    returns = RETURNS[["AAPL", "KO", "XOM"]] @ pd.Series(result["weights"])
    assert result["risk"] == pytest.approx((returns - returns.mean()).abs().mean())


def test_rounded_correlations_are_repaired_on_request(folder):
    table = "Asset,Volatility,A,B,C\nA,10%,1,0.9,0.6\nB,20%,0.9,1,0.9\nC,15%,0.6,0.9,1\n"
    (folder / "table.csv").write_text(table)
    command = "solve --prices table.csv --budgets equal"
    assert "--repair-covariance" in run(command, 2).stderr
    assert reply_to(f"{command} --repair-covariance")["outcome"] == "optimal"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--factor-budget Value=30%", "--factor-budget: there are no named factors"),
        ("--factor-returns factor_returns.csv --exposure Size=..1", "choose from 'Market', 'Value', 'Defensive'"),
        ("--factor-returns factor_returns.csv --factor-budget 30%", "name the factors first"),
        ("--factor-returns factor_returns.csv --risk-measure cdar", "--factor-returns: a factor model has no history"),
        ("--group-weight ..30%", "--group-weight: there are no groups"),
        ("--group-weight KO=..30% --group-weight KO=5%..", "two ranges are given for the same thing"),
        ("--group-weight APPL=..30%", "did you mean 'AAPL'?"),
    ],
)
def test_bad_input(options, words):
    assert words in run(f"solve --prices prices.csv --budgets none {options}", 2).stderr
