"""`riskbudget solve` and `riskbudget verify`."""

import io
import json
import os
import pty
import re
import subprocess
import sys
import zipfile
from contextlib import suppress

import pandas as pd
import pytest

from tests.support.commands import reply_to, rows_of, run
from tests.support.files import PRICES, SMALL

FILES = "solve --prices prices.csv --budgets budgets.csv"
PARITY = "solve --prices prices.csv --budgets equal"


pytestmark = pytest.mark.usefixtures("folder")


def modules_loaded_by(command):
    command = [sys.executable, "-X", "importtime", "-m", "riskbudget", *command.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return done.stdout, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_the_table():
    done = run(FILES)
    rows = rows_of(done.stdout)
    assert rows[0].startswith("optimal")
    assert {"Asset Weight Risk share", "Technology 20.00% 20.00%", "Momentum 30.00% 30.00%"} <= set(rows)
    assert "prices.csv: Read 501 rows of prices for 20 assets" in done.stderr


def test_csv_keeps_names_as_text(folder):
    SMALL.rename(columns={"AAPL": "=1+1"}).to_csv("prices.csv")
    table = pd.read_csv(io.StringIO(run(f"{PARITY} --format csv --estimator sample").stdout), index_col=0)
    assert list(table.index) == ["'=1+1", "MSFT", "XOM", "Nestlé"]
    weights = table.weight.to_numpy()
    contributions = weights * (SMALL.pct_change().cov().to_numpy() @ weights)
    assert contributions / contributions.sum() == pytest.approx([0.25] * 4)


def test_solve_save_and_verify(folder):
    result = json.loads(run(f"{FILES} --max-weight 0.12 --save-problem problem.json --format json").stdout)
    assert max(result["weights"].values()) == 0.12
    assert json.loads(run("solve problem.json --format json").stdout)["weights"] == result["weights"]
    (folder / "job.json").write_text(json.dumps({"status": "succeeded", "result": result}), encoding="utf-16")
    printed, loaded = modules_loaded_by("verify problem.json job.json")
    assert "certificate holds" in printed
    assert not loaded & {"riskbudget.solver", "cvxpy", "osqp", "pandas", "sklearn", "fastapi", "httpx", "redis"}
    result["weights"]["AAPL"] += 0.01
    result["weights"]["XOM"] -= 0.01
    assert "REJECTED" in run("verify problem.json -", 1, json.dumps(result)).stdout
    assert "problem first" in run("verify - problem.json", 2, json.dumps(result)).stderr


def test_a_historical_measure_gets_the_history(folder):
    options = "--risk-measure semideviation --assets AAPL,KO,XOM --save-problem problem.json --format json"
    printed = run(f"{PARITY} {options}").stdout
    returns = PRICES[["AAPL", "KO", "XOM"]].pct_change().dropna() @ pd.Series(json.loads(printed)["weights"])
    downside = (returns - returns.mean()).clip(upper=0)
    assert json.loads(printed)["risk"] == pytest.approx((downside**2).mean() ** 0.5, rel=2e-3)
    run("verify problem.json -", stdin=printed)


def test_through_a_server(service):
    there, here = (json.loads(run(f"{PARITY} --format json {url}").stdout) for url in (f"--url {service.url}", ""))
    assert there["weights"] == pytest.approx(here["weights"], abs=1e-10)
    assert "404" in run(f"{PARITY} --url {service.url}/elsewhere", 3).stderr


def test_a_server_keeps_where_the_problem_came_from(service):
    said = run(f"solve --prices prices.csv --budgets sectors.csv --holdings holdings.csv --url {service.url}").stderr
    path = "/v1/jobs/" + re.search(r"the job (\w+)", said)[1]
    source, account = service.http.get(path).json()["source"], service.http.get(f"{path}/problem").json()["account"]
    assert (source["last_date"], source["observations"], source["estimator"]) == ("2022-12-28", 500, "ledoit_wolf")
    assert "equal share" in source["warnings"][0]
    assert (account["holdings"]["KO"], account["prices"]["KO"], account["cash"]) == (900, 62.609, 50_000)


def test_no_portfolio(folder):
    (folder / "budgets.csv").write_text("group,assets,target\nBoth,AAPL MSFT,20%\nApple,AAPL,40%\n")
    assert "In conflict:\n  budget Both\n  budget Apple" in run(f"{FILES} --assets AAPL,MSFT,KO", 1).stdout


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve", "give PROBLEM.json, or --prices"),
        ("solve nowhere.json", "cannot read nowhere.json"),
        ("solve prices.csv", "use --prices prices.csv"),
        ("solve broken.json", "broken.json: not valid JSON at line 1"),
        ("solve broken.json --gaps refuse", "--gaps does not go with PROBLEM.json"),
        ("solve --prices prices.csv", "--budgets: say how"),
        ("solve --prices sectors.csv --budgets equal", "--prices: the file holds groups"),
        ("solve --prices unclear.csv --budgets equal", "--date-order: the dates can be read"),
        (f"{PARITY} --risk-aversion nan --url http://127.0.0.1:1", "--risk-aversion: must be a finite"),
        (f"{PARITY} --max-weight 0.01", "--max-weight: "),
        (f"{PARITY} --estimator best", "--estimator: "),
        (f"{PARITY} --save-problem prices.csv", "would overwrite"),
    ],
)
def test_bad_input(folder, command, words):
    (folder / "broken.json").write_text('{"assets": [')
    SMALL[:5].to_csv("unclear.csv", date_format="%d/%m/%Y")
    done = run(command, 2)
    assert words in done.stderr
    assert not done.stdout


