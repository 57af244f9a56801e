"""Installs into an empty environment outside the checkout. It needs the package index."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet

from riskbudget.schemas import examples
from tests.support.service import Service

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.slow


def run(*command):
    ran = subprocess.run(command, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout[-2000:] + ran.stderr[-2000:]


def wheel(folder):
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)  # by way of the source archive
    return next(folder.glob("*.whl"))


def git_url(_):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_serves_its_pages_and_solves_an_example(tmp_path, source):
    run(sys.executable, "-m", "venv", tmp_path / "env")
    run(tmp_path / "env/bin/pip", "install", "--no-compile", source(tmp_path / "dist"))
    with Service(tmp_path / "elsewhere", program=[tmp_path / "env/bin/riskbudget"]) as service:
        job = service.solve(examples.PROBLEM)
        assert job["outcome"] == "optimal"
        assert sum(job["result"]["weights"].values()) == pytest.approx(1)
        for page in ("/", "/docs", f"/v1/jobs/{job['id']}/report"):
            assert service.http.get(page).status_code == 200
        loaded = [region.path for region in service.parts("worker")[0].memory_maps()]
        assert not any(path.startswith(str(ROOT)) for path in loaded)


def claimed_pythons():
    allowed = SpecifierSet(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"])
    return [version for minor in range(8, 30) if (version := f"3.{minor}") in allowed]


def test_the_solvers_have_wheels_for_the_newest_python_that_is_claimed(tmp_path):
    oldest, *_, newest = claimed_pythons()
    wheels = ("--only-binary", ":all:", "--no-deps", "--constraint", ROOT / "constraints.txt", "--dest", tmp_path)
    run(sys.executable, "-m", "pip", "download", "--python-version", newest, *wheels, "cvxpy", "osqp", "scs")
    for path in ("README.md", "Makefile"):
        assert f"Python {oldest} to {newest}" in (ROOT / path).read_text()
