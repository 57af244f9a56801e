"""The `split` certificate, against dense algebra and against results that the solver wrote."""

import copy
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from riskbudget.model.limits.absolute_sums import AbsoluteSum
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.verify.proofs.branching.leaf import LeafChecker
from riskbudget.verify.proofs.branching.split import _Pieces, _plus_combination
from riskbudget.verify.statement import Statement
from tests.verify import reference
from tests.verify.building import HISTORY, accepted, bound_of, leaf, problem_of, refusal
from tests.verify.reference import EASE

FIRST_BOUND = 4
CUT = np.array([7, 2, 3, 5])
SOLVED = sorted(Path(__file__).with_name("split").glob("*.json"))


class Pieces:
    """Linear functions of (kept, added, sigma) as vectors."""

    def __init__(self, problem, certificate):
        self.z = z = reference.Lifted(problem)
        self.problem, self.certificate = problem, certificate
        self.assets, self.breaks = certificate["break_assets"], certificate["breaks"]
        self.n = z.n + len(self.assets)
        self.whole = np.eye(z.n + 1)[:, [*range(z.n), *self.assets, z.n]]  # (w, sigma), from these coordinates
        self.one, self.sigma = z.one @ self.whole, z.sigma @ self.whole
        self.kept, self.added = np.eye(self.n + 1)[self.assets], np.eye(self.n + 1)[z.n : self.n]
        self.to_break = np.outer(self.breaks + z.shift, self.one) - self.kept

    def below(self, name, prices, centre):
        """A form that is at most prices'|x - centre|, and its span."""
        given = {entry["limit"]: entry["signs"] for entry in self.certificate["signs"]}
        signs = np.array(given.get(name, 0 * prices), dtype=float)
        terms = signs[:, None] * (self.z.x @ self.whole - np.outer(centre, self.one))
        on_centre = self.breaks == centre[self.assets]
        terms[self.assets[on_centre]] = (self.to_break + self.added)[on_centre]
        signs[self.assets[on_centre]] = 1
        return prices @ terms, np.abs(prices * signs) @ (np.abs(centre) + abs(self.z.shift)) + prices.max()

    def objective(self):
        form, span = self.z.objective()
        costs, costs_span = self.below(
            "max_turnover", self.problem.objective.cost_rates(self.problem.size), self.problem.current
        )
        return form @ self.whole - costs, span + costs_span

    def bounds(self):
        lower, upper = (end + self.z.shift for end in reference.box(self.problem))
        breaks = self.breaks + self.z.shift
        beyond = np.maximum(upper[self.assets] - breaks, 0) * (1 + EASE)
        lower[self.assets], upper[self.assets] = np.minimum(lower[self.assets], breaks), breaks
        for sign, ends in ((1, np.r_[lower, 0 * beyond]), (-1, np.r_[upper, beyond])):
            for unit, end in zip(np.eye(self.n, self.n + 1), ends, strict=True):
                yield sign * (unit - end * self.one), 1 + abs(end)

    def forms(self):
        plain = [(form @ self.whole, span) for form, span in self.z.forms(None, [])]
        (objective, span), cutoff = self.objective(), self.certificate["cutoff"]
        forms = [*plain[:3], (objective - cutoff * self.one, span + abs(cutoff)), *self.bounds()]
        forms += plain[FIRST_BOUND + 2 * self.z.n :]
        caps = {limit.name: limit for limit in self.problem.limits.of_type(AbsoluteSum)}
        for cap in (caps[entry["limit"]] for entry in self.certificate["signs"] if entry["limit"] in caps):
            used, span = self.below(cap.name, np.ones(self.problem.size), cap.centre)
            forms.append(((cap.high + EASE) * self.one - used, span + cap.high))
        return forms + [self.combined(forms, **combination) for combination in self.certificate["combinations"]]

    def combined(self, known, forms, weights):
        """A bound's slope counts in the span only on its own coordinate."""
        parts, spans = map(np.array, zip(*(known[k] for k in forms), strict=True))
        is_bound = (forms >= FIRST_BOUND) & (forms < FIRST_BOUND + 2 * self.n)
        slopes = np.bincount((forms - FIRST_BOUND) % self.n, weights * is_bound)
        eased = weights @ parts + EASE * (weights @ np.abs(parts[:, -1])) * self.sigma
        return eased, weights @ (spans - is_bound) + slopes.max()

    def squares(self):
        """The multiple of each weight's own square that the verifier keeps diagonal: specific risk, and balls."""
        problem, certificate, budgets = self.problem, self.certificate, self.problem.budgets
        of_balls = sum(certificate["balls"].get(limit.name, 0) for limit in problem.limits.of_type(AbsoluteSum))
        if problem.factors is None:
            return np.full(problem.size, of_balls)
        at_least, at_most = certificate["budget_min"], certificate["budget_max"]
        ends = at_most[at_most > 0] @ budgets.high[at_most > 0] - at_least[at_least > 0] @ budgets.low[at_least > 0]
        covered = budgets.members.toarray() + budgets.factor_members.toarray()[:, -1:]
        by_asset = (at_least - at_most) @ covered + ends + EASE * (at_least + at_most).sum()
        return of_balls + (certificate["variance"] - problem.measure.multiple * by_asset) * problem.covariance.specific

    def bound(self, caution):
        rest, size = reference.own_conditions(self.z, self.certificate)
        rest = self.whole.T @ rest @ self.whole
        size["diagonal"] = size["diagonal"] @ self.whole[:-1, :-1]
        squares = self.squares()[self.assets]
        rest += 2 * (self.to_break.T * squares) @ self.added  # zero at every portfolio
        size["entry"] += np.abs(2 * squares * (self.breaks + self.z.shift)).max(initial=0)
        forms = self.forms()
        reference.take_product(rest, size, 1, *self.objective(), self.sigma, 0)
        for first, second, weight in zip(*self.certificate["products"].values(), strict=True):
            reference.take_product(rest, size, weight, *forms[first], *forms[second])
        return reference.least_t(self.problem, rest, size, caution)


