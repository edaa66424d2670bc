"""From what the core found to a solution, or to an error that says why there is none."""

import math

from lotwise._base.checks import refuse
from lotwise._base.errors import InfeasibleError, LotwiseError, TimeLimitError
from lotwise._engine.compiled import INFEASIBLE, Account, Hook, Outcome
from lotwise._model.objectives import Objective
from lotwise._model.solvers import Exact, Solver
from lotwise._results.portfolio import Portfolio
from lotwise._results.solution import Solution, Status
from lotwise._solve.conflict import explain
from lotwise._solve.refinement import refine

_DEFAULT_SOLVER = Exact()
# In the order of the core's codes.
_STATUSES = tuple(Status)


def choose_solver(solver: Solver | None) -> Solver:
    if solver is None:
        return _DEFAULT_SOLVER
    if not isinstance(solver, Solver):
        refuse("solver", "Exact(), Genetic() or Genetic.paper()", solver)
    return solver


def solve_account(
    account: Account,
    objective: Objective,
    solver: Solver,
    hook: Hook | None,
    *,
    explained: bool = True,
) -> Solution:
    answer = conclude(
        account,
        objective,
        solver,
        account.solve(objective, solver, hook),
        hook,
        explained=explained,
    )
    if isinstance(answer, LotwiseError):
        raise answer
    return answer


def conclude(
    account: Account,
    objective: Objective,
    solver: Solver,
    outcome: Outcome,
    hook: Hook | None,
    *,
    explained: bool = True,
) -> Solution | LotwiseError:
    """Explaining why there is no solution takes more solves, so a caller may go without."""
    status, best, bound, steps, seconds, history = refine(account, objective, solver, outcome, hook)
    if best is not None:
        portfolio = Portfolio(account, objective, best[0])
        return Solution(portfolio, best[1], bound, _STATUSES[status], steps, seconds, history)
    if status != INFEASIBLE:
        return TimeLimitError(
            f"No portfolio that keeps every rule was found in {seconds:.3g} s, "
            f"though one may exist. "
            "Raise time_limit or loosen the limits."
        )
    if not explained:
        return InfeasibleError("No portfolio keeps every rule.")
    return explain(
        account, objective, math.inf if solver.time_limit is None else solver.time_limit - seconds
    )
