"""Small random problems of every kind."""

import numpy as np

from tests.support.judge import active, contributions, expected_return, factor_shares, row_value, volatility
from tests.support.scenario_risk import MEASURES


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
    request = {"assets": names, "budgets": [], "constraints": {"long_only": long_only}}
    if rng.random() < 0.2:
        request["factor_model"] = _random_factor_model(rng, size)
    else:
        request["covariance"] = random_covariance(rng, size).tolist()
    x = rng.dirichlet(np.full(size, 2.0))
    if not long_only:
        noise = rng.normal(0, 0.25, size)
        x += noise - noise.mean()
    if rng.random() < 0.5:
        request |= {"expected_returns": rng.normal(0.04, 0.04, size).tolist(), "risk_aversion": rng.uniform(0.3, 3)}
        if rng.random() < 0.35:
            tail = {"type": str(rng.choice(["var", "cvar"])), "confidence": 0.975}
            request["risk_measure"] = tail | ({"distribution": "student_t", "dof": 5} if rng.random() < 0.3 else {})
    _sometimes_use_scenarios(np.random.default_rng([78, seed]), request)
    x = _add_benchmark_and_cash(rng, request, x)
    parts = contributions(request, x)
    if parts.sum() < 1e-3 or max(np.abs(parts / parts.sum()).sum(), np.abs(factor_shares(request, x)).sum()) > 1.9:
        return random_problem(seed + 1_000_000, attainable)
    request["budgets"] = _random_budgets(rng, names, parts / parts.sum(), attainable)
    if "factor_model" in request and "risk_measure" not in request and rng.random() < 0.7:
        request["budgets"] += _random_factor_budgets(rng, request, x, attainable)
    _add_limits(rng, request, x)
    _add_active_limits(rng, request, x)
    if rng.random() < 0.2:
        _add_huge_bounds(rng, request, x)
    _sometimes_spread_or_limit_positions(np.random.default_rng([79, seed]), request, x)
    return request, x


def _random_factor_model(rng, size):
    count = int(rng.integers(1, 3))
    root = rng.normal(0, 0.04, (count, count)) + 0.12 * np.eye(count)
    return {
        "factors": [f"f{j}" for j in range(count)],
        "loadings": rng.normal([0.9, 0][:count], 0.5, (size, count)).tolist(),
        "factor_covariance": (root @ root.T).tolist(),
        "specific_variance": (rng.uniform(0.03, 0.25, size) ** 2).tolist(),
    }


