"""Orders through a real server."""

import json
import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.service import WEBHOOK_SECRET, Service

EXAMPLE = Path(__file__).parents[2] / "examples" / "oms.py"
TWINS = {"assets": ["A", "B"], "covariance": [[0.04, 0.01], [0.01, 0.04]], "budgets": "equal"}
ACCOUNT = {"prices": {"A": 10, "B": 20, "Z": 5}, "holdings": {"Z": 40}, "cash": 800}


@pytest.fixture(scope="module")
def path(service):
    return f"/v1/jobs/{service.solve(TWINS)['id']}/orders"


def test_json_orders_and_the_account_after(service, path):
    reply = service.http.post(path, json=ACCOUNT)
    body = reply.json()
    trades = [(order["side"], order["asset"], order["quantity"]) for order in body["orders"]]
    assert trades == [("sell", "Z", 40), ("buy", "A", 50), ("buy", "B", 25)]
    assert (body["cash_after"], body["weights_after"]) == (0, {"A": 0.5, "B": 0.5})
    assert [budget["achieved"] for budget in body["budgets_after"]] == pytest.approx([0.5, 0.5])
    assert service.http.post(path, json=ACCOUNT).content == reply.content


def test_money_is_exact_from_the_text_and_back(service, path):
    text = '{"prices": {"A": 0.1, "B": 0.1}, "holdings": {}, "cash": 0.60000000000000000001}'
    reply = service.http.post(path, content=text, headers={"Content-Type": "application/json"})
    body = json.loads(reply.text, parse_float=Decimal)
    assert (body["holdings_after"], body["cash_after"]) == ({"A": 3, "B": 3}, Decimal("1e-20"))


@pytest.mark.parametrize(
    ("form", "media_type"), [("csv", "text/csv"), ("alpaca", "application/"), ("fix", "text/plain")]
)
def test_every_format_carries_the_same_ids(service, path, form, media_type):
    ids = [order["client_order_id"] for order in service.http.post(path, json=ACCOUNT).json()["orders"]]
    reply = service.http.post(path, json={**ACCOUNT, "format": form})
    assert reply.headers["content-type"].startswith(media_type)
    assert sorted(ids, key=reply.text.index) == ids


def test_a_format_without_warnings_counts_them_in_a_header(service, path):
    odd = {**ACCOUNT, "holdings": {"Z": 40.5}}
    reply = service.http.post(path, json={**odd, "format": "ibkr"})
    assert reply.text.splitlines()[1] == "SELL,40.5,Z,STK,SMART,USD,DAY,MKT"
    assert int(reply.headers["Riskbudget-Warnings"]) == len(service.http.post(path, json=odd).json()["warnings"]) == 2


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"prices": {"A": 10, "Z": 5}}, "/prices/B"),
        ({"prices": {"A": 0, "B": 20, "Z": 5}}, "/prices/A"),
        ({"format": "fix", "account": "a\x01b"}, "/account"),
        ({"format": "xml"}, "/format"),
    ],
)
def test_bad_input_is_a_422(service, path, change, pointer):
    reply = service.http.post(path, json={**ACCOUNT, **change})
    assert (reply.status_code, reply.json()["errors"][0]["pointer"]) == (422, pointer)


def test_a_levered_job_borrows_at_the_last_prices_of_its_history(service):
    history = {"kind": "prices", "values": [[9, 21], [11, 19], [12, 22], [9, 18], [10, 20]], "estimator": "sample"}
    history["dates"] = [f"2026-03-0{day}" for day in range(2, 7)]
    limits = {"net_exposure": 2, "min_weight": 1}
    job = service.solve({"assets": ["A", "B"], "history": history, "budgets": [], "constraints": limits})
    reply = service.http.post(f"/v1/jobs/{job['id']}/orders", json={"holdings": {}, "cash": 1000}).json()
    assert (reply["holdings_after"], reply["cash_after"]) == ({"A": 100, "B": 50}, -1000)
    assert reply["last_prices"] == {"date": "2026-03-06", "prices": {"A": 10, "B": 20}}


def test_a_job_that_ended_without_weights_is_a_409(service):
    budgets = [{"assets": ["A"], "min": 0.7}, {"assets": ["B"], "min": 0.7}]
    job = service.solve({**TWINS, "budgets": budgets, "solver": {"time_limit": 3}})
    reply = service.http.post(f"/v1/jobs/{job['id']}/orders", json=ACCOUNT)
    assert reply.status_code == 409
    assert job["result"]["outcome"] in reply.json()["detail"]


def test_a_job_with_no_weights_yet_is_a_409(tmp_path):
    with Service(tmp_path, workers=0) as idle:
        job = f"/v1/jobs/{idle.http.post('/v1/jobs', json=TWINS).json()['id']}"
        queued = idle.http.post(f"{job}/orders", json=ACCOUNT)
        idle.http.post(f"{job}/cancel")
        cancelled = idle.http.post(f"{job}/orders", json=ACCOUNT)
    assert (queued.status_code, cancelled.status_code) == (409, 409)
    assert "no weights yet" in queued.json()["detail"]
    assert "cancelled" in cancelled.json()["detail"]


def test_the_example_submits_hears_the_webhook_and_prints_fix(service):
    environment = {**os.environ, "RISKBUDGET_WEBHOOK_SECRET": WEBHOOK_SECRET}
    run = subprocess.run([sys.executable, EXAMPLE, service.url], env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    lines = [line for line in run.stdout.splitlines() if line.startswith("8=FIX.4.4|")]
    orders = [dict(field.split("=") for field in line.split("|")[:-1]) for line in lines]
    sides = [(order["54"], order["55"]) for order in orders]
    assert sides == [("2", "KO"), ("2", "XOM"), ("1", "AAPL"), ("1", "MSFT"), ("1", "TLT")]
