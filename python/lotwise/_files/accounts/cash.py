"""An account's cash, from its rows of cash or else from a figure that the file states."""

from decimal import Decimal
from itertools import zip_longest

from lotwise._base.checks import warn
from lotwise._base.text import listing, money
from lotwise._files import units
from lotwise._files.accounts import words
from lotwise._files.accounts.facts import BASE, Facts
from lotwise._files.accounts.line import Line, Needs, Role
from lotwise._files.cells import flaw, text_at
from lotwise._files.numerals import Numeral, parse


def settle_amounts(lines: list[Line], mark: str | None, needs: Needs) -> None:
    """Finds the amount in each row of cash, which brokers do not always put under the value."""
    for line, below in zip_longest(lines, lines[1:]):
        if line.role not in (Role.CASH, Role.PENDING) or line.value is not None:
            continue
        numerals = _figures(line)
        amounts = {
            reading
            for numeral in numerals
            for reading in (
                [numeral.readings[mark]]
                if mark and mark in numeral.readings
                else numeral.readings.values()
            )
        }
        if line.shares is not None and (line.price == 1 or not (line.price or line.has("value"))):
            line.value = line.shares
        elif len(amounts) == 1 and not flaw(line.text("value")):
            line.value, line.value_currency = amounts.pop(), numerals[0].unit.currency
        elif below and below.role is Role.TOTAL and below.value in amounts:
            line.value = below.value
        elif (amounts or flaw(line.text("value"))) and needs.uses_money:
            line.fault(None, "it is unclear which figure is the cash. Put it under the value.")
        line.shares = line.price = None


def _figures(line: Line) -> list[Numeral]:
    row, account_at = line.sheet.rows[line.index], line.sheet.columns.get("account")
    numerals = (parse(text_at(row, place)) for place in range(len(row)) if place != account_at)
    return [numeral for numeral in numerals if numeral and not numeral.is_percent]


def stated_cash(
    facts: Facts, account: str | None, currency: str, mark: str | None, place: str
) -> float | None:
    """The best figure that is in the currency of the prices."""
    for labels in words.CASH_LABELS:
        found = facts.labelled(labels, account)
        is_home = units.same_currency(facts.base_currency, currency)
        usable = [fact for fact in found if fact.currency == BASE and is_home] or [
            fact
            for fact in found
            if fact.currency != BASE
            and units.same_currency(fact.currency or facts.base_currency, currency)
        ]
        amounts = {fact.amount(mark) for fact in usable}
        if len(amounts) == 1 and None not in amounts:
            others = [fact for fact in found if fact not in usable and fact.amount(mark)]
            if others and usable[0].currency != BASE:
                named = listing(
                    f"{fact.figure} {fact.currency} (row {fact.number})" for fact in others
                )
                warn(f"{place}: only the cash in the prices' currency is taken, and not {named}.")
            return amounts.pop()
        if found:
            named = listing(f"{fact.figure} (row {fact.number})" for fact in found)
            warn(f"{place}: no cash is taken, as the amount or currency of {named} is unclear.")
            break
    return None


def listed_cash(lines: list[Line], currency: str, place: str) -> float | None:
    amounts = []
    for line in lines:
        if line.role is Role.CASH and line.value is not None:
            currency = currency or line.currency
            if units.same_currency(line.currency, currency):
                amounts.append(line.value)
            elif line.value:
                warn(f"{place}: left out, as it is in {line.currency} and not {currency}: {line}.")
    return exact_sum(amounts) if amounts else None


def after_pending(cash: float | None, lines: list[Line], place: str) -> float | None:
    """What is on its way in cannot be spent yet, and what is on its way out is spent."""
    pending = exact_sum([line.value or 0 for line in lines if line.role is Role.PENDING])
    if pending < 0 and cash is not None:
        warn(f"{place}: pending activity of {money(pending)} is taken off the cash.")
        return exact_sum([cash, pending])
    if pending:
        warn(f"{place}: pending activity of {money(pending)} is not counted as cash.")
    return cash


def exact_sum(numbers: list[float]) -> float:
    """In decimals, so that 0.1 and 0.2 make 0.3."""
    return float(sum(Decimal(repr(number)) for number in numbers))
