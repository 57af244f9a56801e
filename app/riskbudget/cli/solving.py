"""`riskbudget solve`: from its options to a problem, and on to a printed result."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from riskbudget.cli.console import NO_PORTFOLIO, read, reported, say
from riskbudget.cli.tables import result_csv, result_table
from riskbudget.errors import InputError
from riskbudget.market.files.source import File, Part
from riskbudget.model.outcome import Progress
from riskbudget.schemas.codecs.stored import from_json, to_json, without_tracking
from riskbudget.schemas.estimates import EstimateOptions, Estimates, estimate_files
from riskbudget.schemas.problem import parse_problem
from riskbudget.schemas.result import Result
from riskbudget.schemas.values import parse

Options = dict[str, Any]  # those that were given

_FILES: dict[str, Part] = {"prices": "file", "budgets": "budgets", "groups": "groups"}
_FILES["expected_returns"] = "expected_returns"
_KEYWORDS = {"budgets": ("equal", "none"), "expected_returns": ("history", "none")}
_FIELDS = {
    **{
        name: ("constraints", name)
        for name in ("min_weight", "max_weight", "max_gross", "min_return", "max_volatility")
    },
    **{name: ("risk_measure", name) for name in ("distribution", "confidence", "dof")},
    **{name: ("solver", name) for name in ("method", "time_limit", "seed")},
    "risk_measure": ("risk_measure", "type"),
    "risk_aversion": ("risk_aversion",),
    "allow_shorts": ("constraints", "long_only"),
    "closest": ("on_infeasible",),
}
_SWITCHES = {"allow_shorts": False, "closest": "closest"}
_RETRIES = 4  # a few seconds: at a prompt, a mistyped URL is likelier than an outage


def run(options: Options) -> None:
    options = {name: value for name, value in options.items() if value not in ((), [])}
    with reported(lambda pointer: _place(pointer, options)):
        problem, warnings = (_from_json(options), []) if "problem" in options else _from_files(options)
        _override(problem, options)
        if "save_problem" in options:
            _save(problem, options)
        with _progress_bar() as on_progress:
            result = _solve(problem, options.get("url"), on_progress)
        for warning in result.warnings:
            if warning not in warnings:
                say(f"warning: {warning}")
        result.warnings = list(dict.fromkeys([*warnings, *result.warnings]))
        _print(result, options["format"])
    if result.weights is None:
        raise typer.Exit(NO_PORTFOLIO)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _place(pointer: str, options: Options) -> str:
    """The option that a pointer stands for, if one does."""
    steps = tuple(pointer.split("/")[1:])
    for name, path in _FIELDS.items():
        if steps == path and (name in options or "problem" not in options):
            return _flag(name)
    if "problem" in options or not steps:
        return pointer
    if steps[0] in _FILES or (steps[0] in EstimateOptions.model_fields and len(steps) == 1):
        return _flag(steps[0])
    return "--prices" if steps[0] in ("file", "covariance", "history") else ""


def _from_json(options: Options) -> dict[str, Any]:
    if for_files := [name for name in options if name in _FILES or name in EstimateOptions.model_fields]:
        raise InputError.at("", f"{_flag(for_files[0])} does not go with PROBLEM.json; give one or the other")
    path = Path(options["problem"])
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".gz"):
        raise InputError.at("", f"{path} is not a problem in JSON; use --prices {path} --budgets equal")
    return from_json(read(path), str(path))


def _from_files(options: Options) -> tuple[dict[str, Any], list[str]]:
    if "prices" not in options:
        raise InputError.at("", "give PROBLEM.json, or --prices FILE --budgets equal; --help shows examples")
    if options.keys().isdisjoint({"budgets", "groups", "group_by"}):
        raise InputError.at("/budgets", "say how to share the risk: --budgets equal, none, or a file of them")
    if options.get("budgets") in _KEYWORDS["budgets"] and not options.keys().isdisjoint({"groups", "group_by"}):
        raise InputError.at("/budgets", "equal and none are about assets; leave --budgets out to use the groups")
    is_historical = options.get("distribution") == "historical" or options.get("risk_measure") == "semideviation"
    reading = {name: value for name, value in options.items() if name in EstimateOptions.model_fields}
    files = {
        part: _read_all(_paths(options, name))
        for name, part in _FILES.items()
        if name in options and options[name] not in _KEYWORDS.get(name, ())
    }
    estimates = estimate_files(files, parse(EstimateOptions, reading | {"include_history": is_historical}))
    _describe(estimates)
    if estimates.covariance is None:
        kind = estimates.files[0].kind.replace("_", " ")
        raise InputError.at("/file", f"the file holds {kind}; --prices takes prices, returns or a covariance")
    problem: dict[str, Any] = {"assets": estimates.assets, "budgets": _budgets(estimates, options)}
    wanted = options.get("expected_returns", "file" if estimates.expected_returns_source == "file" else "none")
    if wanted != "none":
        if estimates.expected_returns is None or (wanted == "history" and estimates.expected_returns_source == "file"):
            raise InputError.at("/expected_returns", "a covariance has no history to take means from; give a file")
        problem["expected_returns"] = dict(zip(estimates.assets, estimates.expected_returns, strict=True))
    if estimates.history:
        problem["history"] = {name: value for name, value in estimates.history if value is not None}
    else:
        problem["covariance"] = estimates.covariance
    return problem, estimates.warnings


def _paths(options: Options, name: str) -> list[Path]:
    """The files that an option gives, with each folder replaced by those in it."""
    given = options[name] if isinstance(options[name], tuple | list) else [options[name]]
    return [file for path in map(Path, given) for file in (_files_in(path) if path.is_dir() else [path])]


def _files_in(folder: Path) -> list[Path]:
    inside = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
    files = [folder / path for path in inside if not any(step.startswith(".") for step in path.parts)]
    if not files:
        raise InputError.at("", f"the folder {folder} holds no files")
    return files


def _read_all(paths: list[Path]) -> list[File]:
    return [(read(path), path.name) for path in paths]


def _budgets(estimates: Estimates, options: Options) -> object:
    if options.get("budgets") in _KEYWORDS["budgets"]:
        return "equal" if options["budgets"] == "equal" else []
    if not estimates.budgets:
        raise InputError.at("/budgets", "the files give no budgets; add a column called target")
    return [budget.model_dump(exclude_none=True) for budget in estimates.budgets]


def _describe(estimates: Estimates) -> None:
    for file in estimates.files:
        say(f"{file.name}: {file.summary}")
        for note in file.notes:
            say(f"  {note}")
    if estimates.rows_used:
        fewest, most = min(estimates.rows_used.values()), max(estimates.rows_used.values())
        rows = f"{fewest} to {most}" if fewest < most else str(most)
        period = f"{estimates.period or 'as given'}, {estimates.periods_per_year or 0:g} a year"
        say(
            f"Estimated by {estimates.estimator} from {rows} returns"
            + (f" ({period})." if estimates.periods_per_year else ".")
        )
        if fewest < most:
            short = sorted((count, asset) for asset, count in estimates.rows_used.items() if count < most)
            say(f"  With fewer than {most}: " + ", ".join(f"{asset} {count}" for count, asset in short) + ".")
    for warning in estimates.warnings:
        say(f"warning: {warning}")


def _override(problem: dict[str, Any], options: Options) -> None:
    if "risk_measure" in options:
        problem.pop("risk_measure", None)  # its confidence and distribution belong to the type replaced
    for name, (*sections, field) in _FIELDS.items():
        if name in options:
            section = problem.setdefault(sections[0], {}) if sections else problem
            if isinstance(section, dict):  # otherwise the checks will name it
                section[field] = _SWITCHES.get(name, options[name])
    # Before any JSON is written, in which a limit of NaN would become null, and so no limit.
    parse_problem(without_tracking(problem))


def _save(problem: dict[str, Any], options: Options) -> None:
    path = Path(options["save_problem"])
    try:
        inputs = [file for name in (*_FILES, "problem") if name in options for file in _paths(options, name)]
        if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
            raise InputError.at("", f"--save-problem would overwrite {path}, which is an input; choose another name")
        path.write_bytes(to_json(problem) + b"\n")
    except OSError as error:
        raise InputError.at("", f"cannot write {path}: {error.strerror}") from None


def _solve(problem: dict[str, Any], url: str | None, on_progress: Callable[[Progress], None] | None) -> Result:
    if url is not None:
        from riskbudget.client import Client

        with Client(url, retries=_RETRIES) as client:
            return client.solve(problem, on_progress=on_progress)
    from riskbudget.engine import solve_request

    return solve_request(parse_problem(without_tracking(problem)), on_progress)


@contextmanager
def _progress_bar() -> Iterator[Callable[[Progress], None] | None]:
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


def _print(result: Result, form: str) -> None:
    if form == "table":
        print(result_table(result))
        return
    if form == "csv":
        say(f"{result.outcome}: {result.message}")
    sys.stdout.buffer.write((result_csv(result) if form == "csv" else result.model_dump_json(indent=2) + "\n").encode())
