"""Problems with every kind of limit, and the proofs of docs/certificates.md written again with dense matrices.

Margins for rounding are written again too. A large `caution` makes them big enough to compare.
"""

from functools import cache

import numpy as np

from riskbudget.model.limits.absolute_sums import AbsoluteSum
from riskbudget.model.limits.norms import Norm
from tests.verify.building import NORMAL_CVAR, problem_of

EASE, EPSILON, SIZE = 1e-11, np.finfo(float).eps, 12
RICH = ("plain", "half invested", "cash", "benchmark", "benchmark and cash", "no box", "long only")


@cache
def rich(name):
    rng = np.random.default_rng(RICH.index(name))
    assets = [f"a{i}" for i in range(SIZE)]
    loadings = rng.normal([0.8, 0], 0.4, (SIZE, 2))
    factor_covariance, specific = np.array([[0.03, -0.004], [-0.004, 0.01]]), rng.uniform(0.02, 0.06, SIZE)
    budgets = [
        {"assets": assets[:4], "target": 0.3},
        {"assets": assets[2:7], "min": -0.1},
        {"assets": assets[6:], "min": 0.2, "max": 0.7},
    ]
    limits = {
        "long_only": False,
        "min_weight": [0.2, *rng.uniform(-0.6, -0.05, SIZE - 1)],
        "max_weight": rng.uniform(0.3, 0.9, SIZE),
        "linear": [
            {"coefficients": rng.normal(size=SIZE), "min": -0.4, "max": 0.6},
            {"assets": assets[:3], "max": 0.8},
        ],
        "min_return": 0.01,
        "max_gross": 1.7,
        "max_turnover": 0.9,
    }
    request = {
        "assets": assets,
        "budgets": budgets,
        "constraints": limits,
        "expected_returns": rng.normal(0.04, 0.05, SIZE),
        "risk_aversion": 0.7,
        "current_weights": rng.normal(0.07, 0.04, SIZE),
        "transaction_costs": rng.uniform(0.001, 0.01, SIZE),
        "cash_return": 0.0 if name == "plain" else 0.02,
    }
    if name in ("cash", "benchmark and cash"):
        limits["net_exposure"] = {"min": 0.6, "max": 1.3} if name == "cash" else {"min": -0.4, "max": 2.5}
        limits["linear"].append({"factor": "g", "min": -0.3})
        budgets += [{"factors": ["f"], "max": 0.6}, {"factors": ["g"], "specific": True, "min": 0.1}]
        model = {"loadings": loadings, "factor_covariance": factor_covariance, "specific_variance": specific}
        request["factor_model"] = model | {"factors": ["f", "g"]}
    else:
        request["covariance"] = loadings @ factor_covariance @ loadings.T + np.diag(specific)
    if name != "cash":
        request["risk_measure"] = NORMAL_CVAR
    if name == "benchmark and cash":
        request |= {"risk_measure": {"type": "volatility"}}
    if name in ("half invested", "benchmark"):
        limits["net_exposure"] = 0.5 if name == "half invested" else 1.4
    if name == "half invested":
        request["target_volatility"] = 0.25
    if name.startswith("benchmark"):
        request["benchmark"] = rng.dirichlet(np.full(SIZE, 20.0))
        limits["linear"][0]["active"] = True
        limits["max_volatility"] = 0.21
    if name == "benchmark":
        limits["max_tracking_error"] = 0.3
    if name == "no box":
        del limits["max_weight"], limits["max_turnover"], limits["max_gross"]
    if name == "long only":
        limits |= {
            "long_only": True,
            "min_weight": [0.2] + [0.0] * (SIZE - 1),
            "max_weight": 0.12 + np.eye(SIZE)[0] / 4,
        }
        limits["max_weight"][1:] = 0.08
    return problem_of(request)


def dense(problem):
    return problem.covariance.columns(np.arange(problem.size))


def traded(problem, limit):
    net = problem.limits.net
    most = np.array([limit.high + net.high - limit.centre.sum(), limit.high - net.low + limit.centre.sum()]) / 2
    return (most if net.low == net.high else np.minimum(most, limit.high)) + EASE


