"""Which of a table's columns hold the shares, the price and the value."""

import math
from collections.abc import Collection
from itertools import product

from lotwise._files import units
from lotwise._files.accounts import words
from lotwise._files.accounts.tables import Table
from lotwise._files.cells import BLANKS, Row, Rows, text_at
from lotwise._files.grids import Grid
from lotwise._files.headers import fold, is_header_word
from lotwise._files.numerals import parse

_SAMPLE_ROWS = 200
_MOST_RIVALS = 4
# Near enough to tell the right columns from the wrong ones. Rows are checked closely later.
_ROUGHLY = 0.01


def choose_columns(grid: Grid, table: Table, mapped: Collection[str]) -> dict[str, list[int]]:
    """Among rival columns, those by which most rows have quantity × price = value.

    A field is left with several columns only if the shares or the symbol stay ambiguous.
    """
    header = grid.rows[table.header_at]
    rows = grid.rows[table.header_at + 1 : min(table.end, table.header_at + _SAMPLE_ROWS)]
    columns = {field: tiers[0][:1] for field, tiers in table.candidates.items()}
    if "symbol" in columns:
        columns["symbol"] = _unlike(table.candidates["symbol"][0], rows)
    shares, prices, values = (
        _ranked(table, field, header) for field in ("shares", "price", "value")
    )
    shares = shares or columns["shares"]
    absent: list[int | None] = [None]
    _follow_currencies(columns, header, rows, prices, values)
    values = _in_home_currency(values, columns, header)
    scores = {
        (count, price, value): _agreements(
            rows, count, price, [value, *columns.get("local_value", ())]
        )
        for count, price, value in product(shares, prices or absent, values or absent)
        if value != count or len(values) == 1
    }
    best = max(scores, key=scores.__getitem__)
    for field, place in zip(("shares", "price", "value"), best, strict=True):
        columns[field] = (
            [] if place is None or (field != "shares" and place == best[0]) else [place]
        )
    if not scores[best]:
        if fold(text_at(header, best[2])) in words.VAGUE_VALUES and "value" not in mapped:
            columns["value"] = []
        tier = next(tier for tier in table.candidates["shares"] if best[0] in tier)
        columns["shares"] = _unlike([place for place in tier if place in shares], rows)
        if (
            best[1] is not None
            and len(_unlike([*set(table.candidates["price"][0]) & set(prices)], rows)) > 1
        ):
            columns["price"] = []
    return {field: places for field, places in columns.items() if places}


def _unit(header: Row, place: int) -> units.Unit:
    return units.of_header(text_at(header, place), "", is_header_word)


def _ranked(table: Table, field: str, header: Row) -> list[int]:
    """Without the columns of percentages, which share their words with those of amounts."""
    places = dict.fromkeys(place for tier in table.candidates.get(field, ()) for place in tier)
    kept = [place for place in places if _unit(header, place).kind is not units.Kind.FRACTION]
    return kept[:_MOST_RIVALS]


def _unlike(places: list[int], rows: Rows) -> list[int]:
    """Columns that say the same are no rivals."""
    columns = {tuple(text_at(row, place) for row in rows): place for place in reversed(places)}
    return sorted(columns.values())


def _holds_currencies(rows: Rows, place: int) -> bool:
    cells = [text for row in rows if (text := text_at(row, place)).lower() not in BLANKS]
    found = sum(units.of_text(text).kind is units.Kind.MONEY and not parse(text) for text in cells)
    return 2 * found > len(cells)


def _follow_currencies(
    columns: dict[str, list[int]], header: Row, rows: Rows, prices: list[int], values: list[int]
) -> None:
    """Some exports spread an amount over two columns under one header: currency and number."""
    for places, field in (
        (prices, "currency"),
        (columns.get("local_value", []), "currency"),
        (values, "value_currency"),
    ):
        for rank, place in enumerate(places):
            if place + 1 >= len(header) or fold(text_at(header, place + 1)):
                continue
            if _holds_currencies(rows, place):
                places[rank] = place + 1
                columns.setdefault(field, [place])
            elif _holds_currencies(rows, place + 1):
                columns.setdefault(field, [place + 1])


def _in_home_currency(values: list[int], columns: dict[str, list[int]], header: Row) -> list[int]:
    """Of two columns of values, the one that names a currency is the account's own."""
    named = [place for place in values if _unit(header, place).currency]
    if len(named) != 1:
        return values
    label = fold(text_at(header, named[0]))
    twins = [at for at in values if at != named[0] and fold(text_at(header, at)) == label]
    if twins:
        columns.setdefault("local_value", twins[:1])
    return [place for place in values if place not in twins]


def _agreements(rows: Rows, shares: int, price: int | None, values: list[int | None]) -> int:
    def readings(row: Row, place: int | None) -> set[float]:
        numeral = parse(text_at(row, place))
        return set(numeral.readings.values()) - {0} if numeral else set()

    return sum(
        any(
            math.isclose(count * each * scale, value, rel_tol=_ROUGHLY)
            for count, each, scale in product(
                readings(row, shares), readings(row, price), (1, 0.01)
            )
            for place in values
            for value in readings(row, place)
        )
        for row in (rows if price is not None and values != [None] else ())
    )
