"""The sample files, and ways to save and read them again."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from riskbudget.engine.estimates import estimate_files
from riskbudget.errors import InputError
from riskbudget.schemas.estimates import EstimateOptions

EXAMPLES = Path(__file__).parents[2] / "examples"
PRICES = pd.read_csv(EXAMPLES / "prices.csv", index_col=0, parse_dates=True)
# One name beyond ASCII, and one price beyond 1,000.
SMALL = PRICES.iloc[:40][["AAPL", "MSFT", "XOM"]].assign(Nestlé=PRICES.UNH * 4).round(2)
RETURNS = SMALL.pct_change().dropna()
_LAST_ROW = pd.DataFrame([[120.0, 230, 50, 1300]], [pd.Timestamp("2021-03-03")], SMALL.columns)
LAST_PRICES = pd.concat([SMALL, _LAST_ROW]).to_csv()  # a price file that ends in round numbers


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def read(file=None, budgets=None, groups=None, expected_returns=None, name=None, **options):
    """A part given as a dict is several files, by name. `estimator=None` names none."""
    parts = {"file": file, "budgets": budgets, "groups": groups, "expected_returns": expected_returns}
    parts |= {part: options.pop(part, None) for part in ("holdings", "benchmark", "factor_returns")}
    files = {
        part: [(as_bytes(data), own) for own, data in (given if isinstance(given, dict) else {name: given}).items()]
        for part, given in parts.items()
        if given is not None
    }
    options = {option: value for option, value in {"estimator": "sample", **options}.items() if value is not None}
    return estimate_files(files, EstimateOptions(**options))


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def warned(reply, *words):
    return any(all(word in warning for word in words) for warning in reply.warnings)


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
