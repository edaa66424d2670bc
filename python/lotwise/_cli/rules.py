"""From settings to the solver, the objective, the market and the limits."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from lotwise._base.checks import refuse, warn
from lotwise._base.errors import InputError
from lotwise._cli.options import FEE_PARTS, flag_of
from lotwise._cli.settings import OBJECTIVES, Settings
from lotwise._model.limits import Limits
from lotwise._model.market import Market
from lotwise._model.objectives import (
    DEFAULT_OBJECTIVE,
    MaxReturn,
    MinRisk,
    Objective,
    Target,
    Track,
    TradeOff,
)
from lotwise._model.securities.security import Security
from lotwise._model.securities.table import columns_in
from lotwise._model.solvers import Exact, Genetic, Solver


def _fields(settings: Settings, kind: type) -> dict[str, Any]:
    return {name: settings[name] for name in attrs.fields_dict(kind) if name in settings}


def solver_from(settings: Settings) -> Solver:
    solvers: dict[str, Solver] = {
        "exact": Exact(),
        "genetic": Genetic(),
        "paper": Genetic.paper(),
    }
    name = settings.get("solver", "exact")
    if name not in solvers:
        refuse("the solver", "exact, genetic or paper", name)
    own = _fields(settings, type(solvers[name]))
    for stray in sorted((_fields(settings, Exact) | _fields(settings, Genetic)).keys() - own):
        raise InputError(f"{flag_of(stray)} is not a setting of the {name} solver. See --solver.")
    return attrs.evolve(solvers[name], **own)


def objective_from(settings: Settings, weights: Mapping[str, float] | None) -> Objective:
    if weights is not None:
        return (Track if settings.get("track") else Target)(weights, **_fields(settings, Target))
    kinds = zip(OBJECTIVES, (TradeOff, MaxReturn, MinRisk), strict=True)
    given: dict[str, Any] = {name: kind for name, kind in kinds if name in settings}
    if len(given) > 1:
        raise InputError(f"{' and '.join(map(flag_of, given))} are different objectives. Give one.")
    return next((kind(settings[name]) for name, kind in given.items()), DEFAULT_OBJECTIVE)


def market_from(settings: Settings) -> Market:
    market = Market.preset(settings["market"]) if "market" in settings else Market()
    changes = _fields(settings, Market)
    for side in ("buy_fee", "sell_fee"):
        parts = {
            part: settings[prefix + suffix]
            for prefix in ("fee", side)
            for part, (suffix, *_) in FEE_PARTS.items()
            if prefix + suffix in settings
        }
        changes[side] = attrs.evolve(getattr(market, side), **parts)
    has_fee = any("fee" in name for name in settings.keys() - {"fee_aversion"})
    if "market" not in settings and not has_fee:
        warn("No --market or fee is given, so these orders allow for no fees.")
    return attrs.evolve(market, **changes)


def limits_from(settings: Settings, securities: Sequence[Security]) -> Limits:
    limits = _fields(settings, Limits)
    for name in limits.keys() & {"max_sector_weight", "min_sector_weight"}:
        named = dict(limits[name])
        usual = named.pop(None, None)
        if usual is not None and (named or name == "min_sector_weight"):
            if not (sectors := columns_in(securities).sector.values):
                raise InputError(f"{flag_of(name)} is set, but no security has a sector")
            named = dict.fromkeys(sectors, usual) | named
        limits[name] = named or usual
    return Limits(**limits)
