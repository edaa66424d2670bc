"""One row of a table of positions, and what is found out about it."""

from collections.abc import Callable
from enum import Enum, auto

import attrs

from lotwise._base import text
from lotwise._files.cells import text_at
from lotwise._files.sheet import Sheet


class Role(Enum):
    POSITION = auto()
    # A part of the position above it.
    LOT = auto()
    CASH = auto()
    PENDING = auto()
    TOTAL = auto()


@attrs.define(eq=False)
class Line:
    """A number is None where the row has none. A currency is empty where none is stated."""

    sheet: Sheet
    index: int
    symbol: str
    section: str
    role: Role = Role.POSITION
    shares: float | None = None
    locked: float = 0
    price: float | None = None
    currency: str = ""
    # Whether the file says that the price is in pence or the like. `price` is in pounds.
    is_in_pence: bool = False
    value: float | None = None
    value_currency: str = ""
    # The unit to which the file rounds its values.
    value_step: float = 0.01
    # The value in the price's currency, beside one in the account's.
    local_value: float | None = None
    # What one unit of the value's currency is worth in the account's.
    rate: float | None = None
    multiplier: float | None = None
    # Whether the price or the value is something other than a number, a blank or an error.
    is_garbled: bool = False
    # Why it is no holding to plan with.
    left_out: str = ""

    def text(self, field: str) -> str:
        place = self.sheet.columns.get(field)
        return "" if place is None else text_at(self.sheet.rows[self.index], place)

    def has(self, *fields: str) -> bool:
        """Whether its table has all these columns."""
        return all(map(self.sheet.columns.__contains__, fields))

    @property
    def is_held(self) -> bool:
        return self.role is Role.POSITION and bool(self.shares) and not self.left_out

    @property
    def worth(self) -> float | None:
        if self.value is None and self.shares is not None and self.price is not None:
            return self.shares * self.price * (self.multiplier or 1)
        return self.value

    @property
    def number(self) -> int:
        return self.sheet.numbers[self.index]

    def price_by_value(self, currency: str) -> None:
        # Ten digits are finer than any value is rounded, and leave out the noise of dividing.
        self.price = float(f"{(self.value or 0) / (self.shares or 1):.10g}")
        self.currency = currency

    def fault(self, field: str | None, cause: str) -> None:
        self.sheet.fault(self.index, field, cause)

    def __str__(self) -> str:
        name = self.symbol or self.text("name")
        worth = "no stated value" if self.worth is None else f"worth {text.money(self.worth)}"
        return f"{name[:64] or 'a row'} (row {self.number}, {worth})"


@attrs.frozen
class Needs:
    """What the caller wants of a file."""

    decimal: str | None
    # Whether the file's prices and cash are used at all.
    uses_money: bool
    # Whether the caller has a price of its own for a symbol, if it has any prices.
    is_known: Callable[[str], bool] | None

    @property
    def has_prices(self) -> bool:
        """If so, a fault in the file's prices need not stop the reading."""
        return self.is_known is not None or not self.uses_money

    def prices(self, symbol: str) -> bool:
        """Whether the file's price for it is needed."""
        return self.uses_money and not self.knows(symbol)

    def knows(self, symbol: str) -> bool:
        return bool(symbol) and self.is_known is not None and self.is_known(symbol)
