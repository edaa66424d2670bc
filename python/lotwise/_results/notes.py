"""Explanations of answers that would otherwise puzzle."""

import heapq
from collections.abc import Iterator, Mapping

from lotwise._base import text
from lotwise._base.checks import MAX_SHARES
from lotwise._base.shares import Count, count_of, units_of
from lotwise._engine.compiled import CompiledProblem, Terms
from lotwise._model.objectives import Following, MaxReturn, MinRisk, Target, TradeOff
from lotwise._results.portfolio import Portfolio, portfolio_of

# Fees can reorder the cheapest orders, so this many are costed in full.
_CHEAPEST = 200
# A certain return above this is more likely a gap in the data than a bond.
_TOO_GOOD = 0.1


def notes_on(portfolio: Portfolio, proven: bool) -> tuple[str, ...]:
    objective = portfolio._compiled.objective
    if isinstance(objective, Following):
        notes = list(_on_targets(portfolio, objective, proven))
    elif not portfolio.shares:
        notes = [f"The portfolio is empty: {_why_empty(portfolio, proven)}."]
    else:
        notes = list(_on_estimates(portfolio))
    return *notes, *_on_usual_lots(portfolio)


def _on_estimates(portfolio: Portfolio) -> Iterator[str]:
    """With a covariance, spreading pays and a bare number is the usual estimate."""
    compiled, certain = portfolio._compiled, []
    if compiled.covariance is not None:
        return
    for security, weight in zip(portfolio._securities(), portfolio.weights.values(), strict=True):
        uncapped = compiled.max_weight(compiled.terms(security.symbol)) is None
        if weight > 0.5 and security.tradable and uncapped:
            yield (
                f"{security.symbol} takes {weight:.0%} of the wealth. Uncertainty theory does not "
                "reward spreading money; set max_weight to diversify, or add how prices move "
                "together with --history (covariance= in Python)."
            )
        if security.returns and security.returns.mean > _TOO_GOOD and not security.returns.variance:
            certain.append(security.symbol)
    if certain:
        yield (
            f"The estimate for {text.listing(certain)} has no spread, so a gain of over "
            f"{_TOO_GOOD:.0%} is taken as certain. A lone analyst's target looks like this."
        )


def _on_targets(portfolio: Portfolio, objective: Following, proven: bool) -> Iterator[str]:
    compiled = portfolio._compiled
    if not portfolio.orders:
        reason = _obstacle(compiled) if any(objective.weights.values()) else None
        if not proven and not reason:
            yield "There are no orders: the search ended before it found any worth making."
        else:
            usual = "no order within the limits would mend enough drift to be worth making"
            yield f"Nothing is worth trading: {reason or usual}."
    elif isinstance(objective, Target):
        yield from _on_surprises(portfolio, objective.weights)


def _on_surprises(portfolio: Portfolio, targets: Mapping[str, float]) -> Iterator[str]:
    """What is wanted but not bought, and what is bought or kept but not wanted."""
    limits, bought = portfolio._compiled.limits, portfolio.orders
    counted = limits.max_positions is not None or limits.max_orders is not None
    if not counted and (dear := [terms.symbol for terms in _out_of_reach(portfolio)]):
        dear.sort(key=lambda symbol: -targets[symbol])
        names = text.listing(dear)
        yield f"Not bought, since the smallest order costs more than the target: {names}."
    fillers = (
        each.symbol for each in bought if each.side == "buy" and not targets.get(each.symbol)
    )
    if names := text.listing(dict.fromkeys(fillers)):
        yield (
            f"Bought with no target, to meet a limit or to invest spare cash: {names}. "
            "can_buy=False or a min_trade rules that out."
        )
    if names := text.listing(_left_over(portfolio, targets)):
        yield (
            "Still held with no target, since a further sale would not pay for itself in drift "
            f"or would break a limit: {names}."
        )


def _left_over(portfolio: Portfolio, targets: Mapping[str, float]) -> Iterator[str]:
    """The holdings with no target of which more could be sold."""
    compiled = portfolio._compiled
    if compiled.limits.buy_only:
        return
    for symbol, shares in portfolio.shares.items():
        if not targets.get(symbol):
            terms = compiled.terms(symbol)
            held, locked = compiled.holdings.get(symbol, 0), compiled.locked.get(symbol, 0)
            if terms.tradable and terms.can_sell and locked < shares <= held:
                yield symbol


