"""Every command and snippet of the pages that introduce riskbudget runs as it stands, and prints what they show."""

import json
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.support.commands import rows_of, run
from tests.support.files import EXAMPLES
from tests.support.manual import DEFAULT_URL, ROOT, assert_holds, blocks

PAGES = ["README.md", "examples/README.md", *(f"docs/{name}.md" for name in ("tutorial", "recipes", "cli", "python"))]
EVERY_PAGE = ["README.md", "examples/README.md", *(f"docs/{path.name}" for path in sorted(ROOT.glob("docs/*.md")))]
# These make an environment, which takes minutes. The slow test tests/deployment/test_readme.py runs them.
INSTALLING = ("make", "pip", "source")
LEFT_OUT = "..."


def commands(script):
    """Each command's words. A command goes on after a backslash, or while a quote is open."""
    pending = ""
    for line in script.replace("\\\n", " ").splitlines(keepends=True):
        pending += line
        if pending.count("'") % 2 == 0:
            yield shlex.split(pending, comments=True)
            pending = ""


def perform(words, shown, service):
    """Returns what the command printed."""
    match words:
        case ["riskbudget", *arguments, ">", path]:
            Path(path).write_bytes(run(shlex.join(arguments)).stdout_bytes)
        case ["riskbudget", *arguments]:
            return run(shlex.join(arguments), code=1 if shown.startswith("infeasible") else 0).stdout
        case ["cd", folder]:
            os.chdir(folder)
        case ["curl", "-s", url, *flags]:
            pairs = list(zip(flags[::2], flags[1::2], strict=True))
            headers = dict(value.split(": ") for flag, value in pairs if flag == "-H")
            return service.http.post(url.removeprefix(DEFAULT_URL), headers=headers, content=dict(pairs)["-d"]).text
        case ["make", target]:
            assert re.search(rf"^{target}:", (ROOT / "Makefile").read_text(), re.MULTILINE)
        case _:
            assert words[0] in INSTALLING, f"no test runs {words}"
    return ""


def assert_shows(printed, shown):
    remaining = iter(rows_of(printed))
    for row in rows_of(shown):
        assert row == LEFT_OUT or row in remaining, f"{row!r} is not in its place in:\n{printed}"


@pytest.mark.parametrize("page", PAGES)
def test_a_page_runs_from_top_to_bottom(page, service, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    found, names, printed = blocks(page), {}, ""
    assert found
    for (language, text), (_, following) in zip(found, [*found[1:], ("", "")], strict=True):
        match language:
            case "sh":
                printed = "".join(perform(words, following, service) for words in commands(text))
                assert not printed.startswith("feasible"), f"{text} is meant to be proven at once"
            case "python":
                exec(text.replace(DEFAULT_URL, service.url), names)
                assert names["result"].outcome == "optimal"
            case "text":
                assert_shows(printed, text)
            case "json":
                assert_holds(json.loads(printed), json.loads(text))
            case _:
                assert text in [path.read_text() for path in EXAMPLES.glob(f"*.{language}")]


@pytest.mark.parametrize("page", EVERY_PAGE)
def test_every_link_leads_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text("utf-8")):
        target = (ROOT / page).parent / path if path else ROOT / page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
