"""From a file of estimates or of targets, with the account beside it, to securities."""

from collections.abc import Sequence
from contextlib import suppress

from lotwise._base import checks
from lotwise._base.errors import InputError
from lotwise._cli.headers import source_of, vocabulary_for
from lotwise._cli.holdings import Holdings, opening_cash, read_export
from lotwise._cli.options import Source
from lotwise._cli.pricing import add_quotes, as_priced, warn_of_rival_prices
from lotwise._cli.settings import Settings, reading_of
from lotwise._cli.targets import read_target_file, with_account
from lotwise._cli.universe import Universe
from lotwise._files.estimates import read_estimates
from lotwise._files.grouping import Terms
from lotwise._files.quotes import QUOTE_FIELDS
from lotwise._files.weights.reading import TargetFile
from lotwise._model.securities.security import Security
from lotwise._model.securities.table import columns_in


def read_universe(path: str, source: Source, settings: Settings) -> Universe:
    """Reads the account even if the first file is faulty, so that all faults come at once."""
    faults: list[str] = []
    try:
        first = (_estimates if source == "estimates" else read_target_file)(path, settings)
    except InputError as error:
        first, faults = [], [str(error), *_on_the_other_source(path, source, settings)]
    try:
        open_ended = source == "targets" or bool(settings.keys() & {"keep", "prices"})
        holdings = read_export(settings, _priced_in(first, settings), is_all=not open_ended)
        opening_cash(settings, holdings)
    except InputError as error:
        faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    if isinstance(first, TargetFile):
        universe = with_account(path, first, holdings, settings)
    else:
        universe = _with_estimates(path, first, holdings, settings)
    return universe.with_untradable({*universe.holdings.kept, *universe.holdings.left_out})


def _on_the_other_source(path: str, source: Source, settings: Settings) -> list[str]:
    """A hint, if the file would do for the other command."""
    with checks.trusted(), suppress(InputError):
        if source == "targets":
            _estimates(path, settings)
            return ["For estimates of return, use lotwise solve."]
        if source_of(path, settings) == "targets":
            read_target_file(path, settings)
            return ["For target weights, use lotwise rebalance."]
    return []


def _priced_in(first: Sequence[Security] | TargetFile, settings: Settings) -> list[str]:
    if isinstance(first, TargetFile):
        return list(first.weights if "prices" in settings else first.prices)
    return list(columns_in(first).symbol.tolist()) if first else []


def _estimates(path: str, settings: Settings) -> Sequence[Security]:
    # The export is read again, aloud, once it is known which securities have prices of their own.
    spare = Holdings()
    with checks.trusted(), suppress(InputError):
        spare = read_export(settings, [], is_all=True)
    return read_estimates(
        path,
        spare_prices=spare.prices,
        mean_suffices="history" in settings,
        prices=settings.get("prices"),
        columns=settings.get("column"),
        skip_bad_rows=settings.get("skip_bad_rows", False),
        **reading_of(settings),
    )


def _with_estimates(
    path: str, securities: Sequence[Security], holdings: Holdings, settings: Settings
) -> Universe:
    """The estimates keep their own prices, from which their returns are measured."""
    table, quotes = columns_in(securities), settings.get("prices", [])
    prices = dict(zip(table.symbol.tolist(), table.price.tolist(), strict=True))
    holdings = holdings.spelled_as(list(prices))
    holdings = holdings.keeping(holdings.named_by_keep(settings), prices)
    if not quotes:
        warn_of_rival_prices(prices, path, holdings.prices, holdings.place)
    unestimated: list[Terms] = [
        {"symbol": symbol, "price": holdings.prices.get(symbol), "tradable": False}
        for symbol in holdings.shares
        if symbol not in prices
    ]
    if not unestimated:
        return Universe(securities, holdings)
    add_quotes(unestimated, quotes, vocabulary_for(QUOTE_FIELDS, settings), settings)
    securities = [*securities, *as_priced(unestimated, holdings, [path, holdings.place, *quotes])]
    return Universe(securities, holdings.spelled_as([each.symbol for each in securities]))
