import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from riskbudget.schemas import examples

OPENAPI = Path(__file__).parents[2] / "openapi" / "openapi.json"


def test_a_generated_client_submits_polls_and_gets_orders(service, tmp_path, monkeypatch):
    (tmp_path / "config.yml").write_text("post_hooks: []\n")  # they only reformat
    options = ["--path", OPENAPI, "--meta", "none", "--output-path", "generated", "--config", "config.yml"]
    command = [sys.executable, "-m", "openapi_python_client", "generate", *options, "--fail-on-warning"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    monkeypatch.syspath_prepend(tmp_path)
    models = importlib.import_module("generated.models")
    client = importlib.import_module("generated").Client(service.url)

    def call(operation, *arguments, **more):
        return importlib.import_module(f"generated.api.{operation}").sync(*arguments, client=client, **more)

    with client:
        job = call("jobs.submit_job", body=models.JobRequest.from_dict(examples.PROBLEM), idempotency_key=tmp_path.name)
        while job.status in ("queued", "running"):
            job = call("jobs.get_job", job.id, prefer="wait=10")
        assert job.result.outcome == "optimal"

        prices = dict.fromkeys(examples.PROBLEM["assets"], 10)
        account = models.OrdersRequest.from_dict({"prices": prices, "holdings": {}, "cash": 100_000})
        orders = call("orders.create_orders", job.id, body=account).orders
        bought = {order.asset: float(order.quantity) / 10_000 for order in orders}
        assert bought == pytest.approx(job.result.weights.to_dict(), abs=1e-3)

        risk_model = {name: examples.PROBLEM[name] for name in ("assets", "covariance")}
        problems = [models.BatchProblem(reference="built with the generator's defaults")]
        request = models.BatchRequest(**risk_model, budgets="equal", problems=problems)
        assert call("batches.submit_batch", body=request, prefer="wait=60").counts.succeeded == 1
        assert "no such job" in call("jobs.get_job", "none").detail
