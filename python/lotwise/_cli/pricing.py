"""Prices and other terms for the securities that no file of estimates lists."""

from collections.abc import Collection, Mapping, Sequence

import attrs

from lotwise._base import checks, text
from lotwise._base.errors import InputError
from lotwise._cli.holdings import Holdings
from lotwise._cli.settings import Settings
from lotwise._files.faults import Faults
from lotwise._files.finding import read_sheet
from lotwise._files.grouping import Terms
from lotwise._files.headers import Vocabulary
from lotwise._files.quotes import QUOTE_FIELDS, join_quotes, warn_of_no_prices
from lotwise._files.sheet import Sheet
from lotwise._files.values import require_one_currency, same_spelling
from lotwise._model.securities.security import Security

# Prices that are some days apart differ by less than this.
_USUAL_MOVE = 0.05


class _Listed(Sheet):
    """Stands in for the sheet of estimates, so that a fault names its security and not a row."""

    def __init__(self, securities: Sequence[Terms], faults: Faults) -> None:
        self.symbols, self.faults, self.bad = [each["symbol"] for each in securities], faults, set()
        self.columns = {"price": 0} if any(each.get("price") for each in securities) else {}

    def fault(self, index: int, field: str | None, cause: str, *, skippable: bool = True) -> None:
        self.bad.add(index)
        self.faults.add("", index, f"{self.symbols[index]}: {cause}")


def add_quotes(
    securities: Sequence[Terms],
    paths: Sequence[str],
    vocabulary: Vocabulary,
    settings: Settings,
    fields: Collection[str] = QUOTE_FIELDS,
) -> None:
    """Fills in the terms by the rules of `--prices`. A symbol may get back its leading zeros."""

    def join(terms: Sequence[Terms]) -> tuple[_Listed, list[Sheet]]:
        listed, encoding = _Listed(terms, Faults()), settings.get("encoding")
        sheets = [
            read_sheet(path, vocabulary, fields, lambda got: len(got) > 1, encoding, listed.faults)
            for path in paths
        ]
        for sheet in sheets:
            join_quotes(sheet, listed, dict(enumerate(terms)), settings.get("decimal"))
        return listed, sheets

    # What is not traded takes a sound quote, and keeps its price if it is suspended at zero.
    if fixed := [each for each in securities if each.get("tradable") is False]:
        quoted = [each | {"tradable": None} for each in fixed]
        with checks.trusted():
            join(quoted)
        for each, quote in zip(fixed, quoted, strict=True):
            each["price"] = quote.get("price")
    listed, sheets = join(securities)
    if "price" in fields:
        warn_of_no_prices(sheets, listed)
    listed.faults.settle(skip=settings.get("skip_missing", False) and "price" in fields)
    for row in listed.bad:
        securities[row]["price"] = None
    listed.faults = Faults()
    require_one_currency(listed, {row: each.get("currency") for row, each in enumerate(securities)})
    listed.faults.settle(skip=False)


def as_priced(securities: Sequence[Terms], holdings: Holdings, files: list[str]) -> list[Security]:
    """`files` are those in which a price was sought."""
    if lacking := [each["symbol"] for each in securities if not each.get("price")]:
        held = holdings.shares.keys() & lacking
        sought = text.listing(dict.fromkeys(filter(None, files)))
        advice = ", or --keep SYMBOL to leave a holding out" * bool(held - holdings.kept.keys())
        advice += ", or --skip-missing to leave a target out" * (len(held) < len(lacking))
        raise InputError(
            f"There is no price for {text.listing(lacking, 12)} in {sought}. Give --prices FILE, "
            f"with columns headed symbol and price{advice}."
        )
    sectors = same_spelling([each.get("sector") for each in securities])
    for each, sector in zip(securities, sectors, strict=True):
        each["sector"] = sector
    fields = attrs.fields_dict(Security)
    return [
        Security(**{field: each[field] for field in fields if each.get(field) is not None})
        for each in securities
    ]


def warn_of_rival_prices(
    used: Mapping[str, float], source: str, others: Mapping[str, float], rival: str
) -> None:
    far = [
        f"{symbol} ({text.price(price)}, not {text.price(others[symbol])})"
        for symbol, price in used.items()
        if symbol in others and abs(others[symbol] / price - 1) > _USUAL_MOVE
    ]
    if far:
        checks.warn(
            f"The prices in {source} are used, though {rival} has others for {text.listing(far)}. "
            "Check their dates and currencies, or give --prices."
        )
