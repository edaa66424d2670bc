"""The account as `--holdings`, `--keep` and the flags on cash state it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, TypeVar

from lotwise._base import checks
from lotwise._base.errors import InputError
from lotwise._base.shares import Count, as_shares
from lotwise._base.text import listing
from lotwise._cli.settings import Settings, reading_of
from lotwise._files.accounts.reading import Statement, read_statement
from lotwise._files.symbols import SymbolIndex
from lotwise._model.securities.table import PriceList

T = TypeVar("T")


class Holdings(NamedTuple):
    """What a file says about the account. With no file, all is empty."""

    place: str = ""
    shares: Mapping[str, Count] = {}
    prices: Mapping[str, float] = {}
    locked: Mapping[str, Count] = {}
    cash: float | None = None
    # Why each of these rows is no holding. None of them may be traded.
    left_out: Mapping[str, str] = {}
    # Holdings that are not to be traded. Those outside the plan are not among `shares`.
    kept: Mapping[str, Count] = {}

    def spelled_as(self, symbols: Sequence[str]) -> "Holdings":
        """With each symbol that is among `symbols` written as it is there."""
        index = SymbolIndex(symbols)

        def spell(table: Mapping[str, T]) -> dict[str, T]:
            own: dict[str, str] = {}
            for symbol in table:
                name = _one_match(symbol, symbols, index, self.place) or symbol
                if own.setdefault(name, symbol) != symbol:
                    raise InputError(f"{self.place}: {own[name]} and {symbol} both match {name}")
            return {name: table[symbol] for name, symbol in own.items()}

        tables = "shares", "prices", "locked", "left_out", "kept"
        return self._replace(**{name: spell(getattr(self, name)) for name in tables})  # type: ignore[arg-type]

    def keeping(self, symbols: Iterable[str], planned: Collection[str]) -> "Holdings":
        """Those that are `planned` stay in the wealth, and the others leave it."""
        kept = {symbol: self.shares[symbol] for symbol in symbols if symbol in self.shares}
        aside = kept.keys() - planned
        return self._replace(
            shares={symbol: n for symbol, n in self.shares.items() if symbol not in aside},
            locked={symbol: n for symbol, n in self.locked.items() if symbol not in aside},
            kept={**self.kept, **kept},
        )

    def named_by_keep(self, settings: Settings) -> list[str]:
        symbols = [*self.shares, *self.left_out]
        index = SymbolIndex(symbols)
        found = {
            given: _one_match(given.strip(), symbols, index, "--keep")
            for given in settings.get("keep", ())
        }
        if unknown := [given for given, symbol in found.items() if symbol is None]:
            held = f"{self.place} holds {listing(self.shares, 12) or 'nothing'}"
            raise InputError(
                f"--keep: {listing(unknown)} is not held. "
                f"{held if self.place else 'No --holdings are given'}."
            )
        return list(filter(None, found.values()))


def _one_match(symbol: str, symbols: Sequence[str], index: SymbolIndex, place: str) -> str | None:
    matches = [symbols[at] for at in index.find(symbol)]
    if len(matches) > 1:
        raise InputError(f"{place}: {symbol} could be {listing(matches)}")
    return next(iter(matches), None)


def read_export(settings: Settings, priced: Sequence[str], *, is_all: bool) -> Holdings:
    """`priced` have a price from elsewhere. With `is_all`, no other holding can get one."""
    if "holdings" not in settings:
        if "account" in settings:
            raise InputError("--account chooses among the accounts of --holdings, so give that.")
        return Holdings()

    def read(known: Sequence[str], *, uses_money: bool = True) -> Statement:
        return read_statement(
            settings["holdings"],
            account=settings.get("account"),
            # Only their symbols are read.
            securities=PriceList(list(known), [1.0] * len(known)) if known else None,
            columns=settings.get("holdings_column"),
            uses_money=uses_money,
            **reading_of(settings),
        )

    try:
        account, left_out = read(priced)
    except InputError:
        if is_all:
            raise
        # The reader refuses a holding with no price, but the caller may yet find one, or keep it.
        with checks.trusted():
            held, index = read([], uses_money=False).account.holdings, SymbolIndex(priced)
        account, left_out = read([*priced, *(each for each in held if not index.find(each))])
    shares, locked = as_shares(account.holdings), as_shares(account.locked)
    return Holdings(settings["holdings"], shares, account.prices, locked, account.cash, left_out)


def opening_cash(settings: Settings, holdings: Holdings) -> float:
    """Before any deposit or withdrawal."""
    cash: float | None = settings.get("cash", holdings.cash)
    if cash is None and not settings.keys() & {"deposit", "withdraw"}:
        silent = f" {holdings.place} states none. If there is none, give --cash 0."
        raise InputError(
            f"--cash is required: the cash in the account.{silent * bool(holdings.place)}"
        )
    return float(checks.BALANCE(cash or 0, "--cash"))


def cash_to_plan_with(settings: Settings, holdings: Holdings) -> float:
    """Summed as decimals, since the last cent decides whether an order can be paid for."""
    deposit, withdrawal = (
        Decimal(repr(checks.AMOUNT(settings.get(name, 0), f"--{name}")))
        for name in ("deposit", "withdraw")
    )
    return float(Decimal(repr(opening_cash(settings, holdings))) + deposit - withdrawal)
