"""A name stays text, at whichever mark a spreadsheet splits the cells."""

import csv
import io

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from riskbudget.text.spreadsheet import as_text, csv_text

NAMES = st.text(alphabet='x1=+-@;,\t\r\n "', max_size=8)


def cells(text, delimiter):
    return [cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter) for cell in row]


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@given(names=st.lists(NAMES, min_size=1, max_size=3))
@example(names=["a", "x;=1+1;y"])
@example(names=["a", "x\n=1+1\ny"])
@example(names=["a", 'x\t "@y'])
def test_no_cell_starts_a_formula(delimiter, names):
    text = csv_text(["asset"], [[as_text(name) for name in names]])
    assert [cell for cell in cells(text, delimiter) if cell.lstrip().startswith(("=", "+", "-", "@"))] == []


@pytest.mark.parametrize("name", ["BRK-B", "Acme; Inc.", "A+B", "x, -y", "two\nlines"])
def test_a_name_that_starts_none_is_left_as_it_is(name):
    assert cells(csv_text(["asset"], [[as_text(name)]]), ",") == ["asset", name]
