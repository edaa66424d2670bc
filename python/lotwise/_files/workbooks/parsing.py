"""Turns a workbook's bytes into JSON, in a process of its own where it can, because a damaged
workbook can make a parser abort or fill the memory.
"""

import io
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module

from lotwise._files.workbooks.page import MAX_CELLS, Page, TooLargeError

_MAX_UNPACKED = 400 * 2**20
_MAX_MEMORY = 2 * 2**30
# Enough for the slowest library to reach the limit on cells.
_MAX_SECONDS = 300
_START = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as it; it.serve()"


def parse_apart(data: bytes) -> str:
    import subprocess

    # A frozen or embedded program has no interpreter to start.
    if not os.path.basename(sys.executable or "").lower().startswith("python"):
        return _as_json(data)
    home = os.path.abspath(os.path.join(__file__, *[os.pardir] * 4))
    command = [sys.executable, "-I", "-S", "-c", _START, *sys.path, home]
    try:
        done = subprocess.run(
            command, input=data, capture_output=True, timeout=_MAX_SECONDS, check=True
        )
    except subprocess.SubprocessError:
        return json.dumps({"error": "it is damaged or too large"})
    except OSError:
        return _as_json(data)
    return done.stdout.decode()


def serve() -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, _MAX_MEMORY))
    # openpyxl loads these if it can, though reading needs none.
    sys.modules.update(dict.fromkeys(("numpy", "PIL")))  # type: ignore[arg-type]
    sys.stdout.write(_as_json(sys.stdin.buffer.read()))


def _as_json(data: bytes) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            return json.dumps(_parsed(data))
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a panic in a parser is not an Exception
        return json.dumps({"error": str(error) or "it is damaged or too large"})


def _parsed(data: bytes) -> dict[str, object]:
    reader = import_module(f"lotwise._files.workbooks.{_form(data)}")
    try:
        return {"pages": _within_limit(reader.pages, data)}
    except (TooLargeError, MemoryError):
        raise
    except Exception:
        return {"pages": _within_limit(_bare_pages, data), "bare": True}


def _form(data: bytes) -> str:
    import zipfile

    if not data.startswith(b"PK"):
        return "xls"
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED:
            raise ValueError(f"it unpacks to over {_MAX_UNPACKED // 2**20} MB")
        if damaged := archive.testzip():
            raise ValueError(f"its part {damaged!r} is damaged")
        return "ods" if "content.xml" in archive.namelist() else "xlsx"


def _within_limit(read: Callable[[bytes], Iterator[Page]], data: bytes) -> list[object]:
    found: list[object] = []
    cells = 0
    for page in read(data):
        cells += len(page.rows) * page.width
        if cells > MAX_CELLS:
            raise TooLargeError
        found.append(vars(page))
    return found


def _bare_pages(data: bytes) -> Iterator[Page]:
    """Values alone, by calamine, which opens .xlsb and forgives much that the others refuse."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(data)))
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        if (last_row + 1) * (last_column + 1) > MAX_CELLS:
            raise TooLargeError
        page = Page(about.name, about.visible == SheetVisibleEnum.Visible)
        for row, cells in enumerate(sheet.to_python(skip_empty_area=False) if sheet.end else ()):
            for column, value in enumerate(cells):
                page.put(row, column, value)
        yield page


def _with_errors_as_text(data: bytes) -> bytes:
    """calamine reads #REF! in an .xlsx as a blank, which would pass for an unset limit."""
    import zipfile

    if not data.startswith(b"PK"):
        return data
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, part.replace(b' t="e"', b' t="str"') if ".xml" in name else part)
    return copy.getvalue()
