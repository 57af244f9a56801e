"""What must hold for any problem. The tests try a few seeds, and `make properties` ten thousand."""

import copy
import json

import numpy as np

import riskbudget
from riskbudget.compile.problem import build_problem
from riskbudget.schemas.problem import parse_problem
from riskbudget.verify import verify
from tests.support.judge import active, breach, brute_force, net_range, objective, volatility
from tests.support.random_problems import random_problem
from tests.support.scenario_risk import is_subgradient

SOLVER = {"time_limit": 0.6, "steps": 100, "chains": 4}
MET = 2e-8  # the contract's tolerance, and the judge's own rounding
PASSED = 1e-6  # of the objective's scale: by less, a portfolio that meets the limits within MET may pass a bound


def verdict(request, result):
    """The verifier's view of a result that has been through JSON."""
    return verify(build_problem(parse_problem(request)), json.loads(result.model_dump_json()))


def reordered_and_rescaled(request, order, unit):
    """The same problem with its assets in another order, and returns multiplied by `unit`."""
    other = copy.deepcopy(request)
    limits, model = other["constraints"], other.get("factor_model", {})

    def change(owner, fields, factor, is_by_asset):
        for field in set(fields) & set(owner):
            values = np.array(owner[field]) * factor
            owner[field] = (values[order] if is_by_asset and values.ndim else values).tolist()

    other["assets"] = [request["assets"][i] for i in order]
    if "covariance" in other:
        other["covariance"] = (np.array(request["covariance"])[np.ix_(order, order)] * unit**2).tolist()
    if "history" in other:
        other["history"]["values"] = (np.array(request["history"]["values"])[:, order] * unit).tolist()
    change(model, ["loadings"], 1, is_by_asset=True)
    change(model, ["specific_variance"], unit**2, is_by_asset=True)
    change(model, ["factor_covariance"], unit**2, is_by_asset=False)
    change(other, ["expected_returns", "transaction_costs"], unit, is_by_asset=True)
    change(other, ["current_weights", "benchmark"], 1, is_by_asset=True)
    change(other, ["cash_return", "target_volatility"], unit, is_by_asset=False)
    change(limits, ["min_weight", "max_weight", "min_active_weight", "max_active_weight"], 1, is_by_asset=True)
    change(limits, ["min_return", "max_volatility", "max_tracking_error"], unit, is_by_asset=False)
    for row in limits.get("linear", []):
        change(row, ["coefficients"], 1, is_by_asset=True)
    return other


def at_net_exposure(request, net):
    """With this net exposure in place of the volatility target."""
    other = {field: value for field, value in request.items() if field != "target_volatility"}
    return other | {"constraints": request["constraints"] | {"net_exposure": net}}


class Answer:
    """A result, in the order and the unit of `request`."""

    def __init__(self, request, result, unit=1.0):
        self.result, self.outcome = result, result.outcome
        self.x = None if result.weights is None else np.array([result.weights[name] for name in request["assets"]])
        self.scenario_weights = result.scenario_weights
        is_utility = request.get("objective", "utility") == "utility"
        self.objective = None if result.objective is None else result.objective / (unit if is_utility else 1)
        self.bound = None if result.bound is None else result.bound / (unit if is_utility else 1)
        net = (result.certificate or {}).get("net_exposure")
        self.covered = request if net is None else at_net_exposure(request, net)  # the problem that the bound is for
        self.scale = None
        if self.x is not None:
            risk = result.volatility if result.tracking_error is None else result.tracking_error
            risk = max(risk, 1e-4 * result.volatility) / unit
            self.scale = max(abs(self.objective), is_utility * request.get("risk_aversion", 1) * risk)

    def is_passed_by(self, value):
        return self.bound is not None and self.bound < value - PASSED * self.scale


def _faults_of_one(request, answer):
    for warning in answer.result.warnings:
        if "disproved" in warning:
            yield f"the result warns: {warning}"
    if (x := answer.x) is None:
        return
    cap = net_range(request).get("max", np.inf)
    if x.sum() > cap - MET and volatility(request, x) < request.get("target_volatility", 0):
        request = at_net_exposure(request, cap)
    q = answer.scenario_weights
    if q and not is_subgradient(request["risk_measure"], request["history"]["values"], active(request, x), q):
        yield "the scenario weights give no subgradient"
    if breach(request, x, q) > MET:
        yield "the weights break a budget or a limit"
    # With no active risk, the judge's own is the root of a rounding error.
    scale = answer.scale if answer.result.risk_shares else answer.scale + volatility(request, x)
    if abs(objective(request, x, q) - answer.objective) > 1e-7 * scale:
        yield "the objective is misreported"


