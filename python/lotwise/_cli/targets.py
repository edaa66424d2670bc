"""From a file of target weights, with the account beside it, to securities."""

import re
from itertools import chain
from typing import Any

from lotwise._base import checks
from lotwise._base.errors import InputError
from lotwise._base.text import listing, percent
from lotwise._cli.headers import top_rows, vocabulary_for
from lotwise._cli.holdings import Holdings
from lotwise._cli.pricing import add_quotes, as_priced, warn_of_rival_prices
from lotwise._cli.settings import Settings, reading_of
from lotwise._cli.universe import Universe
from lotwise._files.cells import Rows, as_text
from lotwise._files.grouping import Terms
from lotwise._files.headers import Vocabulary
from lotwise._files.quotes import QUOTE_FIELDS
from lotwise._files.symbols import SymbolIndex, with_zeros
from lotwise._files.weights.reading import TargetFile, read_targets
from lotwise._model.objectives import Target

_TARGET_FIELDS = ("symbol", "weight", "name", "sector", "price", "currency")
# A file of targets may state these rules for a security, as one of estimates may.
_RULE_FIELDS = ("lot_size", "min_order", "max_weight", "tradable", "can_buy", "can_sell")


def read_target_file(path: str, settings: Settings) -> TargetFile:
    """A mapped header must be in some file, but need not be in this one."""
    columns: dict[str, Any] = settings.get("column", {})
    if columns:
        vocabulary = Vocabulary((*_TARGET_FIELDS, *_RULE_FIELDS), columns)
        own = top_rows(path, settings)
        others = (top_rows(other, settings) for other in settings.get("prices", ()))
        for row in chain(own, *others):
            vocabulary.note_headers(row)
        vocabulary.require_matched(path)
        elsewhere = {
            field
            for field, headers in columns.items()
            if any(headers) and not any(_is_among(header, own) for header in headers)
        }
        columns = {
            field: [header for header in headers if _is_among(header, own)]
            for field, headers in columns.items()
            if field in _TARGET_FIELDS and field not in elsewhere
        }
    try:
        return read_targets(path, columns=columns, **reading_of(settings))
    except InputError as error:
        if "prices" not in settings:
            raise
        targets = read_targets(path, quotes=False, columns=columns, **reading_of(settings))
        checks.warn(f"Only the weights are taken from {path}, because of these faults:\n{error}")
        return targets


def _is_among(header: str, rows: Rows) -> bool:
    wanted = str(header).casefold().split()
    return bool(wanted) and any(
        as_text(cell).casefold().split() == wanted for row in rows for cell in row
    )


def with_account(path: str, file: TargetFile, holdings: Holdings, settings: Settings) -> Universe:
    """A broker's price replaces that in the targets, being fresher."""
    try:
        Target(file.weights)
    except InputError as error:
        raise InputError(f"{path}: the {str(error).removeprefix('Target: ')}") from None
    quotes, held = settings.get("prices", []), list(holdings.shares)
    index = SymbolIndex(held)
    holdings = holdings.spelled_as(list(file.weights))
    wanted = {symbol for symbol, weight in file.weights.items() if weight}
    for symbol in sorted(wanted.intersection(holdings.left_out)):
        raise InputError(
            f"{path} has a target for {symbol}, but in {holdings.place} it "
            f"{holdings.left_out[symbol]}, so it cannot be traded. Take it out of the targets."
        )
    holdings = holdings.keeping(holdings.named_by_keep(settings), wanted)
    if not quotes:
        warn_of_rival_prices(holdings.prices, holdings.place, file.prices, path)
    _warn_of_other_spellings(wanted, holdings, path)
    needed = wanted | holdings.shares.keys()
    listed: dict[str, Terms] = {
        symbol: {
            "symbol": next((with_zeros(symbol, held[at]) for at in index.find(symbol)), symbol),
            "price": holdings.prices.get(symbol) or file.prices.get(symbol),
            "name": file.names.get(symbol),
            "sector": file.sectors.get(symbol),
            "tradable": False if symbol in holdings.kept else None,
        }
        for symbol in {**file.weights, **holdings.shares}
        if symbol in needed or symbol not in holdings.kept
    }
    _add_own_rules(path, [each for key, each in listed.items() if key in file.weights], settings)
    # A security with a target of zero can be bought, to meet a limit or to track, if it is priced.
    listed = {key: each for key, each in listed.items() if key in needed or each["price"]}
    if not listed:
        raise InputError(f"{path}: every target is zero and nothing is held")
    add_quotes(list(listed.values()), quotes, vocabulary_for(QUOTE_FIELDS, settings), settings)
    unpriced = [
        key for key, each in listed.items() if not (each["price"] or key in holdings.shares)
    ]
    if settings.get("skip_missing") and 0 < len(unpriced) < len(listed):
        checks.warn(
            f"There is no price for {listing(unpriced, 12)}, so their targets of "
            f"{percent(sum(file.weights[key] for key in unpriced))} stay in cash."
        )
        for key in unpriced:
            del listed[key]
    securities = as_priced(list(listed.values()), holdings, [path, holdings.place, *quotes])
    weights = {listed[key]["symbol"]: at for key, at in file.weights.items() if key in listed}
    return Universe(securities, holdings.spelled_as([each.symbol for each in securities]), weights)


def _add_own_rules(path: str, securities: list[Terms], settings: Settings) -> None:
    fields = ("symbol", *_RULE_FIELDS)
    vocabulary = vocabulary_for(fields, settings)
    if any(vocabulary.match(row, _RULE_FIELDS) for row in top_rows(path, settings)):
        add_quotes(securities, [path], vocabulary, settings, fields)


def _warn_of_other_spellings(wanted: set[str], holdings: Holdings, path: str) -> None:
    """BRK.B may be BRKB, and VOD may be VOD.L. If so, one would be sold to buy the other."""

    def stems(symbol: str) -> set[str]:
        return {re.sub(r"\W", "", symbol.upper()), re.sub(r"^\w+:|[. ]\w+$", "", symbol.upper())}

    unheld = {
        stem: each for each in sorted(wanted - holdings.shares.keys()) for stem in stems(each)
    }
    pairs = {
        f"{symbol} ({unheld[stem]})": None
        for symbol in holdings.shares
        for stem in stems(symbol)
        if symbol not in wanted and stem in unheld
    }
    if pairs:
        checks.warn(
            f"{holdings.place} has holdings with no target that look like symbols in {path}: "
            f"{listing(pairs)}. If they are the same, spell them alike, or they are sold and "
            "bought again."
        )
