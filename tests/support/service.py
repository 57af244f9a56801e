"""Real `riskbudget` processes on loopback, for the tests, the soak and the benchmarks."""

import base64
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import redis

WEBHOOK_SECRET = "whsec_" + base64.b64encode(b"a secret for the tests alone....").decode()
PATIENCE = 90  # seconds; reached only when something is wrong, however busy the machine


def wait_until(condition, what="the condition", seconds=PATIENCE):
    """The first true value of `condition()`. A server that is down meanwhile counts as false."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError, redis.ConnectionError, psutil.NoSuchProcess):
            if value := condition():
                return value
        time.sleep(0.03)
    raise TimeoutError(f"waited {seconds} s for {what}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RISKBUDGET_")}
    return inherited | {f"RISKBUDGET_{name.upper()}": str(value) for name, value in settings.items()}


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Command:
    """A running `riskbudget` command. Keywords are settings. It can be started again after it ends."""

    def __init__(self, folder, *arguments, program=(sys.executable, "-m", "riskbudget"), **settings):
        self.folder, self.settings, self.command = Path(folder), settings, [*program, *arguments]
        self.folder.mkdir(parents=True, exist_ok=True)
        self.log_path = self.folder / f"{arguments[0]}.log"
        self.process = None

    def start(self):
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, env=environment(**self.settings), cwd=self.folder, stdout=log, stderr=log
            )
        return self

    def stop(self):
        if self.process.poll() is None:
            self.process.terminate()
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def logs(self):
        return [json.loads(line) for line in self.log_path.read_text().split("\n")[:-1] if line.startswith("{")]

    def parts(self, name):
        """This command's own live processes: `api`, `worker`, `valkey`, or `job` for those that workers fork."""
        if name == "job":
            return [job for worker in self.parts("worker") for job in worker.children() if not is_gone(job)]
        # By the log, since RQ renames its workers wherever setproctitle is installed.
        started = {line["child_pid"] for line in self.logs() if line["message"] == f"started {name}"}
        children = psutil.Process(self.process.pid).children()
        return [child for child in children if child.pid in started and not is_gone(child)]

    def kill_everything(self):
        supervisor = psutil.Process(self.process.pid)
        for process in [supervisor, *supervisor.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(signal.SIGKILL)
        self.process.wait()


class Service(Command):
    """`riskbudget serve`. With keys, `http` sends the first."""

    def __init__(self, folder, *arguments, **settings):
        super().__init__(folder, "serve", *arguments, **{"workers": 1, "port": 0, **settings})
        self.url = self.http = self.redis_url = None

    def start(self):
        super().start()
        try:
            announcement = wait_until(self._announcement, "the server to listen")
            self.url = announcement["url"]
            self.redis_url = announcement.get("redis_url") or self.settings.get("redis_url")
            self.settings["port"] = httpx.URL(self.url).port  # a restart keeps the address
            self.http = self.http or self.client(self.settings.get("api_keys", "").split(",")[0].rpartition(":")[2])
            wait_until(self._ready, f"the server to be ready; see {self.log_path}")
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_):
        self.http.close()
        self.stop()

    def _announcement(self):
        assert self.process.poll() is None, self.log_path.read_text()
        return next((line for line in self.logs() if "url" in line and line["pid"] == self.process.pid), None)

    def _ready(self):
        crashed = any(line["pid"] == self.process.pid and line.get("exit_code") == 1 for line in self.logs())
        assert not crashed, self.log_path.read_text()[-3000:]
        return self.http.get("/readyz" if int(self.settings["workers"]) else "/healthz", timeout=2).status_code == 200

    def client(self, key=""):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return httpx.Client(base_url=self.url, headers=headers, timeout=PATIENCE, trust_env=False)

    def redis(self):
        return redis.Redis.from_url(self.redis_url)

    def submit(self, problem, path="/v1/jobs", **headers):
        reply = self.http.post(path, json=problem, headers=headers)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def job(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}").json()

    def ended(self, item_id, path="/v1/jobs"):
        def finished():
            item = self.http.get(f"{path}/{item_id}", headers={"Prefer": "wait=10"}).json()
            return item.get("finished_at") and item

        return wait_until(finished, f"{item_id} to end; see {self.log_path}")

    def solve(self, problem):
        return self.ended(self.submit(problem))


class DebianRedis:
    """`redis-server`, set up as docs/operations.md asks."""

    def __init__(self, folder):
        self.folder, self.port = Path(folder), free_port()
        self.folder.mkdir(parents=True, exist_ok=True)
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self, *options):
        options = options or ("--appendonly", "yes", "--appendfsync", "always", "--save", "")
        command = ["redis-server", *options, "--bind", "127.0.0.1", "--port", str(self.port)]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        with redis.Redis.from_url(self.url) as connection:
            wait_until(connection.ping, "redis-server")
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


def metrics(service):
    """Each sample of /metrics, by its name and labels as written there."""
    lines = (line.rpartition(" ") for line in service.http.get("/metrics").text.splitlines() if line[0] != "#")
    return {name: float(value) for name, _, value in lines}


def endings(service):
    """How often any job has ended. It is counted in the transaction that stores the result."""
    return sum(value for name, value in metrics(service).items() if name.startswith("riskbudget_jobs_ended_total"))


def refusal(reply, status=422):
    """The first error of a reply that must be problem details."""
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json"), reply.text[:500]
    assert reply.json()["status"] == status
    return reply.json()["errors"][0]
