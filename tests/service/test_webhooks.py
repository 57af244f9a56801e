import base64
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from riskbudget.jobs.webhooks import refusal as reason_to_refuse
from riskbudget.jobs.webhooks import seconds_to_wait
from riskbudget.settings import Settings
from tests.support.service import WEBHOOK_SECRET, Service, free_port, refusal, wait_until
from tests.support.service_problems import RISK_MODEL, quick
from tests.support.service_receiver import Receiver

OTHER_SECRET = "whsec_" + base64.b64encode(b"x" * 32).decode()


@pytest.fixture
def receiver():
    with Receiver() as running:
        yield running


def settled(service, item_id, path="/v1/jobs"):
    def delivery():
        webhook = service.http.get(f"{path}/{item_id}").json()["webhook"]
        return webhook["status"] in ("delivered", "failed") and webhook

    return wait_until(delivery)


def test_standardwebhooks_verifies_the_signature(service, receiver):
    job = service.solve(quick(reference="Müller", metadata={"n": 1}, **receiver.hook()))
    [call] = receiver.wait_for(1)
    event = Webhook(WEBHOOK_SECRET).verify(call.body, call.headers)
    assert (event["type"], event["timestamp"]) == ("job.succeeded", job["finished_at"])
    assert event["data"] == {
        name: job[name] for name in ("id", "kind", "status", "outcome", "reference", "metadata", "batch_id")
    }
    for secret, body in ((OTHER_SECRET, call.body), (WEBHOOK_SECRET, call.body + b" ")):
        with pytest.raises(WebhookVerificationError):
            Webhook(secret).verify(body, call.headers)
    delivery = settled(service, job["id"])
    assert (delivery["status"], delivery["attempts"], delivery["last_status_code"]) == ("delivered", 1, 200)


def test_a_batch_calls_once_when_it_ends(service, receiver):
    request = {**RISK_MODEL, "problems": [{"budgets": "equal"}, {"budgets": {"z": 1}}], **receiver.hook()}
    batch_id = service.submit(request, "/v1/batches")
    assert settled(service, batch_id, "/v1/batches")["status"] == "delivered"
    [call] = receiver.calls["/hook"]
    event = Webhook(WEBHOOK_SECRET).verify(call.body, call.headers)
    assert (event["type"], event["data"]["id"], event["data"]["counts"]["failed"]) == ("batch.finished", batch_id, 1)


def test_a_failed_call_is_retried_as_the_same_message(service, receiver):
    receiver.script["/hook"] = [500, 404]
    delivery = settled(service, service.submit(quick(**receiver.hook())))
    assert (delivery["status"], delivery["attempts"], delivery["last_error"]) == ("delivered", 3, None)
    assert len({(call.headers["webhook-id"], call.body) for call in receiver.calls["/hook"]}) == 1


def test_a_call_names_its_sender(service, receiver):
    service.submit(quick(**receiver.hook()))
    [call] = receiver.wait_for(1)
    assert call.headers["user-agent"] == f"riskbudget/{service.http.get('/healthz').json()['version']}"


def test_a_receiver_that_is_gone_is_not_called_again(service, receiver):
    receiver.script["/hook"] = [410]
    delivery = settled(service, service.submit(quick(**receiver.hook())))
    assert (delivery["status"], delivery["attempts"], delivery["last_status_code"]) == ("failed", 1, 410)


@pytest.mark.parametrize("as_date", [False, True])
def test_the_next_call_waits_as_long_as_the_receiver_asks(service, receiver, as_date):
    then = datetime.now(UTC).replace(microsecond=0) + timedelta(hours=1)
    receiver.script["/hook"] = [429]
    receiver.reply_headers["Retry-After"] = format_datetime(then, usegmt=True) if as_date else "3600"
    job_id = service.submit(quick(**receiver.hook()))
    delivery = wait_until(lambda: (webhook := service.job(job_id)["webhook"])["attempts"] and webhook)
    assert delivery["status"] == "pending"
    assert then <= datetime.fromisoformat(delivery["next_attempt_at"]) < then + timedelta(minutes=10)


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        *((nonsense, 0) for nonsense in ("", "soon", "-5", "nan", "²", "Sun, 06 Nov 99999999999 08:49:37 GMT")),
        ("Sun Nov  6 08:49:37 1994", 0),
        ("9" * 5000, 86400),
        ("Fri, 31 Dec 9999 23:59:59 GMT", 86400),
    ],
    ids=lambda value: str(value)[:30],
)
def test_no_receiver_can_ask_for_an_endless_or_negative_wait(header, seconds):
    assert seconds_to_wait(header) == seconds


