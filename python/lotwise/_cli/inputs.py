"""The one path from files and flags to a solution, whichever the source."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from lotwise._base.errors import InputError
from lotwise._base.text import money
from lotwise._cli.console import progress_bar
from lotwise._cli.headers import source_of
from lotwise._cli.history import require_history, with_history
from lotwise._cli.holdings import cash_to_plan_with
from lotwise._cli.options import Source
from lotwise._cli.rules import limits_from, market_from, objective_from, solver_from
from lotwise._cli.saving import require_not_an_input
from lotwise._cli.settings import Settings, merge, suited_to
from lotwise._cli.sources import read_universe
from lotwise._cli.summary import inputs_in_words
from lotwise._cli.universe import Universe
from lotwise._model.objectives import Following
from lotwise._model.solvers import Solver
from lotwise._results.solution import Progress, Solution
from lotwise._solve.problem import Problem
from lotwise._solve.rebalancing import rebalance_account

# What `rebalance_account` takes from the problem as it is stated.
_ACCOUNT = "cash", "holdings", "locked", "market", "limits", "covariance"


class Job(NamedTuple):
    problem: Problem
    solver: Solver
    universe: Universe
    settings: Settings

    @property
    def summary(self) -> list[str]:
        return inputs_in_words(self.universe, self.settings, self.problem.wealth)

    def solve(self) -> tuple[Problem, Solution]:
        """A band, or cash to keep, may change the problem that is solved."""
        problem, limit = self.problem, self.solver.time_limit
        with progress_bar("Searching") as update:

            def show(now: Progress) -> None:
                update(_state_of(now), now.seconds / limit if limit else None)

            if not isinstance(problem.objective, Following):
                return problem, problem.solve(self.solver, progress=show)
            return rebalance_account(
                problem.securities,
                problem.objective,
                band=self.settings.get("band"),
                solver=self.solver,
                progress=show,
                **{name: getattr(problem, name) for name in _ACCOUNT},
            )


def _state_of(now: Progress) -> str:
    if not now.objective or not math.isfinite(now.bound):
        return "Searching"
    return (
        f"Searching, gap to the bound {max(now.bound - now.objective, 0) / abs(now.objective):.4%}"
    )


def load(path: str, source: Source | None, flags: Mapping[str, Any], output: str | None) -> Job:
    """With no `source`, the file's headers decide it."""
    settings: Settings = merge(flags)
    files = [path, flags["settings"], settings.get("holdings")]
    require_not_an_input(output, files + settings.get("prices", []) + settings.get("history", []))
    source = source or source_of(path, settings)
    settings = suited_to(source, settings)
    require_history(settings)
    solver, market = solver_from(settings), market_from(settings)
    with progress_bar("Reading"):
        universe, covariance = with_history(read_universe(path, source, settings), settings)
    cash = cash_to_plan_with(settings, universe.holdings)
    _require_rest(universe, cash, settings)
    problem = Problem(
        universe.securities,
        market,
        cash=cash,
        objective=objective_from(settings, universe.weights),
        holdings=universe.holdings.shares,
        locked=universe.holdings.locked,
        limits=limits_from(settings, universe.securities),
        sell_at_horizon=settings.get("sell_at_horizon", True),
        covariance=covariance,
    )
    return Job(problem, solver, universe, settings)


def _require_rest(universe: Universe, cash: float, settings: Settings) -> None:
    if withdrawal := settings.get("withdraw"):
        shares = universe.holdings.shares
        rest = cash + sum(each.price * shares.get(each.symbol, 0) for each in universe.securities)
        if rest <= 0:
            raise InputError(
                f"--withdraw {money(withdrawal)} leaves nothing of the {money(rest + withdrawal)} "
                "that is in the plan."
            )
