"""The form, with a field for each limit and cost of the catalogue, and a choice for each measure."""

from __future__ import annotations

from fastapi import Response

from riskbudget.kinds import KINDS
from riskbudget.model.catalogue import offered
from riskbudget.model.catalogue.measures import MEASURES
from riskbudget.text.units import ANNUAL_FRACTIONS, FRACTIONS
from riskbudget.web.shared.glossary import ESTIMATORS
from riskbudget.web.shared.jobs import STATUSES
from riskbudget.web.shared.rendering import page


def render() -> Response:
    return page(
        "form/page.html",
        job=None,
        offered=offered,
        measures=MEASURES,
        estimators=ESTIMATORS,
        statuses=STATUSES,
        kinds=KINDS,
        annual_fractions=ANNUAL_FRACTIONS,
        fractions=FRACTIONS,
    )
