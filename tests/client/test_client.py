"""`riskbudget.Client` against real servers, and through a proxy that loses replies."""

import threading
import uuid
from contextlib import contextmanager
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

import riskbudget
from tests.support.files import EXAMPLES, PRICES, SMALL
from tests.support.service import Service, free_port

PROBLEM = {"history": SMALL.mask(SMALL == 127.5), "budgets": "equal"}
KEY = "a-key-for-the-tests-alone-0123456789"


@pytest.fixture
def client(service):
    with riskbudget.Client(service.url + "/") as client:
        yield client


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    """A server with a key and no worker, so that jobs stay queued."""
    with Service(tmp_path_factory.mktemp("idle"), workers=0, api_keys=f"alice:{KEY}") as running:
        yield running


@contextmanager
def unreliable(service, mishaps):
    """Passes each request on, and then loses the reply or replaces it by a status, until `mishaps` runs out."""

    class Proxy(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            headers = {name: self.headers[name] for name in ("Idempotency-Key", "Prefer") if name in self.headers}
            reply = service.http.request(self.command, self.path, content=body, headers=headers)
            if (status := mishaps.pop(0) if mishaps else reply.status_code) != "lost":
                self.send_response_only(status)
                self.end_headers()
                self.wfile.write(reply.content if status == reply.status_code else b"<html>Bad gateway</html>")

        do_GET = do_POST = forward

    with HTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_a_server_gives_what_this_process_gives(client):
    there, here = client.solve(PROBLEM), riskbudget.solve(PROBLEM)
    assert there.weights == pytest.approx(here.weights, abs=1e-10)
    assert (there.outcome, there.warnings) == ("optimal", here.warnings)


def test_a_lost_reply_makes_no_second_job(service):
    reference, mishaps = str(uuid.uuid4()), ["lost", 502, 202, "lost"]
    with unreliable(service, mishaps) as url, riskbudget.Client(url) as client:
        assert client.solve(PROBLEM | {"reference": reference}).outcome == "optimal"
    assert not mishaps
    assert len(service.http.get("/v1/jobs", params={"reference": reference}).json()["jobs"]) == 1


def test_a_key_of_ones_own(client):
    key = str(uuid.uuid4())
    assert client.submit(PROBLEM, idempotency_key=key).id == client.submit(PROBLEM, idempotency_key=key).id


def test_orders_from_series(client):
    job = client.submit(PROBLEM)
    client.wait(job.id)
    account = {"prices": SMALL.iloc[-1], "holdings": {"XOM": np.int64(10)}, "cash": Decimal("100000.10")}
    reply = client.orders(job.id, **account)
    spent = sum(order["quantity"] * Decimal(str(SMALL.iloc[-1][order["asset"]])) for order in reply["orders"])
    assert reply["cash_after"] == account["cash"] - spent < 2000
    assert client.orders(job.id, **account, format="csv").count("\n") == len(reply["orders"]) + 1


def test_typed_errors(client, service):
    with pytest.raises(riskbudget.InputError) as caught:
        client.solve(PROBLEM | {"budgets": {"GE": 1}})
    assert caught.value.errors[0].pointer == "/budgets"
    with pytest.raises(riskbudget.NotFoundError):
        client.job("0" * 32)
    with pytest.raises(riskbudget.InputError, match="finite"):
        client.solve(PROBLEM | {"constraints": {"max_weight": float("nan")}})
    nowhere = f"http://127.0.0.1:{free_port()}"
    with riskbudget.Client(nowhere, retries=1) as nobody, pytest.raises(riskbudget.UnavailableError):
        nobody.solve(PROBLEM)
    with unreliable(service, [200]) as url, pytest.raises(riskbudget.ServiceError, match="check the URL"):
        riskbudget.Client(url).solve(PROBLEM)
    with pytest.raises(riskbudget.InputError):
        riskbudget.Client("localhost:8000")


def test_keys_timeouts_and_cancelling(idle, monkeypatch):
    with riskbudget.Client(idle.url, api_key="wrong") as stranger, pytest.raises(riskbudget.AuthenticationError):
        stranger.submit(PROBLEM)
    monkeypatch.setenv("RISKBUDGET_API_KEY", KEY)
    stages = []
    with riskbudget.Client(idle.url) as client:
        with pytest.raises(riskbudget.JobTimeoutError) as late:
            client.solve(PROBLEM, timeout=0.2, on_progress=lambda progress: stages.append(progress.stage))
        assert set(stages) == {"queued"}
        assert client.cancel(late.value.job_id).status == "cancelled"
        with pytest.raises(riskbudget.JobFailedError) as failed:
            client.wait(late.value.job_id)
        assert failed.value.code == "cancelled"


def test_an_interrupt_cancels_the_job(idle):
    def interrupt(_):
        raise KeyboardInterrupt

    with riskbudget.Client(idle.url, api_key=KEY) as client, pytest.raises(KeyboardInterrupt):
        client.solve(PROBLEM | {"reference": "interrupted"}, on_progress=interrupt)
    assert idle.http.get("/v1/jobs?reference=interrupted").json()["jobs"][0]["status"] == "cancelled"


def test_risk_here_and_there(client):
    weights = pd.Series([0.4, 0.3, 0.2, 0.1], SMALL.columns)
    request = {"covariance": SMALL.pct_change().cov(), "weights": weights[::-1]}
    contributions = weights * (request["covariance"] @ weights)
    assert client.risk(request) == riskbudget.risk(request)
    assert client.risk(request).risk_shares == pytest.approx((contributions / contributions.sum()).to_dict())


def test_estimates_from_paths_and_bytes(client):
    holdings = b"Symbol,Quantity\nKO,10\n"
    options = {"assets": ["KO", "PG"], "estimator": "sample", "include_history": True}
    estimates = client.estimates(EXAMPLES / "prices.csv", holdings=holdings, **options)
    np.testing.assert_allclose(estimates.covariance, PRICES[["KO", "PG"]].pct_change().cov() * 252)
    assert estimates.holdings.net_value == pytest.approx(10 * PRICES.KO.iloc[-1])
    with pytest.raises(riskbudget.InputError, match="must be a path or bytes"):
        client.estimates(PRICES)


def test_a_batch_and_its_jobs_a_page_at_a_time(client):
    targets = [pd.Series(np.roll([0.1, 0.2, 0.3, 0.4], k), SMALL.columns)[::-1] for k in range(3)]
    queued = client.submit_batch({"history": SMALL, "problems": [{"budgets": each} for each in targets]})
    batch = client.wait_batch(queued.id, timeout=60)
    for job, wanted in zip(batch.jobs, targets, strict=True):
        assert client.wait(job.id).risk_shares == pytest.approx(wanted.to_dict())
    assert sorted(job.id for job in client.jobs(batch_id=batch.id, limit=2)) == sorted(job.id for job in batch.jobs)


def test_a_batch_that_outlasts_its_timeout_can_be_cancelled(idle):
    with riskbudget.Client(idle.url, api_key=KEY) as client:
        batch = client.submit_batch({"history": SMALL, "problems": [{"budgets": "equal"}]})
        with pytest.raises(riskbudget.JobTimeoutError, match="the batch"):
            client.wait_batch(batch.id, timeout=0.1)
        client.cancel_batch(batch.id)
        assert client.batch(batch.id).counts.cancelled == 1


def test_finishing_keeps_the_best_portfolio_so_far(client):
    slow = {"method": "al_mcmc", "steps": 100_000, "time_limit": 120}
    job = client.submit({"history": PRICES, "budgets": [{"assets": ["KO", "PG"], "target": 0.3}], "solver": slow})
    result = client.wait(job.id, timeout=60, on_progress=lambda now: now.stage == "queued" or client.finish(job.id))
    assert result.diagnostics.stop_reason == "time_limit"
    assert result.diagnostics.seconds < slow["time_limit"]


@pytest.fixture
def proxied(monkeypatch):
    """The addresses that were asked of a proxy, which every variable for one names."""
    asked = []

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response_only(404)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        for name in ("http_proxy", "https_proxy", "all_proxy"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
        yield asked
        server.shutdown()


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_a_call_to_this_machine_passes_no_proxy(idle, proxied, host):
    with riskbudget.Client(idle.url.replace("127.0.0.1", host), api_key=KEY) as client:
        assert list(client.jobs(reference="nobody")) == []
    assert not proxied


def test_a_call_to_another_machine_uses_the_proxy_even_beside_one_for_socks(proxied, monkeypatch):
    monkeypatch.setenv("all_proxy", f"socks5://127.0.0.1:{free_port()}")
    with riskbudget.Client("http://riskbudget.invalid") as client, pytest.raises(riskbudget.NotFoundError):
        client.job("1")
    assert proxied == ["http://riskbudget.invalid/v1/jobs/1"]


def test_a_proxy_of_an_unknown_kind_is_named_without_its_password(proxied, monkeypatch):
    monkeypatch.setenv("all_proxy", "socks4://me:secret@127.0.0.1:1")
    with pytest.raises(riskbudget.InputError, match="ALL_PROXY") as caught:
        riskbudget.Client("http://riskbudget.invalid")
    assert "secret" not in str(caught.value)
