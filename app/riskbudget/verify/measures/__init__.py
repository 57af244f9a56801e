"""The risk measures that the verifier knows, one a file. To add one, subclass `Measure` and list it here."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from riskbudget.model import measures as model
from riskbudget.model.measures.cdar import CDaR
from riskbudget.model.measures.cvar import HistoricalCVaR
from riskbudget.model.measures.elliptical import Elliptical
from riskbudget.model.measures.evar import EVaR
from riskbudget.model.measures.mad import MeanAbsoluteDeviation
from riskbudget.model.measures.own import OwnMeasure
from riskbudget.model.measures.semideviation import Semideviation
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.measures.base import Measure
from riskbudget.verify.measures.cdar import CDaRRisk
from riskbudget.verify.measures.cvar import CVaRRisk
from riskbudget.verify.measures.elliptical import EllipticalRisk
from riskbudget.verify.measures.evar import EVaRRisk
from riskbudget.verify.measures.mad import MADRisk
from riskbudget.verify.measures.own import OwnRisk
from riskbudget.verify.measures.semideviation import SemideviationRisk
from riskbudget.verify.reading import require

# By exact type, since a subclass may mean something else.
_READERS: dict[type, Callable[[Any, Covariance], Measure]] = {
    Elliptical: EllipticalRisk,
    Semideviation: SemideviationRisk,
    HistoricalCVaR: CVaRRisk,
    MeanAbsoluteDeviation: MADRisk,
    EVaR: EVaRRisk,
    CDaR: CDaRRisk,
    OwnMeasure: OwnRisk,
}


def read_measure(source: model.Measure, covariance: Covariance) -> Measure:
    require(type(source) in _READERS, f"the verifier does not know the risk measure {type(source).__name__}")
    return _READERS[type(source)](source, covariance)
