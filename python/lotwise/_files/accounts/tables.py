"""Splits an export into its tables, and tells those of positions from the rest."""

import re
from bisect import bisect_left
from enum import Enum, auto

import attrs

from lotwise._files.accounts import words
from lotwise._files.cells import BLANKS, Row, Rows, has_content, is_date, text_at
from lotwise._files.finding import WIDEST
from lotwise._files.grids import TOP_ROWS, Grid
from lotwise._files.headers import Vocabulary, fold
from lotwise._files.rows import is_number, is_ticker, texts

_PLAIN_NUMBER = re.compile(r"\s*[-+$]*[\d.,]*\d\s*")
_OTHER_WORDS = words.HISTORY | words.DATES | words.SUMMARY


class Contents(Enum):
    POSITIONS = auto()
    # Trades and payments.
    HISTORY = auto()
    # Balances and the like, which may state the cash.
    SUMMARY = auto()
    UNKNOWN = auto()


@attrs.define
class Table:
    """Rows count from 0, and `end` is the first that is not the table's."""

    header_at: int
    end: int
    contents: Contents
    # For each field, the columns that answer to it, in tiers from the best down.
    candidates: dict[str, list[list[int]]]
    # Whether each row starts with its section's name and its own kind, such as Data or Total.
    is_tagged: bool = False


def known_words(rows: Rows, vocabulary: Vocabulary) -> int:
    """Scores a way to decode and split a file by its best header."""
    return max(
        (
            sum(
                vocabulary.knows(text) or fold(text) in _OTHER_WORDS for text in texts(row[:WIDEST])
            )
            for row in rows[:TOP_ROWS]
        ),
        default=0,
    )


def find_tables(grid: Grid, vocabulary: Vocabulary) -> list[Table]:
    tables: list[Table] = []
    current: Table | None = None
    for at, row in enumerate(grid.rows):
        if current and _is_plain_position(row, current):
            continue
        is_frame = bool(row) and row[0] in words.FRAMES and _is_framed(grid, current)
        found = None if is_frame else _table_at(grid.rows, at, vocabulary, current)
        if current and not found and not is_frame:
            found = _appendix_at(grid.rows, at, current)
        if current and (is_frame or found):
            current.end, current = _title_at(grid.rows, at, current.header_at), None
        if found:
            tables.append(current := found)
    return tables


def _is_plain_position(row: Row, table: Table) -> bool:
    if table.contents is not Contents.POSITIONS or not row or row[0] in words.FRAMES:
        return False
    return bool(_PLAIN_NUMBER.fullmatch(text_at(row, table.candidates["shares"][0][0])))


def _is_framed(grid: Grid, table: Table | None) -> bool:
    """EOS is a ticker too, so it ends only a table that BOS has begun."""
    return table is None or (
        table.header_at > 0 and text_at(grid.rows[table.header_at - 1], 0) == "BOS"
    )


def _title_at(rows: Rows, header_at: int, floor: int) -> int:
    """Where the titles above a header start. They belong to no table."""
    start = header_at
    for at in range(header_at - 1, floor, -1):
        found = texts(rows[at])
        if len(found) > 1 or (found and is_ticker(found[0]) and texts(rows[at - 1])):
            break
        start = at
    return start


def has_number(row: Row) -> bool:
    if any(not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell) for cell in row):
        return True
    return any(is_number(text) or is_date(text) for text in texts(row))


def _table_at(rows: Rows, at: int, vocabulary: Vocabulary, current: Table | None) -> Table | None:
    row = rows[at][:WIDEST]
    in_positions = current is not None and current.contents is Contents.POSITIONS
    # A first header may have a year or a date among its words.
    if has_number(row) and (current is not None or at >= TOP_ROWS):
        return None
    cells = texts(row)
    if len(cells) < 2:
        return None
    candidates = vocabulary.candidates(row, vocabulary.fields)
    labels = set(map(fold, cells))
    lists_positions = bool(candidates.keys() & {"symbol", "name"}) and _counts_shares(candidates)
    if _is_history(labels, candidates):
        contents = Contents.HISTORY
    else:
        contents = Contents.POSITIONS if lists_positions else Contents.SUMMARY
    is_tagged = text_at(row, 1) == "Header"
    if is_tagged or (at and text_at(rows[at - 1], 0) == "BOS"):
        section = cells[0] if is_tagged else " ".join(texts(rows[at - 1])[1:]) + " "
        if words.POSITION_SECTION.search(section) and lists_positions:
            contents = Contents.POSITIONS
        elif contents is Contents.POSITIONS:
            contents = Contents.HISTORY
    elif not lists_positions:
        if has_number(row) or (current and current.is_tagged):
            return None
        known = sum(vocabulary.knows(text) or fold(text) in _OTHER_WORDS for text in cells)
        if current and in_positions and _may_be_data(row, current, vocabulary):
            return None
        if contents is Contents.SUMMARY and not labels & words.SUMMARY:
            follows_gap = at == 0 or len(texts(rows[at - 1])) < 2
            if not (any(map(has_number, rows[at + 1 : at + 2])) and (known > 1 or follows_gap)):
                return None
            if not in_positions and current is None and known < 2:
                return None
            contents = Contents.UNKNOWN
        elif known < 2 and in_positions and any(map(has_content, rows[at - 1])):
            return None
    return Table(at, len(rows), contents, candidates, is_tagged)