def _sometimes_use_scenarios(rng, request):
    """A fat-tailed history in place of the covariance. Some repeat their rows, so that scenarios tie everywhere."""
    if "covariance" not in request or "risk_measure" in request or rng.random() > 0.2:
        return
    covariance, rows = np.array(request.pop("covariance")), int(rng.integers(30, 61))
    root = np.linalg.cholesky(covariance + 1e-4 * np.eye(len(covariance)))
    returns = np.clip(rng.standard_t(5, (rows, len(root))) @ root.T / 4, -0.5, 0.5)
    if rng.random() < 0.25:
        returns = returns[rng.integers(rows // 2, size=rows)]
    request["history"] = {"kind": "returns", "values": returns.tolist(), "estimator": "sample", "periods_per_year": 12}
    request["risk_measure"] = MEASURES[rng.choice(sorted(MEASURES))]
    request["risk_aversion"] = 3 * request.get("risk_aversion", 1)


def _sometimes_spread_or_limit_positions(rng, request, x):
    limits = request["constraints"]
    may_spread = limits["long_only"] and not {"benchmark", "transaction_costs"} & set(request)
    if may_spread and contributions(request, x).min() > 0 and rng.random() < 0.25:
        request["objective"] = "diversification"
    is_small = len(x) <= (5 if limits["long_only"] else 3)  # the judge tries every subset, and every sign
    if is_small and "history" not in request and rng.random() < 0.2:
        if rng.random() < 0.6:
            limits["min_position"] = float(np.abs(x).min() * rng.uniform(0.7, 2))
        if "min_position" not in limits or rng.random() < 0.3:
            limits["max_positions"] = int(rng.integers(max(len(x) - 2, 1), len(x) + 1))
    if rng.random() < 0.05:
        request["repair_covariance"] = True


def _add_benchmark_and_cash(rng, request, x):
    """Returns the portfolio, at the net exposure drawn."""
    limits = request["constraints"]
    kind = rng.choice(["plain", "benchmark", "target"], p=[0.62, 0.23, 0.15])
    exposure = rng.choice(["default", "fixed", "range"], p=[0.4, 0.1, 0.5] if kind == "target" else [0.6, 0.2, 0.2])
    if exposure != "default" or kind == "target":
        net = float(rng.uniform(0.4, 1.6) * (1 if limits["long_only"] else rng.choice([1, 0, -1], p=[0.6, 0.3, 0.1])))
        x = x * net if net else x - x.mean()
        low, high = net - rng.uniform(0, 0.3), net + rng.uniform(0, 0.3)
        if exposure != "default":
            ranges = [{"min": low, "max": high}, {"min": low, "max": high}, {"min": low}, {"max": high}]
            limits["net_exposure"] = net if exposure == "fixed" else ranges[rng.integers(4)]
    if rng.random() < (0.5 if "net_exposure" in limits else 0.1):
        request["cash_return"] = rng.uniform(0, 0.04)
    if kind == "benchmark":
        request["benchmark"] = rng.dirichlet(np.full(len(x), 3.0)).tolist()
    if kind == "target":
        request["target_volatility"] = volatility(request, x)
    return x


def _random_ends(rng, share):
    low, high = share - rng.uniform(0, 0.1), share + rng.uniform(0, 0.1)
    return [{"target": share}, {"min": low}, {"max": high}, {"min": low, "max": high}][rng.integers(4)]


def _random_budgets(rng, names, shares, attainable):
    size = len(names)
    kind = rng.choice(["assets", "partition", "overlap", "ranges", "none"], p=[0.15, 0.3, 0.25, 0.22, 0.08])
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
        ends = _random_ends(rng, share) if kind == "ranges" else {"target": share}
        budgets.append({"name": f"b{k}", "assets": np.array(names)[subset].tolist(), **ends})
    return budgets


def _random_factor_budgets(rng, request, x, attainable):
    shares = factor_shares(request, x)
    if not attainable:
        shares = rng.dirichlet(np.ones(len(shares)))
    covers = [*({"factors": [name]} for name in request["factor_model"]["factors"]), {"specific": True}]
    picked = rng.permutation(len(covers))[: rng.integers(1, len(covers))]
    return [{"name": f"factor {j}", **covers[j], **_random_ends(rng, float(shares[j]))} for j in picked]


def _room(rng):
    return rng.uniform(0, 0.15)


def _add_limits(rng, request, x):
    size, limits = len(x), request["constraints"]
    if rng.random() < 0.4:
        limits["max_weight"] = float(x.max() + _room(rng))
    if rng.random() < 0.3:
        limits["min_weight"] = float(max(x.min() - _room(rng), 0 if limits["long_only"] else -np.inf))
    if rng.random() < 0.25:
        row = {"name": "row", "coefficients": rng.normal(size=size).tolist()}
        row |= {"active": True} if "benchmark" in request and rng.random() < 0.5 else {}
        value = row_value(request, row, x)
        ends = [{"min": value - _room(rng)}, {"max": value + _room(rng)}, {"min": value, "max": value}]
        limits["linear"] = [row | ends[rng.integers(3)]]
    if "expected_returns" in request and rng.random() < 0.2:
        limits["min_return"] = expected_return(request, x) - _room(rng) / 10
    if rng.random() < 0.15:
        limits["max_volatility"] = volatility(request, x) * (1 + _room(rng))
    if not limits["long_only"] and rng.random() < 0.25:
        limits["max_gross"] = float(np.abs(x).sum() + _room(rng))
    if rng.random() < 0.25:
        request["current_weights"] = rng.dirichlet(np.ones(size)).tolist()
        if rng.random() < 0.6:
            limits["max_turnover"] = float(np.abs(x - request["current_weights"]).sum() + _room(rng))
        if rng.random() < 0.6:
            request["transaction_costs"] = rng.uniform(0, 0.03, size).tolist()


def _add_active_limits(rng, request, x):
    limits, a = request["constraints"], active(request, x)
    if "factor_model" in request and rng.random() < 0.3:
        row = {"name": "exposure", "factor": "f0"}
        limits.setdefault("linear", []).append(row | {"max": row_value(request, row, x) + _room(rng)})
    if "benchmark" not in request:
        return
    if rng.random() < 0.5:
        limits["max_tracking_error"] = volatility(request, a) * (1 + _room(rng))
    kind = rng.choice(["none", "band", "signs"], p=[0.5, 0.3, 0.2])
    if kind != "none":
        widest = np.abs(a).max() + _room(rng)
        limits["min_active_weight"] = np.where((a > 0) & (kind == "signs"), 0, -widest).tolist()
        limits["max_active_weight"] = np.where((a < 0) & (kind == "signs"), 0, widest).tolist()


def _add_huge_bounds(rng, request, x):
    """As people write for no limit at all. Beside ordinary bounds, they cancel them in a careless sum."""
    limits, huge = request["constraints"], float(rng.choice([1e6, 1e12, 1e20, 1e27]))
    for name, sign in () if limits["long_only"] else (("min_weight", -1), ("max_weight", 1)):
        if rng.random() < 0.75:
            ordinary = limits.get(name, x + sign * _room(rng))
            limits[name] = np.where(rng.random(len(x)) < rng.choice([0.3, 1]), sign * huge, ordinary).tolist()
    for row in limits.get("linear", []):
        row.update({"min": -huge, "max": huge} | row)
    for budget in request["budgets"]:
        if "max" in budget:
            budget.setdefault("min", -huge)
    if isinstance(limits.get("net_exposure"), dict):
        limits["net_exposure"].setdefault("min", -huge)
    if rng.random() < 0.3:
        limits.setdefault("max_volatility", huge)
