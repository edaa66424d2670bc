"""From a file of any form to rows of cells."""

import csv
import io
import json
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from lotwise._base.errors import InputError
from lotwise._files import workbook
from lotwise._files.decoding import decode, read_bytes

# A workbook's numbers stay numbers, so that no decimal mark has to be guessed.
Cell: TypeAlias = str | float
Rows: TypeAlias = Sequence[Sequence[Cell]]

MAX_ROWS = 200_000
# The header must be among this many rows.
TOP_ROWS = 50
_SEPARATORS = ",\t;|，；~^: "
_WORKBOOK_SECONDS = 30


class Grid(NamedTuple):
    place: str
    rows: Rows
    # None unless the file is delimited text.
    separator: str | None


def read_grids(path: str, encoding: str | None, known_headers: Callable[[Rows], int]) -> list[Grid]:
    """One grid, or one for each visible sheet. The content decides the form, not the name.

    `book.xlsx#Prices` picks a sheet. `known_headers` scores a reading by its best header row.
    """
    file, _, sheet = (
        (path, "", "") if os.path.exists(path) or "#" not in path else path.rpartition("#")
    )
    data = read_bytes(file if os.path.exists(file) else path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grids = _sheets(data, file, sheet)
    elif sheet:
        raise InputError(f"{file}: it is not a workbook, so it has no sheet {sheet!r}")
    else:
        text = decode(data, path, encoding, lambda text: _best_separator(text, known_headers)[0])
        grids = [_text_grid(text.replace("\0", ""), path, known_headers)]
    if any(len(grid.rows) > MAX_ROWS for grid in grids):
        raise InputError(f"{path}: the file is over the limit of {MAX_ROWS:,} rows")
    return grids


def _split(text: str, separator: str) -> Rows:
    return list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))


def _best_separator(text: str, known_headers: Callable[[Rows], int]) -> tuple[int, str]:
    top = "\n".join(re.split("\r\n?|\n", text[:50_000].replace("\0", ""))[:TOP_ROWS])
    declared = re.match(r'"?sep=([^"\n])', top)
    separators = [each for each in (declared[1] if declared else "") + _SEPARATORS if each in top]
    scores = [(known_headers(_split(top, separator)), separator) for separator in separators]
    # Spaces split headers too, so they must find more than twice what a true separator does.
    return max(
        scores, key=lambda score: score[0] / (2.1 if score[1] == " " else 1), default=(0, ",")
    )


def _text_grid(text: str, path: str, known_headers: Callable[[Rows], int]) -> Grid:
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if text.count("\n") > 2 * MAX_ROWS or sum(map(text.count, ",\t;|")) > workbook.MAX_CELLS:
        raise InputError(
            f"{path}: the file is over the limit of {MAX_ROWS:,} rows or "
            f"{workbook.MAX_CELLS:,} cells"
        )
    if text.lstrip().startswith("<") and re.search(r"<table\b", text, re.IGNORECASE):
        from lotwise._files.markup import table_rows

        return Grid(path, table_rows(text, path), None)
    separator = _best_separator(text, known_headers)[1]
    try:
        return Grid(path, _split(text, separator), separator)
    except csv.Error as error:
        raise InputError(f"{path}: {error}. A quotation mark may be left open.") from None


def _sheets(data: bytes, path: str, wanted: str) -> list[Grid]:
    answer = json.loads(_parse_apart(data) or '{"error": "it is damaged or too large"}')
    if "error" in answer:
        raise InputError(f"{path}: the workbook cannot be read: {answer['error']}")
    names = [name for name, _, _ in answer["sheets"]]
    if wanted and wanted not in names:
        raise InputError(
            f"{path}: there is no sheet {wanted!r}, only {', '.join(map(repr, names))}"
        )
    return [
        Grid(path if len(names) == 1 else f"{path}#{name}", rows, None)
        for name, visible, rows in answer["sheets"]
        if (name == wanted if wanted else visible)
    ]


def _parse_apart(data: bytes) -> str | None:
    import subprocess

    # A frozen or embedded program has no interpreter to start.
    if not os.path.basename(sys.executable or "").lower().startswith("python"):
        return workbook.as_json(data)
    command = [sys.executable, "-I", "-S", workbook.__file__, *sys.path]
    try:
        done = subprocess.run(
            command, input=data, capture_output=True, timeout=_WORKBOOK_SECONDS, check=True
        )
    except subprocess.SubprocessError:
        return None
    except OSError:
        return workbook.as_json(data)
    return done.stdout.decode()
