"""Finds the one table in a file, and accounts for every row around it."""

import re
from collections.abc import Callable, Collection

from lotwise._base.checks import warn
from lotwise._base.errors import InputError
from lotwise._base.text import listing
from lotwise._files.cells import Row, Rows, as_text, text_at
from lotwise._files.decoding import FilePath
from lotwise._files.faults import Faults
from lotwise._files.grids import TOP_ROWS, Grid, read_grids
from lotwise._files.headers import Vocabulary, near_miss
from lotwise._files.rows import Role, is_number, is_ticker, role, texts
from lotwise._files.sheet import Sheet

WIDEST = 1000
_DIGIT = re.compile("[0-9]")
_UNIT_IN_NOTE = re.compile(
    r"(?i:\bpence\b|\bGBX\b|\bin (?:cents|lots|thousands|millions|basis points|bps)\b|\b000s\b)"
    r"|\bGBp\b|[单單単]位\W{0,3}[手張张万萬千]|[万萬千][股株]"
)


def read_sheet(
    path: FilePath,
    vocabulary: Vocabulary,
    fields: Collection[str],
    suffices: Callable[[Collection[str]], bool],
    encoding: str | None,
    faults: Faults,
) -> Sheet:
    """Of a workbook's sheets, takes the one whose fields `suffices` accepts."""

    def best_header(rows: Rows) -> tuple[int, dict[str, list[int]]]:
        matches = [vocabulary.match(row[:WIDEST], fields) for row in rows[:TOP_ROWS]]
        return max(
            enumerate(matches),
            key=lambda match: ("symbol" in match[1], len(match[1])),
            default=(0, {}),
        )

    grids = read_grids(path, encoding, lambda rows: len(best_header(rows)[1]))
    tables = [(grid, *best_header(grid.rows)) for grid in grids]
    fitting = [table for table in tables if "symbol" in table[2] and suffices(table[2])]
    require_one_sheet(path, [grid for grid, *_ in fitting])
    grid, header_at, columns = max(fitting or tables, key=lambda table: len(table[2]))
    header = grid.rows[header_at]
    if "symbol" not in columns:
        raise no_column(grid, header_at, "symbol, ticker, code or 代码")
    vocabulary.note_headers(header)
    _warn_of_near_misses(grid, header, columns, vocabulary, fields)
    sheet = Sheet(grid, header_at, columns, faults)
    sheet.mapped = vocabulary.mapped.keys()
    _require_one_table(sheet, lambda row: vocabulary.match(row[:WIDEST], fields), columns)
    name_data_above(sheet, grid.rows[:header_at])
    warn_of_units_in_notes(sheet, [*grid.rows[:header_at], *_drop_footers(sheet)])
    return sheet


def require_one_sheet(path: FilePath, fitting: Collection[Grid]) -> None:
    if len(fitting) > 1:
        raise InputError(
            f"{path}: several sheets would do. Name one: {listing(grid.place for grid in fitting)}."
        )


def no_column(grid: Grid, header_at: int, headers: str) -> InputError:
    seen = listing((repr(text[:30]) for text in texts(grid.rows[header_at])), 12)
    return InputError(
        f"{grid.place}, row {header_at + 1}: no column is headed {headers}. The row has "
        f"{seen or 'nothing'}. Rename one, or map the column."
    )


def _warn_of_near_misses(
    grid: Grid,
    header: Row,
    columns: dict[str, list[int]],
    vocabulary: Vocabulary,
    fields: Collection[str],
) -> None:
    used = {place for places in columns.values() for place in places}
    absent = [field for field in fields if field not in columns and field not in vocabulary.mapped]
    for place, cell in enumerate(header[:WIDEST]):
        if (
            place not in used
            and not vocabulary.match([cell], fields)
            and (field := near_miss(as_text(cell), absent))
        ):
            warn(
                f"{grid.place}: the column {cell!r} is ignored. If it is the "
                f"{field}, rename or map it."
            )


def _require_one_table(
    sheet: Sheet, match: Callable[[Row], dict[str, list[int]]], columns: dict[str, list[int]]
) -> None:
    """Under a second header the columns may mean other things. A mere repeat is dropped."""
    # A header has no numbers, so one look at a column of them clears most rows.
    first = sheet.rows[0] if sheet.rows else ()
    probe = max((at for at in range(len(first)) if is_number(text_at(first, at))), default=0)
    repeats = set()
    for index, row in enumerate(sheet.rows):
        if probe < len(row) and _DIGIT.search(str(row[probe])):
            continue
        found = match(row)
        if "symbol" not in found or len(found) < 2 or any(map(is_number, texts(row))):
            continue
        if found == columns and all(
            text_at(row, place).casefold() == sheet.header[place].casefold()
            for place in sheet.columns.values()
        ):
            repeats.add(index)
            continue
        sheet.fault(
            index,
            None,
            "a second table starts here, with other headers. Put each table in a file or sheet "
            "of its own.",
            skippable=False,
        )
        sheet.faults.settle(skip=False)
    if repeats:
        body = zip(sheet.numbers, sheet.rows, strict=True)
        sheet.keep([entry for index, entry in enumerate(body) if index not in repeats])


def name_data_above(sheet: Sheet, above: Rows) -> None:
    """A row that was sorted above its header, or a table before this one, is no title."""
    symbol_at = sheet.columns["symbol"]
    for number, row in enumerate(above, 1):
        symbol = text_at(row, symbol_at)
        figures = sum(is_number(text_at(row, at)) for at in range(len(row)) if at != symbol_at)
        as_wide = len(texts(row)) >= len(sheet.columns) and not symbol.endswith((":", "："))
        if symbol and figures >= (1 if is_ticker(symbol) else 2 if as_wide else len(row)):
            warn(
                f"{sheet.place}, row {number} ({symbol[:64]}): it is above the header in row "
                f"{sheet.header_number}, and is left out."
            )


def _drop_footers(sheet: Sheet) -> list[Row]:
    notes: list[Row] = []
    for number, row in zip(reversed(sheet.numbers), reversed(sheet.rows), strict=True):
        if (kind := role(row, sheet.columns["symbol"])) is Role.DATA:
            break
        notes.append(row)
        if kind is Role.TOTAL:
            warn(f"{sheet.place}, row {number}: taken for a row of totals, and left out.")
        elif kind is Role.DOUBTFUL:
            warn_of_note(sheet, number, row)
    if notes:
        sheet.keep(list(zip(sheet.numbers, sheet.rows, strict=True))[: -len(notes)])
    return notes


def warn_of_note(sheet: Sheet, number: int, row: Row) -> None:
    warn(f"{sheet.place}, row {number}: {texts(row)[0][:64]!r} is taken for a note, and left out.")


def warn_of_units_in_notes(sheet: Sheet, notes: Rows) -> None:
    """A title cannot say which columns are in pence or lots, so it is not acted on."""
    if any(sheet.unit(field).power for field in sheet.columns) or "currency" in sheet.columns:
        return
    for text in (text for row in notes for text in texts(row)):
        if _UNIT_IN_NOTE.search(text):
            warn(
                f"{sheet.place}: the note {text[:80]!r} names a unit, but the numbers are read as "
                f"they stand. Put the unit in the header of its column, as in 'Price (pence)'."
            )
