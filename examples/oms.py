"""An order system's round trip: submit a problem, receive the webhook, fetch FIX orders.

    export RISKBUDGET_WEBHOOK_SECRET=whsec_$(openssl rand -base64 32)
    RISKBUDGET_WEBHOOK_HOSTS=127.0.0.1 riskbudget serve &
    python examples/oms.py http://127.0.0.1:8000

It needs the `standardwebhooks` package, and RISKBUDGET_API_KEY if the server has keys.
"""

from __future__ import annotations

import os
import queue
import sys
import threading
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any

import httpx
from standardwebhooks import Webhook, WebhookVerificationError

PROBLEM = {
    "assets": ["AAPL", "MSFT", "XOM", "TLT"],
    "covariance": [
        [0.09, 0.05, 0.02, -0.01],
        [0.05, 0.07, 0.02, -0.01],
        [0.02, 0.02, 0.08, -0.01],
        [-0.01, -0.01, -0.01, 0.02],
    ],
    "budgets": {"AAPL": 0.2, "MSFT": 0.2, "XOM": 0.3, "TLT": 0.3},
    "reference": "ACC-1042",
}
ACCOUNT = {
    "account": "ACC-1042",
    "prices": {"AAPL": 229.1, "MSFT": 415.35, "XOM": 112.4, "TLT": 88.72, "KO": 63.05},
    "holdings": {"XOM": 600, "KO": 250},
    "cash": 150_000,
    "fee_rate": 0.0005,
    "min_order_value": 500,
}
PATIENCE = 120  # seconds


def receiver(secret: str, events: queue.Queue[dict[str, Any]]) -> HTTPServer:
    """Listens on loopback, and passes on the events whose signature holds."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            try:
                event = Webhook(secret).verify(body, dict(self.headers.items()))
            except WebhookVerificationError:
                self.send_error(401)
                return
            self.send_response(204)
            self.end_headers()
            events.put(event["data"])

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


def checked(reply: httpx.Response) -> httpx.Response:
    if reply.is_error:
        sys.exit(f"{reply.status_code}: {reply.text}")
    return reply


def main(url: str) -> None:
    key = os.environ.get("RISKBUDGET_API_KEY")
    api = httpx.Client(base_url=url, headers={"Authorization": f"Bearer {key}"} if key else {}, timeout=60)
    events: queue.Queue[dict[str, Any]] = queue.Queue()
    server = receiver(os.environ["RISKBUDGET_WEBHOOK_SECRET"], events)

    # Store this key with the rebalance before sending: a retry with it returns the same job, and so the same order ids.
    once = {"Idempotency-Key": str(uuid.uuid4())}
    webhook = {"url": f"http://127.0.0.1:{server.server_port}/riskbudget"}
    job = checked(api.post("/v1/jobs", json={**PROBLEM, "webhook": webhook}, headers=once)).json()

    while (event := events.get(timeout=PATIENCE))["id"] != job["id"]:
        pass
    if event["outcome"] not in ("optimal", "feasible"):
        sys.exit(f"no portfolio to trade: see {url}/v1/jobs/{job['id']}/report")

    orders = f"/v1/jobs/{job['id']}/orders"
    plan = checked(api.post(orders, json=ACCOUNT)).json()
    print(f"{event['outcome']}; cash after trading {plan['cash_after']}", *plan["warnings"], sep="\n")
    messages = checked(api.post(orders, json={**ACCOUNT, "format": "fix"})).text
    print(messages.replace("\x01", "|"), end="")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000")
