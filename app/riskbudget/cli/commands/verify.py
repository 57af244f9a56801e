"""`riskbudget verify`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from riskbudget.cli.output.console import REJECTED, printable, read, reported
from riskbudget.errors import InputError

EPILOG = """\b
Examples:
  riskbudget solve problem.json --format json > result.json
  riskbudget verify problem.json result.json

\b
Exit codes: 0 the result holds, 1 it does not, 2 bad input.
"""


def verify(
    problem: Annotated[Path, typer.Argument(metavar="PROBLEM.json", help="The problem, as it was solved.")],
    result: Annotated[Path, typer.Argument(metavar="RESULT.json", help="Its result or whole job; - reads stdin.")],
) -> None:
    """Recheck a result's weights and certificate, without the solver."""
    from riskbudget.compile.history import as_solved
    from riskbudget.compile.problem import build_problem
    from riskbudget.schemas.codecs.stored import from_json, without_tracking
    from riskbudget.schemas.problem import parse_problem
    from riskbudget.verify import verify as check

    with reported():
        asked, claimed = (from_json(read(path), str(path)) for path in (problem, result))
        if "outcome" in asked:
            raise InputError.at("", f"{problem} is a result; give the problem first, and then the result")
        if "status" in claimed:
            status, claimed = claimed["status"], claimed.get("result") or {}
            if not claimed:
                raise InputError.at(
                    "", f"{result} is a job that is {status}, with no result; fetch it when it succeeds"
                )
        if not isinstance(claimed, dict) or "outcome" not in claimed:
            raise InputError.at("", f"{result} has no outcome; give a job, or what solve --format json prints")
        request = as_solved(parse_problem(without_tracking(asked)), claimed.get("estimator"))
        verdict = check(build_problem(request), claimed)
        if request.history is not None:
            print(f"The covariance was estimated from the history by {request.history.estimator}.")
        for line in verdict.lines:
            print(printable(line))
    if not verdict.holds:
        raise typer.Exit(REJECTED)
