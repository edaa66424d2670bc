"""Reads the rows of a table of positions, and says what each one is."""

import copy
import re
from collections.abc import Sequence
from typing import Any

from lotwise._base import checks
from lotwise._base.checks import Range, warn
from lotwise._files import rows, units
from lotwise._files.accounts import words
from lotwise._files.accounts.line import Line, Needs, Role
from lotwise._files.accounts.tables import Captions, Table, has_number
from lotwise._files.cells import BLANKS, Row, flaw, is_date, text_at
from lotwise._files.columns import Measure, NumberColumn
from lotwise._files.faults import Faults
from lotwise._files.finding import warn_of_note
from lotwise._files.headers import fold
from lotwise._files.numerals import parse
from lotwise._files.sheet import Sheet
from lotwise._files.units import Kind
from lotwise._files.values import row_currencies

_COUNT = Measure(Kind.COUNT, Range(-checks.MAX_SHARES, checks.MAX_SHARES, "a number within ±2**53"))
_MONEY = Measure(Kind.MONEY, Range(-1e18, 1e18, "an amount within ±1e18"))
_COUNTS = dict.fromkeys(("shares", "available", "locked"), _COUNT)
_AMOUNTS = {
    "price": Measure(Kind.MONEY, checks.AMOUNT),
    **dict.fromkeys(("value", "local_value", "rate"), _MONEY),
    "multiplier": _COUNT,
}


def drop_notes(sheet: Sheet, captions: Captions) -> None:
    """Leaves the rows that have figures or should have. A title or a note has none."""
    kept = []
    for number, row in zip(sheet.numbers, sheet.rows, strict=True):
        if rows.is_number(text_at(row, sheet.columns["shares"])):
            kept.append((number, row))
            continue
        cells, role = rows.texts(row), rows.role(row, sheet.columns.get("symbol"))
        is_title = len(cells) == 1 and words.SECTION.search(cells[0])
        # CASH and FUND are tickers too, so as titles they need an export around them.
        if number - 1 in captions.rows or (
            is_title and ("value" in sheet.columns or not rows.is_ticker(cells[0]))
        ):
            continue
        if role is rows.Role.DOUBTFUL and not any(map(rows.is_number, cells)):
            warn_of_note(sheet, number, row)
        elif role is not rows.Role.NOTE:
            kept.append((number, row))
    sheet.keep(kept)


def read_lines(sheet: Sheet, table: Table, captions: Captions, needs: Needs) -> list[Line]:
    lines = [
        Line(sheet, index, _symbol(sheet, index), captions.section(number - 1))
        for index, number in enumerate(sheet.numbers)
        if not _continues_a_merge(sheet, index)
    ]
    for line in lines:
        line.role = _role(line, table, needs, is_last=line is lines[-1])
    listed = [line for line in lines if line.role in (Role.POSITION, Role.LOT)]
    sheet.check_shapes([line.index for line in listed])
    lines = [line for line in lines if line.index not in sheet.bad]
    _read_numbers(sheet, table, lines, needs)
    lines = [line for line in lines if line.index not in sheet.bad]
    # In some exports "Cash" is the kind of account that holds a stock, not a kind of holding.
    kinds_tell = not any(
        line.text("kind").lower() == "cash" and line.price not in (None, 1) for line in lines
    )
    for line in lines:
        if line.role is Role.POSITION and _is_money_market(line, needs, kinds_tell):
            line.role = Role.CASH
    return lines


def _symbol(sheet: Sheet, index: int) -> str:
    symbol = sheet.symbols[index]
    if symbol and sheet.columns["symbol"] == sheet.columns.get("name"):
        # One cell for both, as in "7203 トヨタ". A fund has only its name.
        code = re.match(r"(\d{3}[0-9A-Z]|[A-Z.]{1,6})(?: |$)", symbol)
        symbol = sheet.symbols[index] = code[1] if code else ""
    return symbol if symbol.strip("-–—") else ""


