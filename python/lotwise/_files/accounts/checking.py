"""Holds each position against the file's own value for it: quantity × price = value.

This one check shows up pence, face values, multipliers, other currencies and shifted columns.
"""

from decimal import Decimal

from lotwise._base import text
from lotwise._files import units
from lotwise._files.accounts import words
from lotwise._files.accounts.line import Line, Needs
from lotwise._files.numerals import shifted
from lotwise._files.rows import is_ticker

# What a file may quote a price for in place of one share, by value ÷ (quantity × price).
_FACTORS = {
    0.01: "is quoted per 100, as a bond is",
    0.001: "is quoted per 1,000",
    0.0001: "is quoted per 10,000, as a fund may be",
    100.0: "is for 100 units each, as an option is",
}


def _step(number: float) -> float:
    """The unit of its last place. Zeros at the end may have been dropped, so at most a cent."""
    return 10.0 ** min(int(Decimal(repr(number)).as_tuple().exponent), -2)


def agrees(line: Line, value: float | None, factor: float = 1) -> bool:
    """|q p − v| ≤ q δp / 2 + p δq + δv, where δ is the unit that each is rounded or cut to."""
    if value is None or line.shares is None or line.price is None:
        return False
    shares, price = line.shares, line.price
    slack = abs(shares) * _step(price) / 2 + (price * _step(shares) if shares % 1 else 0)
    # A float's own error is a part in 1e16 for each step.
    noise = abs(value) * 1e-14
    return abs(shares * price * factor - value) <= slack * factor + line.value_step + noise


def check_positions(lines: list[Line], needs: Needs) -> list[str]:
    """Faults a line, or says why it is left out, or settles its price. Gives notes on prices."""
    sound = next((line for line in lines if line.shares and agrees(line, line.value)), None)
    in_pence = []
    for line in lines:
        line.left_out = _unplannable(line, needs)
        if line.left_out or line.index in line.sheet.bad or not line.shares:
            continue
        if line.value is None or not line.price or agrees(line, line.value):
            if line.value is not None and not line.has("price"):
                line.price, line.currency = (
                    line.value / line.shares,
                    line.value_currency or line.currency,
                )
            continue
        if _is_foreign(line, sound.currency if sound else ""):
            continue
        if agrees(line, line.value, 0.01) and "GBP" in (line.currency, line.value_currency):
            line.price, line.currency = shifted(line.price, -2), "GBP"
            in_pence.append(line.symbol)
            continue
        cause = next((why for by, why in _FACTORS.items() if agrees(line, line.value, by)), "")
        if cause and sound and not needs.knows(line.symbol):
            line.left_out = cause
        else:
            _refuse(line, cause)
    if not in_pence:
        return []
    return [
        f"the prices of {text.listing(in_pence)} are taken to be in pence, as their values show."
    ]


def _is_foreign(line: Line, home: str) -> bool:
    """Whether its price is in another currency than its value."""
    if line.local_value is not None and line.local_value != line.value:
        return agrees(line, line.local_value) or agrees(line, line.local_value, 0.01)
    if line.value_currency or not line.currency:
        return not units.same_currency(line.currency, line.value_currency)
    return not units.same_currency(line.currency, home)


def _refuse(line: Line, cause: str) -> None:
    shares, price, value = line.shares or 0, line.price or 0, line.value or 0
    hint = (
        f"It seems that the price {cause}. State the unit in the header"
        if cause
        else "Its cells may have slipped, or be in another unit or currency. Mend the row"
    )
    line.fault(
        "value",
        f"{shares:,.10g} shares at {text.price(price)} make "
        f"{text.money(shares * price)}, not {text.money(value)}. {hint}, or map "
        f"the value to nothing if the column is not the market value.",
    )


def _unplannable(line: Line, needs: Needs) -> str:
    """Why a row is no holding of shares. It is a fault if the row is just incomplete."""
    is_export = line.has("price") or line.has("value")
    if line.shares is None:
        if line.value is None and line.price is None:
            line.fault("shares", "the number of shares is missing")
        return "has no number of shares"
    if not line.shares:
        return "has a value but no shares" if line.value else ""
    if line.is_garbled:
        line.fault(None, "its price or value is no number, so its cells may have slipped")
    if kind := _instrument(line, needs) if is_export or line.has("kind") else "":
        return kind
    if line.shares < 0 and not is_export:
        line.fault("shares", "it is negative, and must be a whole number or a fraction from 0 up")
    if line.shares < 0 or words.SHORT.search(line.text("side")):
        return "is a short position"
    if not line.symbol and line.text("name") and line.has("value"):
        return "has no symbol"
    unpriced = not line.price if line.has("price") else not line.value
    if unpriced and line.has("value") and needs.uses_money and not needs.knows(line.symbol):
        return "has no share price"
    return ""


def _instrument(line: Line, needs: Needs) -> str:
    """A fund of bonds is filed under bonds too, but trades by the share as its value shows."""
    kind, adds_up = line.text("kind") or line.section, agrees(line, line.value)
    if needs.knows(line.symbol) and (adds_up or line.value is None):
        return ""
    if (
        (words.DERIVATIVE_KIND.search(kind) and (line.text("kind") or not adds_up))
        or words.OPTION_SYMBOL.search(line.symbol)
        or line.multiplier not in (None, 0, 1)
    ) and not words.BOND_KIND.search(kind):
        return "is an option or a future"
    has_ticker = is_ticker(line.symbol) and " " not in line.symbol
    has_ticker &= not words.IDENTIFIER.fullmatch(line.symbol)
    per_hundred = agrees(line, line.value, 0.01) and not adds_up
    is_fund = has_ticker or (adds_up and line.symbol[:2].isalpha() and len(line.symbol) == 12)
    if words.BOND_KIND.search(kind) and (per_hundred or not is_fund):
        return "is a bond"
    is_named_so = words.BOND_NAME.search(f"{line.symbol} {line.text('name')}")
    # Accrued interest may be in the value.
    is_near = (
        line.value
        and line.price
        and 0.9 < 100 * line.value / (line.price * (line.shares or 1)) < 1.1
    )
    return "is a bond" if is_named_so and is_near and not has_ticker else ""
