"""Final holdings, the orders that lead to them, and their figures."""

import math
from collections.abc import Mapping
from functools import cached_property

import attrs

from lotwise._base import html, text
from lotwise._base.checks import Range
from lotwise._base.frozen import FrozenDict
from lotwise._engine.compiled import UNSEEN_VARIANCE, Account, Positions, Statement
from lotwise._model.objectives import MaxReturn, MinRisk, Objective, score
from lotwise._model.returns.base import UncertainReturn
from lotwise._model.returns.families import NormalReturn
from lotwise._model.securities.security import Security
from lotwise._results.orders import Order, Violation, order_rows

# Return and risk are not decimals, so their limits are kept to within rounding.
_LEEWAY = 1e-12
_BELIEF = Range(1e-6, 1 - 1e-6, "a fraction between 0 and 1 (0.95 for 95%)")


@attrs.frozen(eq=False, repr=False)
class Portfolio:
    """What `Problem.solve` and `Problem.evaluate` give. Figures are worked out when first read."""

    _account: Account
    _objective: Objective
    _positions: Positions

    @cached_property
    def _statement(self) -> Statement:
        return self._account.statement(self._positions)

    @cached_property
    def shares(self) -> Mapping[str, int]:
        """The final shares of each security that is held."""
        symbols = self._account.symbols
        return FrozenDict({symbols.item(index): shares for index, shares in self._positions})

    @cached_property
    def weights(self) -> Mapping[str, float]:
        """Each position's value, as a fraction of the wealth before trading."""
        account = self._account
        values = (
            account.columns.price.item(account.rows[index]) * shares
            for index, shares in self._positions
        )
        return FrozenDict(
            {
                symbol: value / account.wealth
                for symbol, value in zip(self.shares, values, strict=True)
            }
        )

    @cached_property
    def orders(self) -> tuple[Order, ...]:
        """Sales and then purchases, the largest first."""
        orders = [self._order(*entry) for entry in self._statement[0]]
        return tuple(
            sorted(orders, key=lambda order: (order.side == "buy", -order.value, order.symbol))
        )

    def _order(self, index: int, change: int, value: float, fee: float) -> Order:
        account, shares = self._account, abs(change)
        security, lot_size = (
            account.security(index),
            account.terms.lot_size.item(account.rows[index]),
        )
        lots = shares / lot_size if shares % lot_size else shares // lot_size
        return Order(
            security.symbol,
            "buy" if change > 0 else "sell",
            shares,
            lots,
            security.price,
            value,
            fee,
            security.name,
        )

    @property
    def cash(self) -> float:
        """What is left after all orders and fees."""
        return self._statement[1]

    @property
    def fees(self) -> float:
        """The fees of the orders. Those of selling at the horizon are in the return instead."""
        return self._statement[2]

    @property
    def expected_return(self) -> float:
        """On the whole wealth, after all fees."""
        return self._statement[3]

    @cached_property
    def variance(self) -> float:
        return (
            self._statement[4]
            if self._account.is_exact_for(self._positions)
            else self.returns.variance
        )

    @property
    def std(self) -> float:
        return math.sqrt(self.variance)

    @property
    def objective(self) -> float:
        """The value of the problem's objective."""
        return score(self._objective, self.expected_return, self.variance)

    @cached_property
    def returns(self) -> UncertainReturn:
        """The uncertain return on the whole wealth, after all fees."""
        account = self._account
        parts = [
            account.security(index).returns * (weight * (1 - account.exit_rate(index)))
            for (index, _), weight in zip(self._positions, self.weights.values(), strict=True)
        ]
        total = sum(parts[1:], parts[0]) if parts else NormalReturn(0, 0)
        return total + (self.expected_return - total.mean)

    @property
    def loss_belief(self) -> float:
        """The degree of belief that the wealth ends lower than it is now."""
        return self.returns.cdf(-1e-15)

    def value_at_risk(self, belief: float = 0.95) -> float:
        """The loss, as a fraction of wealth, believed to this degree not to be exceeded."""
        return 0 - self.returns.quantile(1 - float(_BELIEF(belief, "belief")))

    def tail_value_at_risk(self, belief: float = 0.95) -> float:
        """The average of the losses beyond `value_at_risk(belief)`."""
        return 0 - self.returns._tail_mean(1 - _BELIEF(belief, "belief"))

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        """The rules that are broken. A solver's portfolio has none."""
        account, objective, found = self._account, self._objective, []
        for rule, index, value, limit in self._statement[5]:
            names = account.terms.sector.values if rule == "max_sector_weight" else account.symbols
            found.append(
                Violation(rule, None if index is None else str(names[index]), value, limit)
            )
        unseen = 10 * UNSEEN_VARIANCE if account.columns.curved else 0
        if (
            isinstance(objective, MaxReturn)
            and self.variance > (objective.max_std * (1 + _LEEWAY)) ** 2 + unseen
        ):
            found.append(Violation("max_std", None, self.std, objective.max_std))
        if isinstance(objective, MinRisk):
            floor = objective.min_return
            if self.expected_return < floor - _LEEWAY * max(1, abs(floor)):
                found.append(Violation("min_return", None, self.expected_return, floor))
        return tuple(found)

    def _figures(self) -> list[list[str]]:
        return [
            ["Expected return", text.percent(self.expected_return)],
            ["Risk (standard deviation)", text.percent(self.std)],
            ["Fees", text.money(self.fees)],
            ["Cash left", text.money(self.cash)],
        ]

    def _outlook(self) -> list[str]:
        """The downside in plain words."""
        if not self.variance:
            return []
        loss = self.value_at_risk(0.95) * self._account.wealth
        worst = (
            f"any loss stays under {text.money(loss)}"
            if loss > 0
            else f"the gain is at least {text.money(0 - loss)}"
        )
        return [
            f"The estimates put a belief of {self.loss_belief:.0%} in a loss, and "
            f"of 95% that {worst}."
        ]

    def __str__(self) -> str:
        orders = text.table(*order_rows(self.orders)) if self.orders else "No orders."
        broken = "\n".join(f"Breaks a rule: {violation}." for violation in self.violations)
        return "\n\n".join(filter(None, [orders, text.table(self._figures(), 1), broken]))

    def _securities(self) -> list[Security]:
        return [self._account.security(index) for index, _ in self._positions]

    def _orders_html(self) -> str:
        return (
            html.table(*order_rows(self.orders)) if self.orders else html.paragraphs(["No orders."])
        )

    def _repr_html_(self) -> str:
        broken = (f"Breaks a rule: {violation}." for violation in self.violations)
        return (
            self._orders_html()
            + html.table(self._figures(), 1, header=False)
            + html.paragraphs(broken)
        )

    def __repr__(self) -> str:
        return f"Portfolio(shares={self.shares}, cash={self.cash})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Portfolio):
            return NotImplemented
        return (self.shares, self._statement[1:5]) == (other.shares, other._statement[1:5])

    def __hash__(self) -> int:
        return hash(self.shares)
