"""The verifier shares the problem's data with the solver, and none of its mathematics."""

import subprocess
import sys
from functools import cached_property
from inspect import isfunction

import pytest

from riskbudget import model
from tests.verify import reference
from tests.verify.building import STORED, accepted, bound_of, branching, leaf, stored, tangent


def test_the_verifier_loads_only_numpy_and_scipy():
    code = "import sys, riskbudget.verify; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"riskbudget.solver", "riskbudget.model.assessment", "cvxpy", "osqp", "pydantic", "pandas"}


def test_the_verifier_calls_nothing_in_the_model(monkeypatch):
    cases = [stored(path.stem) for path in STORED.glob("*.json")]
    problems = [reference.rich(name) for name in reference.RICH]
    modules = [module for name, module in sys.modules.items() if name.startswith(model.__name__)]
    classes = {value for module in modules for value in vars(module).values() if isinstance(value, type)}
    for owner in (owner for owner in classes if owner.__module__.startswith(model.__name__)):
        for name, value in list(vars(owner).items()):
            if not name.startswith("__") and (isfunction(value) or isinstance(value, property | cached_property)):
                monkeypatch.setattr(owner, name, property(lambda _, name=name: pytest.fail(f"it used {name}")))

    assert all(accepted(*case) for case in cases)
    for problem, rows in zip(problems, (3, 3, 4, 3, 4, 3, 3), strict=True):
        assert bound_of(problem, tangent([0] * rows, point=problem.current)) < 100
        assert bound_of(problem, branching(leaf(budgets=len(problem.budgets.names), variance=0.1))) > -100
