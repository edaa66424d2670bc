"""Names outside, arrays inside: the one module that calls the Rust core."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs
import numpy as np

from lotwise import _core
from lotwise._base.checks import MAX_SHARES, trusted
from lotwise._base.errors import InputError
from lotwise._base.text import listing
from lotwise._engine.rules import settle_terms
from lotwise._model.limits import Limits
from lotwise._model.market import Market
from lotwise._model.objectives import MaxReturn, Objective, TradeOff
from lotwise._model.returns.factors import factorise
from lotwise._model.securities.columns import symbol_order
from lotwise._model.securities.security import Security
from lotwise._model.securities.table import columns_in
from lotwise._model.solvers import DEFAULT_GAP, Exact, PaperGenetic, Solver

if TYPE_CHECKING:
    from lotwise._core import _Goal, _Outcome, _Solver, _Statement

# A security's index in the core, and its final shares.
Positions: TypeAlias = Sequence[tuple[int, int]]
# Hears the step, seconds, objective and bound of a search, and may end it by raising.
Hook: TypeAlias = Callable[[int, float, float | None, float], object]
Outcome: TypeAlias = "_Outcome"
Statement: TypeAlias = "_Statement"

OUT_OF_TIME, INFEASIBLE = 1, 4
# Variance that truncated risk factors may leave out of a portfolio.
UNSEEN_VARIANCE = 1e-12


class Account:
    """Everything about a problem but its objective, checked and packed.

    The core sees the securities in the order of their symbols, so that the order in which
    they were given cannot change the answer. An *index* is a place in that order, and a *row*
    is a place in `securities`, `columns` and `terms`.
    """

    def __init__(
        self,
        securities: Sequence[Security],
        market: Market,
        cash: float,
        holdings: Mapping[str, int],
        limits: Limits,
        sell_at_horizon: bool,
    ) -> None:
        self.securities, self.market, self.cash = securities, market, cash
        self.holdings, self.limits, self.sell_at_horizon = holdings, limits, sell_at_horizon
        self.columns = columns_in(securities)
        self.rows = symbol_order(self.columns.symbol)
        self.symbols = self.columns.symbol[self.rows]
        self.terms = settle_terms(self.columns, market, limits)
        self.held = np.zeros(len(self.rows), dtype=np.int64)
        for index, shares in self.positions(holdings, "holdings"):
            self.held[self.rows[index]] = shares
        self._require_countable()
        self._exact_rows: frozenset[int] = frozenset()
        self._factorise()
        self._pack()
        self.wealth = self._model.wealth

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (
            self.securities,
            self.market,
            self.cash,
            self.holdings,
            self.limits,
            self.sell_at_horizon,
        )

    def _require_countable(self) -> None:
        prices = self.columns.price
        wealth = self.cash + float((prices * self.held).sum())
        if wealth < 1e-18:
            raise InputError(
                f"cash is {self.cash:g} and nothing is held, so there is nothing to invest"
            )
        row = prices.argmin()
        if wealth / prices[row] > MAX_SHARES:
            raise InputError(
                f"{self.columns.symbol[row]}: at a price of {prices[row]:g}, the wealth of "
                f"{wealth:g} buys more than 2**53 shares, so the lot count would overflow"
            )

    def _factorise(self) -> None:
        columns = self.columns
        curved = {
            row: columns.curved[row] for row in sorted(columns.curved, key=columns.symbol.item)
        }
        self._loadings, self._missing_std = factorise(columns.shape, curved, self._exact_rows)

    def _pack(self) -> None:
        columns, terms, limits = self.columns, self.terms, self.limits
        arrays = {
            "price": columns.price,
            "mean": columns.mean,
            "loadings": self._loadings,
            "lot_size": terms.lot_size,
            "min_order": terms.min_order,
            "held": self.held,
            "max_weight": terms.max_weight,
            "tradable": columns.tradable,
            "sector": terms.sector.codes,
            "buy_fee": terms.buy_fee.codes,
            "sell_fee": terms.sell_fee.codes + len(terms.buy_fee.values),
        }
        scalars = {
            "fees": [attrs.astuple(fee) for fee in terms.buy_fee.values + terms.sell_fee.values],
            "cash": self.cash,
            "cash_return": self.market.cash_return,
            "sell_at_horizon": self.sell_at_horizon,
            "min_weight": limits.min_weight,
            "min_trade": limits.min_trade,
            "min_cash": limits.min_cash,
            "max_positions": limits.max_positions,
            "max_turnover": limits.max_turnover,
            "sector_caps": terms.sector_caps,
        }
        self._model = _core.Model(
            {name: array[self.rows] for name, array in arrays.items()}, scalars
        )

    def is_exact_for(self, positions: Positions) -> bool:
        """Whether the risk factors hold all of this portfolio's variance."""
        if not self.columns.curved:
            return True
        rows = self.rows[[index for index, _ in positions]]
        weights = self.columns.price[rows] * [shares for _, shares in positions] / self.wealth
        return bool((weights @ self._missing_std[rows]) ** 2 <= UNSEEN_VARIANCE)

    def made_exact_for(self, positions: Positions) -> "Account":
        sharper = self._copy()
        sharper._exact_rows = self._exact_rows | {self.rows.item(index) for index, _ in positions}
        sharper._factorise()
        sharper._pack()
        return sharper

    def with_means_changed(self, indices: list[int], change: float) -> "Account":
        """For solving only: `securities` still has the old means."""
        changed, means = self._copy(), self.columns.mean.copy()
        means[self.rows[indices]] += change
        changed.columns = self.columns._replace(mean=means)
        changed._pack()
        return changed

    def _copy(self) -> "Account":
        twin = object.__new__(Account)
        vars(twin).update(vars(self))
        return twin

    def positions(self, shares: Mapping[str, int], place: str) -> Positions:
        indices = (
            np.searchsorted(self.symbols, list(shares)).clip(max=len(self.symbols) - 1).tolist()
            if shares
            else []
        )
        unknown = [
            symbol
            for symbol, index in zip(shares, indices, strict=True)
            if self.symbols[index] != symbol
        ]
        if unknown:
            raise InputError(
                f"{place}: {listing(unknown)} has no price or estimate. "
                "List it among the securities, with tradable=False to leave it as it is."
            )
        return sorted(
            (index, count) for index, count in zip(indices, shares.values(), strict=True) if count
        )

    def security(self, index: int) -> Security:
        return self.securities[self.rows.item(index)]

    def exit_rate(self, index: int) -> float:
        """The share of a position's value that selling it at the horizon costs."""
        codes, fees = self.terms.sell_fee
        fee = fees[codes[self.rows[index]]]
        return fee.rate + fee.tax if self.sell_at_horizon else 0.0

    def statement(self, positions: Positions) -> Statement:
        return self._model.statement(positions)

    def solve(self, objective: Objective, solver: Solver, hook: Hook | None = None) -> Outcome:
        return _core.solve(((self._model, _goal(objective)),), _settings(solver), hook)[0]


def solve_accounts(
    jobs: Sequence[tuple[Account, Objective]], solver: Solver, hook: Hook
) -> list[Outcome]:
    """Solves in turn, without taking the GIL in between."""
    packed = [(account._model, _goal(objective)) for account, objective in jobs]
    return _core.solve(packed, _settings(solver), hook)


def _unpickle(*arguments: Any) -> Account:
    with trusted():
        return Account(*arguments)


def _goal(objective: Objective) -> "_Goal":
    if isinstance(objective, TradeOff):
        return 0, objective.risk_aversion
    return (1, objective.max_std) if isinstance(objective, MaxReturn) else (2, objective.min_return)


def _settings(solver: Solver) -> "_Solver":
    seconds = math.inf if solver.time_limit is None else solver.time_limit
    if isinstance(solver, Exact):
        return 0, solver.gap, seconds, None
    breeding = (
        solver.population,
        solver.generations,
        solver.crossover_rate,
        solver.mutation_rate,
        solver.seed,
    )
    return 2 if isinstance(solver, PaperGenetic) else 1, DEFAULT_GAP, seconds, breeding
