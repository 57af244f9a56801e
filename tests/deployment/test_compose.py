"""No Docker engine is needed: the file is validated, and its commands are run as processes on loopback."""

import re
import subprocess
import sys
from pathlib import Path

import httpx
import numpy as np
import pytest
import yaml

from riskbudget.settings import Settings, StartError, load_settings
from tests.support.service import Command, DebianRedis, Service, refusal, wait_until
from tests.support.service_problems import quick, share_of_a

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (ROOT / "docker" / "Dockerfile").read_text()
SET_BY_THE_FILE = {"host", "port", "workers", "data_dir", "embedded_memory_mb", "allow_no_keys"}


def settings_of(name, redis_url, **given):
    """A variable with no value is passed on from the shell, if it is set there."""
    listed = SERVICES[name]["environment"]
    values = {variable: value or given[variable] for variable, value in listed.items() if value or variable in given}
    assert values["RISKBUDGET_REDIS_URL"] == "redis://redis:6379/0"
    return {key.removeprefix("RISKBUDGET_").lower(): value for key, value in values.items()} | {"redis_url": redis_url}


def filled_in(text, **shell):
    return re.sub(r"\$\{(\w+):-(.*?)}", lambda found: shell.get(found[1], found[2]), text)


def test_the_file_follows_the_compose_specification():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    ran = subprocess.run([*command, ROOT / "docker-compose.yml"], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout


def test_every_setting_is_passed_on_and_no_secret_reaches_a_worker():
    api, worker = (set(SERVICES[name]["environment"]) for name in ("api", "worker"))
    api.discard("SSL_CERT_FILE")
    assert api == {f"RISKBUDGET_{name.upper()}" for name in set(Settings.model_fields) - SET_BY_THE_FILE}
    secrets = ("API_KEYS", "READ_ONLY_KEYS", "WEBHOOK_SECRET", "WEBHOOK_HOSTS")
    assert api - worker == {f"RISKBUDGET_{name}" for name in secrets}


@pytest.mark.parametrize("name", ["api", "worker"])
@pytest.mark.parametrize("grace", [None, "0.5", "600"])
def test_a_container_is_not_killed_before_its_jobs_have_had_their_grace(name, grace):
    shell = {"RISKBUDGET_SHUTDOWN_GRACE_SECONDS": grace} if grace else {}
    period = filled_in(SERVICES[name]["stop_grace_period"], **shell)
    assert re.fullmatch(r"([\d.]+s)+", period)
    assert sum(map(float, period.split("s")[:-1])) == float(grace or Settings().shutdown_grace_seconds) + 10


def test_a_private_authoritys_file_reaches_the_api_which_sends_the_webhooks():
    api, path = SERVICES["api"], "/etc/ssl/our-authority.pem"
    assert api["environment"]["SSL_CERT_FILE"] is None
    assert [filled_in(volume, SSL_CERT_FILE=path) for volume in api["volumes"]] == [f"{path}:{path}:ro"]


def test_no_variable_is_required_so_down_and_logs_need_none():
    """Compose fills in the whole file before any command."""
    assert not re.search(r"\$\{\w+:?\?", (ROOT / "docker-compose.yml").read_text())


def test_with_no_keys_the_api_refuses_to_start():
    settings = load_settings(host="0.0.0.0", **settings_of("api", "redis://127.0.0.1:1/0"))
    assert SERVICES["api"]["command"][:3] == ["serve", "--host", settings.host]
    with pytest.raises(StartError, match="Set RISKBUDGET_API_KEYS"):
        settings.check_exposure()


def test_it_keeps_redis_private_and_lets_workers_scale():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    assert SERVICES["redis"]["volumes"] == ["jobs:/data"]
    assert "container_name" not in SERVICES["worker"]


def test_the_image_is_not_root_and_copies_only_what_is_there():
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.MULTILINE) == ["10001"]
    admitted = (ROOT / "docker" / "Dockerfile.dockerignore").read_text().split()
    for sources in re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.MULTILINE):
        for source in sources.split():
            assert (ROOT / source).exists()
            assert f"!{source}" in admitted


@pytest.mark.slow
def test_its_commands_solve_a_problem(tmp_path):
    redis = DebianRedis(tmp_path / "data").start(*map(filled_in, SERVICES["redis"]["command"][1:]))
    try:
        serve, *flags = (word.replace("0.0.0.0", "127.0.0.1") for word in SERVICES["api"]["command"])
        assert serve == "serve"
        shell = {"RISKBUDGET_API_KEYS": "oms:a-key-for-this-test", "RISKBUDGET_MAX_DENSE_ASSETS": "20"}
        api_settings = settings_of("api", redis.url, **shell)
        worker = SERVICES["worker"]["command"]
        with (
            Command(tmp_path / "one", *worker, **settings_of("worker", redis.url)) as first,
            Command(tmp_path / "two", *worker, **settings_of("worker", redis.url)),
            Service(tmp_path, *flags, **api_settings) as api,
        ):
            wait_until(lambda: api.http.get("/readyz").json()["workers"] == 2)
            assert share_of_a(api.solve(quick(0.35))) == pytest.approx(0.35)
            assert httpx.get(f"{api.url}/v1/jobs", trust_env=False).status_code == 401
            too_many = {"assets": [f"S{i}" for i in range(21)], "covariance": np.eye(21).tolist(), "budgets": "equal"}
            assert "20" in refusal(api.http.post("/v1/jobs", json=too_many))["detail"]
            probe = SERVICES["api"]["healthcheck"]["test"][-1].replace("http://127.0.0.1:8000", api.url)
            subprocess.run([sys.executable, "-c", probe], check=True)
            assert first.stop() == 0
            assert api.http.get("/readyz").json()["workers"] == 1
    finally:
        redis.kill()