def rich(name):
    """A high floor on the first asset keeps every portfolio's risk far from zero, and so the matrix definite."""
    problem = reference.rich(name)
    floor = WeightBounds.floor("floor", np.r_[0.29, np.full(problem.size - 1, -np.inf)])
    return replace(problem, limits=problem.limits.plus(floor))


def random_split(problem, cut=CUT, names=("max_gross", "max_turnover")):
    """The first break is on the current weight, one on zero, and the others outside the long-only bounds."""
    rng, budgets = np.random.default_rng(6), problem.budgets
    certificate = leaf(
        variance=60.0,
        budget_min=rng.uniform(0.1, 0.4, len(budgets)) * np.isfinite(budgets.low),
        budget_max=rng.uniform(0.1, 0.4, len(budgets)) * np.isfinite(budgets.high),
        balls={limit.name: 0.002 for limit in problem.limits.blocks if hasattr(limit, "centre")},
    ) | {
        "kind": "split",
        "cutoff": -30.0,
        "break_assets": cut,
        "breaks": np.array([problem.current[7], -0.02, 0.0, 0.1])[: len(cut)],
        "signs": [{"limit": name, "signs": rng.choice([-1, 1, 0.5], problem.size)} for name in names],
        "combinations": [],
    }
    pieces = Pieces(problem, certificate)
    count, n = len(pieces.forms()), pieces.n
    for forms in (np.arange(count), np.array([FIRST_BOUND + 1, FIRST_BOUND + 1 + n]), np.array([2, 3])):
        certificate["combinations"].append({"forms": forms, "weights": rng.uniform(0, 0.2, len(forms))})
    count += 3
    products = [(k, other, rng.uniform(0, 2e-5)) for k in range(count) for other in (0, 1, 2, count - 3)]
    products += [
        (FIRST_BOUND + i, FIRST_BOUND + n + i, 0.01 if i in cut or i >= pieces.z.n else 0.002) for i in range(n)
    ]
    products += [
        (1, 2, 200.0),
        (FIRST_BOUND, 0, 1.0 * (problem.benchmark is not None or problem.limits.fixed_net != 1)),
    ]
    certificate["products"] = leaf(products)["products"]
    return certificate


@pytest.mark.parametrize("name", reference.RICH)
@pytest.mark.parametrize(("cut", "names"), [(CUT, ("max_turnover", "max_gross")), (CUT[:0], ()), (CUT[:1], ())])
def test_a_split_proves_what_dense_algebra_says(name, cut, names):
    problem = rich(name)
    certificate = random_split(problem, cut, names)
    for caution in (1, 1e8):
        expected = Pieces(problem, certificate).bound(caution)
        assert bound_of(problem, certificate, caution) == pytest.approx(expected, rel=1e-13, abs=5e-12)


def test_the_bound_is_never_below_the_cutoff():
    problem = rich("plain")
    assert bound_of(problem, random_split(problem) | {"cutoff": 1000.0}) == 1000


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"break_assets": [7, 2, 3, 7]}, "two breaks"),
        ({"break_assets": [7, 2, 3, 12]}, "refers to nothing"),
        ({"signs": [{"limit": "max_turnover", "signs": [1 + 1e-9] + [0] * 11}]}, "outside [-1, 1]"),
        ({"signs": [{"limit": "max_gross", "signs": [-1 - 1e-9] + [0] * 11}]}, "outside [-1, 1]"),
        ({"combinations": [{"forms": [4], "weights": [-1e-9]}]}, "is negative"),
    ],
)
def test_a_split_that_could_prove_too_much_is_refused(change, reason):
    problem = rich("cash")
    assert reason in refusal(problem, random_split(problem) | change)


def test_a_combination_may_not_hold_another():
    problem = rich("plain")
    certificate = random_split(problem)
    certificate["combinations"][-1]["forms"] = [2, len(certificate["combinations"][0]["forms"])]
    assert "refers to nothing" in refusal(problem, certificate)


def test_a_split_needs_a_measure_that_has_an_sdp():
    assert "does not apply" in refusal(problem_of(HISTORY, risk_measure={"type": "mad"}), {"kind": "split"})


@pytest.mark.parametrize("path", SOLVED, ids=lambda path: path.stem)
def test_a_solved_split_holds_and_no_change_to_it_proves_a_false_bound(path):
    document, rng = json.loads(path.read_text()), np.random.default_rng(0)
    problem, result = problem_of(document["problem"]), document["result"]
    assert result["certificate"]["kind"] == "split"
    accepted(problem, result)
    for size in 10.0 ** np.linspace(-7, -1, 30):
        forged = copy.deepcopy(result["certificate"])
        forged["cutoff"] -= size
        for owner in (forged["products"], *forged["combinations"]):
            owner["weights"] *= 1 + size * rng.uniform(-1, 1, len(owner["weights"]))
        assert bound_of(problem, forged) >= result["objective"] - 1e-9


def test_the_added_part_and_a_combinations_sigma_are_rounded_outward():
    checker = LeafChecker(Statement.of(rich("plain")), 1.0)
    coordinates = checker.coordinates
    upper = _Pieces(coordinates, {"break_assets": [3], "breaks": [0.0]}).box()[1]
    assert upper[-1] > coordinates.upper[3] * (1 + EASE / 2)
    sigma_and_its_cap = _plus_combination(checker.forms, np.array([1, 2]), np.ones(2))
    assert sigma_and_its_cap.sigma[-1] == 2 * EASE
