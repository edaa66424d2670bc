"""OpenDocument's .ods, by odfdo."""

import io
import math
import re
from collections.abc import Iterator
from typing import Any

from odfdo import Document

from lotwise._files.numerals import parse
from lotwise._files.workbooks.page import UNCOMPUTED, Page

_SHOWN = re.compile(r"(\D*?)([.,]?\d(?:.*\d)?)(\D*)")


def pages(data: bytes) -> Iterator[Page]:
    document = Document(io.BytesIO(data))
    hidden_styles = {
        style.get_attribute_string("style:name")
        for style in document.content.get_elements(
            "//style:style[style:table-properties/@table:display='false']"
        )
    }
    for table in document.body.get_elements("table:table"):
        about = table.attributes
        visible = "table:style-name" not in about or about["table:style-name"] not in hidden_styles
        page = Page(about.get("table:name", ""), visible)
        for columns, column in _runs(table, "descendant::table:table-column", "columns"):
            if column.attributes.get("table:visibility", "visible") != "visible":
                page.hidden_columns.append((columns.start, columns.stop))
        for rows, row in _runs(table, "descendant::table:table-row", "rows"):
            if row.attributes.get("table:visibility", "visible") != "visible":
                page.hidden_rows.append((rows.start, rows.stop))
            for columns, cell in _runs(row, "*", "columns"):
                _put(page, rows, columns, cell)
        yield page


def _runs(parent: Any, query: str, kind: str) -> Iterator[tuple[range, Any]]:
    """Each element with the places that it is repeated over. Blanks repeat by the million."""
    start = 0
    for element in parent.get_elements(query):
        count = int(element.attributes.get(f"table:number-{kind}-repeated", 1))
        yield range(start, start + count), element
        start += count


def _put(page: Page, rows: range, columns: range, cell: Any) -> None:
    about = cell.attributes
    value, code = _content(cell, about)
    if value == "" or cell.tag != "table:table-cell":
        return
    height, width = (
        int(about.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns")
    )
    for row in rows:
        for column in columns:
            page.put(row, column, value, code)
            if height * width > 1:
                page.merges.append((row, row + height, column, column + width))


def _content(cell: Any, about: dict[str, str]) -> tuple[object, str]:
    paragraphs = [child.inner_text.rstrip("\n") for child in cell.children if child.tag == "text:p"]
    kind, shown = about.get("office:value-type"), "\n".join(paragraphs)
    if about.get("calcext:value-type") == "error":
        return shown if shown.startswith(("#", "Err:")) else "#VALUE!", ""
    if shown.startswith(("#", "Err:")) and shown.strip("#"):
        return shown, ""
    if kind in ("float", "percentage", "currency") and "office:value" in about:
        value = float(about["office:value"])
        if kind == "percentage":
            return value, "0%"
        return value, _format_code(value, shown, about.get("office:currency"))
    if kind == "date":
        return about["office:date-value"].removesuffix("T00:00:00").replace("T", " "), ""
    if kind == "boolean":
        return about["office:boolean-value"] == "true", ""
    if "table:formula" in about and not shown and not paragraphs and kind != "string":
        return UNCOMPUTED, ""
    return about.get("office:string-value") or shown, ""


def _format_code(value: float, shown: str, currency: str | None) -> str:
    """The Excel format that would show the value so, as the file keeps the text that is shown."""
    match = _SHOWN.fullmatch(shown)
    if not match:
        return f'0"{currency}"' if currency else "General"
    before, digits, after = match.groups()
    numeral = parse(digits)
    # Each power of ten by which the shown number may differ from the value.
    powers = {
        round(math.log10(abs(value / reading)))
        for reading in (numeral.readings.values() if numeral and value else ())
        if reading
    }
    if "%" in shown and -2 in powers:
        return "0%"
    zeros = "0" * (len(digits) if digits.isdigit() and digits[0] == "0" else 1)
    commas = "," * (max(min(powers, default=0), 0) // 3)
    if currency and not commas:
        before, after = "", currency
    return f'"{before}"{zeros}{commas}"{after}"' if before or after else zeros + commas
