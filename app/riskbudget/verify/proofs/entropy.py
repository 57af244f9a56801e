"""The `entropy` certificate: weak duality for the most even shares of risk.

Under the objective `diversification` no share is negative. For any multipliers m, adding m_k (share of budget k - its
end) to the entropy cannot lower it, and by Gibbs's inequality the sum is at most

    log(sum_i exp((A'm)_i)) - sum_k m_k end_k,

where i runs over the assets that can carry risk. The entropy is also at most the logarithm of the most positions.
It is never negative, so a bound below zero leaves no portfolio.
"""

from __future__ import annotations

import numpy as np

from riskbudget.verify.objectives import Diversification
from riskbudget.verify.proofs.linear import priced_ends
from riskbudget.verify.proofs.shares import has_no_share
from riskbudget.verify.reading import Json, Rejected, numbers, require
from riskbudget.verify.rounding import EASE, exact_sum
from riskbudget.verify.statement import Statement


def entropy_bound(statement: Statement, certificate: Json, caution: float) -> float:
    objective, budgets = statement.objective, statement.budgets
    if not isinstance(objective, Diversification):
        raise Rejected("the certificate bounds a diversification, which is not this problem's objective")
    multipliers = numbers(certificate["budgets"], len(budgets))
    is_on_factors = np.diff(budgets.factor_members.indptr) > 0
    require(not multipliers[is_on_factors].any(), "a budget on factors says nothing of the assets' shares")

    exponents = (multipliers @ budgets.members)[~has_no_share(statement)]
    if not len(exponents):
        return -np.inf
    log_sum = exponents.max() + np.log(exact_sum(np.exp(exponents - exponents.max())))
    ends = priced_ends(multipliers, budgets.low, budgets.high)
    # The first term covers the rounding of each exponent and of each product with an end.
    margin = caution * EASE * (np.abs(multipliers).sum() + np.abs(ends).sum() + 1)
    entropy = exact_sum(log_sum, ends, margin)
    if entropy < 0:
        return -np.inf
    return float(np.exp(min(entropy, np.log(statement.most_positions) + caution * EASE))) / objective.count
