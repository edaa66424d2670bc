"""Why a problem has no solution, and what would do instead."""

import math
import time
from collections.abc import Callable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import attrs

from lotwise._base import text
from lotwise._base.checks import trusted
from lotwise._base.errors import InfeasibleError
from lotwise._engine.compiled import INFEASIBLE, Account
from lotwise._model.limits import Limits
from lotwise._model.objectives import MaxReturn, MinRisk, Objective, TradeOff
from lotwise._model.solvers import Exact
from lotwise._results.portfolio import Portfolio
from lotwise._solve.refinement import refine

_SECONDS = 2.0
_HALVINGS = 12
_LIFTED: dict[str, Any] = attrs.asdict(Limits())
_OWN_CAPS = "the securities' own max_weight"


def explain(account: Account, objective: Objective, seconds: float) -> InfeasibleError:
    """Every remedy that it names has been solved. With little time left, it says less."""
    with trusted():
        inquiry = _Inquiry(account, objective, min(seconds, _SECONDS))
        conflict = inquiry.conflict()
        remedies = [remedy for name in conflict if (remedy := inquiry.remedy(name))]
    verb = "cannot be met" if len(conflict) == 1 else "conflict"
    sentences = [f"No portfolio keeps every rule: {text.listing(conflict, 10)} {verb}.", *remedies]
    frozen = account.columns.symbol[(account.held > 0) & ~account.columns.tradable]
    if len(frozen):
        sentences.append(f"Note that {text.listing(frozen)} cannot be traded.")
    return InfeasibleError(
        " ".join(sentences),
        tuple(dict.fromkeys("max_weight" if name == _OWN_CAPS else name for name in conflict)),
    )


def _rounded(value: float, *, up: bool) -> float:
    return float(
        Context(prec=4, rounding=ROUND_CEILING if up else ROUND_FLOOR).create_decimal(repr(value))
    )


class _Inquiry:
    def __init__(self, account: Account, objective: Objective, seconds: float) -> None:
        self.account, self.objective = account, objective
        self.deadline = time.monotonic() + seconds

    def attempt(
        self, changes: Mapping[str, Any], objective: Objective | None = None
    ) -> Portfolio | bool:
        """A portfolio under the changed limits, or else whether it is proven that there is none."""
        seconds, account = self.deadline - time.monotonic(), self.account
        if seconds <= 0:
            return False
        limits = {name: value for name, value in changes.items() if name in _LIFTED}
        if limits or _OWN_CAPS in changes:
            securities = account.securities
            if _OWN_CAPS in changes:
                securities = [
                    attrs.evolve(each, max_weight=1) if each.max_weight is not None else each
                    for each in securities
                ]
            changed = attrs.evolve(account.limits, **limits)
            account = Account(
                securities,
                account.market,
                account.cash,
                account.holdings,
                changed,
                account.sell_at_horizon,
            )
        # Any portfolio answers a question of feasibility, so that search may be rough.
        solver = Exact(gap=1e-5 if objective else 1, time_limit=seconds / 4)
        lifted = "min_return" in changes or "max_std" in changes
        objective = objective or (TradeOff(0) if lifted else self.objective)
        status, best, *_ = refine(
            account, objective, solver, account.solve(objective, solver), None
        )
        return Portfolio(account, objective, best[0]) if best else status == INFEASIBLE

    def conflict(self) -> list[str]:
        """Limits that cannot all be kept, with none to spare as far as time allowed to find out."""
        limits = self.account.limits
        names = [name for name, lifted in _LIFTED.items() if getattr(limits, name) != lifted]
        if (self.account.columns.max_weight < 1).any():
            names.append(_OWN_CAPS)
        if not isinstance(self.objective, TradeOff):
            names.extend(attrs.asdict(self.objective))
        dropped: dict[str, Any] = {}
        for name in names:
            if self.attempt(dropped | {name: _LIFTED.get(name)}) is True:
                dropped[name] = _LIFTED.get(name)
        return [name for name in reversed(names) if name not in dropped]

    def remedy(self, name: str) -> str | None:
        """A change to this limit alone that gives the problem a solution."""
        if name in ("min_return", "max_std"):
            return self._reach()
        loose = self.attempt({name: _LIFTED.get(name)})
        if isinstance(loose, bool):
            return None
        if name == _OWN_CAPS:
            return f"Lifting {name} would do."
        now = getattr(self.account.limits, name)
        if isinstance(now, Mapping):
            floor = self._nearest(
                0, 1, lambda cap: {name: {key: max(cap, now[key]) for key in now}}
            )
            raised = text.listing(repr(key) for key in now if now[key] < floor)
            return f"A {name} of {floor:g} for {raised} would do."
        far = {"max_positions": len(loose.shares), "max_turnover": 2}.get(
            name, int(name.startswith("max"))
        )
        value = self._nearest(now, far, lambda value: {name: value}, whole=name == "max_positions")
        return f"A {name} of {value:.12g} would do."

    def _reach(self) -> str | None:
        best = self.attempt({}, TradeOff(0 if isinstance(self.objective, MinRisk) else 1))
        if isinstance(best, bool):
            return None
        if isinstance(self.objective, MaxReturn):
            lowest = _rounded(best.std, up=True)
            return f"The lowest risk within reach is {lowest:g} ({text.percent(lowest)})."
        highest = _rounded(best.expected_return, up=False)
        return f"The highest expected return within reach is {highest:g} ({text.percent(highest)})."

    def _nearest(
        self,
        fails: float,
        works: float,
        changes: Callable[[float], Mapping[str, Any]],
        *,
        whole: bool = False,
    ) -> float:
        for _ in range(_HALVINGS):
            middle = (fails + works) / 2
            middle = math.floor(middle) if whole else _rounded(middle, up=True)
            if middle in (fails, works):
                break
            if isinstance(self.attempt(changes(middle)), Portfolio):
                works = middle
            else:
                fails = middle
        return works