def _faults_of_two(answer, twin):
    outcomes = {answer.outcome, twin.outcome}
    if len(outcomes) > 1 and not outcomes & {"feasible", "not_found"}:
        yield f"{answer.outcome} became {twin.outcome} in another order and unit"
    for one, other in ((answer, twin), (twin, answer)):
        if other.x is None or breach(one.covered, other.x, other.scenario_weights) > MET:
            continue
        if one.outcome == "infeasible":
            yield "called infeasible, but solved in another order and unit"
        if one.is_passed_by(other.objective):
            yield f"the bound {one.bound} is below {other.objective}, which was found in another order and unit"
    # Two searches that prove nothing may end at different local optima, and so may one that is cut short.
    is_cut_short = "time_limit" in (answer.result.diagnostics.stop_reason, twin.result.diagnostics.stop_reason)
    must_agree = answer.x is not None and twin.x is not None and "optimal" in outcomes and not is_cut_short
    if must_agree and abs(twin.objective - answer.objective) > 1e-4 * max(answer.scale, twin.scale):
        yield f"the objective {answer.objective} became {twin.objective} in another order and unit"


def with_field(request, path, value):
    changed = owner = copy.deepcopy(request)
    *parents, last = path.split(".")
    for key in parents:
        owner = owner[int(key) if key.isdigit() else key]
    owner[last] = value
    return changed


def _faults_of_ways_out(request, result):
    for remedy in result.conflict.remedies:
        if riskbudget.solve(with_field(request, remedy.field, remedy.value)).outcome == "infeasible":
            yield f"the remedy {remedy.field} = {remedy.value} is infeasible too"
    if '"proportional"' in result.message:
        approximate = request | {"on_infeasible": "proportional"}
        found = riskbudget.solve(approximate)
        if found.weights is not None and (min(found.weights.values()) <= 0 or not verdict(approximate, found).holds):
            yield "the proportional portfolio drops an asset, or does not verify"


def check_seed(seed):
    """The outcome, and each property that fails. One problem in four has budgets that may be out of reach."""
    attainable, rng = seed % 4 != 3, np.random.default_rng(seed)
    request, known = random_problem(seed, attainable)
    request["solver"], size = SOLVER, len(known)
    attainable = attainable and breach(request, known) < MET  # limits on positions are drawn without regard to it
    try:
        answer = Answer(request, riskbudget.solve(request))
    except riskbudget.InputError as refusal:
        if "max_positions" not in str(refusal):
            raise
        return "refused", ["refused, but a portfolio exists"] if brute_force(request, [known]) > -np.inf else []
    if answer.outcome == "not_found" and attainable:  # on a busy machine the short limit may be the only cause
        answer = Answer(request, riskbudget.solve(request | {"solver": {}}))
    faults = [*_faults_of_one(request, answer)]

    starts = [known, *(rng.dirichlet(np.ones(size), 3) + rng.normal(0, 0.4, (3, size)) * [[0], [1], [1]])]
    reached = brute_force(answer.covered, starts)
    if attainable and answer.covered is request:
        reached = max(reached, objective(request, known))
    if answer.outcome == "infeasible" and reached > -np.inf:
        faults.append("called infeasible, but a portfolio exists")
    if answer.outcome == "not_found" and attainable:
        faults.append("no portfolio found, though one is known")
    if answer.is_passed_by(reached):
        faults.append(f"the bound {answer.bound} is below a portfolio's objective, {reached}")
    if (
        answer.outcome in ("optimal", "feasible", "infeasible")
        and not (checked := verdict(request, answer.result)).holds
    ):
        faults.append(checked.lines[-1])

    if answer.outcome == "infeasible":
        faults += _faults_of_ways_out(request, answer.result)

    unit = float(rng.choice([1e-3, 1 / 16, 1 / 2 if "history" in request else 100]))  # no return is below -1
    twin = Answer(request, riskbudget.solve(reordered_and_rescaled(request, rng.permutation(size), unit)), unit)
    faults += [f"in another order and unit, {fault}" for fault in _faults_of_one(request, twin)]
    return answer.outcome, [*faults, *_faults_of_two(answer, twin)]
