"""The processes behind `riskbudget serve` and `riskbudget worker`."""

from __future__ import annotations

import logging
import resource
import socket
import sys
from contextlib import ExitStack, closing, suppress

from redis import RedisError
from redis.exceptions import AuthenticationError, NoPermissionError

from riskbudget.jobs import disk, fitness
from riskbudget.jobs.embedded import EmbeddedServer, embedded_server
from riskbudget.jobs.store import Store
from riskbudget.logs import configure_logs
from riskbudget.settings import Settings, StartError
from riskbudget_worker.supervisor import Part, Supervisor

log = logging.getLogger(__name__)

_SHORT_KEY = 16
_OPEN_FILES = 10240  # each waiting client is one, and the usual limit is 256 or 1024
_REQUEUE_SECONDS = 3  # after the grace, for a worker to put its job back
# A forked child of a process with BLAS threads can hang, and each worker is meant to use one core.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def run_service(settings: Settings) -> None:
    settings.check_exposure()
    configure_logs("supervisor", settings.log_level)
    _warn_of_keys(settings)
    _allow_open_files()
    supervisor, store = Supervisor(), []
    with ExitStack() as stack:
        embedded = None if settings.redis_url else stack.enter_context(embedded_server(settings))
        listener = stack.enter_context(_listen(settings))
        if embedded:
            settings = settings.model_copy(update={"redis_url": embedded.url})
            disk.watch(embedded.folder)
            store = [Part("valkey", embedded.command, before_restart=embedded.prepare)]
            stack.callback(supervisor.stop, store, 30)
            _start_embedded(supervisor, store[0], embedded)
        else:
            check_redis(settings)
        parts = [_part("api", settings, listener.fileno()), *_workers(settings)]
        stack.callback(supervisor.stop, parts, settings.shutdown_grace_seconds + _REQUEUE_SECONDS)
        host, port = listener.getsockname()[:2]
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        log.info("serving on %s", url, extra={"url": url, "redis_url": embedded.url if embedded else None})
        supervisor.keep([*store, *parts])
        log.info("stopping")


def run_workers(settings: Settings) -> None:
    if settings.redis_url is None:
        raise StartError("a worker needs the service's Redis; pass --redis-url, or set RISKBUDGET_REDIS_URL")
    if settings.workers == 0:
        raise StartError("--workers 0 would do nothing; pass 1 or more")
    configure_logs("supervisor", settings.log_level)
    check_redis(settings)
    supervisor, parts = Supervisor(), _workers(settings)
    try:
        supervisor.keep(parts)
    finally:
        supervisor.stop(parts, settings.shutdown_grace_seconds + _REQUEUE_SECONDS)


def _warn_of_keys(settings: Settings) -> None:
    parties = settings.parties_by_key()
    if any(len(key) < _SHORT_KEY for key in parties):
        log.warning("an API key of under %d characters can be guessed; try: openssl rand -hex 24", _SHORT_KEY)
    writers = {party.owner for party in parties.values() if party.can_write}
    for owner in {party.owner for party in parties.values()} - writers:
        log.warning("no API key has the name %r, so its read-only key sees only what was stored before", owner)


def _workers(settings: Settings) -> list[Part]:
    return [_part("worker", settings) for _ in range(settings.workers)]


def _part(role: str, settings: Settings, *sockets: int) -> Part:
    # -P keeps a user's own random.py or json.py in the current folder from being imported.
    command = [sys.executable, "-P", "-m", "riskbudget_worker.child", role, *map(str, sockets)]
    return Part(role, command, settings.for_child() | _ONE_THREAD, sockets)


def _listen(settings: Settings) -> socket.socket:
    """The supervisor holds the socket, so that clients wait rather than fail while the API restarts."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise StartError(
            f"cannot listen on {settings.host}, port {settings.port} ({cause}); pass another --host or --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _start_embedded(supervisor: Supervisor, part: Part, server: EmbeddedServer) -> None:
    def answers() -> bool:
        if part.process and (part.process.poll() or 0) > 0:
            raise StartError(server.why_not_started())
        return server.answers()

    try:
        server.prepare()
    except OSError as error:
        raise StartError(f"cannot mend the files in {server.folder}: {error.strerror}") from None
    supervisor.keep([part], until=answers)


def check_redis(settings: Settings) -> None:
    """A Redis that is down may come back, so the service starts without it; a wrong URL will not mend itself."""
    try:
        store = Store(settings.redis_url or "")
        with closing(store.redis.connection_pool):
            if fault := fitness.lasting_fault(store):
                raise StartError(fault)
    except (ValueError, TypeError):
        raise StartError("--redis-url is not valid; write it as redis://:PASSWORD@HOST:PORT/0") from None
    except AuthenticationError:
        raise StartError("Redis refused the password; write --redis-url as redis://:PASSWORD@HOST:PORT/0") from None
    except NoPermissionError as error:
        raise StartError(fitness.explain(error)) from None
    except RedisError as error:
        log.warning("Redis is not available yet: %s", error)


def _allow_open_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < _OPEN_FILES:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (_OPEN_FILES if hard < 0 else min(_OPEN_FILES, hard), hard))
