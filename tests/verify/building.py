"""Problems, results and certificates made by hand. No test in this folder runs the solver."""

import json
from pathlib import Path

import numpy as np

from riskbudget.compile.problem import build_problem
from riskbudget.engine.figures import named_figures
from riskbudget.model.assessment import assess
from riskbudget.model.limits.base import ScalarLimit
from riskbudget.schemas.problem import parse_problem
from riskbudget.verify import ProofChecker, verify
from riskbudget.verify.proofs import proven_bound
from riskbudget.verify.reading import Rejected
from riskbudget.verify.statement import Statement

STORED = Path(__file__).parent / "stored"
TWO = {"assets": ["a", "b"], "covariance": [[0.04, 0.0], [0.0, 0.09]], "budgets": []}
THREE = {
    "assets": ["a", "b", "c"],
    "covariance": [[0.04, 0.01, 0], [0.01, 0.09, -0.02], [0, -0.02, 0.16]],
    "budgets": [],
}
SHORTS = {"long_only": False}
NORMAL_CVAR = {"type": "cvar", "confidence": 0.95}
HISTORICAL_CVAR = {"type": "cvar", "distribution": "historical", "confidence": 0.85}
SCENARIOS = np.random.default_rng(0).normal(0.002, [0.02, 0.03, 0.04], (30, 3))
HISTORY = {"assets": ["a", "b", "c"], "history": {"kind": "returns", "values": SCENARIOS}, "budgets": []}


def problem_of(request, **fields):
    return build_problem(parse_problem(request | fields))


def stored(name):
    """A problem, and the result that the first release gave for it."""
    document = json.loads((STORED / f"{name}.json").read_text())
    return problem_of(document["problem"]), document["result"]


def result_of(problem, weights, **fields):
    """A `feasible` result, with the model's own figures for these weights."""
    x = np.array(weights, dtype=float)
    figures, budgets = assess(problem, x), problem.budgets
    columns = zip(budgets.names, budgets.low, budgets.high, figures.budget_shares, figures.budget_misses, strict=True)
    limits = [limit for limit in problem.limits.stated if isinstance(limit, ScalarLimit)]
    result = named_figures(problem, figures) | {
        "outcome": "feasible",
        "weights": dict(zip(problem.assets, x.tolist(), strict=True)),
        "objective": figures.objective,
        "turnover": figures.turnover,
        "transaction_cost": figures.transaction_cost,
        "budgets": [
            {"name": name, "target": low if low == high else None, "achieved": share, "miss": miss}
            for name, low, high, share, miss in columns
        ],
        "limits": [{"name": limit.name, "value": float(limit.value(x))} for limit in limits],
    }
    return result | fields


def stamped(problem, certificate):
    return {"version": 2, "problem": problem.fingerprint} | certificate


def optimal(problem, weights, certificate, bound=None):
    """A result that claims `bound`, or else what the certificate proves."""
    figures = assess(problem, np.array(weights, dtype=float))
    bound = max(bound_of(problem, certificate), figures.objective) if bound is None else bound
    claim = {"bound": bound, "gap": (bound - figures.objective) / figures.scale}
    certificate = stamped(problem, certificate) | {"bound": bound}
    return result_of(problem, weights, outcome="optimal", certificate=certificate, **claim)


def infeasible(problem, certificate, **conflict):
    """A result whose conflict is the whole problem, unless it is given."""
    conflict = {"budgets": list(problem.budgets.names), "limits": problem.limits.names} | conflict
    return {"outcome": "infeasible", "conflict": conflict, "certificate": stamped(problem, certificate)}


def bound_of(problem, certificate, caution=1.0):
    return ProofChecker(problem, caution).bound(certificate)


def refusal(problem, certificate):
    """Why the certificate proves nothing."""
    try:
        with np.errstate(all="ignore"):
            return f"it proves {proven_bound(Statement.of(problem), certificate)}"
    except Rejected as reason:
        return str(reason)


def rejection(problem, result):
    verdict = verify(problem, result)
    assert not verdict.holds
    assert verdict.lines[-1].startswith("REJECTED: ")
    return verdict.lines[-1]


def accepted(problem, result):
    verdict = verify(problem, result)
    assert verdict.holds, verdict.lines
    return " ".join(verdict.lines)


def tangent(rows=(), total=0.0, **fields):
    return {"kind": "tangent", "sum": total, "rows": list(rows)} | fields


def leaf(products=(), budgets=0, **fields):
    """`products` lists two forms and a weight for each."""
    first, second, weights = ([product[k] for product in products] for k in range(3))
    multipliers = {"variance": 0.0, "budget_min": [0.0] * budgets, "budget_max": [0.0] * budgets}
    return {"path": [], "products": {"first": first, "second": second, "weights": weights}} | multipliers | fields


def branching(*leaves, directions=(), splits=()):
    return {"kind": "branching", "directions": list(directions), "splits": list(splits), "leaves": list(leaves)}


def shares_of(problem, active):
    contributions = problem.measure.contributions(np.array(active, dtype=float))
    return dict(zip(problem.assets, (contributions / contributions.sum()).tolist(), strict=True))
