"""Each limit, cost and measure, described once for the compiler, the result, the command and the pages.

It is plain data, and loads no numerical library, so that `riskbudget --help` can read it.
"""

from __future__ import annotations

from riskbudget.model.catalogue.costs import COSTS
from riskbudget.model.catalogue.entries import Entry, Topic
from riskbudget.model.catalogue.limits import LIMITS


def entries() -> list[Entry]:
    return [*LIMITS, *COSTS]


def offered(topic: Topic) -> list[Entry]:
    """Those under this topic for which the command makes an option, and the form a field."""
    return [entry for entry in entries() if entry.help and entry.topic == topic]
