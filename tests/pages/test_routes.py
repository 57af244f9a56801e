import csv
import subprocess
import sys
from pathlib import Path

import pytest

from riskbudget import web

EXAMPLES = Path(__file__).parents[2] / "examples"
PAIR = {"assets": ["A", "É"], "covariance": [[0.04, 0.0], [0.0, 0.04]], "budgets": "equal", "reference": 'a"\r\nb'}


@pytest.mark.parametrize("name", ["prices.csv", "budgets.csv", "sectors.csv", "holdings.csv"])
def test_the_package_holds_the_same_samples_as_the_examples_folder(name):
    assert (Path(web.__file__).parent / "examples" / f"example-{name}").read_bytes() == (EXAMPLES / name).read_bytes()


def test_pages_allow_nothing_inline_or_foreign(service):
    for path in ("/", f"/v1/jobs/{service.solve(PAIR)['id']}/report", "/v1/jobs/none/report"):
        rules = service.http.get(path).headers["Content-Security-Policy"].split("; ")
        assert "default-src 'none'" in rules
        assert {source for rule in rules for source in rule.split()[1:]} == {"'none'", "'self'"}


def test_downloads_hold_the_result_and_are_named_after_the_job(service):
    job = service.solve(PAIR)
    files = f"/v1/jobs/{job['id']}/report"
    assert service.http.get(f"{files}/result.json").json() == job["result"]
    reply = service.http.get(f"{files}/weights.csv")
    header, *rows = (line.split(",") for line in reply.content.decode("utf-8-sig").splitlines())
    assert header == ["asset", "weight", "risk_share", "groups"]
    assert {asset: float(weight) for asset, weight, *_ in rows} == job["result"]["weights"]
    assert reply.headers["Content-Disposition"] == f'attachment; filename="a-b-{job["id"][-6:]}-weights.csv"'
    assert service.http.get(f"{files}/other.csv").status_code == 404


def test_the_budgets_download_holds_each_groups_assets(service):
    budgets = [{"name": "Both", "assets": ["A", "É"], "target": 1}, {"name": "One", "assets": ["É"], "target": 0.5}]
    job = service.solve({**PAIR, "budgets": budgets, "reference": "Société.csv", "current_weights": {"A": 1}})
    reply = service.http.get(f"/v1/jobs/{job['id']}/report/budgets.csv")
    rows = csv.DictReader(reply.content.decode("utf-8-sig").splitlines())
    assert [(row["assets"], float(row["achieved_today"])) for row in rows] == [("A, É", 1), ("É", 0)]
    assert f"filename*=utf-8''Soci%C3%A9t%C3%A9-{job['id'][-6:]}-budgets.csv" in reply.headers["Content-Disposition"]


def test_the_two_json_downloads_pass_the_command_that_the_report_gives(service, tmp_path):
    job = f"/v1/jobs/{service.solve({**PAIR, 'metadata': {'units': 'annual fractions'}})['id']}"
    stem = f"a-b-{job[-6:]}"
    assert f"riskbudget verify {stem}-problem.json {stem}-result.json" in service.http.get(f"{job}/report").text
    (tmp_path / "problem.json").write_bytes(service.http.get(f"{job}/problem").content)
    (tmp_path / "result.json").write_bytes(service.http.get(f"{job}/report/result.json").content)
    command = [sys.executable, "-m", "riskbudget", "verify", "problem.json", "result.json"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("name", ["nothing.js", "..%2Froutes.py", "%2E%2E", "form/page.py", "form/templates/page.html"])
def test_only_the_static_files_are_served(service, name):
    assert service.http.get(f"/static/{name}").status_code == 404
