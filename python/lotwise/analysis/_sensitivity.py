"""Which estimates the answer hangs on."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np

from lotwise._base.checks import SHARES
from lotwise._base.errors import InfeasibleError
from lotwise._engine.compiled import Hook
from lotwise._model.solvers import Solver
from lotwise._solve.problem import Problem, require_problem
from lotwise._solve.solving import choose_solver, solve_account
from lotwise._solve.threads import in_parallel

# A change is found to within this, and sought no farther than that.
_PRECISION, _FARTHEST = 2e-5, 10.0


class Threshold(NamedTuple):
    """The least `change` in one expected return that has the `effect`, all else being equal.

    The effect is "infeasible" if `min_return` goes out of reach before the security is dropped,
    and "none", with no change, if a limit holds the security in or keeps it out.
    """

    symbol: str
    weight: float
    expected_return: float
    change: float | None
    effect: Literal["dropped", "bought", "infeasible", "none"]


def sensitivity(
    problem: Problem, misses: int = 5, *, solver: Solver | None = None, threads: int | None = None
) -> list[Threshold]:
    """A row for each security in the best portfolio, then for the nearest `misses` outside it.

    Each part has the smallest change first. A change moves the whole distribution.
    """
    study = _Study(require_problem(problem), choose_solver(solver), threads)
    wanted = SHARES(misses, "misses")
    rows = sorted(in_parallel(study.threshold, list(study.weights), threads), key=_distance)
    return rows + study.nearest_misses(wanted)


def _distance(row: Threshold) -> tuple[float, str]:
    return np.inf if row.change is None else abs(row.change), row.symbol


class _Study:
    def __init__(self, problem: Problem, solver: Solver, threads: int | None) -> None:
        self.problem, self.account, self.solver, self.threads = (
            problem,
            problem._account,
            solver,
            threads,
        )
        portfolio = problem.solve(solver).portfolio
        indices = (index for index, _ in portfolio._positions)
        self.weights = dict(zip(indices, portfolio.weights.values(), strict=True))

    def held_after(
        self, indices: Collection[int], change: float, hook: Hook | None
    ) -> set[int] | None:
        """What the best portfolio holds after these means change, or None if there is none."""
        account = self.account.with_means_changed(list(indices), change)
        try:
            solution = solve_account(
                account, self.problem.objective, self.solver, hook, explained=False
            )
        except InfeasibleError:
            return None
        return {index for index, _ in solution.portfolio._positions}

    def threshold(self, index: int, hook: Hook) -> Threshold:
        security, is_held = self.account.security(index), index in self.weights
        sign = -1 if is_held else 1
        row = Threshold(
            security.symbol, self.weights.get(index, 0.0), security.returns.mean, None, "none"
        )
        short, enough, trial = 0.0, np.inf, 0.005
        while security.tradable and enough - short > _PRECISION and short < _FARTHEST:
            held = self.held_after([index], sign * trial, hook)
            if held is not None and (index in held) == is_held:
                short = trial
            else:
                enough = trial
                row = row._replace(
                    change=sign * trial,
                    effect="infeasible" if held is None else "dropped" if is_held else "bought",
                )
            trial = min(4 * trial, (short + enough) / 2)
        return row

    def nearest_misses(self, wanted: int) -> list[Threshold]:
        """Raises all the others at once: one that stays out then would stay out on its own."""
        tradable = self.account.columns.tradable[self.account.rows]
        others, found = (
            set(np.flatnonzero(tradable).tolist()) - self.weights.keys(),
            list[Threshold](),
        )
        rise = 16 * _PRECISION
        while wanted and others and 0 < rise <= 2 * _FARTHEST:
            entrants = sorted(others & (self.held_after(others, rise, None) or set()))
            others.difference_update(entrants)
            found += (
                row for row in in_parallel(self.threshold, entrants, self.threads) if row.change
            )
            found = sorted(found, key=_distance)[:wanted]
            to_beat = (
                _distance(found[-1])[0] - 1.01 * _PRECISION if len(found) == wanted else np.inf
            )
            if not entrants and rise >= to_beat:
                break
            rise = min(rise if entrants else 2 * rise, to_beat)
        return found
