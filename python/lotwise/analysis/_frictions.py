"""What whole lots and fees cost."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias

import attrs

from lotwise._base.checks import trusted
from lotwise._engine.compiled import Hook
from lotwise._model.fee import Fee
from lotwise._model.market import Market
from lotwise._model.objectives import MaxReturn, Objective, TradeOff
from lotwise._model.solvers import Solver
from lotwise._results.portfolio import Portfolio
from lotwise._results.solution import Solution, Status
from lotwise._solve.problem import Problem, require_problem
from lotwise._solve.solving import choose_solver, solve_account
from lotwise._solve.threads import in_parallel

Case: TypeAlias = Literal["actual", "divisible", "no_fees", "neither"]

# A share counts as divisible once its pieces are worth less than this much of the wealth.
_GRAIN = 1e-9


class Friction(NamedTuple):
    """The optimum with some frictions taken away. `expected_gain`, `risk` and `cost` are money.

    `cost` is what the frictions take: the sure gain that would lift the actual optimum to this
    one or, if only risk counts, the standard deviation that they add.
    """

    case: Case
    objective: float
    expected_gain: float
    risk: float
    cost: float
    status: Status
    weights: Mapping[str, float]


def frictions(
    problem: Problem, *, solver: Solver | None = None, threads: int | None = None
) -> list[Friction]:
    """The actual optimum, then those with divisible shares, with no fees, and with neither."""
    wealth, chosen = require_problem(problem).wealth, choose_solver(solver)
    with trusted():
        cases: dict[Case, Problem] = {
            "actual": problem,
            "divisible": _eased(problem, divisible=True, free=False),
            "no_fees": _eased(problem, divisible=False, free=True),
            "neither": _eased(problem, divisible=True, free=True),
        }

    def solve(each: Problem, hook: Hook) -> Solution:
        return solve_account(each._account, each.objective, chosen, hook)

    solutions = in_parallel(solve, list(cases.values()), threads)
    rows = []
    for case, solution in zip(cases, solutions, strict=True):
        best = solution.portfolio
        # Each search may stop a gap short, which could make a friction seem to pay.
        cost = max(_advantage(problem.objective, best, solutions[0].portfolio), 0.0)
        rows.append(
            Friction(
                case,
                solution.objective,
                best.expected_return * wealth,
                best.std * wealth,
                cost * wealth,
                solution.status,
                best.weights,
            )
        )
    return rows


def _advantage(objective: Objective, eased: Portfolio, actual: Portfolio) -> float:
    if isinstance(objective, MaxReturn):
        return eased.objective - actual.objective
    if isinstance(objective, TradeOff) and objective.risk_aversion < 1:
        return (eased.objective - actual.objective) / (1 - objective.risk_aversion)
    return actual.std - eased.std


def _eased(problem: Problem, *, divisible: bool, free: bool) -> Problem:
    """Splits each share into a power of ten of pieces, which keeps every amount exact."""
    terms, securities, holdings = problem._account.terms, [], {}
    for row, security in enumerate(problem.securities):
        places = (
            max(math.ceil(math.log10(security.price / problem.wealth / _GRAIN)), 0)
            if divisible
            else 0
        )
        fees = [
            Fee() if free else side.values[side.codes[row]]
            for side in (terms.buy_fee, terms.sell_fee)
        ]
        buy_fee, sell_fee = (
            attrs.evolve(fee, per_share=_shifted(fee.per_share, places)) for fee in fees
        )
        lot_size, min_order = (1, 0) if divisible else (terms.lot_size[row], terms.min_order[row])
        price = _shifted(security.price, places)
        securities.append(
            attrs.evolve(
                security,
                price=price,
                lot_size=lot_size,
                min_order=min_order,
                buy_fee=buy_fee,
                sell_fee=sell_fee,
            )
        )
        holdings[security.symbol] = problem.holdings.get(security.symbol, 0) * 10**places
    return attrs.evolve(
        problem,
        securities=securities,
        holdings=holdings,
        market=Market(cash_return=problem.market.cash_return),
    )


def _shifted(amount: float, places: int) -> float:
    return float(Decimal(repr(amount)).scaleb(-places))
