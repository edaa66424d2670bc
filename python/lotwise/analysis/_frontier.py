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
from lotwise._solve.solving import choose_solver, solve_account
from lotwise._solve.threads import in_parallel

_POINTS = Range(2, 10_000, "a whole number from 2 to 10,000", whole=True)


class FrontierPoint(NamedTuple):
    """The portfolio with the most expected return at no more than its own risk."""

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
    """
    account, chosen = require_problem(problem)._account, choose_solver(solver)
    count = _POINTS(points, "points")

    def solve(objective: Objective, hook: Hook) -> Solution:
        return solve_account(account, objective, chosen, hook)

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
