"""Orders, and the rules that they may break."""

from collections.abc import Sequence
from typing import Literal

import attrs

from lotwise._base import text


@attrs.frozen
class Order:
    """`lots` has a fraction only if an odd holding is sold whole. `value` leaves out the fee."""

    symbol: str
    side: Literal["buy", "sell"]
    shares: int
    lots: int | float
    price: float
    value: float
    fee: float
    name: str | None


_WORDING = {
    "tradable": "it is not tradable, but the order is for {value:,.0f} shares",
    "lot_size": "an order of {value:,.0f} shares is not in lots of {limit:,.0f}",
    "min_order": "an order of {value:,.0f} shares is under min_order ({limit:,.0f})",
    "min_trade": "an order worth {value:,.10g} is under min_trade ({limit:,.10g})",
    "max_weight": "a weight of {value:.4%} is over max_weight ({limit:.4%})",
    "min_weight": "a weight of {value:.4%} is under min_weight ({limit:.4%})",
    "min_cash": "the cash left, {value:,.10g}, is under min_cash ({limit:,.10g})",
    "max_positions": "{value:,.0f} positions are more than max_positions ({limit:,.0f})",
    "max_sector_weight": "a weight of {value:.4%} is over max_sector_weight ({limit:.4%})",
    "max_turnover": "a turnover of {value:.4%} is over max_turnover ({limit:.4%})",
    "max_std": "a standard deviation of {value:.4%} is over max_std ({limit:.4%})",
    "min_return": "an expected return of {value:.4%} is under min_return ({limit:.4%})",
}


@attrs.frozen
class Violation:
    """A broken rule, named as its setting is. `subject` is the symbol or sector at fault."""

    rule: str
    subject: str | None
    value: float
    limit: float

    def __str__(self) -> str:
        fault = _WORDING[self.rule].format(value=self.value, limit=self.limit)
        return fault if self.subject is None else f"{text.inert(self.subject)}: {fault}"


def order_rows(orders: Sequence[Order]) -> tuple[list[list[str]], int]:
    """A header and a row for each order, and how many of the columns are text."""
    rows = [["Side", "Symbol", "Name", "Shares", "Lots", "Price", "Value", "Fee"]]
    for order in orders:
        amounts = [text.price(order.price), text.money(order.value), text.money(order.fee)]
        counts = [f"{order.shares:,}", f"{round(order.lots, 4):,}"]
        rows.append([order.side, order.symbol, order.name or "", *counts, *amounts])
    if any(order.name for order in orders):
        return rows, 3
    return [row[:2] + row[3:] for row in rows], 2
