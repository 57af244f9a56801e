"""Which data the risk was estimated from, and how."""

from __future__ import annotations

from riskbudget.schemas.jobs import Job
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.views.style import count
from riskbudget.web.shared.glossary import ESTIMATORS

_METHODS = {**ESTIMATORS, "regression": "Regression on factor returns"}
_CHOICES = {"assets": "Only these assets", "exclude": "Excluded", "half_life": "Half life", "gaps": "Gaps"}


def provenance(job: Job, request: ProblemRequest | None) -> list[tuple[str, str]]:
    """Labelled facts, from what the job was told of its files or else from its own history."""
    source, history = job.source, request.history if request else None
    first, last = (source.first_date, source.last_date) if source else (None, None)
    if first is None and history and history.dates:
        first, last = min(history.dates), max(history.dates)
    dates = f"{first} to {last}" if first and last else ""
    if dates and source and source.observations:
        dates += f" ({count(source.observations, 'return')})"
    estimator = (job.result and job.result.estimator) or (source and source.estimator) or ""
    options = (source and source.options) or {}
    facts = [
        ("Files", ", ".join(source.files) if source else ""),
        ("Dates", dates),
        ("Estimator", _METHODS.get(estimator, estimator)),
        *((label, _as_text(options.get(option))) for option, label in _CHOICES.items()),
    ]
    return [(label, text) for label, text in facts if text]


def _as_text(value: object) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value or "")