def box(problem):
    """Over the assets, and any cash."""
    limits, total = problem.limits, problem.limits.fixed_net
    lower, upper = limits.lower, limits.upper
    for limit in limits.of_type(AbsoluteSum):
        bought, sold = traded(problem, limit)
        lower, upper = np.maximum(lower, limit.centre - sold), np.minimum(upper, limit.centre + bought)
    if total is None:
        lower, upper, total = np.append(lower, 1 - limits.net.high), np.append(upper, 1 - limits.net.low), 1
    upper = np.minimum(upper, total - lower.sum() + lower)
    lower = np.maximum(lower, total - upper.sum() + upper)
    return lower - EASE, upper + EASE


def trading(problem, proof, with_costs):
    """The slopes, centre and allowance of each sum of absolute values."""
    caps = {limit.name: limit.high for limit in problem.limits.of_type(AbsoluteSum)}
    zero = np.zeros(problem.size)
    for name, centre, costs in (
        ("max_gross", zero, zero),
        ("max_turnover", problem.current, problem.objective.cost_rates(problem.size) * with_costs),
    ):
        slopes = np.array(proof["slopes"].get(name, zero))
        if name in caps:
            yield slopes, centre, max(*(np.abs(slopes) - costs), 0) * (caps[name] + EASE)
        else:
            yield np.clip(slopes, -costs, costs), centre, 0.0


def tangent_bound(problem, certificate, caution):
    covariance, measure, limits = dense(problem), problem.measure, problem.limits
    zero, origin, has_objective = np.zeros(problem.size), problem.origin, "point" in certificate

    def gradient(y):
        return covariance @ y / np.sqrt(y @ covariance @ y)

    terms = [(-slopes, *rest) for slopes, *rest in trading(problem, certificate, has_objective)]
    if has_objective:
        risk = certificate["tangent_scale"] * measure.multiple * gradient(certificate["point"] - origin) - measure.mean
        terms += [
            (problem.excess_returns, origin, problem.base_return),
            (-problem.objective.risk_aversion * risk, origin, 0),
        ]
    for row, price in zip([*limits.rows, limits.net], [*certificate["rows"], certificate["sum"]], strict=True):
        terms += [(price * row.coefficients, zero, price * (row.offset - (row.low if price > 0 else row.high)))]
    for norm in limits.of_type(Norm):
        price, point = (certificate["norms"][norm.name][key] for key in ("price", "point"))
        terms += [(-price * gradient(point - norm.centre), norm.centre, price * norm.high)]

    lower, upper = (end[: problem.size] for end in box(problem))
    x = np.where(sum(slopes for slopes, _, _ in terms) > 0, upper, lower)
    sizes = np.abs([slopes for slopes, _, _ in terms])
    margin = EASE * (sizes.sum(axis=0).max() + caution * sizes.max())
    return sum(slopes @ (x - centre) + constant for slopes, centre, constant in terms) + margin


