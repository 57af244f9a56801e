"""Rechecks a result with NumPy and SciPy alone, trusting nothing that the solver computed.

It reads a problem's plain data, and derives every formula again, so that one mistake cannot be in both. Read

    statement               the problem as it is read here, with its `objectives`, `costs`, `measures` and `limits`
    weights, figures        that the weights meet the problem, and that the figures reported are theirs
    proofs                  the bound that a certificate proves, one kind a file
    verdict                 which of those each outcome needs

Nothing outside this package imports any but the names below.
"""

from riskbudget.verify.checker import ProofChecker
from riskbudget.verify.proofs.signs import MOST_SIGNED_ASSETS
from riskbudget.verify.verdict import Verdict, verify

__all__ = ["MOST_SIGNED_ASSETS", "ProofChecker", "Verdict", "verify"]
