"""A problem as a mixed-integer model for SCIP: the peer in benchmarks, and a second oracle.

The model is as tight as we can make it. Risk enters through its one to three factors, every
count has its true upper bound, and a binary exists only where a rule needs one.
"""

import math
import time
from collections import defaultdict

import numpy as np
from pyscipopt import Model, quicksum

import lotwise as lw
from support.oracle import exact, fee_of, term

# Return and risk are scaled up, so that SCIP's absolute tolerances stay under the gap.
SCALE = 1000


def risk_loadings(securities):
    """F with one column for each shape in use: the logit, a ramp, and a kink at the median."""

    def mix(returns):
        if isinstance(returns, lw.NormalReturn):
            return returns.std, 0, 0
        middle = (returns.low + returns.high) / 2
        return 0, returns.high - returns.low, middle - getattr(returns, "median", middle)

    mixes = np.array([mix(security.returns) for security in securities])
    used = mixes.any(axis=0) if mixes.any() else [True, False, False]
    covariance = np.array(
        [[1, 3**0.5 / 2 / math.pi, 0], [3**0.5 / 2 / math.pi, 1 / 12, 0], [0, 0, 1 / 12]]
    )
    return mixes[:, used] @ np.linalg.cholesky(covariance[used][:, used])


class ScipModel:
    def __init__(self, problem, divisible=False):
        self.problem, self.divisible, self.model = problem, divisible, Model()
        self.model.hideOutput()
        # Without this, SCIP's NLP heuristics abort on the largest problems.
        self.model.setParams(
            {"nlp/disable": True, "limits/gap": 1e-6, "limits/absgap": 1e-9 * SCALE**2}
        )
        self.finals, self.positions, self.spent, self.traded = {}, [], [], []
        for security in problem.securities:
            self.finals[security.symbol] = self.add_security(security)
        self.add_rows()
        self.add_objective()

    def down(self, lots):
        return float(lots) if self.divisible else math.floor(lots)

    def order(self, security, side, lot, fewest, most, needs_flag):
        """(shares, whether there is an order) for an order of `fewest` to `most` lots, or none."""
        if most < fewest:
            return 0, 0
        model, fee, price = self.model, term(self.problem, security, side), security.price
        lots, placed = model.addVar(vtype="C" if self.divisible else "I", ub=most), 0
        if needs_flag or fewest > 1 or fee.minimum or fee.fixed:
            placed = model.addVar(vtype="B")
            model.addCons(lots <= most * placed)
            model.addCons(lots >= fewest * placed)
        value, step = lot * price * lots, lot * (fee.rate * price + fee.per_share)
        commission = step * lots
        if fee.minimum or fee.max_rate is not None:
            commission, capped = model.addVar(), 0
            if fee.max_rate is not None:
                capped = model.addVar(vtype="B")
                model.addCons(
                    commission >= fee.max_rate * (value - most * lot * price * (1 - capped))
                )
            model.addCons(commission >= step * (lots - most * capped))
            model.addCons(commission >= fee.minimum * (placed - capped))
        sign = 1 if side == "buy_fee" else -1
        self.spent.append(sign * value + commission + fee.fixed * placed + fee.tax * value)
        self.traded.append(value)
        return lot * lots, placed

    def add_security(self, security):
        problem, limits, model = self.problem, self.problem.limits, self.model
        held = problem.holdings.get(security.symbol, 0)
        if not security.tradable:
            self.positions.append(min(held, 1))
            return held
        lot, price, wealth = (
            term(self.problem, security, "lot_size"),
            exact(security.price),
            exact(problem.wealth),
        )
        cap = term(self.problem, security, "max_weight")
        most = exact(1 if cap is None else cap) * wealth / price
        least = max(1, math.ceil(exact(limits.min_weight) * wealth / price))
        smallest = max(
            1, term(self.problem, security, "min_order"), exact(limits.min_trade) / price
        )
        fewest, counted = -self.down(-smallest / exact(lot)), limits.max_positions is not None
        buys = max(fewest, -self.down((held - least) / exact(lot))), self.down((most - held) / lot)
        bought, buying = self.order(security, "buy_fee", lot, *buys, counted or held)
        if not held:
            self.positions.append(buying)
            return bought
        sells = max(fewest, -self.down((most - held) / lot)), self.down((held - least) / exact(lot))
        sold, selling = self.order(security, "sell_fee", lot, *sells, True)
        leaving, value = model.addVar(vtype="B"), price * held
        self.spent.append(
            float(fee_of(term(self.problem, security, "sell_fee"), held, value) - value) * leaving
        )
        self.traded.append(float(value) * leaving)
        self.positions.append(1 - leaving)
        orders = buying + selling + leaving
        model.addCons(orders <= 1 if least <= held <= most else orders == 1)
        return held + bought - sold - held * leaving

    def at_most(self, terms, limit):
        self.model.addCons(quicksum(terms) <= limit)

    def add_rows(self):
        problem, limits = self.problem, self.problem.limits
        self.at_most(self.spent, problem.cash - limits.min_cash)
        if limits.max_positions is not None:
            self.at_most(self.positions, limits.max_positions)
        if limits.max_turnover is not None:
            self.at_most(self.traded, limits.max_turnover * problem.wealth)
        sectors, caps = defaultdict(list), limits.max_sector_weight
        for security in problem.securities:
            sectors[security.sector].append(security.price * self.finals[security.symbol])
        for sector, values in sectors.items():
            cap = caps.get(sector) if isinstance(caps, dict) else caps
            if cap is not None:
                self.at_most(values, cap * problem.wealth)

    def add_objective(self):
        problem, model, goal = self.problem, self.model, self.problem.objective
        fees = [term(self.problem, security, "sell_fee") for security in problem.securities]
        kept = np.array([1 - problem.sell_at_horizon * (fee.rate + fee.tax) for fee in fees])
        weights = (
            kept * [security.price for security in problem.securities] * SCALE / problem.wealth
        )

        def total(per_weight):
            return quicksum(
                float(factor) * final
                for factor, final in zip(per_weight * weights, self.finals.values(), strict=True)
            )

        cash = (problem.cash - quicksum(self.spent)) * (
            SCALE * (1 + problem.market.cash_return) / problem.wealth
        )
        expected = (
            total(1 + np.array([security.returns.mean for security in problem.securities]))
            + cash
            - SCALE
        )
        loadings, exposures = risk_loadings(problem.securities), []
        for column in loadings.T:
            exposures.append(model.addVar(lb=0 if (column >= 0).all() else None))
            model.addCons(exposures[-1] == total(column))
        variance = quicksum(exposure * exposure for exposure in exposures)
        if isinstance(goal, lw.MaxReturn):
            cap = SCALE * goal.max_std
            model.addCons(exposures[0] <= cap if len(exposures) == 1 else variance <= cap**2)
            return model.setObjective(SCALE * expected, "maximize")
        penalty = model.addVar()
        model.addCons(variance <= penalty)
        if isinstance(goal, lw.MinRisk):
            model.addCons(expected >= SCALE * goal.min_return)
            return model.setObjective(-penalty, "maximize")
        return model.setObjective(
            (1 - goal.risk_aversion) * SCALE * expected - goal.risk_aversion * penalty, "maximize"
        )

    def solve(self, time_limit):
        """The seconds that SCIP's solve call took."""
        self.model.setParam("limits/time", time_limit)
        start = time.perf_counter()
        self.model.optimize()
        return time.perf_counter() - start

    @property
    def proven(self):
        return self.model.getStatus() in ("optimal", "gaplimit", "infeasible")

    @property
    def bound(self):
        return self.model.getDualbound() / SCALE**2

    def shares(self):
        if not self.model.getNSols():
            return None
        return {
            symbol: final
            if isinstance(final, int)
            else round(self.model.getVal(final), 6 if self.divisible else None)
            for symbol, final in self.finals.items()
        }


def check_against_scip(problem, answer, peer):
    """Neither solver's portfolio may beat the other's bound."""
    shares = peer.shares()
    theirs = shares and problem.evaluate(shares)
    # SCIP keeps rules only to a tolerance, and a portfolio that breaks one shows nothing.
    if theirs and not theirs.violations:
        assert theirs.objective <= answer.bound + 1e-12
    if not isinstance(answer, lw.InfeasibleError):
        assert answer.status == "optimal"
        assert answer.objective <= peer.bound + 1e-5 * abs(peer.bound) + 1e-8
