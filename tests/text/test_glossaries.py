"""No field is named in a message without being marked, and no term or label is one that nobody knows."""

import ast
import re
from pathlib import Path

import riskbudget
from riskbudget.cli.output.flags import PHRASES
from riskbudget.model.catalogue import entries
from riskbudget.web.shared.glossary import GLOSSARY
from tests.compatibility.record import PUBLISHED

PACKAGE = Path(riskbudget.__file__).parent
SPEAKING = ("backtesting", "compile", "engine", "market", "model", "orders")
TERM = re.compile(r"`(?P<field>[\w.]+)`|\[[^\[\]]*\]\((?P<term>[\w =]+)\)")


def sentences():
    for path in (path for folder in SPEAKING for path in (PACKAGE / folder).rglob("*.py")):
        tree = ast.parse(path.read_text())
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        texts = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in docstrings)
        yield from (text for text in texts if isinstance(text, str) and " " in text)


def test_every_limit_and_cost_that_a_sentence_names_is_marked_as_a_field():
    fields = re.compile("|".join(rf"\b{entry.field}\b" for entry in entries() if "_" in entry.field))
    assert [text for text in sentences() if fields.search(TERM.sub("", text))] == []


def test_every_term_is_a_field_of_the_api_or_is_in_a_glossary():
    document, terms = PUBLISHED.read_text(), set()
    for found in (found for text in sentences() for found in TERM.finditer(text)):
        terms.add(found["field"] or found["term"])
    unworded = terms - GLOSSARY.keys() - PHRASES.keys()
    fields = {term.removeprefix("set ").partition("=")[0].rpartition(".")[2] for term in unworded}
    assert {field for field in fields if f'"{field}"' not in document} == set()
