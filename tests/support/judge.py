"""A judge and a solver for small problems. They read the request itself, and share no code with the product."""

from itertools import product

import numpy as np
from scipy import optimize, special, stats

from tests.support.scenario_risk import scenario_losses, worst_weights


def _multiple(measure):
    level, law, unit = measure["confidence"], stats.norm, 1.0
    if "dof" in measure:
        law = stats.t(measure["dof"])
        unit = law.std()
    quantile = law.ppf(level)
    return (quantile if measure["type"] == "var" else law.expect(lb=quantile, conditional=True)) / unit


_MULTIPLES = {}


def covariance_of(request):
    if history := request.get("history"):
        return history["periods_per_year"] * np.cov(history["values"], rowvar=False)
    if (model := request.get("factor_model")) is None:
        return np.array(request["covariance"])
    loadings = np.array(model["loadings"])
    return loadings @ model["factor_covariance"] @ loadings.T + np.diag(model["specific_variance"])


def active(request, x):
    return x - request.get("benchmark", 0.0)


def volatility(request, x):
    return float(np.sqrt(max(x @ covariance_of(request) @ x, 1e-300)))


def contributions(request, x, scenario_weights=None):
    """At a kink, `scenario_weights` picks the subgradient."""
    a = active(request, x)
    if history := request.get("history"):
        losses = scenario_losses(request["risk_measure"], history["values"])
        q = worst_weights(request["risk_measure"], losses @ a) if scenario_weights is None else scenario_weights
        return a * (q @ losses)
    marginals = covariance_of(request) @ a
    parts = a * marginals / np.sqrt(a @ marginals) if a @ marginals > 0 else 0 * a
    if measure := request.get("risk_measure"):
        if (key := str(measure)) not in _MULTIPLES:
            _MULTIPLES[key] = _multiple(measure)
        return _MULTIPLES[key] * parts - a * request["expected_returns"]
    return parts


def factor_shares(request, x):
    """Each factor's share of the variance, and then the specific share."""
    if (model := request.get("factor_model")) is None:
        return np.ones(1)
    a = active(request, x)
    exposures = a @ model["loadings"]
    parts = np.append(exposures * (exposures @ model["factor_covariance"]), a**2 @ model["specific_variance"])
    return parts / parts.sum()


def expected_return(request, x):
    return float((x * request.get("expected_returns", 0.0)).sum() + (1 - x.sum()) * request.get("cash_return", 0.0))


def row_value(request, row, x):
    if "factor" in row:
        model = request["factor_model"]
        return float((active(request, x) @ model["loadings"])[model["factors"].index(row["factor"])])
    return float((active(request, x) if row.get("active") else x) @ row["coefficients"])


def objective(request, x, scenario_weights=None):
    if request.get("objective") == "diversification":
        parts = contributions(request, x, scenario_weights)
        return float(np.exp(special.entr(np.maximum(parts / parts.sum(), 0)).sum())) / len(x)
    gain = expected_return(request, x)
    if "benchmark" in request:
        gain -= expected_return(request, np.array(request["benchmark"]))
    costs = (np.abs(x - request.get("current_weights", 0.0)) * request.get("transaction_costs", 0.0)).sum()
    return gain - request.get("risk_aversion", 1.0) * contributions(request, x).sum() - costs


def net_range(request):
    net = request.get("constraints", {}).get("net_exposure", {} if "target_volatility" in request else 1.0)
    return net if isinstance(net, dict) else {"min": net, "max": net}


def _budget_rows(request, x, parts):
    shares = dict(zip(request["assets"], parts / parts.sum(), strict=True))
    for budget in request["budgets"]:
        if "assets" in budget:
            yield sum(shares[asset] for asset in budget["assets"]), budget
        else:
            names = request["factor_model"]["factors"]
            covered = [name in budget.get("factors", ()) for name in names] + [budget.get("specific", False)]
            yield factor_shares(request, x) @ covered, budget


