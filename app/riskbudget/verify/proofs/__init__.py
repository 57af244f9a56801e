"""The kinds of certificate, one a file. To add one, write a function like those below, and list it here.

Each returns a bound on the objective of every admissible portfolio, or -inf if there is none, or raises `Rejected`.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskbudget.verify.proofs import version1
from riskbudget.verify.proofs.branching.split import split_bound
from riskbudget.verify.proofs.branching.tree import branching_bound
from riskbudget.verify.proofs.entropy import entropy_bound
from riskbudget.verify.proofs.linearised import linearised
from riskbudget.verify.proofs.positions import positions_bound
from riskbudget.verify.proofs.shares import shares_bound
from riskbudget.verify.proofs.signs import signs_bound
from riskbudget.verify.proofs.tangent import tangent_bound
from riskbudget.verify.proofs.unique import unique_bound
from riskbudget.verify.reading import Json, number, require
from riskbudget.verify.statement import Statement

_VERSION = 2


def _by_cases(statement: Statement, certificate: Json, caution: float) -> float:
    return positions_bound(statement, certificate, lambda case, proof: proven_bound(case, proof, caution))


_KINDS: dict[str, Callable[[Statement, Json, float], float]] = {
    "branching": branching_bound,
    "split": split_bound,
    "tangent": tangent_bound,
    "shares": shares_bound,
    "unique": unique_bound,
    "signs": signs_bound,
    "entropy": entropy_bound,
    "positions": _by_cases,
}


def proven_bound(statement: Statement, certificate: Json, caution: float = 1.0) -> float:
    """`caution` multiplies the margins for rounding."""
    version, kind = certificate.get("version", _VERSION), certificate["kind"]
    require(version in (1, _VERSION), "the certificate is of a newer version; upgrade riskbudget")
    require(kind in _KINDS, "the certificate is of a kind that the verifier does not know")
    replaces_target = certificate.get("net_exposure") is not None
    if replaces_target:
        statement = _at_net_exposure(statement, number(certificate["net_exposure"]))
    if (tangents := certificate.get("linearised")) is not None:
        statement = linearised(statement, tangents)
    if version == 1:
        bound = version1.bound(statement, certificate, caution, _KINDS[kind])
    else:
        bound = _KINDS[kind](statement, certificate, caution)
    require(bound < np.inf, "the certificate gives no bound")
    is_for_objective = kind in statement.objective.bounded_by or kind == "positions"  # whose cases are checked
    require(is_for_objective or bound == -np.inf, f"a {kind} certificate does not bound the {statement.objective.name}")
    require(bound > -np.inf or not replaces_target, "a proof for one net exposure cannot rule every portfolio out")
    return bound


def _at_net_exposure(statement: Statement, net: float) -> Statement:
    """A volatility target asks for the best portfolio of one net exposure in two cases.

    With no expected returns the answer is such a portfolio, scaled to the target. And where the cap on the net exposure
    stops short of the target, the answer is the best portfolio at that cap.
    """
    require(statement.target is not None, "the certificate names a net exposure, but there is no volatility target")
    require(statement.net.low <= net <= statement.net.high, "the certificate's net exposure is out of range")
    is_allowed = net == statement.net.high or statement.scales_to_target
    require(is_allowed, "with expected returns, a certificate may name no net exposure but the cap")
    return statement.at_net_exposure(net)
