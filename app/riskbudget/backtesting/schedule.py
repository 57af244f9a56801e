"""When a backtest trades, and which assets it may hold then. Neither rule reads a later price."""

from __future__ import annotations

import numpy as np

from riskbudget.market.periods import Dates
from riskbudget.model.arrays import Indices, Mask
from riskbudget.schemas.backtests import Frequency

_MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}
_DAYS_AFTER_MONDAY = 3  # of 1 January 1970, from which NumPy counts
_STALE = np.timedelta64(7, "D")  # longer than a market's holidays


def period_ends(dates: Dates, frequency: Frequency) -> Indices:
    """The last row of each period. The history's own last row is left out, since nothing follows a trade there."""
    if frequency == "weekly":
        periods = (dates.astype("datetime64[D]").astype(np.int64) + _DAYS_AFTER_MONDAY) // 7
    else:
        periods = dates.astype("datetime64[M]").astype(np.int64) // _MONTHS[frequency]
    return np.flatnonzero(np.diff(periods))


def on_offer(seen: Mask, dates: Dates, window_rows: int) -> Mask:
    """Which assets may be held on the last of these rows, given where each has a value.

    One must have listed by the start of the window, have values on half of its rows, and have one in the last week.
    """
    before = seen[: len(seen) - window_rows + 1]
    has_listed = before[-1:].any(axis=0)
    if not has_listed.all():  # only then need the years before be read
        has_listed = before.any(axis=0)
    has_history = 2 * seen[-window_rows:].sum(axis=0) >= window_rows
    return np.asarray(has_listed & has_history & is_quoted(seen, dates))


def is_quoted(seen: Mask, dates: Dates) -> Mask:
    """Which assets have a value in the last week of these rows."""
    return np.asarray(seen[np.searchsorted(dates, dates[-1] - _STALE, side="right") :].any(axis=0))
