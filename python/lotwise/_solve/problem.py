"""The question that a solver answers."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated

import attrs

from lotwise._base import checks
from lotwise._base.checks import checked, instance
from lotwise._base.frozen import FrozenDict
from lotwise._engine.compiled import Account
from lotwise._model.limits import Limits
from lotwise._model.market import Market
from lotwise._model.objectives import DEFAULT_OBJECTIVE, Objective
from lotwise._model.securities.security import Security
from lotwise._model.securities.table import as_securities
from lotwise._model.solvers import Solver
from lotwise._results.portfolio import Portfolio
from lotwise._results.solution import Progress, Solution
from lotwise._solve.solving import choose_solver, solve_account


def _shares(value: Mapping[str, int] | None, place: str = "shares") -> Mapping[str, int]:
    entries = checks.entries({} if value is None else value, place, "a mapping of symbol to shares")
    counts = {
        checks.symbol(symbol, f"a symbol in {place}"): checks.SHARES(count, f"{place}[{symbol!r}]")
        for symbol, count in entries.items()
    }
    return FrozenDict({symbol: count for symbol, count in counts.items() if count})


def _limits(value: Limits | None, place: str = "limits") -> Limits:
    if not isinstance(value, Limits | None):
        checks.refuse(place, "a Limits", value)
    return value or Limits()


@attrs.frozen(field_transformer=checked)
class Problem:
    """An account, the securities open to it, and what its owner wants."""

    securities: Sequence[Security] = attrs.field(
        repr=lambda all_: f"<{len(all_):,} securities>", converter=as_securities
    )
    market: Annotated[Market, instance(Market, "a Market, such as Market.preset('us')")]
    cash: Annotated[float, checks.AMOUNT] = attrs.field(kw_only=True)
    objective: Annotated[Objective, instance(Objective, "a TradeOff, MaxReturn or MinRisk")] = (
        attrs.field(default=DEFAULT_OBJECTIVE, kw_only=True)
    )
    holdings: Mapping[str, int] = attrs.field(default=None, kw_only=True, converter=_shares)
    limits: Limits = attrs.field(default=None, kw_only=True, converter=_limits)
    sell_at_horizon: Annotated[bool, checks.flag] = attrs.field(default=True, kw_only=True)
    _account: Account = attrs.field(init=False, eq=False, repr=False)

    @_account.default
    def _pack(self) -> Account:
        return Account(
            self.securities,
            self.market,
            self.cash,
            self.holdings,
            self.limits,
            self.sell_at_horizon,
        )

    @property
    def wealth(self) -> float:
        """Cash plus the value of the holdings."""
        return self._account.wealth

    def solve(
        self, solver: Solver | None = None, *, progress: Callable[[Progress], object] | None = None
    ) -> Solution:
        """The best orders that `solver` finds, by default with `Exact()`.

        `progress` is called about 25 times a second, and once at the end. An exception that it
        raises ends the solve and passes on to the caller.
        """
        solver = choose_solver(solver)
        if progress is not None and not callable(progress):
            checks.refuse("progress", "a function", progress)
        hook = None if progress is None else lambda *now: progress(Progress(*now))
        solution = solve_account(self._account, self.objective, solver, hook)
        if progress is not None:
            progress(Progress(solution.steps, solution.seconds, solution.objective, solution.bound))
        return solution

    def evaluate(self, shares: Mapping[str, int]) -> Portfolio:
        """The portfolio that ends with these shares. A holding that is left out is sold."""
        return Portfolio(
            self._account, self.objective, self._account.positions(_shares(shares), "shares")
        )


def require_problem(problem: Problem, place: str = "problem") -> Problem:
    if not isinstance(problem, Problem):
        checks.refuse(place, "a Problem", problem)
    return problem
