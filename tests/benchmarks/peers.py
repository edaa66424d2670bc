"""What people would use instead: pymoo's GA, and continuous weights rounded to lots."""

import time

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.pntx import SinglePointCrossover
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

from support.oracle import term


class PaperModel(Problem):
    """The paper's model, scored a whole population at a time."""

    def __init__(self, problem):
        market, securities = problem.market, problem.securities
        buy, sell = market.buy_fee.rate, market.sell_fee.rate
        lot = np.array([security.price for security in securities]) * market.lot_size / problem.cash
        self.cost = lot * (1 + buy)
        self.gain = lot * np.array(
            [(1 - sell) * each.returns.mean - buy - sell for each in securities]
        )
        self.risk = lot * np.array([(1 - sell) * each.returns.std for each in securities])
        self.aversion = problem.objective.risk_aversion
        super().__init__(n_var=len(lot), n_obj=1, xl=0, xu=np.floor(1 / self.cost), vtype=int)

    def _evaluate(self, lots, out, *args, **kwargs):
        out["F"] = self.aversion * (lots @ self.risk) ** 2 - (1 - self.aversion) * (
            lots @ self.gain
        )


class BudgetRepair(Repair):
    """The paper's repair, a whole population at a time: genes keep their lots in random order."""

    random = np.random.default_rng(0)

    def _do(self, problem, lots, **kwargs):
        order = self.random.random(lots.shape).argsort(axis=1)
        wanted, cost = np.take_along_axis(lots.round(), order, 1), problem.cost[order]
        left = 1 - (np.cumsum(wanted * cost, axis=1) - wanted * cost)
        repaired = np.empty(lots.shape, dtype=int)
        np.put_along_axis(repaired, order, np.floor(left / cost).clip(0, wanted), 1)
        return repaired


def run_pymoo(problem, settings):
    """(seconds, objective) with the population, generations and rates of `settings`."""
    algorithm = GA(
        pop_size=settings.population,
        sampling=IntegerRandomSampling(),
        crossover=SinglePointCrossover(prob=settings.crossover_rate),
        mutation=PM(prob=settings.mutation_rate, eta=3, vtype=float),
        repair=BudgetRepair(),
        eliminate_duplicates=False,
    )
    model = PaperModel(problem)
    start = time.perf_counter()
    result = minimize(model, algorithm, ("n_gen", settings.generations), seed=0)
    return time.perf_counter() - start, -result.F[0]


def rounded(problem, wanted, rounding):
    """The portfolio whose orders are those to the `wanted` shares, rounded to lots."""
    shares = {}
    for security in problem.securities:
        held, lot = problem.holdings.get(security.symbol, 0), term(problem, security, "lot_size")
        order = lot * rounding((wanted[security.symbol] - held) / lot + 1e-6)
        if order < term(problem, security, "min_order") and order >= 0:
            order = 0
        shares[security.symbol] = max(0, held + order) if wanted[security.symbol] > 1e-3 else 0
    return problem.evaluate(shares)
