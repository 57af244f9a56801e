"""Risk measures, one a file. `base` says what a measure must give, and what it may offer."""

from riskbudget.model.measures.base import Measure
from riskbudget.model.measures.own import RiskMeasure

__all__ = ["Measure", "RiskMeasure"]
