"""The optimum as risk aversion and commission rates change."""

import math
from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import attrs

from lotwise._base.checks import FRACTION, refuse, trusted
from lotwise._base.errors import InfeasibleError, TimeLimitError
from lotwise._engine.compiled import Account, Hook
from lotwise._model.objectives import TradeOff
from lotwise._model.solvers import Solver
from lotwise._results.portfolio import Portfolio
from lotwise._solve.problem import Problem, require_problem
from lotwise._solve.solving import choose_solver, solve_account
from lotwise._solve.threads import in_parallel


class SweepPoint(NamedTuple):
    """A setting that is not swept is None. Without a portfolio, the figures are NaN."""

    risk_aversion: float | None
    buy_rate: float | None
    sell_rate: float | None
    objective: float
    expected_return: float
    variance: float
    std: float
    status: str
    portfolio: Portfolio | None


def sweep(
    problem: Problem,
    *,
    risk_aversion: Iterable[float] | None = None,
    buy_rate: Iterable[float] | None = None,
    sell_rate: Iterable[float] | None = None,
    solver: Solver | None = None,
    threads: int | None = None,
) -> list[SweepPoint]:
    """Solves every combination of the given values, the later arguments changing fastest.

    A rate replaces the `rate` of that side's fee, for every security.
    """
    require_problem(problem)
    chosen = choose_solver(solver)
    aversions, *rates = (
        _axis(risk_aversion, "risk_aversion"),
        _axis(buy_rate, "buy_rate"),
        _axis(sell_rate, "sell_rate"),
    )
    accounts = {pair: _with_rates(problem, *pair) for pair in product(*rates)}

    def solve(setting: tuple[float | None, tuple[float | None, ...]], hook: Hook) -> SweepPoint:
        aversion, (buy, sell) = setting
        objective = problem.objective if aversion is None else TradeOff(aversion)
        try:
            solution = solve_account(accounts[buy, sell], objective, chosen, hook, explained=False)
        except (InfeasibleError, TimeLimitError) as error:
            status = "infeasible" if isinstance(error, InfeasibleError) else "time_limit"
            return SweepPoint(
                aversion, buy, sell, math.nan, math.nan, math.nan, math.nan, status, None
            )
        best = solution.portfolio
        return SweepPoint(
            aversion,
            buy,
            sell,
            solution.objective,
            best.expected_return,
            best.variance,
            best.std,
            solution.status,
            best,
        )

    return in_parallel(solve, list(product(aversions, product(*rates))), threads)


def _axis(values: Iterable[float] | None, name: str) -> list[float | None]:
    if values is None:
        return [None]
    if not isinstance(values, Iterable):
        refuse(name, "a list of values", values)
    return [FRACTION(value, f"each {name}") for value in values]


def _with_rates(problem: Problem, buy: float | None, sell: float | None) -> Account:
    rates = {
        side: rate for side, rate in (("buy_fee", buy), ("sell_fee", sell)) if rate is not None
    }
    if not rates:
        return problem._account

    def changed(terms: object) -> dict[str, Any]:
        return {
            side: attrs.evolve(getattr(terms, side), rate=rate)
            for side, rate in rates.items()
            if getattr(terms, side)
        }

    securities, columns = problem.securities, problem._account.columns
    with trusted():
        if columns.buy_fee.values or columns.sell_fee.values:
            securities = [attrs.evolve(each, **changed(each)) for each in securities]
        return attrs.evolve(
            problem,
            securities=securities,
            market=attrs.evolve(problem.market, **changed(problem.market)),
        )._account
