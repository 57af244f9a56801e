"""Has a release write a data folder with work in hand, and keeps it for the tests.

    PYTHONPATH=RELEASE/app:RELEASE/workers python -m tests.compatibility.released_folder NAME

The ids and replies of that release are kept beside it. Its webhooks name a port that the test replaces.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from tests.support.service import WEBHOOK_SECRET, Service, wait_until
from tests.support.service_problems import RISK_MODEL, budgets, lasting, quick
from tests.support.service_receiver import Receiver

STORED = Path(__file__).parent / "stored"
SETTINGS = {"webhook_hosts": "127.0.0.1", "webhook_secret": WEBHOOK_SECRET, "retention_seconds": 10**9}
KEYED = {'"quoted"': quick(0.15), "bare": quick(0.25), '"bare"': quick(0.35)}  # three keys, to that release


def _fill(service, receiver):
    receiver.script["/owed"] = [503] * 1000
    done = service.solve(quick(reference="account 1", **receiver.hook("/owed")))["id"]
    wait_until(lambda: service.job(done)["webhook"]["attempts"])
    running = service.submit(lasting(1))
    wait_until(lambda: service.job(running)["status"] == "running")
    service.parts("worker")[0].suspend()
    batch = {**RISK_MODEL, "problems": [{"budgets": budgets(share)} for share in (0.1, 0.2, 0.4)], **receiver.hook()}
    return {
        "receiver": receiver.url,
        "done": service.job(done),
        "running": running,
        "queued": service.submit(quick(0.45, reference="account 1")),
        "batch": service.submit(batch, "/v1/batches"),
        "keyed": {key: service.submit(problem, **{"Idempotency-Key": key}) for key, problem in KEYED.items()},
    }


def main():
    kept = STORED / f"folder-{sys.argv[1]}"
    with tempfile.TemporaryDirectory() as folder, Receiver() as receiver:
        with Service(folder, webhook_retry_seconds=",".join(["2"] * 9), lease_seconds=2, **SETTINGS) as service:
            facts = _fill(service, receiver)
            service.kill_everything()
        shutil.make_archive(str(kept), "gztar", Path(folder) / ".riskbudget", "appendonlydir")
    kept.with_suffix(".json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    main()
