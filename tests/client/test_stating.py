"""The command and POST /v1/estimates state the same request from the same files."""

import json

import pytest

from tests.support.commands import run

pytestmark = pytest.mark.usefixtures("folder")

FILES = {"file": "prices", "budgets": "sectors", "holdings": "holdings", "expected_returns": "expected_returns"}


def test_the_problem_in_a_reply_is_the_commands_and_is_accepted_as_a_job(service, folder):
    files = {part: (f"{name}.csv", (folder / f"{name}.csv").read_bytes()) for part, name in FILES.items()}
    reply = service.http.post("/v1/estimates?include_problem=true&exclude=GE", files=files).json()
    options = " ".join(
        f"--{part.replace('file', 'prices').replace('_', '-')} {name}.csv" for part, name in FILES.items()
    )
    run(f"solve {options} --exclude GE --save-problem saved.json")
    saved = json.loads((folder / "saved.json").read_text())

    assert list(saved) == [
        "assets",
        "budgets",
        "expected_returns",
        "covariance",
        "current_weights",
    ]  # as order ids need
    assert {field: reply["problem"][field] for field in saved} == saved
    assert reply["covariance"] is None
    job = service.solve(reply["problem"])
    assert (job["metadata"], job["source"]["options"]) == ({"units": "annual fractions"}, {"exclude": "GE"})
    assert job["source"]["structured_warnings"] == reply["structured_warnings"] != []


def test_an_order_has_the_id_that_the_release_gave_it_whatever_order_the_help_lists_options_in():
    problem = '{"assets": ["a", "b"], "covariance": [[0.04, 0], [0, 0.01]], "budgets": [], "benchmark": [0.5, 0.5], '
    problem += '"expected_returns": [0.05, 0.02]}'
    options = (
        "--max-volatility 50% --min-return 0 --max-gross 2 --allow-shorts --max-positions 4 --min-position 1% "
        "--max-weight 1 --min-weight -1 --max-active-weight 90% --min-active-weight -90% --max-tracking-error 40% "
        "--net-exposure 1 --cash-return 0 --seed 1 --cost 1bp --max-turnover 2 --cash 1000 --price a=10 --price b=10"
    )
    assert (
        run(f"orders - {options} --format csv", stdin=problem)
        .stdout.splitlines()[1]
        .startswith("A2ABGDPCOWPYQBSUV7O5,")
    )
