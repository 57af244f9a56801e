"""Before any search: is the best portfolio riskless, or is there no best one?"""

from __future__ import annotations

from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.special.riskless import best_riskless, riskless_is_best
from riskbudget.solver.special.tracking import flat_certificate, flattened_certificate
from riskbudget.solver.special.unbounded import find_ray, may_be_unbounded
from riskbudget.solver.stages.feasibility import try_linear_proofs
from riskbudget.solver.state.search import Search


def screen(search: Search) -> None:
    problem, standing = search.problem, search.standing
    with search.journal.stage("bound"):
        riskless = best_riskless(problem, search.clock)
        if riskless is not None and riskless.meets_all and problem.may_hold_benchmark:
            standing.offer(Candidate(riskless))
            is_flat = riskless_is_best(problem)
            search.offer_certificate(
                flat_certificate(problem) if is_flat else flattened_certificate(problem, search.clock)
            )
        elif riskless is not None:
            standing.offer_degenerate(riskless)
            try_linear_proofs(search)
            if not standing.is_infeasible and riskless_is_best(problem):
                standing.settle_degenerate(riskless)
        if not standing.is_settled and may_be_unbounded(problem):
            standing.offer_ray(find_ray(problem, search.rng, search.clock))
