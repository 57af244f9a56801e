"""`riskbudget serve`, `riskbudget worker` and `riskbudget repair`."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

SERVE_EPILOG = """\b
Each flag is also a variable, such as RISKBUDGET_DATA_DIR. Keys, webhooks and
limits are set by variables alone: see docs/operations.md.

\b
Examples:
  riskbudget serve
  RISKBUDGET_API_KEYS=oms:KEY riskbudget serve --host 0.0.0.0
  riskbudget serve --workers 0 --redis-url redis://localhost:6379
"""
WORKER_EPILOG = """\b
Example:
  riskbudget worker --redis-url redis://localhost:6379 --workers 8
"""
REPAIR_EPILOG = """\b
Stop the service first. The files are copied, and then cut at the damage, so
what was written after it is lost: see docs/store.md.

\b
Example:
  riskbudget repair --data-dir .riskbudget
"""

DataDir = Annotated[Path | None, typer.Option(help="Where jobs are kept.  [default: .riskbudget]")]
Workers = Annotated[int | None, typer.Option(help="Jobs solved at once.  [default: one a core, at most 4]")]


def serve(
    host: Annotated[str | None, typer.Option(help="Address to listen on.  [default: 127.0.0.1]")] = None,
    port: Annotated[int | None, typer.Option(help="Port to listen on; 0 takes a free one.  [default: 8000]")] = None,
    workers: Workers = None,
    data_dir: DataDir = None,
    redis_url: Annotated[str | None, typer.Option(help="Keep jobs in this Redis, not in an embedded server.")] = None,
    allow_no_keys: Annotated[
        bool, typer.Option("--allow-no-keys", help="Listen beyond this machine although there are no API keys.")
    ] = False,
) -> None:
    """Run the API, its pages and workers."""
    flags = {"host": host, "port": port, "workers": workers, "data_dir": data_dir, "redis_url": redis_url}
    _run(True, **flags, allow_no_keys=allow_no_keys or None)


def worker(
    redis_url: Annotated[str | None, typer.Option(help="The Redis that the API uses.")] = None,
    workers: Workers = None,
) -> None:
    """Run workers alone, on any machine."""
    _run(False, redis_url=redis_url, workers=workers)


def repair(data_dir: DataDir = None) -> None:
    """Mend a data folder that the service cannot open."""
    with _start_errors_reported():
        from riskbudget.jobs.repair import repair_store
        from riskbudget.settings import load_settings

        typer.echo(repair_store(load_settings(data_dir=data_dir)))


def _run(with_api: bool, **flags: Any) -> None:
    with _start_errors_reported():
        from riskbudget.settings import load_settings
        from riskbudget_worker.service import run_service, run_workers

        (run_service if with_api else run_workers)(load_settings(**flags))


@contextmanager
def _start_errors_reported() -> Iterator[None]:
    if sys.platform == "win32":
        typer.echo("error: the service needs Linux or macOS; on Windows, use WSL or Docker", err=True)
        raise typer.Exit(2)
    from riskbudget.settings import StartError

    try:
        yield
    except StartError as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(2) from None
