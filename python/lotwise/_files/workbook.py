"""Prints a workbook's sheets as JSON. It runs as a script, in a process of its own, because a
damaged workbook can make the parser abort or fill the memory.
"""

import io
import json
import sys
from contextlib import suppress
from typing import Any

MAX_CELLS = 5_000_000
_MAX_UNPACKED = 400 * 2**20
_MAX_MEMORY = 2 * 2**30


def _with_errors_as_text(data: bytes) -> bytes:
    """The parser reads #REF! in an .xlsx as a blank, which would pass for an unset limit."""
    import zipfile

    if not data.startswith(b"PK"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        if sum(part.file_size for part in book.infolist()) > _MAX_UNPACKED:
            raise ValueError(f"it unpacks to over {_MAX_UNPACKED // 2**20} MB")
        parts = {name: book.read(name) for name in book.namelist()}
    faulty = {
        name
        for name in parts
        if "worksheets/" in name and name.endswith(".xml") and b' t="e"' in parts[name]
    }
    if not faulty:
        return data
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as book:
        for name, part in parts.items():
            book.writestr(name, part.replace(b' t="e"', b' t="str"') if name in faulty else part)
    return copy.getvalue()


def sheets(data: bytes) -> list[tuple[str, bool, list[list[Any]]]]:
    """The name of each sheet, whether it is visible, and its rows."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book, found, cells = (
        CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(data))),
        [],
        0,
    )
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        cells += (last_row + 1) * (last_column + 1)
        if cells > MAX_CELLS:
            raise ValueError(f"it is over the limit of {MAX_CELLS:,} cells")
        rows = sheet.to_python(skip_empty_area=False) if sheet.end else []
        found.append((about.name, about.visible == SheetVisibleEnum.Visible, rows))
    return found


def as_json(data: bytes) -> str:
    try:
        return json.dumps({"sheets": sheets(data)}, default=str)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a panic in the parser is not an Exception
        return json.dumps({"error": str(error)})


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, _MAX_MEMORY))
    sys.path[:] = sys.argv[1:]
    sys.stdout.write(as_json(sys.stdin.buffer.read()))
