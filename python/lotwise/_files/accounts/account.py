"""What a broker's export says about an account."""

from collections.abc import Mapping

import attrs

from lotwise._base import text

_MOST_SHOWN = 20


@attrs.frozen
class Account:
    """An account's holdings, prices and cash, as `read_account` finds them in a file.

    Attributes:
        holdings: Symbol to shares. A whole count is an `int`, and any other a `float` of up to
            eight places.
        prices: Symbol to the price of one share, in the account's currency. It is empty if the
            file has no prices, and lacks a holding whose price is blank.
        locked: Symbol to the shares that cannot be sold today, for the holdings that have any.
        cash: The cash and money-market funds, or None if the file states none. It is negative
            if money is owed.
    """

    holdings: Mapping[str, int | float]
    prices: Mapping[str, float]
    locked: Mapping[str, int | float]
    cash: float | None

    def __str__(self) -> str:
        values = {
            symbol: shares * self.prices[symbol]
            for symbol, shares in self.holdings.items()
            if symbol in self.prices
        }
        count = len(self.holdings)
        summary = f"{count:,} holding{'s' * (count != 1)}"
        if values:
            priced = "" if len(values) == count else f", of which {len(values):,} with prices are"
            summary += f"{priced} worth {text.money(sum(values.values()))}"
        cash = "no cash stated" if self.cash is None else f"{text.money(self.cash)} in cash"
        largest = sorted(self.holdings, key=lambda symbol: -values.get(symbol, 0))[:_MOST_SHOWN]
        columns = {
            "Symbol": largest,
            "Shares": [_count(self.holdings[symbol]) for symbol in largest],
            "Locked": [_count(self.locked.get(symbol, 0)) for symbol in largest if self.locked],
            "Price": [text.price(self.prices[each]) if each in values else "" for each in largest],
            "Value": [text.money(values[each]) if each in values else "" for each in largest],
        }
        shown = [[header, *cells] for header, cells in columns.items() if any(cells)]
        parts = [f"{summary}, and {cash}", text.table(list(zip(*shown, strict=True)), 1)]
        more = f"… and {count - _MOST_SHOWN:,} more" * (count > _MOST_SHOWN)
        return "\n".join(filter(None, [*parts, more]))


def _count(shares: float) -> str:
    return f"{shares:,.8f}".rstrip("0").rstrip(".")
