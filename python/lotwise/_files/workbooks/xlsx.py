"""Excel's .xlsx and .xlsm, by openpyxl."""

import io
import re
from collections.abc import Iterator
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from lotwise._files.workbooks.page import UNCOMPUTED, Page

# Excel's built-in dates of East Asian locales, which openpyxl takes for numbers.
_ASIAN_DATES = {*range(27, 37), *range(50, 59)}


class _Parser(WorkSheetParser):  # type: ignore[misc]
    """`load_workbook` gives either formulas or their values, and streams neither merges nor
    hidden rows. Its parser gives them all in one pass.
    """

    # Programs that cannot calculate store 0 for every formula, and ask Excel to do it.
    awaits_calculation = False

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        formula = element.find(FORMULA_TAG)
        if formula is not None:
            stored = element.findtext(VALUE_TAG)
            if self.awaits_calculation:
                missing = cell["value"] is None or stored == "0"
            else:
                missing = cell["value"] is None and (stored is None or element.get("t") != "str")
            if missing:
                cell["value"] = f"={formula.text}" if formula.text else UNCOMPUTED
        return cell


def pages(data: bytes) -> Iterator[Page]:
    reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    book, archive = reader.wb, reader.archive
    apply_stylesheet(archive, book)
    formats = [style.numFmtId for style in book._cell_styles]
    own = dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
    codes = {
        style: (BUILTIN_FORMATS | own).get(key, "General") for style, key in enumerate(formats)
    }
    dates = {*book._date_formats, *(at for at, key in enumerate(formats) if key in _ASIAN_DATES)}
    # openpyxl reports the flag as set when it is absent.
    awaits = re.search(rb"fullCalcOnLoad=.(1|true)", archive.read(reader.parser.workbook_part_name))
    for sheet, relation in reader.parser.find_sheets():
        if not relation.Type.endswith("/worksheet"):
            continue
        with archive.open(relation.target) as source:
            parser = _Parser(
                source, reader.shared_strings, True, book.epoch, dates, book._timedelta_formats
            )
            parser.awaits_calculation = bool(awaits)
            yield _filled(Page(sheet.name, sheet.state == "visible"), parser, codes)


def _filled(page: Page, parser: _Parser, codes: dict[int, str]) -> Page:
    for number, cells in parser.parse():
        for cell in cells:
            code = codes.get(cell["style_id"], "General")
            page.put(cell["row"] - 1, cell["column"] - 1, cell["value"], code)
        if _is_hidden(parser.row_dimensions.pop(str(number), {}), "ht"):
            page.hidden_rows.append((number - 1, number))
    page.hidden_columns = [
        (int(columns["min"]) - 1, int(columns["max"]))
        for columns in parser.column_dimensions.values()
        if _is_hidden(columns, "width")
    ]
    page.merges = [
        (area.min_row - 1, area.max_row, area.min_col - 1, area.max_col)
        for area in (parser.merged_cells.mergeCell if parser.merged_cells else ())
    ]
    return page


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return attributes.get("hidden") in ("1", "true") or float(attributes.get(size, 1)) == 0
