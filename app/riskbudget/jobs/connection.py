"""Connections to Redis that follow a failover.

Behind one address, a failover leaves the old primary running as a replica, and our sockets still lead to it. The first
refused write, or the first silence, makes every connection of the pool dial the address again.
"""

from __future__ import annotations

from typing import Any

from redis import BlockingConnectionPool, Redis
from redis.backoff import NoBackoff
from redis.exceptions import MasterDownError, ReadOnlyError, ResponseError, TimeoutError
from redis.retry import Retry

TIMEOUTS: dict[str, Any] = {"socket_timeout": 5, "socket_connect_timeout": 2}
_CONNECTIONS = 64  # more than the API has threads; a waiting client holds none
_WAIT_FOR_CONNECTION_SECONDS = 5
_DEMOTED = ("READONLY You can't write", "UNBLOCKED force unblock")  # from a script in Redis 6, and from a blocked read


def connect(url: str) -> Redis:
    """A write that a replica refused has not happened, so it is safe to send once more."""
    pool = _FollowingPool.from_url(
        url,
        max_connections=_CONNECTIONS,
        timeout=_WAIT_FOR_CONNECTION_SECONDS,
        retry=Retry(NoBackoff(), retries=1, supported_errors=(ReadOnlyError,)),
        **TIMEOUTS,
    )
    return Redis(connection_pool=pool)


class _FollowingPool(BlockingConnectionPool):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)  # type: ignore[no-untyped-call]
        self.moves = 0  # how often the primary has seemed to move
        self.connection_class = _reporting_moves(self.connection_class, self)

    def get_connection(self, *arguments: Any, **options: Any) -> Any:
        connection = super().get_connection(*arguments, **options)  # type: ignore[no-untyped-call]
        if connection.moves != self.moves:
            connection.disconnect()
            connection.moves = self.moves
        return connection


def _reporting_moves(base: Any, pool: _FollowingPool) -> Any:
    """`base` depends on the URL: TCP, TLS or a Unix socket."""

    class Connection(base):  # type: ignore[misc]
        moves = 0

        def read_response(self, *arguments: Any, **options: Any) -> Any:
            try:
                return super().read_response(*arguments, **options)
            except TimeoutError:
                pool.moves += 1
                raise
            except ResponseError as error:
                if not _is_from_replica(error):
                    raise
                pool.moves += 1
                raise ReadOnlyError(str(error)) from None

    return Connection


def _is_from_replica(error: ResponseError) -> bool:
    return isinstance(error, ReadOnlyError | MasterDownError) or any(words in str(error) for words in _DEMOTED)
