"""The covariance that `--history` gives, and what becomes of the securities that it lacks."""

import math

from lotwise._base.checks import warn
from lotwise._base.errors import InputError
from lotwise._base.text import listing, percent
from lotwise._cli.options import flag_of
from lotwise._cli.settings import Settings, reading_of
from lotwise._cli.universe import Universe
from lotwise._files.history.reading import read_history
from lotwise._model.covariance.matrix import Covariance
from lotwise._model.securities.table import columns_in


def require_history(settings: Settings) -> None:
    for name in ("track", "horizon"):
        if settings.get(name) and "history" not in settings:
            raise InputError(f"{flag_of(name)} needs past prices. Give --history FILE.")


def with_history(universe: Universe, settings: Settings) -> tuple[Universe, Covariance | None]:
    if "history" not in settings:
        return universe, None
    table, files = columns_in(universe.securities), listing(settings["history"])
    covariance = read_history(
        settings["history"],
        table.symbol.tolist(),
        years=settings.get("horizon", 1),
        **reading_of(settings),
    )
    weights, held = universe.weights, universe.holdings.shares
    lacking = covariance._lacking(table.symbol[table.tradable].tolist())
    if not lacking:
        return universe, covariance
    needed = [each for each in lacking if weights is None or weights.get(each) or each in held]
    fault = f"{files} has no history for {listing(needed)}"
    if needed and weights is not None and not settings.get("track"):
        warn(f"{fault}, so no tracking error is given.")
        return universe, None
    if needed and not settings.get("skip_missing"):
        raise InputError(
            f"{fault}. Add it with another --history, or pass --skip-missing to trade only the "
            f"{len(covariance.symbols):,} that are covered."
        )
    if needed:
        warn(f"{fault}, so none of these is traded.")
    return _without(set(lacking), universe), covariance


def _without(lacking: set[str], universe: Universe) -> Universe:
    """A holding stays as it is, and a target goes to the others in proportion."""
    weights = universe.weights
    holdings = universe.holdings.keeping(sorted(lacking), lacking if weights is None else ())
    if weights is not None:
        covered = {symbol: each for symbol, each in weights.items() if symbol not in lacking}
        whole, part = math.fsum(weights.values()), math.fsum(covered.values())
        weights = covered
        if part < whole:
            if not part:
                raise InputError("The history covers no security that has a target.")
            warn(
                f"The history covers targets of {percent(part)}, which are scaled up to "
                f"{percent(whole)}. The drift and tracking error are measured against these."
            )
            weights = {symbol: each * whole / part for symbol, each in covered.items()}
    gone = lacking - holdings.shares.keys()
    securities = [each for each in universe.securities if each.symbol not in gone]
    return Universe(securities, holdings, weights).with_untradable(lacking - gone)
