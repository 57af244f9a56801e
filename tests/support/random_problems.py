"""Small random problems of every kind, and an independent judge and solver for them."""

import numpy as np
from scipy import optimize, stats


def random_covariance(rng, size):
    kind = rng.choice(["market", "mixed", "wishart", "near_singular", "singular"], p=[0.3, 0.3, 0.2, 0.15, 0.05])
    if kind == "wishart":
        root = rng.standard_normal((size, size + 2))
        return 0.04 * root @ root.T / size
    loadings = rng.normal(0.15 * (kind == "market"), 0.06 if kind == "market" else 0.15, (size, max(size // 2, 1)))
    specific = {"near_singular": 10 ** rng.uniform(-7, -3), "singular": 0.0}.get(kind, 1.0)
    return loadings @ loadings.T + np.diag(specific * rng.uniform(0.03, 0.25, size) ** 2)


def random_problem(seed, attainable=True):
    """A request, and a portfolio that meets it if `attainable`; otherwise its budgets are moved at random."""
    rng = np.random.default_rng([77, seed])
    size, long_only = int(rng.integers(2, 8)), bool(rng.random() < 0.55)
    names = [f"a{i}" for i in range(size)]
    request = {"assets": names, "covariance": random_covariance(rng, size).tolist(), "budgets": []}
    x = rng.dirichlet(np.full(size, 2.0))
    if not long_only:
        noise = rng.normal(0, 0.25, size)
        x += noise - noise.mean()
    if rng.random() < 0.5:
        request |= {"expected_returns": rng.normal(0.04, 0.04, size).tolist(), "risk_aversion": rng.uniform(0.3, 3)}
        if rng.random() < 0.35:
            tail = {"type": str(rng.choice(["var", "cvar"])), "confidence": 0.975}
            request["risk_measure"] = tail | ({"distribution": "student_t", "dof": 5} if rng.random() < 0.3 else {})
    parts = contributions(request, x)
    shares = parts / parts.sum()
    if parts.sum() < 1e-3 or np.abs(shares).sum() > 1.9:
        return random_problem(seed + 1_000_000, attainable)
    request["budgets"] = _random_budgets(rng, names, shares, attainable)
    _add_limits(rng, request, x, long_only)
    return request, x


def _random_budgets(rng, names, shares, attainable):
    size, kind = (
        len(names),
        rng.choice(["assets", "partition", "overlap", "ranges", "none"], p=[0.15, 0.3, 0.25, 0.25, 0.05]),
    )
    if not attainable:
        shares = rng.dirichlet(np.ones(size))
    if kind in ("assets", "partition"):
        labels = np.arange(size) if kind == "assets" else rng.integers(3, size=size)
        subsets = [labels == label for label in np.unique(labels)]
    else:
        drawn = rng.random((int(rng.integers(1, 4)) * (kind != "none"), size)) < 0.45
        subsets = [subset for subset in drawn if subset.any()]
    budgets = []
    for k, subset in enumerate(subsets):
        share = float(shares[subset].sum())
        ends = {"target": share}
        if kind == "ranges":
            low, high = share - rng.uniform(0, 0.1), share + rng.uniform(0, 0.1)
            ends = [ends, {"min": low}, {"max": high}, {"min": low, "max": high}][rng.integers(4)]
        budgets.append({"name": f"b{k}", "assets": np.array(names)[subset].tolist(), **ends})
    return budgets


def _add_limits(rng, request, x, long_only):
    size, limits = len(x), {"long_only": long_only}

    def room():
        return rng.uniform(0, 0.15)

    if rng.random() < 0.4:
        limits["max_weight"] = float(x.max() + room())
    if rng.random() < 0.3:
        limits["min_weight"] = float(max(x.min() - room(), 0 if long_only else -np.inf))
    if rng.random() < 0.25:
        row = rng.normal(size=size)
        ends = [{"min": row @ x - room()}, {"max": row @ x + room()}, {"min": row @ x, "max": row @ x}][rng.integers(3)]
        limits["linear"] = [{"name": "row", "coefficients": row.tolist(), **ends}]
    if "expected_returns" in request and rng.random() < 0.2:
        limits["min_return"] = float(x @ request["expected_returns"] - room() / 10)
    if rng.random() < 0.15:
        limits["max_volatility"] = float(np.sqrt(x @ np.array(request["covariance"]) @ x) * (1 + room()))
    if not long_only and rng.random() < 0.25:
        limits["max_gross"] = float(np.abs(x).sum() + room())
    if rng.random() < 0.25:
        request["current_weights"] = rng.dirichlet(np.ones(size)).tolist()
        if rng.random() < 0.6:
            limits["max_turnover"] = float(np.abs(x - request["current_weights"]).sum() + room())
        if rng.random() < 0.6:
            request["transaction_costs"] = rng.uniform(0, 0.03, size).tolist()
    request["constraints"] = limits


def _multiple(measure):
    level, law, unit = measure["confidence"], stats.norm, 1.0
    if "dof" in measure:
        law = stats.t(measure["dof"])
        unit = law.std()
    quantile = law.ppf(level)
    return (quantile if measure["type"] == "var" else law.expect(lb=quantile, conditional=True)) / unit


_MULTIPLES = {}


def contributions(request, x):
    covariance = np.array(request["covariance"])
    parts = x * (covariance @ x) / np.sqrt(max(x @ covariance @ x, 1e-300))
    if measure := request.get("risk_measure"):
        if (key := str(measure)) not in _MULTIPLES:
            _MULTIPLES[key] = _multiple(measure)
        return _MULTIPLES[key] * parts - x * request["expected_returns"]
    return parts


def objective(request, x):
    traded = np.abs(x - request.get("current_weights", 0.0))
    costs = (traded * request.get("transaction_costs", 0.0)).sum()
    gain = (x * request.get("expected_returns", 0.0)).sum()
    return gain - request.get("risk_aversion", 1.0) * contributions(request, x).sum() - costs


def conditions(request, x):
    """What must be zero, and what must not be negative."""
    limits, parts = request.get("constraints", {}), contributions(request, x)
    shares = dict(zip(request["assets"], parts / parts.sum(), strict=True))
    rows = [(sum(shares[asset] for asset in budget["assets"]), budget) for budget in request["budgets"]]
    rows += [(x @ row["coefficients"], row) for row in limits.get("linear", [])]
    zero, positive = [x.sum() - 1], [parts.sum()]
    for value, row in rows:
        low, high = row.get("target", row.get("min")), row.get("target", row.get("max"))
        if low == high:
            zero.append(value - low)
        else:
            positive += [value - low] if low is not None else []
            positive += [high - value] if high is not None else []
    rooms = {
        "min_return": lambda end: [x @ request["expected_returns"] - end],
        "max_volatility": lambda end: [1 - np.sqrt(abs(x @ np.array(request["covariance"]) @ x)) / end],
        "max_gross": lambda end: [end - np.abs(x).sum()],
        "max_turnover": lambda end: [end - np.abs(x - request["current_weights"]).sum()],
        "min_weight": lambda end: x - end,
        "max_weight": lambda end: end - x,
        "long_only": lambda holds: x if holds else [],
    }
    for name, end in ({"long_only": True} | limits).items():
        positive += list(rooms[name](end)) if name in rooms else []
    return np.array(zero), np.array(positive)


def breach(request, x):
    zero, positive = conditions(request, x)
    return max(np.abs(zero).max(), -positive.min())


def brute_force(request, starts):
    """The best objective that SLSQP reaches from `starts`, on the problem as defined above; -inf if none."""
    best, last = -np.inf, {}

    def cached(x):
        if last.get("x") != x.tobytes():
            last.update(x=x.tobytes(), value=conditions(request, x))
        return last["value"]

    with np.errstate(all="ignore"):
        # SLSQP needs independent equations, and the last budget of a partition follows from the others.
        subsets = [budget["assets"] for budget in request["budgets"] if "target" in budget]
        is_partition = sorted(asset for subset in subsets for asset in subset) == sorted(request["assets"])
        rules = [
            {"type": "eq", "fun": lambda x: np.delete(cached(x)[0], [1] * is_partition)[: len(x)]},
            {"type": "ineq", "fun": lambda x: cached(x)[1]},
        ]
        for start in starts:
            options = {"maxiter": 30, "ftol": 1e-12}
            x = optimize.minimize(
                lambda x: -objective(request, x), start, constraints=rules, method="SLSQP", options=options
            ).x
            if breach(request, x) < 1e-10 and np.abs(x).max() < 100 and contributions(request, x).sum() > 1e-6:
                best = max(best, objective(request, x))
    return best