def _out_of_reach(portfolio: Portfolio) -> list[Terms]:
    """What is not held, and whose smallest order costs more than its target or all the wealth."""
    compiled, objective = portfolio._compiled, portfolio._compiled.objective
    follows = isinstance(objective, Following)
    room = objective.weights if isinstance(objective, Following) else {}
    return [
        terms
        for terms in _buyable(compiled)
        if terms.symbol not in portfolio.shares
        and 0 < room.get(terms.symbol, not follows) * compiled.wealth < _least_cost(terms)
    ]


def _on_usual_lots(portfolio: Portfolio) -> Iterator[str]:
    market = portfolio._compiled.market
    advice = market._boards[-1].lot_advice if market._boards else None
    if advice and market.lot_size and market.lot_size > 1:
        dear = [terms.symbol for terms in _out_of_reach(portfolio) if not terms.has_own_lot_size]
        if dear:
            yield (
                f"{text.listing(dear)}: out of reach in the market's usual lot of "
                f"{text.count(market.lot_size)}. {advice}"
            )


def _why_empty(portfolio: Portfolio, proven: bool) -> str:
    compiled, objective = portfolio._compiled, portfolio._compiled.objective
    if obstacle := _obstacle(compiled):
        return obstacle
    if not proven:
        return "the search ended before it found anything better than cash"
    if objective == TradeOff(1):
        return "with a risk_aversion of 1 only risk counts, and cash has none"
    if isinstance(objective, MinRisk):
        return f"cash alone meets min_return ({text.percent(objective.min_return)}) at no risk"
    growth = ((1 - compiled.exit_rate(terms)) * (1 + terms.mean) for terms in compiled.all_terms())
    if max(growth) <= 1 + compiled.market.cash_return:
        return "no security is expected to earn more than cash after fees"
    if isinstance(objective, MaxReturn):
        return "no position within max_std and the limits is expected to earn its fees"
    return "no position within the limits earns enough to pay for its fees and its risk"


def _buyable(compiled: CompiledProblem) -> list[Terms]:
    return [terms for terms in compiled.all_terms() if terms.tradable and terms.can_buy]


def _least_shares(terms: Terms) -> Count:
    if terms.min_order <= terms.lot_size:
        return terms.lot_size
    lot = units_of(terms.lot_size)
    return count_of(min(-(-units_of(terms.min_order) // lot) * lot, units_of(MAX_SHARES)))


def _least_cost(terms: Terms) -> float:
    return _least_shares(terms) * terms.price


def _obstacle(compiled: CompiledProblem) -> str | None:
    """What keeps an account from trading at all or, if it is all cash, from buying anything."""
    limits, buyable = compiled.limits, _buyable(compiled)
    if len(compiled.listing.untradable) == len(compiled.listing.securities):
        return "no security is tradable"
    if compiled.holdings:
        return None
    if not buyable:
        return "no security can be bought"
    trials = [
        portfolio_of(compiled, {terms.symbol: _least_shares(terms)})
        for terms in heapq.nsmallest(_CHEAPEST, buyable, key=_least_cost)
    ]
    cheapest = max(trials, key=lambda trial: trial.cash)
    spare = compiled.cash - limits.min_cash
    if cheapest.cash < limits.min_cash:
        ((symbol, shares),) = cheapest.shares.items()
        cost = sum(order.value + order.fee for order in cheapest.orders)
        return (
            f"the cheapest lot, {text.count(shares)} share{'s' * (shares != 1)} of {symbol}, "
            f"costs {text.price(cost)} with fees, and there is {text.price(spare)} to spend"
        )
    if limits.min_trade > spare:
        return f"min_trade is more than the {text.price(spare)} that there is to spend"
    if all(
        cap is not None and cap < limits.min_weight for cap in map(compiled.max_weight, buyable)
    ):
        return "min_weight is above max_weight"
    # A larger order can mend these rules, but none of the others.
    mendable = {"min_weight", "min_trade", "min_return"}
    broken = [{violation.rule for violation in trial.violations} - mendable for trial in trials]
    if all(broken):
        rules = sorted(set.union(*broken) - {"min_cash"})
        return f"even one lot that the cash can buy would break {' or '.join(rules)}"
    return None
