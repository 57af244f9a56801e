"""Stores a sample of the current format, once for each format: `python -m tests.compatibility.sample`."""

import base64
import json
import tempfile
from pathlib import Path

from riskbudget.jobs.records import FORMAT
from tests.support.service import WEBHOOK_SECRET, Service, wait_until
from tests.support.service_problems import RISK_MODEL, budgets, quick
from tests.support.service_receiver import Receiver

STORED = Path(__file__).parent / "stored"
KEYED = quick(0.15, reference="keyed")


def restore(redis, contents):
    for key, (kind, value) in contents.items():
        match kind:
            case "string":
                redis.set(key, _as_bytes(value))
            case "list":
                redis.rpush(key, *map(_as_bytes, value))
            case "set":
                redis.sadd(key, *value)
            case "zset":
                redis.zadd(key, dict(value))
            case "hash":
                redis.hset(key, mapping=dict(value))


def _as_json(stored):
    try:
        return stored.decode()
    except UnicodeDecodeError:
        return {"base64": base64.b64encode(stored).decode()}


def _as_bytes(value):
    return base64.b64decode(value["base64"]) if isinstance(value, dict) else value


def _dump(redis):
    """All but RQ's keys, which recovery rebuilds, and the times of expiry, which will have passed."""
    readers = {
        "string": redis.get,
        "list": lambda key: redis.lrange(key, 0, -1),
        "set": lambda key: sorted(redis.smembers(key)),
        "zset": lambda key: redis.zrange(key, 0, -1, withscores=True),
        "hash": lambda key: sorted(redis.hgetall(key).items()),
    }
    keys = sorted(set(redis.keys("riskbudget:*")) - {b"riskbudget:expiring"})
    return {key.decode(): (kind := redis.type(key).decode(), readers[kind](key)) for key in keys}


def _fill(service, receiver):
    job = service.solve(quick(reference="account 1", metadata={"desk": "é"}, **receiver.hook()))
    wait_until(lambda: service.job(job["id"])["webhook"]["status"] == "delivered")
    problems = [{"budgets": budgets(0.5)}, {"budgets": {"nobody": 1}}]
    finished = service.ended(service.submit({**RISK_MODEL, "problems": problems}, "/v1/batches"), "/v1/batches")["id"]
    service.stop()
    service.settings["workers"] = 0
    service.start()
    service.http.post(f"/v1/jobs/{service.submit(quick())}/cancel")
    service.submit(KEYED, **{"Idempotency-Key": "sample"})
    return [finished, service.submit({**RISK_MODEL, "budgets": budgets(0.2), "problems": [{}, {}]}, "/v1/batches")]


def main():
    settings = {"webhook_hosts": "127.0.0.1", "webhook_secret": WEBHOOK_SECRET}
    with tempfile.TemporaryDirectory() as folder, Receiver() as receiver, Service(folder, **settings) as service:
        paths = [f"/v1/batches/{batch_id}" for batch_id in _fill(service, receiver)]
        for job in service.http.get("/v1/jobs").json()["jobs"]:
            paths += [f"/v1/jobs/{job['id']}", f"/v1/jobs/{job['id']}/problem"]
        sample = {"replies": {path: service.http.get(path).json() for path in paths}, "redis": _dump(service.redis())}
    STORED.mkdir(exist_ok=True)
    with (STORED / f"format-{FORMAT}.json").open("x") as file:  # a sample is never rewritten
        print(json.dumps(sample, indent=1, default=_as_json), file=file)


if __name__ == "__main__":
    main()
