"""What must hold for any problem. The tests try a few seeds, and `make properties` ten thousand."""

import copy
import json

import numpy as np

import riskbudget
from riskbudget.schemas.build.problem import build_problem
from riskbudget.schemas.problem import parse_problem
from riskbudget.verify import verify
from tests.support.random_problems import breach, brute_force, objective, random_problem

SOLVER = {"time_limit": 3, "steps": 100, "chains": 4}


def verdict(request, result):
    """The verifier's view of a result that has been through JSON."""
    return verify(build_problem(parse_problem(request)), json.loads(result.model_dump_json()))


def reordered_and_rescaled(request, order, unit):
    """The same problem with its assets in another order, and returns multiplied by `unit`."""
    other = copy.deepcopy(request)
    limits = other["constraints"]
    other["assets"] = [request["assets"][i] for i in order]
    other["covariance"] = (np.array(request["covariance"])[np.ix_(order, order)] * unit**2).tolist()
    for field, factor in (("expected_returns", unit), ("transaction_costs", unit), ("current_weights", 1)):
        if field in other:
            other[field] = (np.array(other[field])[order] * factor).tolist()
    for row in limits.get("linear", []):
        row["coefficients"] = np.array(row["coefficients"])[order].tolist()
    limits.update({name: limits[name] * unit for name in ("min_return", "max_volatility") if name in limits})
    return other


def check_seed(seed):
    """The outcome, and each property that fails. One problem in four has budgets that may be out of reach."""
    attainable, rng = seed % 4 != 3, np.random.default_rng(seed)
    request, known = random_problem(seed, attainable)
    request["solver"], size, faults = SOLVER, len(known), []
    result = riskbudget.solve(request)
    starts = [known, *(rng.dirichlet(np.ones(size), 3) + rng.normal(0, 0.4, (3, size)) * [[0], [1], [1]])]
    reached = max(brute_force(request, starts), objective(request, known) if attainable else -np.inf)

    if result.outcome == "infeasible" and reached > -np.inf:
        faults.append("called infeasible, but a portfolio exists")
    if result.outcome == "not_found" and attainable:
        faults.append("no portfolio found, though one is known")
    if result.outcome in ("optimal", "feasible", "infeasible") and not (checked := verdict(request, result)).holds:
        faults.append(checked.lines[-1])
    scale = None
    if result.weights is not None:
        x = np.array(list(result.weights.values()))
        scale = max(abs(result.objective), request.get("risk_aversion", 1) * result.volatility)
        if breach(request, x) > 2e-8 or abs(objective(request, x) - result.objective) > 1e-7 * scale:
            faults.append("the weights break a limit, or their objective is misreported")
        if result.bound is not None and result.bound < reached - 1e-6 * scale:
            faults.append(f"the bound {result.bound} is below a portfolio's objective, {reached}")

    unit = float(rng.choice([1e-3, 1 / 16, 100]))
    twin = riskbudget.solve(reordered_and_rescaled(request, rng.permutation(size), unit))
    undecided = {"feasible", "not_found"} & {result.outcome, twin.outcome}
    if twin.outcome != result.outcome and not undecided:
        faults.append(f"{result.outcome} became {twin.outcome} in another order and unit")
    if scale and twin.weights:
        # Where a time limit cut either search short, only the bounds must hold across the two.
        cut = "time_limit" in (result.diagnostics.stop_reason, twin.diagnostics.stop_reason)
        if not cut and abs(twin.objective / unit - result.objective) > 1e-4 * scale:
            faults.append(f"the objective {result.objective} became {twin.objective / unit} in another order and unit")
        if result.bound is not None and twin.objective / unit > result.bound + 1e-6 * scale:
            faults.append("the bound is below the portfolio found in another order and unit")
    return result.outcome, faults
