"""Solves a stated problem, here or on a server, and prints the result."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import typer

from riskbudget.cli.inputs.files import reading_options
from riskbudget.cli.inputs.problem import Stated, save_problem, state_problem
from riskbudget.cli.options.declaring import Options
from riskbudget.cli.output.console import NO_PORTFOLIO, say, warn, write
from riskbudget.cli.output.result import outcome, result_table, weights_csv
from riskbudget.compile.problem import build_problem
from riskbudget.engine.stating import record_of
from riskbudget.errors import RiskBudgetError
from riskbudget.model.outcome import Progress
from riskbudget.schemas.codecs.stored import without_tracking
from riskbudget.schemas.problem import ProblemRequest, parse_problem
from riskbudget.schemas.result import Result
from riskbudget.views.solved import Solved

if TYPE_CHECKING:
    from riskbudget.client import Client

_RETRIES = 4  # a few seconds: at a prompt, a mistyped URL is likelier than an outage


@dataclass(frozen=True)
class Answer:
    result: Result
    job_id: str | None  # if a server solved it


def run(options: Options) -> None:
    stated = state_problem(options)
    request = checked(stated, options)
    result = solve_stated(stated, request, options).result
    match options.get("format", "table"):
        case "table":
            print(result_table(Solved.of(request, build_problem(request), result, stated.style(request))))
        case "csv":
            say(outcome(result))
            write("" if result.weights is None else weights_csv(result.weights, result.risk_shares))
        case "json":
            write(result.model_dump_json(indent=2) + "\n")
    if result.weights is None:
        raise typer.Exit(NO_PORTFOLIO)


def solve_stated(stated: Stated, request: ProblemRequest, options: Options) -> Answer:
    """Prints the result's new warnings, and adds the reader's to them."""
    with progress_bar() as on_progress:
        if "url" in options:
            solved = _on_server(stated, options, on_progress)
        else:
            from riskbudget.engine.solve import solve_request

            solved = Answer(solve_request(request, on_progress), None)
    warn(solved.result.warning_messages, said=stated.warnings)
    solved.result.set_warnings(stated.warnings, solved.result.warning_messages)
    return solved


def _on_server(stated: Stated, options: Options, on_progress: Callable[[Progress], None] | None) -> Answer:
    body = stated.problem
    if stated.estimates:
        stated.estimates.set_warnings(stated.warnings)
        body = body | record_of(stated.estimates, reading_options(options), is_risk_model="problem" not in options)
    with connect(options) as client:
        job = client.submit(body)
        say(f"Submitted as the job {job.id}.")
        try:
            return Answer(client.wait(job.id, on_progress=on_progress), job.id)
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
