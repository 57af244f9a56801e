"""The labels of expected returns and volatilities."""

from __future__ import annotations

import re
from collections.abc import Sequence

from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.source import Source
from riskbudget.market.wording import quoted

# Parts of words, since some languages join words and others put no space between them.
_VOLATILITY = re.compile(
    r"\bvol\b|\bvola|\b(std|stdev|stddev|sd|sigma|risk|risiko|risque|riesgo|rischio|risco|risico)\b|\bst dev|deviat"
    r"|standardabw|ecart type|desvi|σ|波动|标准差|标准偏差|標準偏差|リスク|ティリティ|волатильн"
    r"|standardavv|standardafv|zmiennosc"
)
_RETURN = re.compile(
    r"\b(mu|mean|er|e r|ret)\b|return|expected|rendi|rendem|ertrag|rentab|retorno|μ|收益|リター|доходн"
    r"|forecast|prognos|avkastning|afkast"
)
_OTHER_FIGURE = re.compile(r"sharpe|ratio|premium|free|budget|contribution|uncertainty|percentile")
_COMPOUND = re.compile(r"ge[oó]m|géom|\bgeo\b|compound|cagr|几何|幾何|геометр")
_ARITHMETIC = re.compile(r"arith|aritm|算术|算術|арифм")
_LONGEST_LABEL = 80


def names_volatility(label: str) -> bool:
    return bool(_VOLATILITY.search(plain(label)))


def names_return(label: str) -> bool:
    return bool(_RETURN.search(plain(label))) and not names_other_figure(label)


def names_other_figure(label: str) -> bool:
    return bool(_OTHER_FIGURE.search(plain(label)))


def is_figure_label(cell: str) -> bool:
    is_short = 0 < len(cell) <= _LONGEST_LABEL
    return is_short and (names_volatility(cell) or names_return(cell)) and not names_other_figure(cell)


def is_arithmetic(label: str) -> bool:
    return bool(_ARITHMETIC.search(label.casefold()))


def arithmetic_among(labels: Sequence[str]) -> list[int]:
    """The places of the best returns. Only arithmetic means add up to a portfolio's."""
    arithmetic = [k for k, label in enumerate(labels) if is_arithmetic(label)]
    not_compound = [k for k, label in enumerate(labels) if not _COMPOUND.search(label.casefold())]
    return arithmetic or not_compound or list(range(len(labels)))


def warn_if_compound(label: str, source: Source) -> None:
    if _COMPOUND.search(label.casefold()):
        source.warn(
            "compound_returns",
            "the returns under {label} were used as they are, but an arithmetic mean is higher than a compound one "
            "by about half the variance; give arithmetic returns if you have them",
            label=quoted(label),
        )