def conditions(request, x, scenario_weights=None):
    """What must be zero, and what must not be negative. The budgets come first."""
    limits, parts = request.get("constraints", {}), contributions(request, x, scenario_weights)
    rows = [*_budget_rows(request, x, parts)] if request["budgets"] else []
    rows += [(x.sum(), net_range(request)), *((row_value(request, row, x), row) for row in limits.get("linear", []))]
    if "target_volatility" in request:
        rows.append((volatility(request, x) / request["target_volatility"], {"target": 1.0}))
    zero, positive = [], [parts.sum()]
    for value, row in rows:
        low, high = row.get("target", row.get("min")), row.get("target", row.get("max"))
        if low is not None and low == high:
            zero.append(value - low)
        else:
            positive += [value - low] if low is not None else []
            positive += [high - value] if high is not None else []
    rooms = {
        "min_return": lambda end: [expected_return(request, x) - end],
        "max_volatility": lambda end: [1 - volatility(request, x) / end],
        "max_tracking_error": lambda end: [1 - volatility(request, active(request, x)) / end],
        "max_gross": lambda end: [end - np.abs(x).sum()],
        "max_turnover": lambda end: [end - np.abs(x - request["current_weights"]).sum()],
        "min_weight": lambda end: x - end,
        "max_weight": lambda end: end - x,
        "min_active_weight": lambda end: active(request, x) - end,
        "max_active_weight": lambda end: end - active(request, x),
        "min_position": lambda end: np.where(x == 0, 0.0, np.abs(x) - end),
        "max_positions": lambda end: [end - np.count_nonzero(x)],
        "long_only": lambda holds: x if holds else [],
    }
    for name, end in ({"long_only": True} | limits).items():
        positive += list(rooms[name](end)) if name in rooms else []
    if request.get("objective") == "diversification":
        positive += list(parts / parts.sum())
    return np.array(zero), np.array(positive)


def breach(request, x, scenario_weights=None):
    zero, positive = conditions(request, x, scenario_weights)
    return max(np.abs(zero).max(initial=0), -positive.min())


def brute_force(request, starts):
    """The best objective that SLSQP reaches from `starts`, on the problem as defined above; -inf if none."""
    if {"min_position", "max_positions"} & set(request.get("constraints", {})):
        return _best_of_every_subset(request, starts[0])
    best = -np.inf
    with np.errstate(all="ignore"):
        for start in starts:
            x = _climb(request, start)
            if "current_weights" in request or "max_gross" in request.get("constraints", {}):
                x = x if _counts(request, x) else _climb(_on_the_sides_of(request, x), x)
            if _counts(request, x):
                best = max(best, objective(request, x))
    return best


def _best_of_every_subset(request, start):
    limits = dict(request["constraints"])
    least, most = limits.pop("min_position", 0.0), limits.pop("max_positions", len(start))
    best = -np.inf
    for sides in map(np.array, product([0, 1] if limits.get("long_only", True) else [0, 1, -1], repeat=len(start))):
        if 0 < np.count_nonzero(sides) <= most:
            rows = [{"coefficients": row, "min": least + 1e-9} for row in np.diag(sides)[sides != 0]]
            on_these_sides = request | {"constraints": limits | {"linear": [*limits.get("linear", []), *rows]}}
            with np.errstate(all="ignore"):
                x = _climb(on_these_sides, sides * np.maximum(np.abs(start), least), held=sides != 0)
                best = max(best, objective(request, x)) if _counts(request, x) else best
    return best


def _counts(request, x):
    return breach(request, x) < 1e-10 and np.abs(x).max() < 100 and contributions(request, x).sum() > 1e-6


def _on_the_sides_of(request, x):
    """SLSQP zigzags across the kinks of a capped sum. With each weight kept to its side of them, the sum is linear."""
    limits = dict(request.get("constraints", {}))
    for name, centre in (("max_gross", np.zeros(len(x))), ("max_turnover", request.get("current_weights"))):
        if name in limits:
            sides = np.where(x < centre, -1.0, 1.0)
            rows = [{"coefficients": row, "min": row @ centre} for row in np.diag(sides)]
            rows.append({"coefficients": sides, "max": limits.pop(name) + sides @ centre})
            limits["linear"] = [*limits.get("linear", []), *rows]
    return request | {"constraints": limits}


def _climb(request, start, held=slice(None)):
    """Only the weights that are `held` move, and the others are zero."""
    last, embedding = {}, np.eye(len(start))[held]

    def cached(x):
        if last.get("x") != x.tobytes():
            last.update(x=x.tobytes(), value=conditions(request, x @ embedding))
        return last["value"]

    # SLSQP needs independent equations, and one budget of a partition follows from the others.
    subsets = [budget.get("assets", ()) for budget in request["budgets"] if "target" in budget]
    is_partition = sorted(asset for subset in subsets for asset in subset) == sorted(request["assets"])
    rules = [
        {"type": "eq", "fun": lambda x: cached(x)[0][int(is_partition) :][: len(x)]},
        {"type": "ineq", "fun": lambda x: np.minimum(cached(x)[1], 1e3)},  # a huge bound would swamp its steps
    ]
    options = {"maxiter": 30, "ftol": 1e-12}
    found = optimize.minimize(
        lambda x: -objective(request, x @ embedding), start[held], constraints=rules, method="SLSQP", options=options
    )
    return found.x @ embedding
