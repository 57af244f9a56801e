import socket
import subprocess
import sys

import pytest

from riskbudget.jobs.embedded import embedded_server
from riskbudget.settings import Settings
from tests.support.service import PATIENCE, Service, environment, free_port, refusal, wait_until
from tests.support.service_problems import quick


def refused_start(folder, *arguments, **settings):
    command = [sys.executable, "-m", "riskbudget", *arguments]
    ran = subprocess.run(
        command, env=environment(**settings), cwd=folder, capture_output=True, text=True, timeout=PATIENCE
    )
    assert ran.returncode == 2, ran.stderr
    assert "Traceback" not in ran.stderr
    return ran.stderr


def test_two_servers_on_one_data_folder(idle_service):
    message = refused_start(idle_service.folder, "serve", "--port", "0")
    assert f"another riskbudget server (process {idle_service.process.pid})" in message
    assert idle_service.submit(quick())


def test_a_port_in_use(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in refused_start(tmp_path, "serve", port=taken.getsockname()[1])


@pytest.mark.parametrize(
    ("arguments", "settings", "words"),
    [
        (["serve", "--host", "0.0.0.0"], {}, "RISKBUDGET_API_KEYS"),
        (["serve"], {"api_keys": "a:hunter2 x"}, "RISKBUDGET_API_KEYS"),
        (["serve"], {"webhook_hosts": "127.0.0.1"}, "RISKBUDGET_WEBHOOK_SECRET"),
        (["serve"], {"webhook_secret": "hunter2"}, "RISKBUDGET_WEBHOOK_SECRET"),
        (["serve", "--workers", "-1"], {}, "RISKBUDGET_WORKERS"),
        (["serve", "--data-dir", "/dev/null/x"], {}, "--data-dir"),
        (["worker"], {}, "--redis-url"),
        (["worker", "--redis-url", "redis://:hunter2@127.0.0.1:x"], {}, "--redis-url"),
    ],
)
def test_a_bad_setting_is_named_and_never_repeated(tmp_path, arguments, settings, words):
    message = refused_start(tmp_path, *arguments, **settings)
    assert words in message
    assert "hunter2" not in message


def test_a_damaged_data_folder_is_reported_and_left_alone(tmp_path):
    damaged = tmp_path / ".riskbudget" / "appendonlydir" / "appendonly.aof.manifest"
    damaged.parent.mkdir(parents=True)
    damaged.write_text("not a manifest\n")
    assert "valkey.log" in refused_start(tmp_path, "serve", port=0)
    assert damaged.read_text() == "not a manifest\n"


def test_an_orphaned_server_does_not_block_a_start_in_an_awkward_folder(tmp_path):
    folder = tmp_path / ("my données 100% #1 " + "x" * 90)
    with embedded_server(Settings(data_dir=folder)) as server:
        orphan = subprocess.Popen(server.command)
        wait_until((folder / "valkey.pid").exists)
    try:
        with Service(tmp_path, "--data-dir", str(folder), workers=0) as service:
            assert service.submit(quick())
            assert orphan.poll() is not None
    finally:
        orphan.kill()


def test_the_api_starts_without_redis_and_says_so(tmp_path):
    with Service(tmp_path, workers=0, redis_url=f"redis://:hunter2@127.0.0.1:{free_port()}") as service:
        assert "not available" in refusal(service.http.get("/readyz"), 503)["detail"]
        assert "riskbudget_redis_up 0.0" in service.http.get("/metrics").text
    assert "hunter2" not in service.log_path.read_text()


def test_the_api_is_not_ready_without_a_worker_and_never_loads_the_solver(idle_service):
    assert "no worker" in refusal(idle_service.http.get("/readyz"), 503)["detail"]
    idle_service.submit(quick())
    loaded = [region.path for region in idle_service.parts("api")[0].memory_maps()]
    assert any("numpy" in path for path in loaded)
    assert not any("cvx" in path or "osqp" in path for path in loaded)
