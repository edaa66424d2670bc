"""From settings to a problem and its solver."""

from collections.abc import Mapping
from typing import Any

import attrs

from lotwise._base.checks import refuse, warn
from lotwise._base.errors import InputError
from lotwise._cli.options import FEE_PARTS, flag_of
from lotwise._cli.settings import OBJECTIVES
from lotwise._files.estimates import read_securities
from lotwise._files.holdings import read_holdings
from lotwise._model.limits import Limits
from lotwise._model.market import Market
from lotwise._model.objectives import DEFAULT_OBJECTIVE, MaxReturn, MinRisk, Objective, TradeOff
from lotwise._model.securities.table import SecurityTable
from lotwise._model.solvers import Exact, Genetic, Solver
from lotwise._solve.problem import Problem

Settings = Mapping[str, Any]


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


def _objective(settings: Settings) -> Objective:
    kinds = zip(OBJECTIVES, (TradeOff, MaxReturn, MinRisk), strict=True)
    given: dict[str, Any] = {name: kind for name, kind in kinds if name in settings}
    if len(given) > 1:
        raise InputError(f"{' and '.join(map(flag_of, given))} are different objectives. Give one.")
    return next((kind(settings[name]) for name, kind in given.items()), DEFAULT_OBJECTIVE)


def _market(settings: Settings) -> Market:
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
    if "market" not in settings and not any("fee" in name for name in settings):
        warn("No --market or fee is given, so these orders allow for no fees.")
    return attrs.evolve(market, **changes)


def _limits(settings: Settings, securities: SecurityTable) -> Limits:
    limits = _fields(settings, Limits)
    caps = dict(limits.pop("max_sector_weight", {}))
    usual = caps.pop(None, None)
    if caps and usual is not None:
        caps = dict.fromkeys(securities._columns.sector.values, usual) | caps
    return Limits(**limits, max_sector_weight=caps or usual)


def problem_from(estimates: str, settings: Settings) -> Problem:
    """Reads every file before it gives up, so that all their faults come at once."""
    faults = [] if "cash" in settings else ["--cash is required: the cash in the account."]
    market, objective = _market(settings), _objective(settings)
    reading = {name: settings.get(name) for name in ("encoding", "decimal")}
    securities, holdings = None, None
    try:
        securities = read_securities(
            estimates,
            prices=settings.get("prices"),
            columns=settings.get("column"),
            skip_bad_rows=settings.get("skip_bad_rows", False),
            **reading,
        )
    except InputError as error:
        faults.append(str(error))
    try:
        if "holdings" in settings:
            holdings = read_holdings(
                settings["holdings"],
                securities=securities,
                columns=settings.get("holdings_column"),
                **reading,
            )
    except InputError as error:
        faults.append(str(error))
    if faults or securities is None:
        raise InputError("\n".join(faults))
    return Problem(
        securities,
        market,
        cash=settings["cash"],
        holdings=holdings,
        limits=_limits(settings, securities),
        sell_at_horizon=settings.get("sell_at_horizon", True),
        objective=objective,
    )
