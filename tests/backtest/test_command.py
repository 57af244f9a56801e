"""`riskbudget backtest`."""

import io
import json
import os
import pty
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import riskbudget
from riskbudget.cli import app
from tests.support.files import EXAMPLES, PRICES

PARITY = "backtest --prices prices.csv --budgets equal --rebalance quarterly"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for sample in EXAMPLES.glob("*.csv"):
        shutil.copy(sample, tmp_path)
    monkeypatch.chdir(tmp_path)


def run(command, code=0):
    done = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def printed(command):
    return json.loads(run(command + " --format json").stdout)


@pytest.mark.parametrize(
    ("flags", "fields"),
    [
        ("--cost 10bp --window 100 --growing", {"cost": 0.001, "window": 100, "growing": True}),
        ("--target-volatility 10%", {"target_volatility": 0.1}),
        ("--budgets none --expected-returns history", {"budgets": [], "estimate_returns": True}),
        ("--budgets none --cost 1% --weigh-cost", {"budgets": [], "transaction_costs": 0.01}),
        ("--budgets none --max-turnover 5%", {"budgets": [], "constraints": {"max_turnover": 0.05}}),
    ],
)
def test_flags_are_the_fields_of_the_same_meaning(flags, fields):
    expected = riskbudget.backtest({"history": PRICES, "budgets": "equal"} | fields, rebalance="quarterly")
    assert printed(f"{PARITY} {flags}")["summary"] == pytest.approx(expected.summary.model_dump())


def test_the_table_gives_the_figures_the_shares_and_the_warning_of_survivors():
    done = run(PARITY)
    summary = printed(PARITY)["summary"]
    assert f"{summary['cagr']:.2%}" in next(line for line in done.stdout.splitlines() if "CAGR" in line)
    assert ["AAPL", "5.00%", "5.00%"] in [line.split()[:3] for line in done.stdout.splitlines()]
    assert "survivors flatters the result" in done.stderr


def test_a_file_whose_assets_never_overlap_is_read():
    prices = PRICES[["AAPL", "KO", "JPM", "PG"]].copy()
    prices.iloc[200:, 0] = prices.iloc[:250, 1] = np.nan
    prices.rename(columns={"PG": "=1+1"}).to_csv("ragged.csv")
    series = run("backtest --prices ragged.csv --budgets equal --window 60 --series weights").stdout
    weights = pd.read_csv(io.StringIO(series), index_col="date")
    assert list(weights) == ["AAPL", "KO", "JPM", "'=1+1"]
    assert (weights.iloc[[0, -1]] > 0).to_numpy().tolist() == [[True, False, True, True], [False, True, True, True]]


def test_factors_are_fitted_to_each_window():
    market = PRICES.pct_change().dropna().mean(axis=1).to_frame("market")
    market.to_csv("factors.csv")
    found = printed(f"{PARITY} --budgets none --factor-returns factors.csv --factor-budget market=..99%")
    problem = {"history": PRICES, "factor_returns": market, "budgets": [{"factors": ["market"], "max": 0.99}]}
    assert found["summary"] == pytest.approx(riskbudget.backtest(problem, rebalance="quarterly").summary.model_dump())


def test_a_problem_saved_by_solve_or_by_backtest_runs_again():
    expected = printed(f"{PARITY} --save-problem whole.json")["summary"]
    run("solve --prices prices.csv --budgets equal --save-problem today.json")
    assert printed("backtest whole.json")["summary"] == expected
    assert printed("backtest today.json --prices prices.csv --rebalance quarterly")["summary"] == expected
    assert "give such a file as --prices" in run("backtest today.json", 2).stderr


def test_with_no_portfolio_on_any_date_the_exit_code_is_1():
    assert "2022-03-31: " in run(f"{PARITY} --max-volatility 1%", 1).stdout


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--window 600", "--window: the history has 501 rows"),
        ("--weigh-cost", "give --cost"),
        ("--series weights --format json", "printed as CSV"),
        ("--max-weight 1%", "--max-weight"),
    ],
)
def test_bad_input_names_its_flag(flags, words):
    assert words in run(f"{PARITY} {flags}", 2).stderr


@pytest.mark.slow
def test_a_terminal_shows_the_date_reached():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "riskbudget", *PARITY.split()]
    shown = b""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        with suppress(OSError):
            while more := os.read(ours, 4096):
                shown += more
    os.close(ours)
    assert "━".encode() in shown
    assert b"2022-09-30" in shown
