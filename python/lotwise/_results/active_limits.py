"""Which limits a portfolio stands against."""

from collections import defaultdict

import numpy as np

from lotwise._model.objectives import MaxReturn, MinRisk
from lotwise._results.portfolio import Portfolio

# Tiny lots often stop a few short of a limit, to make the cash come out even.
_NEAR = 0.01


def binding_limits(portfolio: Portfolio) -> dict[str, list[str]]:
    """The limits that are less than a lot away, each with the symbols or sectors at it.

    Where several securities share a limit, the largest of their lots is the measure.
    """
    account, objective = portfolio._account, portfolio._objective
    limits, terms, columns = account.limits, account.terms, account.columns
    lots = columns.price * terms.lot_size / account.wealth
    rows = account.rows[[index for index, _ in portfolio._positions]]
    weights, free = np.array(list(portfolio.weights.values())), columns.tradable[rows]
    largest_lot = lots[rows[free]].max() if free.any() else lots.min()
    found: dict[str, list[str]] = defaultdict(list)

    def near(slack: float, step: float, limit: float) -> bool:
        return bool(slack < max(step * (1 - 1e-9), _NEAR * abs(limit)))

    for row, weight in zip(rows[free], weights[free], strict=True):
        if near(terms.max_weight[row] - weight, lots[row], weight):
            found["max_weight"].append(columns.symbol.item(row))
        if limits.min_weight and near(weight - limits.min_weight, lots[row], weight):
            found["min_weight"].append(columns.symbol.item(row))
    for code in sorted(set(terms.sector.codes[rows].tolist())):
        members = terms.sector.codes[rows] == code
        if code >= 0:
            cap = terms.sector_caps[code]
            if near(cap - weights[members].sum(), lots[rows[members]].max(), cap):
                found["max_sector_weight"].append(terms.sector.values[code])
    for order in portfolio.orders:
        partial = limits.min_trade and order.symbol in portfolio.shares
        if partial and near(
            order.value - limits.min_trade, order.value / order.lots, limits.min_trade
        ):
            found["min_trade"].append(order.symbol)

    whole = {
        "max_positions": len(rows) == limits.max_positions,
        "min_cash": limits.min_cash > 0
        and near(portfolio.cash - limits.min_cash, largest_lot * account.wealth, limits.min_cash),
    }
    if limits.max_turnover is not None:
        turnover = sum(order.value for order in portfolio.orders) / account.wealth
        whole["max_turnover"] = near(limits.max_turnover - turnover, 2 * largest_lot, turnover)
    if isinstance(objective, MaxReturn):
        step = max((lots[row] * account.securities[row].returns.std for row in rows), default=0.0)
        whole["max_std"] = near(objective.max_std - portfolio.std, step, objective.max_std)
    if isinstance(objective, MinRisk):
        step = max(lots[rows] * abs(columns.mean[rows]), default=0.0)
        whole["min_return"] = near(
            portfolio.expected_return - objective.min_return, step, objective.min_return
        )
    return dict(found) | {name: [] for name, binds in whole.items() if binds}
