"""Reads a file of holdings."""

from collections.abc import Iterable
from typing import Literal

from lotwise._base.text import listing
from lotwise._files.decoding import FilePath
from lotwise._files.faults import Faults
from lotwise._files.finding import read_sheet
from lotwise._files.headers import ColumnMap, Vocabulary
from lotwise._files.sheet import Sheet
from lotwise._files.symbols import SymbolIndex
from lotwise._files.values import read_values, require_decimal
from lotwise._model.securities.security import Security
from lotwise._model.securities.table import as_securities, columns_in

_FIELDS = ("symbol", "shares")


def read_holdings(
    path: FilePath,
    *,
    securities: Iterable[Security] | None = None,
    columns: ColumnMap | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
) -> dict[str, int]:
    """Symbol to shares, from a CSV, TSV or Excel file.

    With `securities`, each symbol is spelled as it is there. No row can be skipped, since that
    would misstate the wealth.
    """
    require_decimal(decimal)
    faults, vocabulary = Faults(), Vocabulary(_FIELDS, columns)
    sheet = read_sheet(path, vocabulary, _FIELDS, lambda found: "shares" in found, encoding, faults)
    vocabulary.require_matched(sheet.place)
    if "shares" not in sheet.columns:
        sheet.reject(
            "no column is headed shares, quantity or 持仓数量. Rename one, or map the column."
        )
        faults.settle(skip=False)
    shares = read_values(sheet, range(len(sheet.rows)), decimal)["shares"]
    for row, count in enumerate(shares):
        if count is None and row not in sheet.bad:
            sheet.fault(row, "shares", "the number of shares is missing")
    sheet.check_symbols([row for row, count in enumerate(shares) if count != 0])
    held = {
        row: sheet.symbols[row]
        for row, count in enumerate(shares)
        if count and row not in sheet.bad
    }
    if securities is not None:
        held = _respelled(sheet, held, columns_in(as_securities(securities)).symbol.tolist())
    rows = list(held)
    for places, certain in SymbolIndex(list(held.values())).repeats():
        if not certain:
            sheet.fault(
                rows[places[0]], "symbol", "it could be either of two other symbols in this file"
            )
        for place in places[1:]:
            sheet.fault(
                rows[place],
                "symbol",
                f"row {sheet.numbers[rows[places[0]]]} holds it too. Put the sum in one row.",
            )
    faults.settle(skip=False)
    return {symbol: shares[row] for row, symbol in held.items()}


def _respelled(sheet: Sheet, held: dict[int, str], known: list[str]) -> dict[int, str]:
    index, found = SymbolIndex(known), {}
    for row, symbol in held.items():
        matches = [known[place] for place in index.find(symbol)]
        if len(matches) == 1:
            found[row] = matches[0]
        elif matches:
            sheet.fault(row, "symbol", f"it could be {listing(matches)}")
        else:
            sheet.fault(
                row,
                "symbol",
                "it has no price or estimate. Add it to the estimates, with tradable set to "
                "no if it should stay as it is.",
            )
    return found
