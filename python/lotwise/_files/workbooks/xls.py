"""Excel's .xls, by xlrd."""

import io
import struct
from collections.abc import Iterator
from typing import Any

import xlrd

from lotwise._files.workbooks.page import UNCOMPUTED, Page

_FORMULA_RECORD = 0x0006
# The results that programs which cannot calculate store: zero, and empty text.
_PLACEHOLDERS = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")


def pages(data: bytes) -> Iterator[Page]:
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    uncomputed = _uncomputed(book.mem[book.base : book.base + book.stream_len])
    for sheet in book.sheets():
        page = Page(sheet.name, sheet.visibility == 0, merges=sheet.merged_cells)
        page.hidden_rows = [(at, at + 1) for at, row in sheet.rowinfo_map.items() if row.hidden]
        page.hidden_columns = [
            (at, at + 1) for at, column in sheet.colinfo_map.items() if column.hidden
        ]
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                stored = cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
                if stored and not cell.value and (row, column) in uncomputed:
                    page.put(row, column, UNCOMPUTED)
                elif stored:
                    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                    page.put(row, column, _value(cell, book), style.format_str or "General")
        yield page


def _value(cell: Any, book: Any) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if cell.ctype == xlrd.XL_CELL_DATE:
        try:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        except OverflowError:
            return "#VALUE!"
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value


def _uncomputed(stream: bytes) -> set[tuple[int, int]]:
    """The places of the formulas, if not one has a real result. xlrd shows only the results."""
    places, start = set(), 0
    while start + 18 <= len(stream):
        kind, length, row, column, _, result = struct.unpack_from("<5H8s", stream, start)
        if kind == _FORMULA_RECORD:
            if result not in _PLACEHOLDERS:
                return set()
            places.add((row, column))
        start += 4 + length
    return places
