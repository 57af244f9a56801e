"""From a command's options to a problem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from riskbudget.cli.inputs.doubts import is_in_large_units, settle_doubts
from riskbudget.cli.inputs.files import KEYWORDS, PARTS, paths_of, read_estimates
from riskbudget.cli.inputs.holdings import current_weights, with_cash
from riskbudget.cli.inputs.named_ranges import factor_budgets, linear_limits
from riskbudget.cli.options import of_problem, of_reading
from riskbudget.cli.options.declaring import Options, flag_of
from riskbudget.cli.options.values import Span
from riskbudget.cli.output.console import read, warn
from riskbudget.cli.output.layout import Terminal
from riskbudget.engine.stating import problem_of, units_of
from riskbudget.errors import InputError
from riskbudget.model.catalogue.measures import MEASURES
from riskbudget.schemas.codecs.stored import from_json, to_json
from riskbudget.schemas.estimates import EstimateOptions, Estimates
from riskbudget.schemas.problem import RiskModelRequest
from riskbudget.text.units import FRACTIONS

_GROUP_LIMITS = ("group_weight", "active_group_weight")
_FACTOR_BUDGETS = ("factor_budget", "specific_budget")
_STATE_BUDGETS = ("budgets", "groups", "group_by", *_FACTOR_BUDGETS)
_ABOUT_HOLDINGS = ("symbols", "pool_accounts", "fx")
_FOR_READING = tuple(option.name for option in (*of_reading.ACCOUNT, *of_reading.READING, *of_reading.LAYOUT))
_VALUE_HOLDINGS = ("holdings", "symbols", "prices", "end", *_FOR_READING)
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".gz", ".zip", ".parquet")


@dataclass
class Stated:
    """A problem as the body of a request, with what was read to state it. The warnings have been printed."""

    problem: dict[str, Any]
    estimates: Estimates | None = None
    warnings: list[str] = field(default_factory=list)
    units: str | None = None  # of its returns and risks, if its files show them

    def style(self, request: RiskModelRequest) -> Terminal:
        """Options take 0.1 and 10% alike, so returns are percentages unless their sizes speak against that."""
        units = self.units or Terminal.of(request, self.problem.get("metadata")).units
        return Terminal(units or (None if is_in_large_units(self.problem) else FRACTIONS))


def state_problem(options: Options, *, needs_budgets: bool = True) -> Stated:
    stated = _from_json(options) if "problem" in options else _from_files(options, needs_budgets)
    if stated.estimates:
        stated.warnings = [*stated.estimates.warning_messages]
        if holdings := stated.estimates.holdings:
            stated.estimates.holdings = holdings = with_cash(holdings, options.get("cash"), stated.warnings)
            stated.problem["current_weights"] = current_weights(holdings, stated.problem["assets"], stated.warnings)
    if "cash" in options and "holdings" not in options:
        _start_from_cash(stated.problem, options)
    warn([*stated.warnings, *_idle_options(options)])
    settle_doubts(stated.problem, options)
    _set_fields(stated.problem, options)
    _add_named_ranges(stated, options)
    return stated


def save_problem(problem: dict[str, Any], options: Options) -> None:
    if "save_problem" not in options:
        return
    path = Path(options["save_problem"])
    inputs = [file for files in paths_of(options).values() for file in files]
    inputs += [options["problem"]] if "problem" in options else []
    try:
        if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
            raise InputError.at("", f"--save-problem would overwrite {path}, which is an input; choose another name")
        path.write_bytes(to_json(problem) + b"\n")
    except OSError as error:
        raise InputError.at("", f"cannot write {path}: {error.strerror}") from None


def _start_from_cash(problem: dict[str, Any], options: Options) -> None:
    if problem.get("current_weights"):
        raise InputError.at("/holdings", "the problem has current weights, so give the positions behind them")
    if any(option.name in options for option in of_problem.TRADING):
        problem["current_weights"] = {}


def _idle_options(options: Options) -> Iterator[str]:
    for name in options:
        owner = "holdings" if name in _ABOUT_HOLDINGS else next((p for p in PARTS if name.startswith(f"{p}_")), None)
        if owner and owner not in options:
            yield f"{flag_of(name)} has no effect without {flag_of(owner)}"


def _from_json(options: Options) -> Stated:
    has_account = "holdings" in options or "cash" in options
    for name in options:
        is_for_files = name in PARTS or name in EstimateOptions.model_fields
        if is_for_files and not (has_account and name in _VALUE_HOLDINGS):
            raise InputError.at("", f"{flag_of(name)} does not go with PROBLEM.json; give one or the other")
    path = Path(options["problem"])
    if path.suffix.lower() in _TABLE_SUFFIXES:
        raise InputError.at("", f"{path} is not a problem in JSON; use --prices {path} --budgets equal")
    problem = from_json(read(path), str(path))
    if not paths_of(options):
        return Stated(problem)
    assets = problem.get("assets")
    if not isinstance(assets, list) or not all(isinstance(asset, str) for asset in assets):
        raise InputError.at("/assets", "assets must be a list of names")
    return Stated(problem, read_estimates(options))


def _from_files(options: Options, needs_budgets: bool) -> Stated:
    if "prices" not in options:
        raise InputError.at("", "give PROBLEM.json, or --prices FILE; --help shows examples")
    if needs_budgets:
        _check_budgets_are_stated(options)
    measure, distribution = MEASURES.get(options.get("risk_measure", "")), options.get("distribution")
    is_historical = distribution == "historical" or bool(measure and measure.needs_history(distribution))
    if is_historical and "factor_returns" in options:
        raise InputError.at("/factor_returns", "a factor model has no history to take this risk from; remove one")
    are_in_files = _budgets_are_in_files(options, needs_budgets)
    estimates = read_estimates(options, include_history=is_historical, equal_budgets=are_in_files)
    if estimates.covariance is None and estimates.history is None:
        kind = estimates.files[0].kind.replace("_", " ")
        raise InputError.at("/file", f"the file holds {kind}; --prices takes prices, returns or a covariance")
    wanted_returns = options.get("expected_returns")
    problem = problem_of(
        estimates, from_history=is_historical or "history_only" in options, with_means=wanted_returns == "history"
    )
    if options.get("budgets") in KEYWORDS["budgets"]:
        problem["budgets"] = "equal" if options["budgets"] == "equal" else []
    elif are_in_files and not estimates.budgets:
        raise InputError.at("/budgets", "the files give no budgets; add a column called target")
    if wanted_returns == "none":
        problem.pop("expected_returns", None)
    elif wanted_returns == "history" and estimates.expected_returns_source != "history":
        raise InputError.at("/expected_returns", "a covariance has no history to take means from; give a file")
    return Stated(problem, estimates, units=units_of(estimates))


def _check_budgets_are_stated(options: Options) -> None:
    if options.keys().isdisjoint(_STATE_BUDGETS):
        raise InputError.at("/budgets", "say how to share the risk: --budgets equal, none, or a file of them")
    has_idle_groups = options.keys() & {"groups", "group_by"} and options.keys().isdisjoint(_GROUP_LIMITS)
    if options.get("budgets") in KEYWORDS["budgets"] and has_idle_groups:
        raise InputError.at("/budgets", "equal and none are about assets; leave --budgets out to use the groups")


def _budgets_are_in_files(options: Options, needs_budgets: bool) -> bool:
    """A file of groups alone stands for equal budgets only where nothing else gives the budgets that are needed."""
    if "budgets" in options:
        return options["budgets"] not in KEYWORDS["budgets"]
    return "group_by" in options or (needs_budgets and options.keys().isdisjoint(_FACTOR_BUDGETS))


def _set_fields(problem: dict[str, Any], options: Options) -> None:
    if "risk_measure" in options:
        problem.pop("risk_measure", None)  # its confidence and distribution belong to the type replaced
    set_by: dict[str, str] = {}
    for option in of_problem.ALL:
        if option.field is None or option.name not in options:
            continue
        if set_by.setdefault(option.field, option.flag) != option.flag:
            raise InputError.at("", f"{option.flag} does not go with {set_by[option.field]}; give one or the other")
        value = option.sets if option.is_switch else options[option.name]
        if isinstance(value, Span):
            value = value.ends if value.exact is None else value.exact
        section, _, name = option.field.rpartition(".")
        (_section(problem, section) if section else problem)[name] = value


def _add_named_ranges(stated: Stated, options: Options) -> None:
    problem = stated.problem
    if budgets := factor_budgets(problem, options):
        problem["budgets"] = [*listed_budgets(problem), *budgets]
    if limits := linear_limits(problem, stated.estimates.groups if stated.estimates else [], options):
        constraints = _section(problem, "constraints")
        if not isinstance(own := constraints.get("linear", []), list):
            raise InputError.at("/constraints/linear", "must be a list of limits")
        constraints["linear"] = [*own, *limits]


def listed_budgets(problem: dict[str, Any]) -> list[Any]:
    """The budgets as a list, in whichever form they were given."""
    budgets = problem.get("budgets", [])
    if budgets == "equal" and isinstance(assets := problem.get("assets"), list):
        return [{"name": asset, "assets": [asset], "target": 1 / len(assets)} for asset in assets]
    if isinstance(budgets, dict):
        return [{"name": asset, "assets": [asset], "target": target} for asset, target in budgets.items()]
    if not isinstance(budgets, list):
        raise InputError.at("/budgets", 'must be a list of budgets, a map from asset to target, or "equal"')
    return budgets


def _section(problem: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(section := problem.setdefault(name, {}), dict):
        raise InputError.at(f"/{name}", "must be an object")
    return section
