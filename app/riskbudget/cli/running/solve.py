"""Solves a stated problem, here or on a server, and prints the result."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import typer

from riskbudget.cli.output.console import NO_PORTFOLIO, advise, say, warn, write
from riskbudget.cli.options.declaring import Options
from riskbudget.cli.inputs.problem import Stated, save_problem, state_problem
from riskbudget.cli.provenance import provenance
from riskbudget.cli.output.result import result_csv, result_table
from riskbudget.errors import RiskBudgetError
from riskbudget.model.outcome import Progress
from riskbudget.schemas.codecs.stored import without_tracking
from riskbudget.schemas.problem import ProblemRequest, parse_problem
from riskbudget.schemas.result import Result

if TYPE_CHECKING:
    from riskbudget.client import Client

_RETRIES = 4  # a few seconds: at a prompt, a mistyped URL is likelier than an outage


@dataclass(frozen=True)
class Solved:
    result: Result
    job_id: str | None  # if a server solved it


def run(options: Options) -> None:
    stated = state_problem(options)
    request = checked(stated, options)
    result = solve_stated(stated, request, options).result
    _print(result, request, options.get("format", "table"))
    if result.weights is None:
        raise typer.Exit(NO_PORTFOLIO)


def solve_stated(stated: Stated, request: ProblemRequest, options: Options) -> Solved:
    """Prints the result's new warnings, and adds the reader's to them."""
    with progress_bar() as on_progress:
        if "url" in options:
            solved = _on_server(stated, options, on_progress)
        else:
            from riskbudget.engine.solve import solve_request

            solved = Solved(solve_request(request, on_progress), None)
    warn(solved.result.warnings, said=stated.warnings)
    solved.result.set_warnings(stated.warnings, solved.result.warning_messages)
    return solved


def _on_server(stated: Stated, options: Options, on_progress: Callable[[Progress], None] | None) -> Solved:
    body = stated.problem
    if stated.estimates:
        body = body | provenance(stated.estimates, stated.warnings, is_risk_model="problem" not in options)
    with connect(options) as client:
        job = client.submit(body)
        say(f"Submitted as the job {job.id}.")
        try:
            return Solved(client.wait(job.id, on_progress=on_progress), job.id)
        except KeyboardInterrupt:
            with suppress(RiskBudgetError):
                client.cancel(job.id)
            raise


def checked(stated: Stated, options: Options) -> ProblemRequest:
    """Checks the problem before any JSON is written, in which a NaN would become null, and so a default."""
    request = parse_problem(without_tracking(stated.problem))
    save_problem(stated.problem, options)
    return request


def connect(options: Options) -> Client:
    from riskbudget.client import Client

    return Client(options["url"], retries=_RETRIES)


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    text = progress.TextColumn("{task.description}", markup=False)
    columns = (progress.BarColumn(), progress.TimeElapsedColumn(), text)
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=1)

        def show(now: Progress) -> None:
            gap = "" if now.gap is None else f", gap {now.gap:.2%}"
            bar.update(task, completed=now.fraction, description=now.stage + gap)

        yield show


def _print(result: Result, request: ProblemRequest, form: str) -> None:
    if form == "table":
        print(result_table(result, request))
    elif form == "csv":
        advise(f"{result.outcome}: {result.message}")
        write(result_csv(result))
    else:
        write(result.model_dump_json(indent=2) + "\n")