class Lifted:
    """Linear functions of z = (w, sigma) as vectors, and quadratic ones as matrices."""

    def __init__(self, problem):
        d, net = problem.size, problem.limits.fixed_net
        self.problem, self.n = problem, d + (net is None)
        self.shift = 0 if net is None else (1 - net) / d
        self.one, self.sigma = np.append(np.ones(self.n), 0), np.eye(self.n + 1)[-1]
        self.x = np.eye(d, self.n + 1) - self.shift * self.one
        self.a = self.x - np.outer(problem.origin, self.one)
        self.origin_sizes = np.abs(problem.origin) + abs(self.shift)
        self.volatilities = np.sqrt(problem.covariance.diagonal)

    def objective(self):
        """The form, and its span."""
        problem, measure = self.problem, self.problem.measure
        risk = measure.multiple * self.sigma - measure.mean @ self.a
        form = problem.excess_returns @ self.a + problem.base_return * self.one - problem.objective.risk_aversion * risk
        sizes = np.abs(problem.excess_returns) + problem.objective.risk_aversion * np.abs(measure.mean)
        return form, sizes.max() + sizes @ self.origin_sizes + abs(problem.base_return)

    def largest_sigma(self):
        problem, d = self.problem, self.problem.size
        lower, upper = box(problem)
        gross = [limit.high for limit in problem.limits.of_type(AbsoluteSum) if limit.name == "max_gross"]
        gross = min(1 - 2 * np.minimum(lower + self.shift, 0).sum(), min(gross, default=np.inf) + d * abs(self.shift))
        return (1 + EASE) * min(
            np.maximum(problem.origin - lower[:d], upper[:d] - problem.origin) @ self.volatilities,
            (gross + np.abs(problem.origin + self.shift).sum()) * self.volatilities.max(),
            *(norm.high for norm in problem.limits.of_type(Norm) if (norm.centre == problem.origin).all()),
        )

    def forms(self, cutoff, slabs):
        """Each form, and its span."""
        one, sigma, cap, forms = self.one, self.sigma, self.largest_sigma(), []

        def add(value, end, span):
            """value + end."""
            forms.append((value + end * one, span) if end is not None and np.isfinite(end) else (0 * one, 0))

        add(0 * one, 1, 1)
        add(sigma, 0, 0)
        add(-sigma, cap, cap)
        objective, span = self.objective()
        add(objective, None if cutoff is None else -cutoff, span + abs(cutoff or 0))
        for sign, ends in zip((1, -1), box(self.problem), strict=True):
            for unit, end in zip(np.eye(self.n, self.n + 1), ends + self.shift, strict=True):
                add(sign * unit, -sign * end, 1 + abs(end))
        for row in self.problem.limits.rows:
            for sign, end in ((1, row.low), (-1, row.high)):
                span = row.unit * (1 + EASE) + abs(row.offset) + abs(end) + np.abs(row.coefficients * self.shift).sum()
                add(sign * row.coefficients @ self.x, sign * (row.offset - end) + EASE * row.unit, span)
        for norm in self.problem.limits.of_type(Norm):
            if norm.low > 0:
                add(sigma, -norm.low * (1 - EASE), norm.low)
                add(-sigma, norm.high * (1 + EASE), norm.high)
        for direction, low, high in slabs:
            for sign, end in ((1, low), (-1, high)):
                eased = EASE * np.abs(direction).max() - sign * end
                add(sign * direction, eased, np.abs(direction[:-1]).max() + abs(eased))
        return forms


def leaf_bound(problem, leaf, slabs, caution):
    """The least t, whether or not the leaf has a cutoff or is said to be empty."""
    z, has_objective = Lifted(problem), not leaf.get("empty")
    one, sigma, n = z.one, z.sigma, z.n
    rest, size = own_conditions(z, leaf)
    forms = z.forms(leaf.get("cutoff"), slabs)
    take_product(rest, size, has_objective, *z.objective(), sigma, 0)
    for first, second, weight in zip(*leaf["products"].values(), strict=True):
        take_product(rest, size, weight, *forms[first], *forms[second])

    terms = list(trading(problem, leaf, has_objective))
    slopes = sum(slopes for slopes, _, _ in terms)
    constant = sum(allowance + slopes @ (centre + z.shift) for slopes, centre, allowance in terms)
    term_size = sum(allowance + np.abs(slopes) @ (np.abs(centre) + abs(z.shift)) for slopes, centre, allowance in terms)
    rest -= np.outer(sigma, constant * one - slopes @ np.eye(problem.size, n + 1))
    size["linear"] += max(abs(constant), term_size / 4) + np.abs(slopes).max()
    return least_t(problem, rest, size, caution)


def take_product(rest, size, weight, first, first_span, second, second_span):
    rest[:] -= weight * np.outer(first, second)
    size["entry"] += weight * first_span * second_span
    size["linear"] += weight * (first_span * abs(second[-1]) + second_span * abs(first[-1]))
    size["corner"] += weight * abs(first[-1] * second[-1])


