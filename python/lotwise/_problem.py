"""The question that a solver answers."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated

import attrs

from lotwise import _checks as checks
from lotwise._account import INFEASIBLE, Account, Hook, Outcome
from lotwise._checks import checked, instance
from lotwise._conflict import explain
from lotwise._errors import LotwiseError, TimeLimitError
from lotwise._frozen import FrozenDict
from lotwise._limits import Limits
from lotwise._market import Market
from lotwise._objectives import DEFAULT_OBJECTIVE, Objective
from lotwise._portfolio import Portfolio
from lotwise._refinement import refine
from lotwise._securities.security import Security
from lotwise._securities.table import as_securities
from lotwise._solution import Progress, Solution, Status
from lotwise._solvers import Exact, Solver

_DEFAULT_SOLVER = Exact()
_STATUSES = tuple(Status)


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


def choose_solver(solver: Solver | None) -> Solver:
    if solver is None:
        return _DEFAULT_SOLVER
    if not isinstance(solver, Solver):
        checks.refuse("solver", "Exact(), Genetic() or Genetic.paper()", solver)
    return solver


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
        solution = self._solve(
            self.objective,
            solver,
            None if progress is None else lambda *now: progress(Progress(*now)),
        )
        if progress is not None:
            progress(Progress(solution.steps, solution.seconds, solution.objective, solution.bound))
        return solution

    def _solve(self, objective: Objective, solver: Solver, hook: Hook | None) -> Solution:
        outcome = self._account.solve(objective, solver, hook)
        answer = conclude(self._account, objective, solver, outcome, hook)
        if isinstance(answer, LotwiseError):
            raise answer
        return answer

    def evaluate(self, shares: Mapping[str, int]) -> Portfolio:
        """The portfolio that ends with these shares. A holding that is left out is sold."""
        return Portfolio(
            self._account,
            self.objective,
            self._account.positions(_shares(shares), "shares"),
        )


def conclude(
    account: Account, objective: Objective, solver: Solver, outcome: Outcome, hook: Hook | None
) -> Solution | LotwiseError:
    status, best, bound, steps, seconds, history = refine(account, objective, solver, outcome, hook)
    if best is not None:
        return Solution(
            Portfolio(account, objective, best[0]),
            best[1],
            bound,
            _STATUSES[status],
            steps,
            seconds,
            history,
        )
    if status == INFEASIBLE:
        return explain(
            account,
            objective,
            math.inf if solver.time_limit is None else solver.time_limit - seconds,
        )
    return TimeLimitError(
        f"No portfolio that keeps every rule was found in {seconds:.3g} s, though one may exist. "
        "Raise time_limit or loosen the limits."
    )
