import copy
import json
from importlib import import_module

import pytest

import riskbudget
from tests.compatibility.breaking import breaking_changes
from tests.compatibility.exports import broken_names, exported_names
from tests.compatibility.record import PUBLISHED, RELEASES, broken_promises, openapi

REGENERATE = "run: make openapi"
GONE = object()


@pytest.fixture(scope="module")
def document():
    return openapi()


def test_the_published_openapi_file_is_what_the_code_gives(document):
    assert json.loads(PUBLISHED.read_text()) == document, REGENERATE


@pytest.mark.parametrize("release", RELEASES)
def test_the_routes_names_and_flags_of_each_release_are_kept(document, release):
    assert list(broken_promises(release, document, exported_names())) == []


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("backtesting.in_process", "backtest"),
        ("client", "Client"),
        ("client_errors", "ServiceError"),
        ("errors", "InputError"),
        ("in_process", "risk"),
        ("in_process", "solve"),
        ("model.measures", "RiskMeasure"),
        ("schemas.result", "Result"),
    ],
)
def test_an_export_still_imports_from_the_module_that_a_release_had_it_in(module, name):
    assert getattr(import_module(f"riskbudget.{module}"), name) is getattr(riskbudget, name)


def changed(document, path, value):
    copied = place = copy.deepcopy(document)
    *steps, last = path.split(" ") if path.startswith("paths") else ["components", "schemas", *path.split(" ")]
    for step in steps:
        place = place[int(step) if isinstance(place, list) else step]
    if value is GONE:
        del place[last]
    else:
        place[last] = value
    return copied


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("paths /v1/validate", GONE),
        ("paths /v1/jobs post responses 202", GONE),
        ("paths /v1/jobs post responses 202 headers Location", GONE),
        ("paths /v1/jobs post operationId", "make_job"),
        ("paths /v1/jobs get parameters", []),
        ("paths /v1/jobs get parameters 0 required", True),
        ("JobRequest properties risk_aversion", GONE),
        ("JobRequest properties risk_aversion type", "integer"),
        ("JobRequest required", ["assets", "budgets", "solver"]),
        ("JobRequest properties assets items maxLength", 10),
        ("Constraints properties long_only default", False),
        ("SolverOptions properties method enum", ["auto"]),
        ("Result properties weights", GONE),
        ("Result properties message", {"anyOf": [{"type": "string"}, {"type": "null"}]}),
        ("Job required", ["id"]),
        ("Job properties status enum", ["queued", "paused"]),
        ("JobEventData properties reference", GONE),
    ],
)
def test_a_breaking_change_is_caught(document, path, value):
    assert breaking_changes(document, changed(document, path, value))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("paths /v1/new", {"get": {"responses": {}}}),
        ("JobRequest properties new", {"type": "string"}),
        ("JobRequest required", ["assets"]),
        ("JobRequest properties assets items maxLength", 500),
        ("Job properties kind enum", ["portfolio", "backtest", "new"]),
        ("Result properties new", {"type": "string"}),
        ("Result properties gap", {"type": "number"}),
    ],
)
def test_an_addition_is_not(document, path, value):
    assert breaking_changes(document, changed(document, path, value)) == []


def test_a_change_to_a_signature_is_caught_unless_old_calls_still_work():
    first, second, extra = ["a", "POSITIONAL_OR_KEYWORD", True], ["b", "POSITIONAL_OR_KEYWORD", False], "KEYWORD_ONLY"
    old = {"f": [first, second]}
    for parameters in ([first], [second, first], [first, [*second[:2], True]], [first, second, ["c", extra, True]]):
        assert list(broken_names(old, {"f": parameters}))
    assert list(broken_names(old, {}))
    assert not list(broken_names(old, {"f": [first, second, ["c", extra, False]], "g": []}))