def own_conditions(z, leaf):
    """Minus the multiples of the variance, the budgets and the balls; and the sizes of their terms."""
    problem, one, sigma, a, n = z.problem, z.one, z.sigma, z.a, z.n
    covariance, measure, budgets = dense(problem), problem.measure, problem.budgets
    rest = np.zeros((n + 1, n + 1))
    size = {"diagonal": np.zeros(n), "entry": 0.0, "linear": 0.0, "corner": abs(leaf["variance"])}

    def size_on_active_weights(weight, volatilities):
        size["diagonal"][: problem.size] += weight * volatilities**2
        size["entry"] += (
            weight * (volatilities @ z.origin_sizes) * (volatilities @ z.origin_sizes + 2 * volatilities.max())
        )

    rest -= leaf["variance"] * (np.outer(sigma, sigma) - a.T @ covariance @ a)

    # sigma * risk * share, for each asset, each factor and the specific risk
    parts = [np.outer(a[i], measure.multiple * covariance[i] @ a - measure.mean[i] * sigma) for i in range(len(a))]
    whole, factors = sum(parts), problem.factors
    if factors is not None:
        exposures = factors.loadings @ a
        parts += [
            measure.multiple * np.outer(*pair) for pair in zip(exposures, factors.covariance @ exposures, strict=True)
        ]
    parts.append(whole - sum(parts[len(a) :]))
    members, of_budgets = np.hstack([budgets.members.toarray(), budgets.factor_members.toarray()]), 0.0
    for sign, weights, ends in ((1, leaf["budget_min"], budgets.low), (-1, leaf["budget_max"], budgets.high)):
        for k in np.flatnonzero(weights):
            end = ends[k] - sign * EASE
            rest -= weights[k] * sign * (np.tensordot(members[k], parts, 1) - end * whole)
            of_budgets += weights[k] * (1 + abs(end))
    size_on_active_weights(abs(leaf["variance"]) + measure.multiple * of_budgets, z.volatilities)
    size["linear"] += of_budgets * (np.abs(measure.mean).max() + np.abs(measure.mean) @ z.origin_sizes)
    if budgets.any_on_factors:
        undiversified = np.sqrt(np.diag(factors.covariance)) @ np.abs(factors.loadings)
        size_on_active_weights(measure.multiple * of_budgets, undiversified)

    for limit in problem.limits.blocks:
        if weight := leaf["balls"].get(limit.name):
            moved = z.x - np.outer(limit.centre, one)
            if isinstance(limit, AbsoluteSum):
                radius = np.linalg.norm(traded(problem, limit))
                rest -= weight * (radius**2 * np.outer(one, one) - moved.T @ moved)
                size["entry"] += weight * (radius**2 + (1 + np.linalg.norm(np.abs(limit.centre) + abs(z.shift))) ** 2)
            else:
                variance = moved.T @ covariance @ moved - a.T @ covariance @ a + np.outer(sigma, sigma)
                high, away = limit.high * (1 + EASE), z.volatilities @ np.abs(problem.origin - limit.centre)
                rest -= weight * (high**2 * np.outer(one, one) - variance)
                reach = z.volatilities.max() + z.volatilities @ z.origin_sizes
                size["entry"] += weight * (high**2 + away**2 + 2 * away * reach)
                size["corner"] += weight
    return rest, size


def least_t(problem, rest, size, caution):
    n, covariance = len(rest) - 1, dense(problem)
    rest, rounding = (rest + rest.T) / 2, caution * (8 + np.sqrt(n)) * EPSILON
    typical = np.sqrt(np.diag(covariance).mean())
    margin = size["diagonal"] + size["entry"] * np.sqrt(n) + size["linear"] * typical
    factor = np.linalg.cholesky(rest[:n, :n] - rounding * np.diag(margin))
    ones, half = np.linalg.solve(factor, np.ones(n)), np.linalg.solve(factor, rest[:n, n])
    across = half - ones * (half @ ones) / (ones @ ones)
    corner = rest[n, n] - rounding * (
        size["corner"] + size["linear"] * n / (4 * typical) + np.abs(half) @ np.abs(across)
    )
    roots = np.roots([ones @ ones / 4, half @ ones, half @ half - corner])
    assert np.isrealobj(roots)
    return roots.min() + rounding * size["linear"]
