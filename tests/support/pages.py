"""The steps that a user takes on the pages, and files to take them with."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import expect

EXAMPLES = Path(__file__).parents[2] / "examples"


def upload(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


def price_file(names=("AAA", "BBB", "CCC"), dates=None):
    dates = pd.bdate_range("2023-01-02", periods=120) if dates is None else dates
    moves = np.random.default_rng(0).normal(0, 0.01, (len(dates), len(names)))
    table = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), pd.Index(dates, name="Date"), list(names))
    return upload("prices.csv", table.round(4).to_csv())


def load_prices(page, file):
    page.get_by_label("Choose a price file").set_input_files(file)
    expect(page.get_by_role("button", name="Solve")).to_be_enabled()


def add_group(page, name, assets, label, figure):
    page.get_by_role("button", name="Add a group").click()
    row = page.locator("#budgets li").last
    row.get_by_label("Group name").fill(name)
    row.get_by_label(label).fill(figure)
    row.get_by_role("button", name="Choose assets").click()
    for asset in assets:
        page.get_by_role("dialog").get_by_label(asset, exact=True).check()
    page.get_by_role("button", name="Use these").click()
    expect(row).to_contain_text(assets[0])


def solve(page):
    page.get_by_role("button", name="Solve", exact=True).click()
    page.wait_for_url("**/report")


def downloaded(page, link):
    with page.expect_download() as download:
        page.get_by_role("link", name=link).click()
    return Path(download.value.path()).read_text("utf-8-sig")


def submitted(page):
    return json.loads(downloaded(page, "Problem (JSON)"))


def figure(within, label):
    """The value and the notes of one of a card's main figures."""
    return within.locator(f'.figures div:has(dt:text-is("{label}")) dd')


def cells(table, name):
    """The figures in the row of this name."""
    row = table.locator("tbody tr").filter(has=table.page.locator("th").filter(has_text=name))
    return row.locator("td:not(.drawing)")
