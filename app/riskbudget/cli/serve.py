"""`riskbudget serve` and `riskbudget worker`."""

from __future__ import annotations

import sys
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

Workers = Annotated[int | None, typer.Option(help="Jobs solved at once.  [default: one a core, at most 4]")]


def serve(
    host: Annotated[str | None, typer.Option(help="Address to listen on.  [default: 127.0.0.1]")] = None,
    port: Annotated[int | None, typer.Option(help="Port to listen on; 0 takes a free one.  [default: 8000]")] = None,
    workers: Workers = None,
    data_dir: Annotated[Path | None, typer.Option(help="Where jobs are kept.  [default: .riskbudget]")] = None,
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


def _run(with_api: bool, **flags: Any) -> None:
    if sys.platform == "win32":
        typer.echo("error: the service needs Linux or macOS; on Windows, use WSL or Docker", err=True)
        raise typer.Exit(2)
    from riskbudget.settings import StartError, load_settings
    from riskbudget_worker.service import run_service, run_workers

    try:
        (run_service if with_api else run_workers)(load_settings(**flags))
    except StartError as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(2) from None
