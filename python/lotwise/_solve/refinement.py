"""Makes an answer exact when the risk factors leave out part of its variance.

Factors are projections, so they never overstate a variance: the bound holds as it is. If they
understate the answer's own, its securities get exact factors and the search runs again.
"""

import time

import attrs

from lotwise._engine.compiled import INFEASIBLE, OUT_OF_TIME, Account, Hook, Outcome
from lotwise._model.objectives import Objective
from lotwise._model.solvers import Solver
from lotwise._results.portfolio import Portfolio


def refine(
    account: Account, objective: Objective, solver: Solver, outcome: Outcome, hook: Hook | None
) -> Outcome:
    status, found, bound, steps, seconds, history = outcome
    if found is None or account.is_exact_for(found[0]):
        return outcome
    start, best, sharper = time.perf_counter() - seconds, None, account
    while found is not None:
        portfolio = Portfolio(account, objective, found[0])
        if not portfolio.violations and (best is None or portfolio.objective >= best[1]):
            best = found[0], portfolio.objective
        if sharper.is_exact_for(found[0]):
            break
        if solver.time_limit is not None and time.perf_counter() - start >= solver.time_limit:
            status = OUT_OF_TIME
            break
        sharper = sharper.made_exact_for(found[0])
        left = (
            None
            if solver.time_limit is None
            else max(0, solver.time_limit - (time.perf_counter() - start))
        )
        status, found, tighter, steps, _, history = sharper.solve(
            objective, attrs.evolve(solver, time_limit=left), hook
        )
        bound = min(bound, tighter)
    if status == INFEASIBLE:
        best = None
    elif best is None:
        status = OUT_OF_TIME
    else:
        history = [
            *(entry for entry in history if entry[1] < best[1] - 1e-12 and entry[0] < steps),
            (steps, best[1]),
        ]
        bound = max(bound, best[1])
    return status, best, bound, steps, time.perf_counter() - start, history
