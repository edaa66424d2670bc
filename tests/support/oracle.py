"""The model from its definition: exact fractions, quadrature, and enumeration.

It reads a problem's arguments and shares none of lotwise's arithmetic.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np

import lotwise as lw


def exact(number):
    return Fraction(repr(number))


def fee_of(fee, shares, value):
    commission = max(exact(fee.minimum), exact(fee.rate) * value + exact(fee.per_share) * shares)
    if fee.max_rate is not None:
        commission = min(commission, exact(fee.max_rate) * value)
    return commission + exact(fee.fixed) + exact(fee.tax) * value


def term(problem, security, name):
    """The security's own setting, or its board's, or else the usual one."""
    own, market = getattr(security, name), problem.market
    if own is not None:
        return own
    is_star = market._boards and security.symbol.startswith("688")
    if is_star and name in ("lot_size", "min_order"):
        return 1 if name == "lot_size" else 200
    return getattr(problem.limits if name == "max_weight" else market, name)


def curve(returns, logit):
    """The return whose degree of belief has this logit."""
    belief = 1 / (1 + np.exp(-logit))
    if isinstance(returns, lw.NormalReturn):
        return returns.mean + returns.std * math.sqrt(3) / math.pi * logit
    if isinstance(returns, lw.LognormalReturn):
        return np.expm1(returns.log_mean + returns.log_std * math.sqrt(3) / math.pi * logit)
    if isinstance(returns, lw.EmpiricalReturn):
        return np.interp(belief, *np.array(returns.points).T[::-1])
    if isinstance(returns, lw.LinearReturn):
        return returns.low + (returns.high - returns.low) * belief
    return np.interp(belief, [0, 0.5, 1], [returns.low, returns.median, returns.high])


def moments(all_returns):
    """The means and the covariance matrix."""
    bends = [belief for returns in all_returns for _, belief in getattr(returns, "points", ())]
    edges = np.union1d(np.arange(-90.0, 91.0), [math.log(b / (1 - b)) for b in bends if 0 < b < 1])
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    logit = (edges[:-1, None] + half * (1 + nodes)).ravel()
    mass = (half * weights).ravel() / (2 * np.cosh(logit / 2)) ** 2
    curves = np.array([curve(returns, logit) for returns in all_returns])
    # Measuring from the median keeps a certain return's variance at exactly zero.
    medians = curves[:, [len(logit) // 2]]
    offsets = (curves - medians) @ mass
    centred = curves - medians - offsets[:, None]
    return medians[:, 0] + offsets, (centred * mass) @ centred.T


class Oracle:
    def __init__(self, problem):
        self.problem, self.securities = problem, list(problem.securities)
        self.held = [problem.holdings.get(each.symbol, 0) for each in self.securities]
        self.wealth = exact(problem.cash) + sum(
            exact(each.price) * held for each, held in zip(self.securities, self.held, strict=True)
        )
        self.means, self.covariance = moments([each.returns for each in self.securities])
        sell_fees = [term(self.problem, each, "sell_fee") for each in self.securities]
        self.kept = np.array(
            [1 - problem.sell_at_horizon * (fee.rate + fee.tax) for fee in sell_fees]
        )

    def choice(self, row, shares):
        """(shares, value, spent, traded, rules broken) if one security ends with these shares."""
        security, limits, change = (
            self.securities[row],
            self.problem.limits,
            shares - self.held[row],
        )
        price, cap, size = (
            exact(security.price),
            term(self.problem, security, "max_weight"),
            abs(change),
        )
        fee = term(self.problem, security, "buy_fee" if change > 0 else "sell_fee")
        partial, weighed = size and shares, shares and security.tradable
        broken = {
            "tradable": size and not security.tradable,
            "lot_size": partial and size % term(self.problem, security, "lot_size"),
            "min_order": partial and size < term(self.problem, security, "min_order"),
            "min_trade": partial and price * size < exact(limits.min_trade),
            "max_weight": weighed and cap is not None and price * shares > exact(cap) * self.wealth,
            "min_weight": weighed and price * shares < exact(limits.min_weight) * self.wealth,
        }
        spent = price * change + (fee_of(fee, size, price * size) if size else 0)
        return (
            shares,
            price * shares,
            spent,
            price * size,
            {rule for rule in broken if broken[rule]},
        )

    def judge(self, choices, leeway=1e-14):
        """(objective, expected return, variance, cash, rules broken)"""
        problem, limits, goal = self.problem, self.problem.limits, self.problem.objective
        shares, values, spent, traded, broken = zip(*choices, strict=True)
        cash = exact(problem.cash) - sum(spent)
        sectors, caps = Counter(), limits.max_sector_weight
        for security, value in zip(self.securities, values, strict=True):
            sectors[security.sector] += value
        if not isinstance(caps, dict):
            caps = {sector: caps for sector in sectors if sector is not None and caps is not None}
        weights = np.array([float(value / self.wealth) for value in values])
        exposed = weights * self.kept
        fees = float((self.wealth - cash - sum(values)) / self.wealth)
        expected = (
            exposed @ self.means
            - weights @ (1 - self.kept)
            - fees
            + float(cash / self.wealth) * problem.market.cash_return
        )
        variance = exposed @ self.covariance @ exposed
        shared = {
            "min_cash": cash < exact(limits.min_cash),
            "max_positions": limits.max_positions is not None
            and np.count_nonzero(shares) > limits.max_positions,
            "max_sector_weight": any(
                sectors[name] > exact(cap) * self.wealth for name, cap in caps.items()
            ),
            "max_turnover": limits.max_turnover is not None
            and sum(traded) > exact(limits.max_turnover) * self.wealth,
            "max_std": isinstance(goal, lw.MaxReturn)
            and variance**0.5 > goal.max_std * (1 + leeway),
            "min_return": isinstance(goal, lw.MinRisk) and expected < goal.min_return - leeway,
        }
        if isinstance(goal, lw.TradeOff):
            objective = (1 - goal.risk_aversion) * expected - goal.risk_aversion * variance
        else:
            objective = expected if isinstance(goal, lw.MaxReturn) else -variance
        return (
            objective,
            expected,
            variance,
            cash,
            {rule for rule in shared if shared[rule]}.union(*broken),
        )

    def assess(self, shares):
        return self.judge(
            [
                self.choice(row, shares.get(each.symbol, 0))
                for row, each in enumerate(self.securities)
            ],
            1e-12,
        )

    def best(self):
        """The best objective of all portfolios, or None if none keeps the rules."""
        menus = []
        for row, (security, held) in enumerate(zip(self.securities, self.held, strict=True)):
            lot, most = (
                term(self.problem, security, "lot_size"),
                int(self.wealth / exact(security.price)),
            )
            choices = (
                self.choice(row, shares) for shares in {0, *range(held % lot, most + 1, lot)}
            )
            menus.append([choice for choice in choices if not choice[4]])
        budget = exact(self.problem.cash)
        verdicts = (
            self.judge(choices)
            for choices in itertools.product(*menus)
            if sum(choice[2] for choice in choices) <= budget
        )
        return max((verdict[0] for verdict in verdicts if not verdict[4]), default=None)

    def check(self, solution):
        """Asserts that a solution keeps the rules and reports its own figures."""
        portfolio = solution.portfolio
        objective, expected, variance, cash, broken = self.assess(portfolio.shares)
        assert not broken
        assert not portfolio.violations
        assert portfolio.cash == float(cash)
        told = (
            solution.objective,
            portfolio.objective,
            portfolio.expected_return,
            portfolio.variance,
        )
        np.testing.assert_allclose(
            told, (objective, objective, expected, variance), rtol=1e-11, atol=1e-11
        )


def check_against_enumeration(problem, solver=None, within=1e-6):
    """Returns the solution, or None for a problem that is rightly called infeasible."""
    oracle = Oracle(problem)
    best = oracle.best()
    try:
        solution = problem.solve(solver)
    except lw.InfeasibleError:
        assert best is None
        return None
    oracle.check(solution)
    assert solution.bound >= best - 1e-12
    assert solution.objective >= best - within * abs(best) - 1e-9
    if solution.status == "optimal":
        assert solution.bound - solution.objective <= 1e-6 * abs(solution.objective) + 1e-9
    else:
        assert isinstance(solver, lw.Genetic)
    return solution
