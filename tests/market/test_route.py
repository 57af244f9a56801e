"""POST /v1/estimates on a real server."""

import gzip

import numpy as np
import pytest

from tests.support.files import EXAMPLES, PRICES, RETURNS, SMALL, workbook

CLEAN = SMALL.to_csv().encode()


def post(service, **request):
    return service.http.post("/v1/estimates", **request)


def test_two_files_make_a_problem_that_solves(service):
    files = {"file": ("prices.xlsx", workbook(Sheet1=PRICES)), "budgets": (EXAMPLES / "budgets.csv").read_bytes()}
    reply = post(service, files=files, data={"estimator": "sample", "sheet": ""}).json()
    assert [(file["part"], file["kind"]) for file in reply["files"]] == [("file", "prices"), ("budgets", "groups")]
    assert reply["rows_used"] == dict.fromkeys(PRICES, 500)
    result = service.solve({name: reply[name] for name in ("assets", "covariance", "budgets")})["result"]
    weights = np.array([result["weights"][asset] for asset in PRICES])
    contributions = weights * (PRICES.pct_change().cov() @ weights)
    assert contributions[["AAPL", "AMD", "MSFT"]].sum() / contributions.sum() == pytest.approx(0.2, abs=1e-7)


def test_a_raw_body_with_options_in_the_query(service):
    options = {"estimator": "sample", "assets": ["XOM", "Nestlé"], "periods_per_year": 250}
    reply = post(service, content=gzip.compress(CLEAN), params=options).json()
    np.testing.assert_allclose(reply["covariance"], RETURNS[["XOM", "Nestlé"]].cov() * 250)
    np.testing.assert_allclose(reply["expected_returns"], RETURNS[["XOM", "Nestlé"]].mean() * 250)
    assert reply["expected_returns_source"] == "history"


def test_the_history_can_be_posted_back(service):
    with_gap = CLEAN.replace(b"127.5,", b",", 1)
    reply = post(service, content=with_gap, params={"include_history": True, "gaps": "pairwise"}).json()
    assert reply["history"]["values"][0][0] is None
    risks = [
        service.http.post("/v1/risk", json={"assets": reply["assets"], model: reply[model], "weights": [0.25] * 4})
        for model in ("history", "covariance")
    ]
    assert risks[0].json()["risk"] == pytest.approx(risks[1].json()["risk"], rel=1e-12)


@pytest.mark.parametrize(
    ("request_", "status", "pointer"),
    [
        ({"content": SMALL[:5].to_csv(date_format="%d/%m/%Y")}, 422, "/date_order"),
        ({"content": CLEAN, "params": {"estimater": "sample"}}, 422, "/estimater"),
        ({"content": CLEAN, "params": {"half_life": "nan"}}, 422, "/half_life"),
        ({"files": {"file": CLEAN}, "data": {"gaps": "common"}, "params": {"gaps": "refuse"}}, 422, "/gaps"),
        ({"files": {"prices": ("prices.csv", CLEAN)}}, 422, "/prices"),
        ({"files": [("budgets", CLEAN), ("budgets", CLEAN)]}, 422, "/budgets"),
        ({"files": {"file": CLEAN, "budgets": ("empty.csv", b"")}}, 422, "/budgets"),
        ({"content": b""}, 422, "/file"),
        ({"content": "\n".join(",".join(f"{x}{k}" for k in range(2001)) for x in "A111")}, 422, "/assets"),
        ({"content": b"--x\r\n", "headers": {"Content-Type": "multipart/form-data; boundary=x"}}, 400, ""),
        ({"content": CLEAN, "headers": {"Content-Type": "multipart/form-data"}}, 400, ""),
    ],
)
def test_refusals(service, request_, status, pointer):
    reply = post(service, **request_)
    assert (reply.status_code, reply.json()["errors"][0]["pointer"]) == (status, pointer)


def test_several_price_files_with_holdings_a_benchmark_and_factors(service):
    market = RETURNS.mean(axis=1).rename("Market")
    files = [("file", (f"{name}.csv", SMALL[name].rename("Close").to_csv())) for name in ("AAPL", "XOM")]
    files += [
        ("holdings", "symbol,qty\nAAPL,10\nXOM,30\nCash,100\n"),
        ("benchmark", "symbol,weight\nAAPL,75%\nXOM,25%\n"),
        ("factor_returns", market.to_csv()),
    ]
    reply = post(service, files=files).json()
    last = SMALL[["AAPL", "XOM"]].iloc[-1]
    values = last * [10, 30]
    assert reply["last_prices"] == {"date": "2021-03-02", "prices": last.to_dict(), "earlier": {}, "currencies": {}}
    assert reply["holdings"]["weights"] == pytest.approx((values / (values.sum() + 100)).to_dict())
    assert reply["benchmark"] == {"AAPL": 0.75, "XOM": 0.25}
    assert reply["factor_model"]["loadings"][1] == pytest.approx([RETURNS.XOM[1:].cov(market[1:]) / market[1:].var()])
    assert [file["part"] for file in reply["other_files"]] == ["benchmark", "holdings", "factor_returns"]


def test_a_refused_file_is_previewed_and_then_read_as_the_user_says(service):
    files = {"file": CLEAN, "holdings": b"Konto,Vara,A,B\nU1,AAPL,1,50\nU2,XOM,2,20\nU2,JPY,3,1000\nU2,USD,4,5\n"}
    assert post(service, files=files).json()["errors"][0]["pointer"] == "/holdings_columns"
    preview = service.http.post("/v1/estimates/preview", files=files).json()
    assert (preview["errors"][0]["pointer"], preview["files"][1]["sample"][1]) == (
        "/holdings_columns",
        {"line": 2, "cells": ["U1", "AAPL", "1", "50"]},
    )
    said = {"holdings_columns": ["quantity=B", "ignore=A"], "fx": ["JPY=0.007"], "each_account": True}
    accounts = post(service, files=files, data=said).json()["accounts"]
    assert [(each["account"], each["holdings"]["cash"]) for each in accounts] == [("U1", None), ("U2", 12)]
