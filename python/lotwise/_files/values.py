"""Reads a sheet's cells as the values that their fields take."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

from lotwise._base import checks
from lotwise._base.errors import InputError
from lotwise._files.grids import Cell
from lotwise._files.numerals import Numeral, from_percent, parse
from lotwise._files.sheet import Sheet, as_text

_MONEY = {"price": checks.PRICE} | dict.fromkeys(
    ("target_low", "target", "target_high"), checks.AMOUNT
)
_COUNTS = {"lot_size": checks.LOT, "min_order": checks.SHARES, "shares": checks.SHARES}
_FRACTIONS = (
    dict.fromkeys(("mean", "low", "median", "high", "log_mean", "at_most"), checks.RETURN)
    | dict.fromkeys(("std", "log_std", "expert_weight"), checks.SPREAD)
    | dict.fromkeys(("belief", "max_weight"), checks.FRACTION)
)
_RANGES = _MONEY | _COUNTS | _FRACTIONS
_BLANKS = {"", "-", "--", "---", "–", "—", "n/a", "na", "nan", "null", "none"}
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "是"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "否", "停牌"), False
)
_ALL_PLAIN = re.compile(r"(?:-?[0-9]{1,20}(?:\.[0-9]+)?\n)++")
# A point that cannot be a mark for thousands.
_SURE_POINT = re.compile(r"\.(?![0-9]{3}\n)|(?:^|[-\n])0\.")


def require_decimal(decimal: object) -> None:
    if decimal not in (None, ".", ","):
        checks.refuse("decimal", "'.' or ','", decimal)


def read_values(sheet: Sheet, indices: Sequence[int], decimal: str | None) -> dict[str, list[Any]]:
    """For each field but the symbol, a value for each of these rows. A blank or a fault is None."""
    sheet.check_shapes(indices)
    indices_of_shape = set(indices) - sheet.bad
    cells = {field: sheet.cells(field, indices) for field in sheet.columns if field != "symbol"}
    if len(indices_of_shape) < len(indices):
        cells = {
            field: [
                cell if index in indices_of_shape else ""
                for index, cell in zip(indices, column, strict=True)
            ]
            for field, column in cells.items()
        }
    numbers = {
        field: _NumberColumn(sheet, field, indices, cells[field])
        for field in cells
        if field in _RANGES
    }
    marks = set().union(*(column.marks for column in numbers.values()))
    values = {field: column.read(decimal, marks) for field, column in numbers.items()}
    _require_clear_percentages(sheet, list(numbers.values()))
    for field in cells.keys() - values.keys():
        texts = [as_text(cell) for cell in cells[field]]
        values[field] = [text if text.strip("-") else None for text in texts]
    if "expert" in values:
        values["expert"] = same_spelling(values["expert"])
    for place, word in enumerate(values.get("tradable", ())):
        values["tradable"][place] = word and _FLAGS.get(word.lower())
        if word and word.lower() not in _FLAGS:
            sheet.fault(indices[place], "tradable", f"{word[:40]!r} is neither yes nor no")
    return values


def same_spelling(labels: Sequence[str | None]) -> list[str | None]:
    """Spells each label in its commonest way, so that "banks" cannot slip past a cap on "Banks"."""
    usual: dict[str, str] = {}
    spellings = {
        label: usual.setdefault(
            unicodedata.normalize("NFKC", label).casefold().rstrip(".。"), label
        )
        for label, _ in Counter(filter(None, labels)).most_common()
    }
    return [label and spellings[label] for label in labels]


class _NumberColumn:
    def __init__(self, sheet: Sheet, field: str, indices: Sequence[int], cells: list[Cell]) -> None:
        self.sheet, self.field, self.indices, self.cells = sheet, field, indices, cells
        self.marks: Counter[str] = Counter()
        self.numerals: dict[int, Numeral] = {}
        # The numbers that carry no percent sign.
        self.values: list[Any] = [None] * len(cells)
        self.in_percent = field in _FRACTIONS and sheet.is_in_percent(field)
        self.largest_bare = 0.0
        lines = "\n".join(cells) + "\n" if sheet.separator else ""  # type: ignore[arg-type]
        if _ALL_PLAIN.fullmatch(lines) and ("." not in lines or _SURE_POINT.search(lines)):
            self.values = list(map(float, cells))
            self.marks["."] = lines.count(".")
        else:
            for place, cell in enumerate(cells):
                self._take(place, cell)
        self.marks = +self.marks

    def _take(self, place: int, cell: Cell) -> None:
        if not isinstance(cell, str):
            self.values[place] = cell
        elif cell.lower() in _BLANKS:
            return
        elif numeral := parse(cell):
            self.numerals[place] = numeral
            if len(numeral.readings) == 1:
                self.marks.update(numeral.readings.keys())
        else:
            self.fault(place, "is not a number")

    def fault(self, place: int, cause: str, *, skippable: bool = True) -> None:
        self.values[place] = None
        self.sheet.fault(
            self.indices[place],
            self.field,
            f"{as_text(self.cells[place])[:40]!r} {cause}",
            skippable=skippable,
        )

    def _mark(self, decimal: str | None, file_marks: set[str]) -> str | None:
        if decimal or self.marks:
            return decimal or self.marks.most_common(1)[0][0]
        if len(file_marks) == 1:
            return next(iter(file_marks))
        # Where commas separate, or the count is whole anyway, 1,234 is a thousand and more.
        grouped = (
            self.field in _COUNTS
            and self.sheet.separator != ";"
            and not any("." in as_text(self.cells[place]) for place in self.numerals)
        )
        return "." if grouped or (self.sheet.separator == "," and not file_marks) else None

    def read(self, decimal: str | None, file_marks: set[str]) -> list[Any]:
        mark, values = self._mark(decimal, file_marks), self.values
        currencies = Counter(
            numeral.currency for numeral in self.numerals.values() if numeral.currency
        )
        if mark == ",":
            for place, cell in enumerate(self.cells):
                if values[place] is not None and isinstance(cell, str) and "." in cell:
                    self.fault(place, "has a decimal point, but the decimal mark here is the comma")
        signed = set()
        for place, numeral in self.numerals.items():
            if numeral.is_ambiguous and mark is None:
                self.fault(
                    place,
                    "is ambiguous: the mark may be for decimals or thousands. "
                    "Set the decimal mark.",
                    skippable=False,
                )
            elif mark and mark not in numeral.readings:
                self.fault(place, f"does not fit the decimal mark here, which is {mark!r}")
            elif unit := self._wrong_unit(numeral):
                self.fault(place, f"is {unit}, which the {self.field} is not")
            elif len(currencies) > 1 and numeral.currency not in (
                "",
                currencies.most_common(1)[0][0],
            ):
                self.fault(
                    place,
                    "has another currency sign than the rest, and all must be in one currency",
                )
            else:
                values[place] = numeral.readings[mark or "."]
                if numeral.is_percent:
                    signed.add(place)
        if self.in_percent or signed:
            self._settle_percentages(signed)
        span = _RANGES[self.field]
        for place, value in enumerate(values):
            if value is not None and (span.whole or not span.low <= value <= span.high):
                try:
                    values[place] = span(value, self.field)
                except InputError:
                    self.fault(place, f"is not {span.wording}")
        return values

    def _wrong_unit(self, numeral: Numeral) -> str | None:
        if numeral.is_percent and self.field not in _FRACTIONS:
            return "a percentage"
        if numeral.currency and self.field not in _MONEY:
            return "an amount of money"
        return "a number of shares" if numeral.counts_shares and self.field not in _COUNTS else None

    def _settle_percentages(self, signed: set[int]) -> None:
        for place, value in enumerate(self.values):
            if value is None or place in signed:
                continue
            if self.in_percent:
                self.largest_bare = max(self.largest_bare, abs(value))
                self.values[place] = from_percent(value)
            elif abs(value) >= 1:
                self.fault(place, "lacks the % that others in its column have")


def _require_clear_percentages(sheet: Sheet, columns: list[_NumberColumn]) -> None:
    """Under a header that says %, 0.04 may be 0.04% or a cell that a spreadsheet shows as 4%."""
    largest = max((column.largest_bare for column in columns), default=0)
    if 0 < largest <= (1 if sheet.separator else 3):
        headers = ", ".join(
            repr(sheet.header[sheet.columns[column.field]])
            for column in columns
            if column.largest_bare
        )
        sheet.reject(
            f"under {headers}, {largest:g} may mean {largest:g}% or {largest:.0%}. Write % "
            f"in the cells as text, or use fractions and take it out of the header."
        )