def _appendix_at(rows: Rows, at: int, current: Table) -> Table | None:
    """A title after a gap, over rows that all stop short of the column of shares."""
    if current.contents is not Contents.POSITIONS or any(map(has_content, rows[at - 1])):
        return None
    title = texts(rows[at])
    if len(title) != 1 or is_ticker(title[0]) or words.SECTION.search(title[0]):
        return None
    shares_at = current.candidates["shares"][0][0]
    below = [row for row in rows[at + 1 : at + TOP_ROWS] if len(texts(row)) > 1]
    if not any(map(has_number, below)) or any(texts(row[shares_at:]) for row in below):
        return None
    contents = Contents.SUMMARY if words.RATES.search(title[0]) else Contents.UNKNOWN
    return Table(at, len(rows), contents, {})


def _counts_shares(candidates: dict[str, list[list[int]]]) -> bool:
    """An amount is a count of shares only beside a price and another column of values."""
    columns = {field: {at for tier in tiers for at in tier} for field, tiers in candidates.items()}
    shares, values = columns.get("shares", set()), columns.get("value", set())
    return bool(shares - values) or bool(shares and values - shares and "price" in columns)


def _is_history(labels: set[str], candidates: dict[str, list[list[int]]]) -> bool:
    """One such word alone may head a column of remarks in a list of holdings."""
    # Purchases that are priced as of today are the lots of a portfolio.
    if "currentprice" in labels:
        return False
    signs, dated = len(labels & words.HISTORY), bool(labels & words.DATES)
    return signs + dated > 1 or (dated and "amount" in labels and "shares" not in candidates)


def _may_be_data(row: Row, table: Table, vocabulary: Vocabulary) -> bool:
    symbol = text_at(
        row, table.candidates["symbol"][0][0] if "symbol" in table.candidates else None
    )
    if is_ticker(symbol) and not vocabulary.knows(symbol) and fold(symbol) not in _OTHER_WORDS:
        return True
    return any(text.lower() in BLANKS for text in texts(row))


class Captions:
    """The titles in a file, which say what section and account the rows below them are in."""

    def __init__(self, grid: Grid, tables: list[Table], vocabulary: Vocabulary) -> None:
        self._sections: list[tuple[int, str]] = []
        self._accounts: list[tuple[int, str]] = []
        # The rows that name an account.
        self.rows: set[int] = set()
        headers = {table.header_at for table in tables}
        listed = {
            at
            for table in tables
            if table.contents is Contents.POSITIONS
            for at in range(table.header_at, table.end)
        }
        for at, row in enumerate(grid.rows):
            if at in listed and sum(map(has_content, row[:WIDEST])) > 1:
                continue
            cells = texts(row)
            cells = cells[2:] if cells[1:2] == ["Data"] else cells
            if len(cells) == 1:
                self._sections.append((at, cells[0]))
            if at not in headers and (name := _account_named(cells, vocabulary)):
                self._accounts.append((at, name))
                self.rows.add(at)

    def section(self, at: int) -> str:
        return _last_before(self._sections, at)

    def account(self, at: int) -> str:
        return _last_before(self._accounts, at)


def _last_before(captions: list[tuple[int, str]], at: int) -> str:
    count = bisect_left(captions, (at, ""))
    return captions[count - 1][1] if count else ""


def _account_named(cells: list[str], vocabulary: Vocabulary) -> str | None:
    if len(cells) == 2 and vocabulary.match(cells[:1], ["account"]):
        return cells[1]
    if not 0 < len(cells) < 3 or not (len(cells) == 1 or cells[0].startswith("Positions for")):
        return None
    title = cells[0][:200]
    for pattern in words.ACCOUNT_TITLES:
        if match := pattern.search(title):
            return match[1].strip()
    is_short = len(title.split()) <= 5 and not words.SECTION.search(title)
    return title if is_short and words.ACCOUNT_KIND.search(title) and title != "ISA" else None
