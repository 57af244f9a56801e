"""Runs jobs on loopback through random faults: `python -m benchmarks.soak`.

Half run on the embedded server and half on a primary with a replica. The service's own processes are killed, the store
fills, and the primary fails over.
Clients retry as an order system would, with idempotency keys. Each job asks for a different answer, which is checked.
"""

from __future__ import annotations

import argparse
import random
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from tests.support.service import WEBHOOK_SECRET, Service, endings, metrics, wait_until
from tests.support.service_problems import lasting, quick, share_of_a
from tests.support.service_receiver import Receiver
from tests.support.service_redis import ReplicatedRedis

_OWN_PROCESSES = ["job", "worker", "api", "supervisor", "everything"]
VICTIMS = [*_OWN_PROCESSES, "valkey", "full store"]
VICTIMS_WITH_REPLICA = [*_OWN_PROCESSES, "failover", "failover", "full store"]
CLIENTS = 4
JOBS_BETWEEN_KILLS = 15
MOST_KILLS = 64  # in one run, since each takes seconds to recover from
ROOM_LEFT = 200_000  # bytes, for a few more jobs before a filling store refuses one
LASTING_EVERY = 10  # so that some kills land in the middle of a solve


@dataclass
class Report:
    statuses: Counter[str] = field(default_factory=Counter)
    kills: Counter[str] = field(default_factory=Counter)
    rerun: int = 0
    refused_as_full: list[int] = field(default_factory=list)  # a job's number, each time
    faults: list[str] = field(default_factory=list)
    megabytes: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))  # as the jobs go by


def soak(folder: Path, count: int, victims: list[str], seed: int = 0) -> Report:
    report, chance, turn = Report(), random.Random(seed), []
    settings = {"webhook_hosts": "127.0.0.1", "webhook_secret": WEBHOOK_SECRET, "webhook_timeout_seconds": 2}
    with ExitStack() as stack:
        receiver = stack.enter_context(Receiver())
        pair = stack.enter_context(ReplicatedRedis(folder)) if "failover" in victims else None
        settings |= {"redis_url": pair.url} if pair else {}
        service = stack.enter_context(Service(folder, workers=2, lease_seconds=2, **settings))
        clients = stack.enter_context(ThreadPoolExecutor(CLIENTS))
        runs = [clients.submit(_client, service, number, count, receiver, report) for number in range(count)]
        try:
            for run in runs[: -2 * CLIENTS : max(JOBS_BETWEEN_KILLS, count // MOST_KILLS)]:
                run.result()
                _note_memory(service, report)
                if victims:
                    turn = turn or chance.sample(victims, len(victims))
                    time.sleep(chance.uniform(0, 0.05))
                    report.kills.update(_strike(service, pair, turn.pop(), chance, report))
            seen = [run.result() for run in runs]
        finally:
            clients.shutdown(wait=False, cancel_futures=True)
        _judge(service, receiver, seen, report)
    return report


def _share(number: int, count: int) -> float:
    return 0.3 if number % LASTING_EVERY == 0 else 0.1 + 0.5 * number / count


def _client(service: Service, number: int, count: int, receiver: Receiver, report: Report) -> dict:
    """The job, as first seen ended."""
    problem = quick(_share(number, count)) if number % LASTING_EVERY else lasting(0.3)

    def accepted() -> str | None:
        reply = service.http.post("/v1/jobs", json=problem | receiver.hook(), headers={"Idempotency-Key": str(number)})
        assert reply.status_code in (202, 503), reply.text
        if "full" in reply.json().get("detail", ""):
            report.refused_as_full.append(number)
        return reply.json().get("id")

    return service.ended(wait_until(accepted, f"job {number} to be accepted"))


def _strike(
    service: Service, pair: ReplicatedRedis | None, victim: str, chance: random.Random, report: Report
) -> list[str]:
    """The victim, if the fault took place."""
    if victim == "failover":
        pair.fail_over()
        return [victim]
    return _fill_store(service, report) if victim == "full store" else _kill(service, victim, chance)


def _fill_store(service: Service, report: Report) -> list[str]:
    """The jobs fill what little room is left until one is refused. Then Redis is past its limit for a moment."""
    with service.redis() as redis:
        memory, refusals = wait_until(lambda: redis.info("memory")), len(report.refused_as_full)
        redis.config_set("maxmemory", int((memory["used_memory"] + ROOM_LEFT) / 0.9))
        with suppress(TimeoutError):  # the jobs may have run out
            wait_until(lambda: len(report.refused_as_full) > refusals, seconds=5)
        redis.config_set("maxmemory", 1)
        time.sleep(0.5)
        redis.config_set("maxmemory", memory["maxmemory"])
    return ["full store"] if len(report.refused_as_full) > refusals else []


def _kill(service: Service, victim: str, chance: random.Random) -> list[str]:
    if victim in ("supervisor", "everything"):
        service.kill_everything() if victim == "everything" else service.process.kill()
        service.process.wait()
        service.start()
        return [victim]
    with suppress(TimeoutError):  # the jobs may have run out
        wait_until(lambda: (alive := service.parts(victim)) and not chance.choice(alive).kill(), seconds=10)
        return [victim]
    return []


def _note_memory(service: Service, report: Report) -> None:
    for name in ("api", "worker"):
        with suppress(psutil.Error, ValueError):
            report.megabytes[name].append(max(part.memory_info().rss for part in service.parts(name)) / 2**20)


def _judge(service: Service, receiver: Receiver, seen: list[dict], report: Report) -> None:
    wait_until(lambda: metrics(service).get("riskbudget_webhooks_pending") == 0, "the webhooks")
    events = defaultdict(set)
    for call in receiver.calls["/hook"]:
        events[call.event["data"]["id"]].add(call.body)
    for number, first in enumerate(seen):
        last = service.job(first["id"])
        report.statuses[first["status"]] += 1
        report.rerun += first["attempts"] > 1
        checks = {
            "it was lost or changed after it ended": last | {"webhook": None} == first | {"webhook": None},
            "its webhook did not tell of exactly one ending": len(events[first["id"]]) == 1,
            "its answer is wrong": abs(share_of_a(first) - _share(number, len(seen))) < 1e-7
            if first["status"] == "succeeded"
            else first["error"]["code"] == "crashed" and first["attempts"] >= 3,
        }
        report.faults += [f"job {first['id']}: {fault}" for fault, holds in checks.items() if not holds]
    left = sum(metrics(service)[f"riskbudget_{name}"] for name in ("queue_depth", "jobs_running"))
    totals = {"distinct jobs": len({job["id"] for job in seen}), "endings and jobs in flight": endings(service) + left}
    report.faults += [f"{total:g} {what}, not {len(seen)}" for what, total in totals.items() if total != len(seen)]
    report.faults += [line["traceback"] for line in service.logs() if "traceback" in line]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0, help="for the order of the kills")
    options, faults = parser.parse_args(), []
    halves = {"the embedded server": VICTIMS, "a primary and a replica": VICTIMS_WITH_REPLICA}
    for store, victims in halves.items():
        start, count = time.monotonic(), options.jobs // len(halves)
        with tempfile.TemporaryDirectory() as folder:
            report = soak(Path(folder), count, victims, options.seed)
        print(f"{count} jobs on {store} in {time.monotonic() - start:.0f} s: {dict(report.statuses)}")
        print(f"  {report.rerun} were run again, and {len(set(report.refused_as_full))} first refused by a full store")
        print(f"  {report.kills.total()} faults: {dict(report.kills)}", flush=True)
        faults += report.faults
    print("\n".join(faults) or "none lost, stuck or answered twice")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
