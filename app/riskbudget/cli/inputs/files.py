"""The files that the options name, read by the same reader as the API's."""

from __future__ import annotations

from pathlib import Path

from riskbudget.cli.options.declaring import Options
from riskbudget.cli.output.console import read, say, spoken
from riskbudget.engine.estimates import estimate_files
from riskbudget.local_files import files_at
from riskbudget.market.files.source import File, Part
from riskbudget.schemas.estimates import EstimateOptions, Estimates
from riskbudget.schemas.values import parse

PARTS: dict[str, Part] = {
    "prices": "file",
    "budgets": "budgets",
    "groups": "groups",
    "expected_returns": "expected_returns",
    "holdings": "holdings",
    "benchmark": "benchmark",
    "factor_returns": "factor_returns",
}
KEYWORDS = {"budgets": ("equal", "none"), "expected_returns": ("history", "none")}  # in place of a file


def read_estimates(options: Options, **settings: bool) -> Estimates:
    """Also says on standard error how each file was read. `settings` are the reader's options that have no flag."""
    files = {PARTS[name]: _read_all(paths) for name, paths in paths_of(options).items()}
    estimates = estimate_files(files, reading_options(options | settings))
    _describe(estimates)
    return estimates


def reading_options(options: Options) -> EstimateOptions:
    return parse(EstimateOptions, {name: options[name] for name in options if name in EstimateOptions.model_fields})


def paths_of(options: Options) -> dict[str, list[Path]]:
    """The files of each option, with a folder replaced by the files in it."""
    paths = {}
    for name in PARTS:
        if name in options and options[name] not in KEYWORDS.get(name, ()):
            given = options[name] if isinstance(options[name], list) else [options[name]]
            paths[name] = [file for path in given for file in files_at(Path(path))]
    return paths


def _read_all(paths: list[Path]) -> list[File]:
    return [(read(path), path.name) for path in paths]


def _describe(estimates: Estimates) -> None:
    for file in (*estimates.files, *estimates.other_files):
        say(f"{file.name}: {file.summary}")
        for note in file.structured_notes:
            say(f"  {spoken(note.message)}")
    if fit := estimates.factor_fit:
        explained = sum(fit.r_squared.values()) / len(fit.r_squared)
        say(
            f"Regressed on the factors' {fit.period} returns from {fit.start} to {fit.end}. "
            f"They explain {explained:.0%} of the average asset's variance."
        )
    elif estimates.rows_used:
        _describe_estimate(estimates, estimates.rows_used)


def _describe_estimate(estimates: Estimates, rows_used: dict[str, int]) -> None:
    fewest, most = min(rows_used.values()), max(rows_used.values())
    rows = f"{fewest} to {most}" if fewest < most else str(most)
    period = f" ({estimates.period or 'as given'}, {n:g} a year)" if (n := estimates.periods_per_year) else ""
    say(f"Estimated by {estimates.estimator} from {rows} returns{period}.")
    if fewest < most:
        short = sorted((count, asset) for asset, count in rows_used.items() if count < most)
        say(f"  With fewer than {most}: " + ", ".join(f"{asset} {count}" for count, asset in short) + ".")
