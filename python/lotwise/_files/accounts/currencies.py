"""Brings an account's prices into one currency, by the file's own values and rates."""

import math
from collections import Counter

from lotwise._base.text import listing
from lotwise._files import units
from lotwise._files.accounts.checking import agrees
from lotwise._files.accounts.line import Line, Role

# Rows in one currency are valued at one rate, though perhaps at different times of a day.
_RATE_SPREAD = 0.02


def convert(lines: list[Line], base: str) -> tuple[list[str], dict[Line, str]]:
    """Gives notes on what it converted, and the cause for each line that it cannot.

    Afterwards each line's `currency` is that of its price and its value alike.
    """
    base = base or next((line.currency for line in lines if line.rate == 1), "")
    converted: dict[str, list[str]] = {}
    rates: dict[str, tuple[float, Line]] = {}
    refused = {}
    for line in lines:
        own = line.currency
        if line.role is Role.POSITION and line.shares and line.price and line.value is not None:
            if not agrees(line, line.value):
                rate = line.value / (line.shares * line.price)
                usual, first = rates.setdefault(own, (rate, line))
                slack = _RATE_SPREAD + line.value_step / max(
                    min(line.value, first.value or 0), 0.01
                )
                if rate <= 0 or (
                    line.local_value is None and not math.isclose(rate, usual, rel_tol=slack)
                ):
                    line.fault(
                        "value",
                        f"it implies a rate of {rate:.4g} for {own}, and row {first.number} one "
                        f"of {usual:.4g}. Its cells may have slipped. Mend the row.",
                    )
                line.price_by_value(line.value_currency)
                converted.setdefault(own, []).append(line.symbol)
                continue
            if line.local_value is None and not units.same_currency(own, line.value_currency):
                refused[line] = (
                    f"its price is in {own}, and so is its value, under {line.value_currency}"
                )
        elif line.role is not Role.POSITION and line.value_currency:
            line.currency = own = line.value_currency
        if line.rate and line.rate > 0 and line.rate != 1:
            line.price = line.price and float(f"{line.price * line.rate:.10g}")
            line.value, line.currency = line.value and line.value * line.rate, base
            converted.setdefault(own, []).append(line.symbol or "cash")
        elif line.price and not units.same_currency(own, line.value_currency):
            line.currency = own if line.value is None else line.value_currency
        else:
            line.currency = units.clearest(own, line.value_currency)
    notes = [
        f"{listing(dict.fromkeys(symbols))}: converted from {own or 'another currency'} at the "
        f"file's own rate, so their orders are priced in the account's currency."
        for own, symbols in converted.items()
    ]
    return notes, refused | _strangers(lines)


def main_currency(lines: list[Line]) -> str:
    """That of most positions."""
    counts = Counter(
        line.currency for line in lines if line.role is Role.POSITION and line.currency
    )
    ranked = [currency for currency, _ in counts.most_common()]
    return units.clearest(*(each for each in ranked if units.same_currency(each, ranked[0])))


def _strangers(lines: list[Line]) -> dict[Line, str]:
    main = main_currency(lines)
    # Beside HK$, a bare $ is likely another dollar.
    signs = {line.currency for line in lines if line.role is Role.POSITION and line.price}
    return {
        line: f"it is in {line.currency} and others are in {main}"
        for line in lines
        if line.role is Role.POSITION
        and line.price
        and line.currency
        and (
            not units.same_currency(line.currency, main)
            or (line.currency == "$" and len(signs - {"", "$", "USD"}) > 0)
        )
    }