def _continues_a_merge(sheet: Sheet, index: int) -> bool:
    """A count that is merged over two rows is held once."""
    at, merged = sheet.numbers[index] - 1, sheet.grid.merged
    if (at, sheet.columns["shares"]) not in merged:
        return False
    if (at, sheet.columns.get("symbol")) not in merged:
        sheet.fault(index, "shares", "the cell is merged with another's. Give each its own count.")
    return True


def _role(line: Line, table: Table, needs: Needs, *, is_last: bool) -> Role:
    row = line.sheet.rows[line.index]
    if table.is_tagged and text_at(row, 1) != "Data":
        return Role.TOTAL
    if line.text("detail").lower() == "lot" or is_date(line.symbol):
        return Role.LOT
    if line.symbol.isalnum() and len(line.symbol) < 4:
        return Role.POSITION
    label = line.symbol or line.text("name") or _first_words(line, row)
    figures = [parse(line.text(field)) for field in ("shares", "price", "value")]
    if words.TOTAL.search(label) or rows.is_total(label):
        is_security = all(figures) or needs.knows(line.symbol)
        is_security |= all(figures[:2]) and not rows.is_total(label)
        if line.symbol == "TOTAL" and line.text("name").strip("-"):
            is_security |= any(figures[:2])
        if line.symbol and figures[0] and not line.has("value"):
            is_security |= not rows.is_total(label) or (label == "TOTAL" and not is_last)
        return Role.POSITION if is_security else Role.TOTAL
    if words.PENDING.search(label) and not all(figures):
        return Role.PENDING
    if words.CASH.search(label):
        price = figures[1].readings.values() if figures[1] else ()
        is_priced = line.text("price").lower() not in BLANKS and not {0, 1}.intersection(price)
        is_security = bool(is_priced and figures[0] and (figures[2] or not line.has("value")))
        # A count of cash is its value, unless they are in different currencies.
        if line.symbol == "CASH" and figures[2] and not line.text("currency"):
            counts = {0, *figures[2].readings.values()}
            is_security |= bool(
                is_priced or (figures[0] and counts.isdisjoint(figures[0].readings.values()))
            )
        return Role.POSITION if is_security or _must_be_held(line, needs) else Role.CASH
    if not line.symbol and (not line.text("name") or is_date(line.text("name"))):
        return Role.LOT if figures[0] else Role.TOTAL if figures[2] else Role.POSITION
    return Role.POSITION


def _first_words(line: Line, row: Row) -> str:
    """The label of a row that has neither symbol nor name. It may stand in the account's column."""
    labels = [text for text in rows.texts(row) if not has_number([text])]
    telling = (words.TOTAL, words.PENDING, words.CASH)
    kind = line.text("kind") if parse(line.text("shares")) else None
    return next(
        (text for text in labels if text != kind and any(each.search(text) for each in telling)), ""
    )


def _must_be_held(line: Line, needs: Needs) -> bool:
    """Whether a row that looks like cash is a holding for this caller, as CASH is a ticker too."""
    if not parse(line.text("shares")):
        return False
    if needs.is_known is not None:
        return needs.knows(line.symbol) and not (
            line.has("value") and words.CASH.search(line.symbol)
        )
    return not needs.uses_money and not line.has("value") and bool(line.symbol)


def _is_money_market(line: Line, needs: Needs, kinds_tell: bool) -> bool:
    if line.price != 1 and (
        line.price or line.value is None or line.shares not in (None, line.value)
    ):
        return False
    kind = line.text("kind")
    return not _must_be_held(line, needs) and bool(
        words.MONEY_MARKET.search(f"{line.symbol} {line.text('name')}")
        or (line.symbol and line.symbol == (line.currency or units.of_text(line.symbol).currency))
        or (words.CASH_KIND.search(kind) and (kinds_tell or kind.lower() != "cash"))
        or words.CASH_KIND.search(line.section)
    )


