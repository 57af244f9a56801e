"""Has a release write a data folder with work in hand, and keeps it for the tests.

    PYTHONPATH=RELEASE/app:RELEASE/workers python -m tests.compatibility.released_folder NAME

The ids and replies of that release are kept beside it. Its webhooks name a port that the test replaces.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from tests.backtest.markets import body_of, random_prices
from tests.support.service import WEBHOOK_SECRET, Service, wait_until
from tests.support.service_problems import RISK_MODEL, budgets, lasting, quick
from tests.support.service_receiver import Receiver

STORED = Path(__file__).parent / "stored"
SETTINGS = {"webhook_hosts": "127.0.0.1", "webhook_secret": WEBHOOK_SECRET, "retention_seconds": 10**9}
KEYED = {'"quoted"': quick(0.15), "bare": quick(0.25), '"bare"': quick(0.35)}  # three keys, to 16f3de2
HISTORY = body_of(random_prices(200), window=60, rebalance="weekly")
SEARCH = {
    "budgets": [{"assets": ["A", "B"], "target": 0.4}],
    "solver": {"method": "al_mcmc", "chains": 1, "steps": 1000},
}


def _half_done_backtest(service):
    """One worker has stored its first dates, and a helper its last."""
    job_id = service.submit(HISTORY | SEARCH, "/v1/backtests")
    with service.redis() as redis:
        wait_until(lambda: sum(int(k) > 20 for k in redis.hkeys(f"riskbudget:parts:{job_id}")) > 2)
    for process in service.parts("job"):
        process.suspend()
    assert service.job(job_id)["status"] == "running"
    return job_id


def _fill(service, receiver):
    receiver.script["/owed"] = [503] * 1000
    done = service.solve(quick(reference="account 1", **receiver.hook("/owed")))["id"]
    wait_until(lambda: service.job(done)["webhook"]["attempts"])
    backtest = service.ended(service.submit(HISTORY | {"budgets": "equal"}, "/v1/backtests"), "/v1/backtests")
    half_done = _half_done_backtest(service)
    running = service.submit(lasting(1))
    wait_until(lambda: service.job(running)["status"] == "running")
    for worker in service.parts("worker"):
        worker.suspend()
    problems = [{"budgets": budgets(share), "constraints": {"min_weight": 0.01}} for share in (0.1, 0.2, 0.4)]
    shared = {"constraints": {"max_weight": 0.9}, "source": {"files": ["prices.csv"]}}
    batch = {**RISK_MODEL, **shared, "problems": problems, **receiver.hook()}
    return {
        "receiver": receiver.url,
        "done": service.job(done),
        "backtest": backtest,
        "half_done": half_done,
        "running": running,
        "queued": service.submit(quick(0.45, reference="account 1")),
        "batch": service.submit(batch, "/v1/batches"),
        "keyed": {key: service.submit(KEYED[key], **{"Idempotency-Key": key}) for key in ('"quoted"', "bare")},
    }


def main():
    kept = STORED / f"folder-{sys.argv[1]}"
    with tempfile.TemporaryDirectory() as folder, Receiver() as receiver:
        pauses = ",".join(["2"] * 99)
        with Service(folder, workers=2, webhook_retry_seconds=pauses, lease_seconds=4, **SETTINGS) as service:
            wait_until(lambda: service.http.get("/readyz").json()["workers"] == 2)
            facts = _fill(service, receiver)
            facts["webhook_id"] = receiver.calls["/owed"][0].headers["webhook-id"]
            service.kill_everything()
        shutil.make_archive(str(kept), "gztar", Path(folder) / ".riskbudget", "appendonlydir")
    kept.with_suffix(".json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    main()
