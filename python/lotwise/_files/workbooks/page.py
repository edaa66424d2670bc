"""One sheet of a workbook, as plain data that can pass between processes."""

import datetime
from dataclasses import dataclass, field
from typing import Any

MAX_CELLS = 5_000_000
# Stands for a formula that has no stored value, where its text is not at hand.
UNCOMPUTED = "=…"


class TooLargeError(Exception):
    def __init__(self) -> None:
        super().__init__(f"it is over the limit of {MAX_CELLS:,} cells")


@dataclass
class Page:
    """Rows and columns count from 0, and ranges leave out their end."""

    name: str
    visible: bool
    # A cell is text, a number, or a number and its format code.
    rows: list[list[Any]] = field(default_factory=list)
    hidden_rows: list[tuple[int, int]] = field(default_factory=list)
    hidden_columns: list[tuple[int, int]] = field(default_factory=list)
    # Top, bottom, left and right.
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)
    width: int = 0

    def put(self, row: int, column: int, value: object, code: str = "General") -> None:
        if value is None or value == "":
            return
        self.width = max(self.width, column + 1)
        if max(row + 1, len(self.rows)) * self.width > MAX_CELLS:
            raise TooLargeError
        while len(self.rows) <= row:
            self.rows.append([])
        cells = self.rows[row]
        cells += [""] * (column + 1 - len(cells))
        cells[column] = _plain(value, code)


def _plain(value: object, code: str) -> object:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if code == "General" else (float(value), code)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value)