def test_a_full_store_still_sends_the_webhooks_that_it_owes(service, receiver):
    job_id = service.submit(quick(**receiver.hook("/hang")))
    receiver.script["/hang"] = [503]
    receiver.wait_for(1, "/hang")
    with service.redis() as store:
        limit = store.config_get("maxmemory")["maxmemory"]
        store.config_set("maxmemory", 1)
        try:
            receiver.closing.set()
            delivery = settled(service, job_id)
        finally:
            store.config_set("maxmemory", limit)
    wait_until(lambda: service.http.get("/readyz").status_code == 200)
    assert (delivery["status"], delivery["attempts"]) == ("delivered", 2)


def test_a_redirect_is_not_followed(service, receiver):
    receiver.script["/hook"] = [307, 308, 302]
    delivery = settled(service, service.submit(quick(**receiver.hook())))
    assert (delivery["status"], delivery["attempts"], delivery["next_attempt_at"]) == ("failed", 3, None)
    assert "redirects are not followed" in delivery["last_error"]
    assert set(receiver.calls) == {"/hook"}


def test_a_receiver_that_is_down_is_reported(service):
    job_id = service.submit(quick(webhook={"url": f"http://127.0.0.1:{free_port()}/"}))
    assert "could not be reached" in settled(service, job_id)["last_error"]
    assert service.job(job_id)["status"] == "succeeded"


def test_a_slow_receiver_delays_no_solve_and_no_other_receiver(service, receiver):
    with Receiver() as slow:
        stuck = [service.submit(quick(**slow.hook("/hang"))) for _ in range(10)]
        slow.wait_for(8, "/hang")
        assert settled(service, service.submit(quick(**receiver.hook())))["status"] == "delivered"
        assert {(job["status"], job["webhook"]["status"]) for job in map(service.job, stuck)} == {
            ("succeeded", "pending")
        }


@pytest.mark.slow
def test_a_webhook_backs_off_times_out_and_survives_a_kill(tmp_path, receiver):
    settings = {"webhook_hosts": "127.0.0.1", "webhook_retry_seconds": "3,3600", "webhook_timeout_seconds": 1}
    with Service(tmp_path, workers=0, webhook_secret=f"{OTHER_SECRET},{WEBHOOK_SECRET}", **settings) as service:
        receiver.script["/hook"] = [503]
        job_id, hanging = (service.submit(quick(**receiver.hook(path))) for path in ("/hook", "/hang"))
        assert service.job(job_id)["webhook"]["status"] == "waiting"
        for each in (job_id, hanging):
            service.http.post(f"/v1/jobs/{each}/cancel")
        assert "within 1 s" in wait_until(lambda: service.job(hanging)["webhook"]["last_error"])
        service.kill_everything()
        service.start()
        assert settled(service, job_id)["status"] == "delivered"
        first, *_, last = receiver.calls["/hook"]
        assert int(last.headers["webhook-timestamp"]) - int(first.headers["webhook-timestamp"]) >= 3
        for secret in (OTHER_SECRET, WEBHOOK_SECRET):
            assert Webhook(secret).verify(last.body, last.headers)["type"] == "job.cancelled"


def test_no_host_is_allowed_by_default(idle_service, receiver):
    error = refusal(idle_service.http.post("/v1/jobs", json=quick(**receiver.hook())))
    assert error["pointer"] == "/webhook/url"
    assert "RISKBUDGET_WEBHOOK_HOSTS" in error["detail"]


@pytest.mark.parametrize(
    ("url", "allowed"),
    [
        ("https://oms.example/hook?token=1", True),
        ("http://OMS.example:8080/", True),
        ("https://desk.example/", True),
        ("http://[::1]:9000/", True),
        ("http://desk.example/", False),
        ("https://oms.example.other.example/", False),
        ("https://other.example/oms.example", False),
        ("https://oms.example@other.example/", False),
        ("https://user:password@oms.example/", False),
        ("ftp://oms.example/", False),
        ("https://oms.example:99999/", False),
        ("https://oms.example/\r\nX: 1", False),
        ("oms.example", False),
        ("http://[", False),
    ],
)
def test_only_listed_hosts_pass(url, allowed):
    """Only the check runs here: nothing is sent."""
    settings = Settings(webhook_hosts="oms.example, desk.example:443, [::1]", webhook_secret=WEBHOOK_SECRET)
    assert (reason_to_refuse(url, settings) is None) == allowed
