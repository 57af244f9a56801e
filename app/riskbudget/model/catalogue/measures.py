"""The measures of risk, by their `risk_measure.type`."""

from __future__ import annotations

from dataclasses import dataclass

DEFAULT_CONFIDENCE = 0.95

_BLOCKS = "riskbudget.model.measures."


@dataclass(frozen=True)
class MeasureEntry:
    name: str  # within a sentence
    label: str  # on the form
    has_confidence: bool = False
    distributions: tuple[str, ...] = ()  # that the form offers, the default first
    block: str | None = None  # the class that takes it from the rows of a history, as module:Class
    horizon: str = "a row of the history"  # over which it is then measured

    def needs_history(self, distribution: str | None) -> bool:
        return distribution == "historical" if self.distributions else self.block is not None


MEASURES = {
    "volatility": MeasureEntry("volatility", "Volatility"),
    "var": MeasureEntry("VaR", "VaR", True, ("normal",)),
    "cvar": MeasureEntry("CVaR", "CVaR", True, ("normal", "historical"), _BLOCKS + "cvar:HistoricalCVaR"),
    "evar": MeasureEntry("EVaR", "Entropic VaR (EVaR)", True, block=_BLOCKS + "evar:EVaR"),
    "cdar": MeasureEntry("CDaR", "Conditional drawdown (CDaR)", True, (), _BLOCKS + "cdar:CDaR", "from a peak"),
    "semideviation": MeasureEntry("semideviation", "Semideviation", block=_BLOCKS + "semideviation:Semideviation"),
    "mad": MeasureEntry(
        "mean absolute deviation", "Mean absolute deviation", block=_BLOCKS + "mad:MeanAbsoluteDeviation"
    ),
}
