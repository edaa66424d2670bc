"""From target weights to orders, with the policies for withdrawals and bands."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs

from lotwise._base import checks, text
from lotwise._base.errors import InfeasibleError, InputError, TimeLimitError
from lotwise._base.shares import Count, as_shares
from lotwise._model.covariance.matrix import Covariance
from lotwise._model.limits import Limits
from lotwise._model.market import Market
from lotwise._model.objectives import Following, Target
from lotwise._model.securities.security import Security
from lotwise._model.securities.table import PriceList
from lotwise._model.solvers import Solver
from lotwise._results.solution import Progress, Solution
from lotwise._solve.problem import Problem, hook_for, reported
from lotwise._solve.solving import choose_solver, solve_compiled

_NO_FEES = Market()
# Weights are floats, so one that is just at the band may seem this far beyond it.
_ROUNDING = 1e-12


def rebalance(
    weights: Mapping[str, float],
    prices: Mapping[str, float],
    *,
    cash: float,
    holdings: Mapping[str, Count] | None = None,
    locked: Mapping[str, Count] | None = None,
    market: Market = _NO_FEES,
    limits: Limits | None = None,
    band: float | None = None,
) -> Solution:
    """The orders that come provably nearest to target weights, after lots, fees and limits.

    It solves `Target(weights)`. For sectors, a security's own lots or fees, or another solver,
    give that objective to a `Problem`.

    Args:
        weights: A mapping or Series of symbol to fraction of the wealth. What they leave is cash,
            and a holding that they omit has a target of 0. If they leave no room for `min_cash`,
            they are scaled down together.
        prices: A mapping or Series of symbol to the price of one share. Symbols that are neither
            in `weights` nor held are ignored, and never bought.
        cash: The money in the account, plus a deposit or less a withdrawal. It may be negative.
        holdings: The shares held now, by symbol, with up to eight decimal places.
        locked: Of the shares held, those that cannot be sold.
        market: Lots and fees. By default, single shares and no fees.
        limits: Rules for the whole portfolio.
        band: Sell nothing if purchases alone bring every weight within this of its target:
            0.05 for five percentage points.

    Raises:
        InputError: If a weight is short, their sum is well over 1, or a target or a holding has
            no price.
        InfeasibleError: If no portfolio keeps every rule.
        TimeLimitError: If none was found in ten seconds.

    Example:
        >>> import lotwise as lw
        >>> weights, prices = {"ALDR": 0.6, "BRCH": 0.4}, {"ALDR": 50, "BRCH": 20}
        >>> solution = lw.rebalance(weights, prices, cash=1000, holdings={"BRCH": 200})
        >>> [(order.side, order.symbol, order.shares) for order in solution.portfolio.orders]
        [('sell', 'BRCH', 100), ('buy', 'ALDR', 60)]
    """
    target, held = Target(weights), as_shares(holdings, "holdings")
    return rebalance_account(
        _priced(prices, target.weights, held),
        target,
        cash=cash,
        holdings=held,
        locked=locked,
        market=market,
        limits=limits,
        band=band,
    )[1]


def _priced(prices: Any, weights: Mapping[str, float], held: Mapping[str, Count]) -> PriceList:
    quoted = checks.entries(prices, "prices", "a mapping or Series of symbol to price")
    symbols = list({**weights, **held} if held else weights)
    found: list[Any] = list(map(quoted.get, symbols))
    if not checks.PRICE.spans(found, float, int):
        known, lacking = {}, []
        for symbol, price in zip(symbols, found, strict=True):
            if not checks.is_missing(price):
                known[symbol] = checks.PRICE(price, f"prices[{symbol!r}]")
            elif weights.get(symbol) or symbol in held:
                lacking.append(symbol)
        if lacking:
            raise InputError(
                f"prices: there is no price for {text.listing(lacking)}. "
                "Every target and every holding needs one."
            )
        symbols, found = list(known), list(known.values())
    if not symbols:
        raise InputError("weights has no target and nothing is held, so there is nothing to do")
    return PriceList(symbols, found)


def rebalance_account(
    securities: Iterable[Security],
    objective: Following,
    *,
    cash: float,
    holdings: Mapping[str, Count] | None = None,
    locked: Mapping[str, Count] | None = None,
    market: Market = _NO_FEES,
    limits: Limits | None = None,
    band: float | None = None,
    covariance: Covariance | None = None,
    solver: Solver | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> tuple[Problem, Solution]:
    """The problem that the policies end up solving, and its solution."""
    width = None if band is None else checks.FRACTION(band, "band")
    problem = Problem(
        securities,
        market,
        cash=cash,
        objective=objective,
        holdings=holdings,
        locked=locked,
        limits=limits,
        covariance=covariance,
    )
    if problem.limits.min_cash:
        problem = _with_room_for_cash(problem, objective)
    if width is not None and problem.holdings and not problem.limits.buy_only:
        with checks.trusted():
            buying = attrs.evolve(problem, limits=attrs.evolve(problem.limits, buy_only=True))
        if solution := _within(width, buying, choose_solver(solver), progress):
            return buying, solution if progress is None else reported(solution, progress)
    return problem, problem.solve(solver, progress=progress)


def _with_room_for_cash(problem: Problem, objective: Following) -> Problem:
    room = max(1 - problem.limits.min_cash / problem.wealth, 0.0)
    total = sum(objective.weights.values())
    if total <= room:
        return problem
    scaled = {symbol: weight * room / total for symbol, weight in objective.weights.items()}
    with checks.trusted():
        return attrs.evolve(problem, objective=attrs.evolve(objective, weights=scaled))


def _within(
    band: float, buying: Problem, solver: Solver, progress: Callable[[Progress], object] | None
) -> Solution | None:
    """The best purchases, if they bring every weight within the band."""
    try:
        solution = solve_compiled(buying._compiled, solver, hook_for(progress), explained=False)
    except (InfeasibleError, TimeLimitError):
        return None
    assert isinstance(buying.objective, Following)
    weights, targets = solution.portfolio.weights, buying.objective.weights
    misses = (abs(weights.get(each, 0.0) - targets.get(each, 0.0)) for each in {*weights, *targets})
    if max(misses) > band + _ROUNDING:
        return None
    note = f"Every weight ends within the band ({100 * band:g} points), so nothing is sold."
    return attrs.evolve(solution, policy_notes=(note,))
