"""Whether a Redis can carry jobs to their end, and if not, why. The reasons name no host and no user."""

from __future__ import annotations

from typing import Any

from redis import RedisError, ResponseError
from redis.exceptions import AuthenticationError, NoPermissionError, OutOfMemoryError, ReadOnlyError

from riskbudget.jobs import disk, keys
from riskbudget.jobs.store import Store

# Redis refuses a pattern for a user who has every key or channel, as a new one of Redis 6 has.
ACL = "resetkeys resetchannels ~riskbudget:* ~rq:* &riskbudget:* +@all -@dangerous +info"
OLDEST_VERSION = (6, 2)  # RQ takes jobs with BLMOVE

_NEEDED = "the service needs Redis {}.{} or later, or Valkey".format(*OLDEST_VERSION)
_GRANT = f"grant them with: ACL SETUSER NAME {ACL}"
# Each command that the service sends, with enough arguments to be well formed.
COMMANDS = (
    *(f"{name} KEY" for name in ("GET", "MGET", "EXISTS", "DEL", "UNLINK", "PERSIST", "LLEN", "LPOP")),
    *(f"{name} KEY" for name in ("HGETALL", "HKEYS", "SCARD", "SMEMBERS", "ZCARD", "ZPOPMIN", "HLEN", "PTTL")),
    *(f"{name} KEY 1" for name in ("SET", "INCRBY", "DECRBY", "EXPIRE", "PEXPIRE", "PEXPIREAT", "HGET", "HMGET")),
    *(f"{name} KEY 1" for name in ("HDEL", "HEXISTS", "LINDEX", "LPUSH", "RPUSH", "SADD", "SREM", "SISMEMBER", "ZREM")),
    *(f"{name} KEY 1 1" for name in ("HSET", "HINCRBY", "HINCRBYFLOAT", "LRANGE", "LREM", "ZADD", "ZRANGE")),
    *(f"{name} KEY 1 1" for name in ("ZRANGEBYSCORE", "ZREVRANGEBYLEX")),
    *("LINSERT KEY BEFORE 1 1", "BLMOVE QUEUE QUEUE LEFT RIGHT 1", "LMOVE QUEUE QUEUE LEFT RIGHT"),
    *("EVAL 1 0", "EVALSHA 1 0", "SCAN 0"),
    *("PUBLISH CHANNEL 1", "SUBSCRIBE CHANNEL", "INFO", "PING"),
)
_NAMES = {"KEY": keys.UNUSED, "QUEUE": keys.RQ_QUEUE, "CHANNEL": keys.ENDED}


def lasting_fault(store: Store) -> str | None:
    """What only the operator can mend: the server's kind or version, or our rights. Raises if Redis does not answer."""
    try:
        if fault := server_fault(store.redis.info("server")):  # first, since a Sentinel knows no transactions
            return fault
    except ResponseError as error:  # a hosted Redis may have renamed INFO, and a missing right is named below
        if "unknown command" in str(error) and "HELLO" in str(error):  # the greeting, which came with Redis 6
            return f"this Redis is older than version 6, and {_NEEDED}"
    if denied := _denied_commands(store):
        return f"the Redis user lacks the rights for {', '.join(denied)}; {_GRANT}"
    return None


def try_writing(store: Store) -> None:
    """Raises whatever a write would, and changes nothing."""
    store.redis.set(keys.UNUSED, "", xx=True)


def explain(error: RedisError) -> str:
    if disk.is_the_cause(error):
        return disk.FULL
    if is_full(error):
        return "the job store is full; delete finished jobs, or try again when some have expired"
    if isinstance(error, ReadOnlyError):
        return "the job store's address leads to a read-only replica; try again when the failover is over"
    if isinstance(error, NoPermissionError) or "can't run this command" in str(error):
        return f"the Redis user lacks rights that the service needs; {_GRANT}"
    if isinstance(error, AuthenticationError):
        return "the job store refused the service's password; the operator must correct RISKBUDGET_REDIS_URL"
    if "MISCONF" in str(error):
        return "the job store cannot write to its disk, which may be full; the operator must make room there"
    if "NOREPLICAS" in str(error):
        return "the job store has too few replicas to accept a write; try again when one is back"
    if isinstance(error, ResponseError):
        return "the job store refused a command; the service's log has its answer"
    return "the job store is not available; try again shortly"


def is_full(error: RedisError) -> bool:
    """Redis 6 wraps the error of a script in its own words."""
    return isinstance(error, OutOfMemoryError) or "OOM command not allowed" in str(error)


def server_fault(info: dict[str, Any]) -> str | None:
    mode = info.get("redis_mode") or info.get("server_mode")
    if mode == "cluster":
        return "Redis Cluster is not supported; give --redis-url a single server"
    if mode == "sentinel":
        return "--redis-url names a Sentinel; give it an address that always leads to the primary"
    version = str(info.get("redis_version", ""))
    numbers = tuple(int(part) for part in version.split(".") if part.isdigit())
    if numbers and numbers < OLDEST_VERSION:
        return f"this is Redis {version}, and {_NEEDED}"
    return None


def _denied_commands(store: Store) -> list[str]:
    """Redis checks the rights to a command as it joins a transaction. This one is discarded, so nothing is run."""
    commands = [[_NAMES.get(word, word) for word in command.split()] for command in COMMANDS]
    pool = store.redis.connection_pool
    connection = pool.get_connection()
    try:
        connection.send_command("MULTI")
        try:
            connection.read_response()
        except NoPermissionError:
            return ["MULTI"]
        commands.append(["DISCARD"])
        connection.send_packed_command(connection.pack_commands(commands))
        denied = [command[0] for command in commands if _is_denied(connection)]
        if "DISCARD" in denied:
            connection.disconnect()
        return denied
    except BaseException:
        connection.disconnect()  # it may be left in the transaction
        raise
    finally:
        pool.release(connection)


def _is_denied(connection: Any) -> bool:
    try:
        connection.read_response()
    except ResponseError as error:
        return isinstance(error, NoPermissionError)
    return False
