"""A look at a file's headers, before it is read."""

from collections.abc import Sequence
from contextlib import suppress

from lotwise._base import checks
from lotwise._base.errors import InputError
from lotwise._cli.options import Source
from lotwise._cli.settings import Settings
from lotwise._files.cells import Rows
from lotwise._files.forms import VIEW_FIELDS
from lotwise._files.grids import TOP_ROWS, read_grids
from lotwise._files.headers import Vocabulary
from lotwise._files.quotes import QUOTE_FIELDS


def source_of(path: str, settings: Settings) -> Source:
    """Targets, if the file has no header of a return, but for `target`, which both use."""
    fields = [field for field in VIEW_FIELDS if field != "target"]
    vocabulary = vocabulary_for(fields, settings)
    with suppress(InputError):
        if not any(vocabulary.match(row, fields) for row in top_rows(path, settings)):
            return "targets"
    return "estimates"


def vocabulary_for(fields: Sequence[str], settings: Settings) -> Vocabulary:
    columns = settings.get("column", {})
    return Vocabulary(fields, {field: columns[field] for field in fields if field in columns})


def top_rows(path: str, settings: Settings) -> Rows:
    """The rows that may be the header."""
    fields = (*QUOTE_FIELDS, *VIEW_FIELDS)
    vocabulary = vocabulary_for(fields, settings)

    def score(rows: Rows) -> int:
        return max((len(vocabulary.match(row, fields)) for row in rows[:TOP_ROWS]), default=0)

    with checks.trusted():
        grids = read_grids(path, settings.get("encoding"), score)
    return [row for grid in grids for row in grid.rows[:TOP_ROWS]]
