"""Explanations of answers that would otherwise puzzle."""

import numpy as np

from lotwise._base import text
from lotwise._engine.compiled import Account
from lotwise._model.objectives import MaxReturn, MinRisk, TradeOff
from lotwise._results.portfolio import Portfolio

# Fees can reorder the cheapest orders, so this many are costed in full.
_CHEAPEST = 200
# A certain return above this is more likely a gap in the data than a bond.
_TOO_GOOD = 0.1


def notes_on(portfolio: Portfolio, proven: bool) -> tuple[str, ...]:
    account = portfolio._account
    if not portfolio.shares:
        return (f"The portfolio is empty: {_why_empty(portfolio, proven)}.",)
    notes, certain = [], []
    for (index, _), (symbol, weight) in zip(
        portfolio._positions, portfolio.weights.items(), strict=True
    ):
        security = account.security(index)
        if (
            weight > 0.5
            and security.tradable
            and np.isnan(account.terms.max_weight[account.rows[index]])
        ):
            notes.append(
                f"{symbol} takes {weight:.0%} of the wealth. Uncertainty theory does not reward "
                "spreading money; set max_weight to diversify."
            )
        if security.returns.mean > _TOO_GOOD and not security.returns.variance:
            certain.append(symbol)
    if certain:
        notes.append(
            f"The estimate for {text.listing(certain)} has no spread, so a gain of over "
            f"{_TOO_GOOD:.0%} "
            "is taken as certain. A lone analyst's target looks like this."
        )
    return tuple(notes)


def _why_empty(portfolio: Portfolio, proven: bool) -> str:
    account, objective = portfolio._account, portfolio._objective
    if not account.columns.tradable.any():
        return "no security is tradable"
    if not account.holdings and (obstacle := _obstacle(portfolio)):
        return obstacle
    if not proven:
        return "the search ended before it found anything better than cash"
    if objective == TradeOff(1):
        return "with a risk_aversion of 1 only risk counts, and cash has none"
    if isinstance(objective, MinRisk):
        return f"cash alone meets min_return ({text.percent(objective.min_return)}) at no risk"
    kept = 1 - np.array([account.exit_rate(index) for index in range(len(account.rows))])
    if (kept * (1 + account.columns.mean[account.rows]) <= 1 + account.market.cash_return).all():
        return "no security is expected to earn more than cash after fees"
    if isinstance(objective, MaxReturn):
        return "no position within max_std and the limits is expected to earn its fees"
    return "no position within the limits earns enough to pay for its fees and its risk"


def _smallest_orders(account: Account) -> list[tuple[int, int]]:
    """The cheapest purchases that the market allows, as positions."""
    lot_size, min_order = (
        account.terms.lot_size[account.rows],
        account.terms.min_order[account.rows],
    )
    shares = np.maximum(-(-min_order // lot_size), 1) * lot_size
    tradable = np.flatnonzero(account.columns.tradable[account.rows])
    cheapest = tradable[
        np.argsort((shares * account.columns.price[account.rows])[tradable])[:_CHEAPEST]
    ]
    return [(int(index), min(int(shares[index]), 2**53)) for index in cheapest]


def _obstacle(portfolio: Portfolio) -> str | None:
    """What keeps an account that is all cash from buying anything."""
    account, limits = portfolio._account, portfolio._account.limits
    trials = [
        Portfolio(account, portfolio._objective, [order]) for order in _smallest_orders(account)
    ]
    cheapest = max(trials, key=lambda trial: trial.cash)
    spare = account.cash - limits.min_cash
    if cheapest.cash < limits.min_cash:
        order = cheapest.orders[0]
        return (
            f"the cheapest lot, {order.shares:,} share{'s' * (order.shares > 1)} of "
            f"{order.symbol}, costs "
            f"{text.price(order.value + order.fee)} with fees, "
            f"and there is {text.price(spare)} to spend"
        )
    if limits.min_trade > spare:
        return f"min_trade is more than the {text.price(spare)} that there is to spend"
    if limits.min_weight > max(np.nan_to_num(account.terms.max_weight, nan=1).max(), 0):
        return "min_weight is above max_weight"
    # A larger order can mend these rules, but none of the others.
    mendable = {"min_weight", "min_trade", "min_return"}
    broken = [{violation.rule for violation in trial.violations} - mendable for trial in trials]
    if all(broken):
        rules = sorted(set.union(*broken) - {"min_cash"})
        return f"even one lot that the cash can buy would break {' or '.join(rules)}"
    return None
