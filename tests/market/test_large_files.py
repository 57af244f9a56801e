"""The fast way through a large plain table gives what the grid gives."""

import numpy as np
import pytest

from riskbudget.market.files import reader
from riskbudget.market.files.history import plain
from tests.support.files import PRICES, read, refusal

WIDE = PRICES.iloc[:150, :4].round(3)
CLEAN = WIDE.to_csv()
LONG = WIDE.stack().rename("Close").rename_axis(["Date", "Ticker"]).reset_index()
LATE_CELL = f"{WIDE.iloc[120, 1]},"
PLAIN = {
    "clean": CLEAN,
    "Windows": ("Prices\n\n" + CLEAN.replace("AMD", "Nestlé") + "\n").replace("\n", "\r\n").encode("cp1252"),
    "UTF-16, tabs, newest first": WIDE[::-1].to_csv(sep="\t", date_format="%d/%m/%Y").encode("utf-16"),
    "decimal commas": WIDE.to_csv(sep=";", decimal=","),
    "thousands points": (WIDE * 100)
    .round()
    .map("{:,.0f}".format)
    .replace(",", ".", regex=True)
    .assign(AAPL=WIDE.AAPL.map("{:.2f}".format).str.replace(".", ","))
    .to_csv(sep=";"),
    "a late listing": WIDE.assign(AMD=WIDE.AMD[100:]).to_csv(),
    "gaps by name": WIDE.assign(AMD=WIDE.AMD[100:]).to_csv(na_rep="#N/A"),
    "a late code": CLEAN.replace(LATE_CELL, "C,"),
    "a late currency sign": CLEAN.replace(LATE_CELL, "$" + LATE_CELL),
    "a late remark": WIDE.assign(Remark=[""] * 149 + ["halted"]).to_csv(),
    "percent signs": WIDE.pct_change().dropna().map("{:.4%}".format).to_csv(),
    "long": LONG.assign(Volume=100, Sector="Any").to_csv(),
    "long by ticker, with a return": LONG.assign(Return=LONG.groupby("Ticker").Close.pct_change())
    .sort_values("Ticker")
    .to_csv(index=False, date_format="%Y%m%d"),
}
NOT_PLAIN = {
    "a footer": CLEAN + "Average,1,2,3,4\n",
    "a short row": CLEAN + "2022-01-03,1\n",
    "an empty line": CLEAN.replace("2021-07-01", "\n2021-07-01"),
    "own dates": WIDE.iloc[:, :2].assign(Day=WIDE.index.shift(1, "B"), More=WIDE.BBY).to_csv(),
}


@pytest.fixture
def tables(monkeypatch):
    """Makes every file count as large, and records what the fast way made of it."""
    found = []

    def recorded(text, source):
        with monkeypatch.context() as patch:
            patch.setattr(plain, "FEWEST_BYTES", 0)
            found.append(plain.plain_table(text, source))
        return found[-1]

    return lambda: (monkeypatch.setattr(reader, "plain_table", recorded), found)[1]


@pytest.mark.parametrize("form", PLAIN | NOT_PLAIN)
def test_both_ways_agree(form, tables):
    file = (PLAIN | NOT_PLAIN)[form]
    slow = read(file, include_history=True)
    found = tables()
    fast = read(file, include_history=True)
    assert (found[0] is not None) == (form in PLAIN)
    np.testing.assert_array_equal(fast.history.values, slow.history.values)
    assert (fast.history.dates, fast.files, fast.warnings) == (slow.history.dates, slow.files, slow.warnings)
    assert (fast.assets, fast.groups) == (slow.assets, slow.groups)


@pytest.mark.parametrize("cell", ["1.2.3", "1e999", "12 5", "1_0"])
def test_a_late_fault_is_named_by_its_line(cell, tables):
    found = tables()
    assert f"line 122, under 'AMD', holds '{cell}'" in refusal(CLEAN.replace(LATE_CELL, cell + ",")).detail
    assert found[0] is not None
