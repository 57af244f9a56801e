"""The proof by hand in docs/certificates.md."""

import json

import numpy as np
import pytest

from tests.support.manual import blocks_in
from tests.verify.building import accepted, bound_of, optimal, problem_of

PAGE = "docs/certificates.md"


def test_the_certificate_proves_its_bound():
    request, certificate = map(json.loads, blocks_in(PAGE, "json"))
    problem = problem_of(request)
    assert bound_of(problem, certificate) == pytest.approx(certificate["bound"], abs=1e-10)
    assert "Their objective is -0.2," in accepted(problem, optimal(problem, [0.5, 0.5], certificate))


def test_the_identity_holds_for_any_three_numbers():
    (identity,) = blocks_in(PAGE, "text")
    numbers = dict(zip("abs", np.random.default_rng(0).normal(size=(3, 20)), strict=True))
    left, right = (eval(f"({side.replace('^', '**')})", numbers) for side in identity.split("="))
    assert left == pytest.approx(right)
