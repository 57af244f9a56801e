"""No Docker engine is needed: the file is validated, and its commands are run as processes on loopback."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import yaml

from tests.support.service import Command, DebianRedis, Service, wait_until
from tests.support.service_problems import quick, share_of_a

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (ROOT / "docker" / "Dockerfile").read_text()


def settings_of(name, redis_url, **given):
    def interpolate(match):
        assert match[1] in given or match[2] == "-", f"compose would stop: {match[1]} is not set"
        return given.get(match[1], match[3])

    values = {
        variable.removeprefix("RISKBUDGET_").lower(): re.sub(r"\$\{(\w+):([-?])(.*)}", interpolate, value)
        for variable, value in SERVICES[name]["environment"].items()
    }
    assert values["redis_url"] == "redis://redis:6379/0"
    return values | {"redis_url": redis_url}


def test_the_file_follows_the_compose_specification():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    ran = subprocess.run([*command, ROOT / "docker-compose.yml"], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout


def test_it_needs_keys_keeps_redis_private_and_lets_workers_scale():
    with pytest.raises(AssertionError, match="RISKBUDGET_API_KEYS"):
        settings_of("api", "")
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


@pytest.mark.skipif(not shutil.which("redis-server"), reason="Debian's redis-server is not installed")
def test_its_commands_solve_a_problem(tmp_path):
    redis = DebianRedis(tmp_path / "data").start(*SERVICES["redis"]["command"][1:])
    try:
        serve, *flags = (word.replace("0.0.0.0", "127.0.0.1") for word in SERVICES["api"]["command"])
        assert serve == "serve"
        api_settings = settings_of("api", redis.url, RISKBUDGET_API_KEYS="oms:a-key-for-this-test")
        worker = SERVICES["worker"]["command"]
        with (
            Command(tmp_path / "one", *worker, **settings_of("worker", redis.url)) as first,
            Command(tmp_path / "two", *worker, **settings_of("worker", redis.url)),
            Service(tmp_path, *flags, **api_settings) as api,
        ):
            wait_until(lambda: api.http.get("/readyz").json()["workers"] == 2)
            assert share_of_a(api.solve(quick(0.35))) == pytest.approx(0.35)
            assert httpx.get(f"{api.url}/v1/jobs", trust_env=False).status_code == 401
            probe = SERVICES["api"]["healthcheck"]["test"][-1].replace("http://127.0.0.1:8000", api.url)
            subprocess.run([sys.executable, "-c", probe], check=True)
            assert first.stop() == 0
            assert api.http.get("/readyz").json()["workers"] == 1
    finally:
        redis.kill()