def test_help_loads_no_numerical_library():
    printed, loaded = modules_loaded_by("solve --help")
    assert "Examples:" in printed
    assert not loaded & {"numpy", "pydantic", "httpx"}


def test_a_small_solve_loads_no_library_that_it_does_not_use():
    _, loaded = modules_loaded_by(PARITY)
    assert not loaded & {"scipy.optimize", "scipy.special", "cvxpy", "osqp", "pandas", "pyarrow", "httpx", "fastapi"}


@pytest.mark.parametrize("given", ["tickers", "tickers.zip", "tickers/AAPL.csv --prices tickers/KO.csv"])
def test_one_file_a_ticker(folder, given):
    (folder / "tickers").mkdir()
    with zipfile.ZipFile("tickers.zip", "w") as archive:
        for asset in ("AAPL", "KO"):
            PRICES[asset].rename("Close").to_csv(f"tickers/{asset}.csv")
            archive.write(f"tickers/{asset}.csv")
    inverse = 1 / PRICES[["AAPL", "KO"]].pct_change().std()
    weights = reply_to(f"solve --prices {given} --budgets equal --estimator sample")["weights"]
    assert weights == pytest.approx((inverse / inverse.sum()).to_dict())


def test_a_funds_holdings_give_its_sectors_equal_budgets(folder):
    (folder / "fund.csv").write_text(
        "Ticker,Name,Sector,Market Value,Weight (%)\n"
        "AAPL,Apple,Technology,600,60\nMSFT,Microsoft,Technology,300,30\nXOM,Exxon,Energy,100,10\n"
    )
    result = reply_to("solve --prices prices.csv --assets AAPL,MSFT,XOM --budgets fund.csv --group-by Sector")
    assert {b["name"]: b["achieved"] for b in result["budgets"]} == pytest.approx({"Technology": 0.5, "Energy": 0.5})


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "riskbudget", *PARITY.split(), "--format", "json"]
    environment = os.environ | {"TERM": "xterm", "PYTHONUTF8": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how a terminal ends on Linux
            while chunk := os.read(ours, 4096):
                shown += chunk
        assert json.load(process.stdout)["outcome"] == "optimal"
    os.close(ours)
    assert "━" in shown.decode()
