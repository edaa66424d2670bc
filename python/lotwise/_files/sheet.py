"""A table in a file: its header, and its rows without titles, footers and blanks."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence

from lotwise._base import checks
from lotwise._base.checks import refuse, warn
from lotwise._base.errors import InputError
from lotwise._base.text import listing
from lotwise._files.decoding import FilePath
from lotwise._files.faults import Faults
from lotwise._files.grids import TOP_ROWS, Cell, Grid, Rows, read_grids
from lotwise._files.headers import Vocabulary, fold, near_miss

_TOTALS = {
    "total",
    "totals",
    "grandtotal",
    "subtotal",
    "accounttotal",
    "合计",
    "合計",
    "总计",
    "總計",
    "汇总",
    "小计",
}
_PROSE = re.compile(r"\S\s+\S|[:：`#©]|^[-=*]+$")
_BARE = re.compile(r"[!-<>-~]*")
_WIDEST = 1000


def tidy(cell: Cell) -> Cell:
    """A cell without padding, or the wrapping that keeps Excel from taking it for a number."""
    if not isinstance(cell, str):
        # Excel shows 15 digits, and what lies beyond them is the noise of formulas.
        return str(cell) if isinstance(cell, bool) else float(f"{cell:.15g}")
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1].strip()
    if cell.isascii() and cell.isprintable():
        return cell
    return " ".join(unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", cell)).split())


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


class Sheet:
    """Rows are addressed by their index among the data rows."""

    def __init__(
        self, grid: Grid, header_at: int, columns: dict[str, list[int]], faults: Faults
    ) -> None:
        self.place, self.separator, self.faults = grid.place, grid.separator, faults
        self.header = [as_text(tidy(cell)) for cell in grid.rows[header_at]]
        self.header_number = header_at + 1
        self.columns = {field: places[0] for field, places in columns.items()}
        self.units: Sequence[Cell] = ()
        self.bad: set[int] = set()
        for field, places in columns.items():
            if len(places) > 1:
                rivals = listing(repr(self.header[place]) for place in places)
                self.reject(
                    f"the columns {rivals} could each be the {field}. Rename one, or "
                    f"map the column."
                )
        body = self._body(grid.rows)
        self.numbers, self.rows = [number for number, _ in body], [row for _, row in body]
        self.symbols = [as_text(cell).removeprefix("'") for cell in self.cells("symbol")]

    def _symbol_cell(self, row: Sequence[Cell]) -> str:
        place = self.columns["symbol"]
        return as_text(tidy(row[place])) if place < len(row) else ""

    def _body(self, rows: Rows) -> list[tuple[int, Sequence[Cell]]]:
        header = rows[self.header_number - 1]
        numbered = enumerate(rows[self.header_number :], self.header_number + 1)
        body = [
            (number, row)
            for number, row in numbered
            if row != header and any(map(_has_content, row))
        ]
        if body and self._is_units(body[0][1]):
            self.units = body.pop(0)[1]
        while body and self._is_footer(*body[-1]):
            body.pop()
        return body

    def _is_units(self, row: Sequence[Cell]) -> bool:
        words = [as_text(tidy(cell)) for cell in row]
        symbol = self._symbol_cell(row)
        unnamed = (
            symbol in ("", "-")
            or symbol.startswith(("(", "["))
            or fold(symbol) in ("unit", "units", "单位")
        )
        name = self.columns.get("name", len(row))
        return (
            unnamed
            and not re.search(r"\d", "".join(words))
            and len("".join(words[name : name + 1])) < 3
        )

    def _is_footer(self, number: int, row: Sequence[Cell]) -> bool:
        filled = [cell for cell in map(tidy, row) if cell != ""] or [""]
        first, symbol = as_text(filled[0]), self._symbol_cell(row)
        if fold(symbol or first) in _TOTALS or (
            not symbol and _TOTALS & {fold(as_text(cell)) for cell in filled}
        ):
            warn(f"{self.place}, row {number}: taken for a row of totals, and left out.")
            return True
        wordy = len(filled) == 1 or not any(
            isinstance(cell, float) or re.match(r"[-+$]?\d", cell) for cell in filled
        )
        return (
            wordy
            and bool(_PROSE.search(first))
            and (not symbol or symbol == first)
            and "\n" not in str(row[-1])
        )

    def check_shapes(self, indices: Collection[int]) -> None:
        """Finds rows whose cells have slipped out from under their headers."""
        if self.separator is None:
            return
        width = len(self.header)
        usual = max(
            (count for count, _ in Counter(map(len, self.rows)).most_common(1)), default=width
        )
        for index in indices:
            row = self.rows[index]
            if len(row) == width and self.separator != " " and "\n" not in "".join(row):  # type: ignore[arg-type]
                continue
            broken = [cell for cell in row if "\n" in str(cell)]
            if broken and (
                len(row) < width
                or any(str(cell).count(self.separator) >= width - 1 for cell in broken)
            ):
                self.fault(
                    index,
                    None,
                    "a quotation mark is left open, and swallows the next rows",
                    skippable=False,
                )
            elif len(row) > width and (len(row) > usual or any(map(_has_content, row[width:]))):
                self.fault(
                    index,
                    None,
                    f"it has {len(row)} cells under {width} headers. Put quotes around a "
                    f"value that has {self.separator!r} in it.",
                )
            elif self.separator == " " and sum(map(_has_content, row)) != sum(
                map(_has_content, self.header)
            ):
                self.fault(
                    index,
                    None,
                    "a cell is missing, and with spaces as the separator it is unclear which",
                )

    def check_symbols(self, indices: Iterable[int]) -> None:
        for index in () if checks.are_symbols(self.symbols) else indices:
            try:
                checks.symbol(self.symbols[index], "the symbol")
            except InputError as error:
                self.fault(
                    index, "symbol", str(error) if self.symbols[index] else "the symbol is missing"
                )

    def cells(self, field: str, indices: Sequence[int] | None = None) -> list[Cell]:
        rows = self.rows if indices is None else [self.rows[index] for index in indices]
        place = self.columns[field]
        cells = [row[place] if place < len(row) else "" for row in rows]
        # One look at the whole column spares most files a look at each cell.
        if self.separator is not None and _BARE.fullmatch("".join(cells)):  # type: ignore[arg-type]
            return cells
        return list(map(tidy, cells))

    def is_in_percent(self, field: str) -> bool:
        place = self.columns[field]
        label = self.header[place] + "".join(map(str, self.units[place : place + 1]))
        return bool(re.search(r"[%％]|pct|percent|百分比", label, re.IGNORECASE))

    def where(self, index: int, field: str | None = None) -> str:
        symbol = f" ({self.symbols[index][:64]})" if self.symbols[index] else ""
        column = f", column {self.header[self.columns[field]]!r}" if field in self.columns else ""
        return f"{self.place}, row {self.numbers[index]}{symbol}{column}"

    def fault(self, index: int, field: str | None, cause: str, *, skippable: bool = True) -> None:
        self.bad.add(index)
        self.faults.add(
            self.place,
            self.numbers[index],
            f"{self.where(index, field)}: {cause}",
            skippable=skippable,
        )

    def reject(self, cause: str) -> None:
        """A fault of the whole sheet."""
        self.faults.add(
            self.place, 0, f"{self.place}, row {self.header_number}: {cause}", skippable=False
        )


def _has_content(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def read_sheet(
    path: FilePath,
    vocabulary: Vocabulary,
    fields: Collection[str],
    suffices: Callable[[Collection[str]], bool],
    encoding: str | None,
    faults: Faults,
) -> Sheet:
    """Of a workbook's sheets, takes the one whose fields `suffices` accepts."""
    if not isinstance(path, str | os.PathLike):
        refuse("the path", "text or a Path", path)

    def best_header(rows: Rows) -> tuple[int, dict[str, list[int]]]:
        matches = [vocabulary.match(row[:_WIDEST], fields) for row in rows[:TOP_ROWS]]
        return max(
            enumerate(matches),
            key=lambda match: ("symbol" in match[1], len(match[1])),
            default=(0, {}),
        )

    grids = read_grids(os.fsdecode(path), encoding, lambda rows: len(best_header(rows)[1]))
    tables = [(grid, *best_header(grid.rows)) for grid in grids if grid.rows]
    if not tables:
        raise InputError(f"{path}: the file is empty")
    fitting = [table for table in tables if "symbol" in table[2] and suffices(table[2])]
    if len(fitting) > 1:
        raise InputError(
            f"{path}: several sheets would do. Name one: "
            f"{listing(grid.place for grid, *_ in fitting)}."
        )
    grid, header_at, columns = max(fitting or tables, key=lambda table: len(table[2]))
    header = grid.rows[header_at]
    if "symbol" not in columns:
        seen = listing((repr(as_text(cell)[:30]) for cell in header), 12)
        raise InputError(
            f"{grid.place}, row {header_at + 1}: no column is headed symbol, ticker, code or "
            f"代码. The row has {seen or 'nothing'}. Rename one, or map the column."
        )
    vocabulary.note_headers(header)
    used = {place for places in columns.values() for place in places}
    absent = [field for field in fields if field not in columns and field not in vocabulary.mapped]
    for place, cell in enumerate(header[:_WIDEST]):
        if (
            place not in used
            and not vocabulary.match([cell], fields)
            and (field := near_miss(as_text(cell), absent))
        ):
            warn(
                f"{grid.place}: the column {cell!r} is ignored. If it is the "
                f"{field}, rename or map it."
            )
    return Sheet(grid, header_at, columns, faults)
