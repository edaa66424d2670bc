"""The efficient frontier in whole lots."""

from typing import NamedTuple

import numpy as np

from lotwise._base.checks import Range, trusted
from lotwise._engine.compiled import Hook
from lotwise._model.objectives import MaxReturn, Objective, TradeOff
from lotwise._model.solvers import Solver
from lotwise._results.portfolio import Portfolio
from lotwise._results.solution import Solution, Status
from lotwise._solve.problem import Problem, require_problem
from lotwise._solve.solving import choose_solver, solve_compiled
from lotwise._solve.threads import in_parallel

_POINTS = Range(2, 10_000, "a whole number from 2 to 10,000", whole=True)


class FrontierPoint(NamedTuple):
    """The portfolio with the most expected return at no more than its own risk.

    Attributes:
        std: Its risk, as a fraction of the wealth.
        expected_return: Its expected return, likewise.
        status: Why its search ended.
        portfolio: Its orders and other figures.
    """

    std: float
    expected_return: float
    status: Status
    portfolio: Portfolio


def frontier(
    problem: Problem, points: int = 50, *, solver: Solver | None = None, threads: int | None = None
) -> list[FrontierPoint]:
    """From the least risk to the most return, at evenly spaced caps on risk.

    The problem's own objective plays no part. Where coarse lots give two caps the same
    portfolio, it is listed once, so there may be fewer rows than `points`.

    Args:
        problem: The account, with an estimate for every tradable security.
        points: How many caps on risk to try.
        solver: `Exact()` by default.
        threads: How many problems to solve at a time. By default, one for each core.

    Raises:
        InputError: If an argument is bad, or an estimate is lacking.
        InfeasibleError: If no portfolio keeps every rule.

    Example:
        >>> import lotwise as lw
        >>> safest, *_, boldest = lw.analysis.frontier(lw.example_problem(), 5)
        >>> safest.std, round(boldest.std, 2)
        (0.0, 0.33)
    """
    compiled, chosen = require_problem(problem)._compiled, choose_solver(solver)
    count = _POINTS(points, "points")

    def solve(objective: Objective, hook: Hook) -> Solution:
        return solve_compiled(compiled.varied(objective=objective), chosen, hook)

    safest, boldest = in_parallel(solve, [TradeOff(1), TradeOff(0)], threads)
    lowest, highest = safest.portfolio.std, boldest.portfolio.std
    with trusted():
        caps = [
            MaxReturn(cap * (1 + 1e-9)) for cap in np.linspace(lowest, max(lowest, highest), count)
        ]
    solutions = sorted(
        in_parallel(solve, caps, threads), key=lambda each: (each.portfolio.std, -each.objective)
    )
    efficient: list[FrontierPoint] = []
    for solution in solutions:
        portfolio = solution.portfolio
        if not efficient or portfolio.expected_return > efficient[-1].expected_return:
            efficient.append(
                FrontierPoint(portfolio.std, portfolio.expected_return, solution.status, portfolio)
            )
    return efficient