def _read_numbers(sheet: Sheet, table: Table, lines: list[Line], needs: Needs) -> None:
    # Faults in amounts are kept apart, since a caller with its own prices can do without them.
    money = copy.copy(sheet)
    if needs.has_prices:
        money.faults, money.bad = Faults(), set()
    columns = {
        field: _column(owner, field, measure, lines)
        for owner, measures in ((sheet, _COUNTS), (money, _AMOUNTS))
        for field, measure in measures.items()
        if field in sheet.columns
    }
    marks = set().union(*(column.marks for column in columns.values()))
    indices = [line.index for line in lines]
    stated, of_values = (
        row_currencies(money, indices, [_currency_cell(line, field) for line in lines])
        for field in ("currency", "value_currency")
    )
    for field, column in columns.items():
        currencies = {"price": stated, "value": of_values}.get(field)
        column.read(needs.decimal, marks, currencies)
    whole = "value" in columns and not any(value % 1 for value in columns["value"].values if value)
    step = 10.0 ** max(columns["value"].unit.power, 0) if whole else 0.01
    for place, line in enumerate(lines):
        _fill(line, place, columns, stated.get(place, units.NO_UNIT).currency)
        line.value_step = step
    if "available" in columns or "locked" in columns or "pledged" in table.candidates:
        _lock(sheet, table, lines, columns, needs.decimal, marks)
    if needs.is_known is not None and needs.uses_money and money.faults:
        warn("These amounts are not used:\n" + "\n".join(money.faults.messages()))


def _currency_cell(line: Line, field: str) -> str:
    """Beside the price of a bond or a fund there may be a % or a count."""
    text = line.text(field)
    is_named = field in line.sheet.columns and fold(line.sheet.header[line.sheet.columns[field]])
    return text if (is_named and line.role is Role.POSITION) or units.of_currency(text) else ""


def _column(sheet: Sheet, field: str, measure: Measure, lines: Sequence[Line]) -> NumberColumn:
    indices = [line.index for line in lines]
    cells = sheet.cells(field, indices)
    for place, line in enumerate(lines):
        cell = cells[place]
        # Rows of cash and totals have labels where others have figures, and bonds are in percent.
        if isinstance(cell, str) and (
            (line.role not in (Role.POSITION, Role.LOT) and not parse(cell) and not flaw(cell))
            or (field == "price" and cell.endswith("%") and line.has("value"))
        ):
            cells[place] = ""
    return NumberColumn(sheet, field, measure, indices, cells)


def _fill(line: Line, place: int, columns: dict[str, NumberColumn], currency: str) -> None:
    found: dict[str, Any] = {field: column.values[place] for field, column in columns.items()}
    signs = {
        field: column.units.get(place, column.unit).currency for field, column in columns.items()
    }
    line.shares, line.price = found["shares"], found.get("price")
    line.value, line.local_value = found.get("value"), found.get("local_value")
    line.rate, line.multiplier = found.get("rate"), found.get("multiplier")
    line.currency = units.clearest(signs.get("price", ""), signs.get("local_value", ""), currency)
    line.value_currency = signs.get("value", "")
    if prices := columns.get("price"):
        line.is_in_pence = prices.units.get(place, prices.unit).power < 0
    line.is_garbled = line.has("price", "value") and any(
        found[field] is None
        and isinstance(cell := columns[field].cells[place], str)
        and not (cell.lower() in BLANKS or flaw(cell))
        for field in ("price", "value")
    )


def _lock(
    sheet: Sheet,
    table: Table,
    lines: list[Line],
    columns: dict[str, NumberColumn],
    decimal: str | None,
    marks: set[str],
) -> None:
    """Locked shares are those that are not available. Pledged ones are locked too."""
    available, locked = (
        columns[field].values if field in columns else [None] * len(lines)
        for field in ("available", "locked")
    )
    for line, free, held in zip(lines, available, locked, strict=True):
        line.locked = (held or 0) if free is None else (line.shares or 0) - free
    counts_pledged = fold(sheet.header[sheet.columns["shares"]]) != "quantityavailable"
    for place in table.candidates.get("pledged", [[]])[0]:
        cells = [text_at(sheet.rows[line.index], place) for line in lines]
        column = NumberColumn(sheet, "shares", _COUNT, [line.index for line in lines], [*cells])
        for line, pledged in zip(lines, column.read(decimal, marks), strict=True):
            if pledged and line.shares is not None:
                line.locked += pledged
                line.shares += 0 if counts_pledged else pledged
