"""Prices, names, sectors and lot sizes from a second file."""

from collections import defaultdict
from collections.abc import Mapping

from lotwise._base.checks import warn
from lotwise._base.text import listing
from lotwise._files.grouping import Terms
from lotwise._files.sheet import Sheet
from lotwise._files.symbols import SymbolIndex, with_zeros
from lotwise._files.values import read_values

QUOTE_FIELDS = ("symbol", "name", "price", "sector", "lot_size", "min_order")


def join_quotes(
    quotes: Sheet, estimates: Sheet, securities: Mapping[int, Terms], decimal: str | None
) -> None:
    """Fills in `securities`, which are keyed by their row in `estimates`.

    A quoted price replaces the estimates' own, being fresher. Other terms only fill blanks.
    Faults in rows that nothing joins with do not count.
    """
    if not quotes.columns.keys() - {"symbol", "name"}:
        quotes.reject("no column has prices, sectors or lot sizes. Rename one, or map the column.")
    index, claims, unquoted = SymbolIndex(quotes.symbols), defaultdict(list), []
    for row, terms in securities.items():
        matches = index.find(terms["symbol"])
        if len({tuple(quotes.rows[match]) for match in matches}) > 1:
            rivals = listing(
                f"{quotes.symbols[match]} (row {quotes.numbers[match]})" for match in matches
            )
            estimates.fault(row, "symbol", f"it could be {rivals} in {quotes.place}")
        elif matches:
            claims[matches[0]].append(row)
        elif terms.get("price") or "price" not in quotes.columns:
            unquoted.append(terms["symbol"])
    if unquoted:
        warn(
            f"{quotes.place} does not list {listing(unquoted)}, so nothing is taken "
            f"from it for them."
        )
    # A suspended holding is often quoted at zero, so it keeps the price that the user gave.
    for match in [
        match
        for match, rows in claims.items()
        if securities[rows[0]].get("tradable") is False and securities[rows[0]].get("price")
    ]:
        quotes.rows[match] = [
            "" if place == quotes.columns.get("price") else cell
            for place, cell in enumerate(quotes.rows[match])
        ]
    values = read_values(quotes, list(claims), decimal)
    for place, (match, rows) in enumerate(claims.items()):
        terms = securities[rows[0]]
        if (
            "price" in values
            and values["price"][place] is None
            and match not in quotes.bad
            and terms.get("tradable") is not False
        ):
            quotes.fault(match, "price", "the price is missing")
        if len(rows) > 1:
            for row in rows:
                estimates.fault(
                    row, "symbol", f"{len(rows)} symbols here match {quotes.where(match)}"
                )
        elif match in quotes.bad:
            estimates.bad.add(rows[0])
        else:
            terms["symbol"] = with_zeros(terms["symbol"], quotes.symbols[match])
            for field, column in values.items():
                if column[place] is not None and (field == "price" or terms.get(field) is None):
                    terms[field] = column[place]
