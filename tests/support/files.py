"""The sample files, and ways to save and read them again."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from riskbudget.errors import InputError
from riskbudget.schemas.estimates import EstimateOptions, estimate_files

EXAMPLES = Path(__file__).parents[2] / "examples"
PRICES = pd.read_csv(EXAMPLES / "prices.csv", index_col=0, parse_dates=True)
# One name beyond ASCII, and one price beyond 1,000.
SMALL = PRICES.iloc[:40][["AAPL", "MSFT", "XOM"]].assign(Nestlé=PRICES.UNH * 4).round(2)
RETURNS = SMALL.pct_change().dropna()


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def read(file=None, budgets=None, groups=None, expected_returns=None, name=None, **options):
    parts = {"file": file, "budgets": budgets, "groups": groups, "expected_returns": expected_returns}
    files = {part: (as_bytes(content), name) for part, content in parts.items() if content is not None}
    return estimate_files(files, EstimateOptions(**{"estimator": "sample", **options}))


def refusal(*files, **options):
    with pytest.raises(InputError) as caught:
        read(*files, **options)
    return caught.value.errors[0]


def workbook(**sheets):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name)
    return stream.getvalue()


def assert_covariance(reply, expected):
    assert sorted(reply.assets) == sorted(expected.columns)
    np.testing.assert_allclose(reply.covariance, expected.loc[reply.assets, reply.assets], rtol=1e-7)
