"""Reads the blocks of the manual's pages, and compares a reply with what a page shows."""

import re

import pytest

from tests.support.files import EXAMPLES

ROOT = EXAMPLES.parent
DEFAULT_URL = "http://127.0.0.1:8000"


def blocks(page):
    """Each block's language and text, up to any licence."""
    text = (ROOT / page).read_text("utf-8").partition("## Credit")[0]
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def blocks_in(page, language):
    return [text for found, text in blocks(page) if found == language]


def assert_holds(reply, shown):
    """The page leaves fields out, and rounds."""
    if isinstance(shown, dict):
        for key in shown.keys() - {"id"}:
            assert_holds(reply[key], shown[key])
    elif isinstance(shown, list):
        for pair in zip(reply, shown, strict=True):
            assert_holds(*pair)
    else:
        assert reply == pytest.approx(shown, abs=1e-6)
