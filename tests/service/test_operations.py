import json
import re
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from riskbudget.settings import Settings
from tests.support.manual import DEFAULT_URL, ROOT, blocks_in
from tests.support.service import Service, metrics, wait_until
from tests.support.service_problems import lasting, quick

PAGE = "docs/operations.md"
MANUAL = (ROOT / PAGE).read_text()


def commands(page, start):
    return [script for script in blocks_in(page, "sh") if script.startswith(start)]


def shell(command, folder=None):
    return subprocess.run(command, shell=True, cwd=folder, check=True, capture_output=True, text=True).stdout


def test_logs_are_json_and_tie_a_request_to_its_job(service):
    job_id = service.submit(quick(), **{"X-Request-ID": "oms-17"})
    wait_until(lambda: any(line.get("job_id") == job_id and "outcome" in line for line in service.logs()))
    lines = [json.loads(line) for line in service.log_path.read_text().splitlines()]
    story = {(line["process"], line["message"], line["job_id"]) for line in lines if line.get("request_id") == "oms-17"}
    steps = (("api", "request"), ("worker", "job running"), ("worker", "job succeeded"))
    assert story == {(*step, job_id) for step in steps}


def test_an_error_carries_the_id_of_its_request(service):
    reply = service.http.get("/v1/jobs/none", headers={"X-Request-ID": 'not "plain"'})
    assert re.fullmatch("[0-9a-f]{32}", reply.json()["request_id"])
    assert reply.headers["x-request-id"] == reply.json()["request_id"]


def test_metrics_follow_the_queue_and_the_outcomes(service):
    service.solve(quick())
    before = metrics(service)
    running, *queued = service.submit(lasting(600)), service.submit(quick()), service.submit(quick())
    wait_until(lambda: service.job(running)["status"] == "running")
    busy = metrics(service)
    assert [busy[f"riskbudget_{name}"] for name in ("queue_depth", "jobs_running", "workers")] == [2, 1, 1]
    assert 0 < busy["riskbudget_queue_age_seconds"] < metrics(service)["riskbudget_queue_age_seconds"]
    service.http.post(f"/v1/jobs/{running}/cancel")
    stages = [service.ended(job_id)["result"]["diagnostics"]["stage_seconds"] for job_id in queued]
    rise = {name: value - before.get(name, 0) for name, value in metrics(service).items()}
    assert rise['riskbudget_jobs_ended_total{outcome="optimal",status="succeeded"}'] == 2
    assert rise['riskbudget_jobs_ended_total{outcome="",status="cancelled"}'] == 1
    assert rise['riskbudget_job_seconds_count{phase="running"}'] == 3
    assert rise['riskbudget_http_requests_total{route="POST /v1/jobs",status="202"}'] == 3
    assert stages[0]
    for stage in stages[0]:
        total = rise[f'riskbudget_stage_seconds_total{{stage="{stage}"}}']
        assert abs(total - sum(seconds[stage] for seconds in stages)) < 1e-9


def test_the_manual_lists_every_metric(service):
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    names = [family.name for family in families if family.name.startswith("riskbudget_")]
    assert [name for name in names if name not in MANUAL and not name.endswith("_created")] == []


def test_the_manual_gives_every_setting_and_its_true_default():
    rows = dict(re.findall(r"^\| `RISKBUDGET_(\w+)` \| (.*?) \|", MANUAL, re.MULTILINE))
    assert set(rows) == {name.upper() for name in Settings.model_fields}
    for name, field in Settings.model_fields.items():
        if type(field.default) is int:
            assert rows[name.upper()].split()[0].replace(",", "") == str(field.default), name


def as_shown(reply, shown):
    """The fields of a reply that the manual shows, rounded as it rounds them."""
    if isinstance(shown, dict):
        return {name: as_shown(reply[name], value) for name, value in shown.items()}
    if isinstance(shown, list):
        return [as_shown(*pair) for pair in zip(reply, shown, strict=True)]
    return round(reply, 4) if isinstance(reply, float) else reply


def test_the_requests_in_the_api_manual_get_the_replies_that_it_shows(service):
    requests = [request.replace(DEFAULT_URL, service.url) for request in commands("docs/api.md", "curl")]
    replies = [json.loads(shell(request)) for request in requests]
    shown = [json.loads(text) for text in blocks_in("docs/api.md", "json")]
    assert as_shown(replies, shown) == shown
    assert replies[0]["result"]["weights"] == pytest.approx({"stocks": 1 / 3, "bonds": 2 / 3})  # inverse volatilities


@pytest.mark.slow
def test_a_backup_made_as_the_manual_says_can_be_restored(tmp_path):
    [back_up], [restore] = commands(PAGE, "tar"), commands(PAGE, "mkdir")
    unpack, serve = restore.splitlines()
    with Service(tmp_path, workers=0) as service:
        job = service.job(service.submit(quick()))
    shell(f"{back_up.strip()} && rm -r .riskbudget && {unpack}", tmp_path)
    with Service(tmp_path, *serve.split()[2:], workers=0) as restored:
        assert restored.job(job["id"]) == job
