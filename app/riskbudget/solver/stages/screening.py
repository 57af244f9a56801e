"""Before any search: is the best portfolio riskless, or is there no best one?"""

from __future__ import annotations

from riskbudget.model.certificates import TangentCertificate
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.sdp.kkt_certificates import tangent_certificate
from riskbudget.solver.special.riskless import best_riskless, riskless_is_best
from riskbudget.solver.special.share_signs import never_positive
from riskbudget.solver.special.shares import shares_conflict
from riskbudget.solver.special.tracking import flat_certificate, flattened_certificate, smoothed_near_benchmark
from riskbudget.solver.special.unbounded import find_ray, may_be_unbounded
from riskbudget.solver.stages.feasibility import try_linear_proofs
from riskbudget.solver.state.search import Search


def screen_assets(search: Search) -> None:
    """A budget on assets that cannot add to the risk is ruled out at once."""
    if len(search.problem.budgets) and never_positive(search.problem).any():
        screen_shares(search)


def screen_shares(search: Search) -> None:
    with search.journal.stage("bound"):
        search.offer_certificate(shares_conflict(search.problem, search.clock))


def _tracking_certificate(search: Search) -> TangentCertificate | None:
    problem = search.problem
    if riskless_is_best(problem):
        return flat_certificate(problem)
    if problem.measure.kinked is not None:
        return tangent_certificate(problem, smoothed_near_benchmark(problem, search.clock))
    return flattened_certificate(problem, search.clock)


def screen(search: Search) -> None:
    problem, standing = search.problem, search.standing
    with search.journal.stage("bound"):
        riskless = best_riskless(problem, search.clock)
        if riskless is not None and riskless.meets_all and problem.may_hold_benchmark:
            search.offer(Candidate(riskless))
            search.offer_certificate(_tracking_certificate(search))
        elif riskless is not None:
            search.offer_degenerate(riskless)
            try_linear_proofs(search)
            if not standing.is_infeasible and riskless_is_best(problem):
                search.offer_degenerate(riskless, is_best=True)
        if not standing.is_settled and may_be_unbounded(search.unlimited):
            search.offer_ray(find_ray(search.unlimited, search.rng, search.clock))
