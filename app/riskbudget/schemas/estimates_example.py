"""The reply of `POST /v1/estimates` for three of the example prices and their sectors, rounded; and a preview."""

from typing import Any

PREVIEW_EXAMPLE: dict[str, Any] = {
    "files": [
        {
            "part": "holdings",
            "name": "holdings.csv",
            "sheet": None,
            "sample": [
                {"line": 1, "cells": ["Symbol", "Value"]},
                {"line": 2, "cells": ["AAPL", "6000"]},
                {"line": 3, "cells": ["Total", "5000"]},
            ],
            "roles": ["asset", "quantity", "price", "value", "ignore"],
            "table": {
                "header_row": 1,
                "columns": [
                    {"number": 1, "label": "Symbol", "role": "asset"},
                    {"number": 2, "label": "Value", "role": "value"},
                ],
                "rows": [{"first": 2, "last": 2, "use": "position"}, {"first": 3, "last": 3, "use": "total"}],
                "totals": [{"line": 3, "label": "Total", "stated": 5000, "found": 6000, "agrees": False}],
                "accounts": [],
            },
        }
    ],
    "errors": [
        {
            "pointer": "/holdings_rows",
            "detail": "holdings file: the total 'Total' on line 3 is 5,000.00, but the lines add up to 6,000.00; "
            "correct the file, or put ignore=3 in holdings_rows to read it as it is",
        }
    ],
}
ESTIMATES_EXAMPLE: dict[str, Any] = {
    "assets": ["AAPL", "MSFT", "XOM"],
    "expected_returns": [0.0401, 0.0887, 0.5867],
    "expected_returns_source": "history",
    "budgets": [
        {"name": "Technology", "target": 0.6, "assets": ["AAPL", "MSFT"]},
        {"name": "Energy", "target": 0.4, "assets": ["XOM"]},
    ],
    "groups": [
        {"name": "Technology", "classification": "sector", "assets": ["AAPL", "MSFT"]},
        {"name": "Energy", "classification": "sector", "assets": ["XOM"]},
    ],
    "period": "daily",
    "periods_per_year": 252,
    "estimator": "ledoit_wolf",
    "shrinkage": 0.0306,
    "gaps": "common",
    "start": "2021-01-04",
    "end": "2022-12-28",
    "rows_used": {"AAPL": 500, "MSFT": 500, "XOM": 500},
    "last_prices": {"date": "2022-12-28", "prices": {"AAPL": 125.674, "MSFT": 233.434, "XOM": 106.627}, "earlier": {}},
    "files": [
        {
            "part": "file",
            "name": "prices.csv",
            "kind": "prices",
            "format": "text",
            "encoding": "UTF-8",
            "separator": "comma",
            "sheet": None,
            "layout": "a column for each asset",
            "decimal": "point",
            "date_order": None,
            "units": None,
            "field": None,
            "rows": 501,
            "columns": 3,
            "summary": "Read 501 rows of prices for 3 assets, 2021-01-04 to 2022-12-28 "
            "(UTF-8 text, comma-separated, a column for each asset).",
            "notes": [],
        },
        {
            "part": "budgets",
            "name": "sectors.csv",
            "kind": "groups",
            "format": "text",
            "encoding": "UTF-8",
            "separator": "comma",
            "sheet": None,
            "layout": "a row for each asset",
            "decimal": "point",
            "date_order": None,
            "units": "fractions",
            "field": None,
            "rows": 3,
            "columns": 2,
            "summary": "Read 2 groups and 2 budgets on 3 names (UTF-8 text, comma-separated, a row for each asset).",
            "notes": [],
        },
    ],
    "other_files": [],
    "warnings": [],
    "covariance": [[0.095, 0.0675, 0.0186], [0.0675, 0.0848, 0.0141], [0.0186, 0.0141, 0.1048]],
}
