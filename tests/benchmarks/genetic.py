"""The genetic algorithms, beside the proven optimum and pymoo's GA."""

from functools import partial
from statistics import median

import attrs
import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.pntx import SinglePointCrossover
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

import lotwise as lw
from benchmarks.against_scip import problems
from benchmarks.timing import header, row, seconds, shortfall, sized, timed
from support.accounts import SUITES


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
    generations = "n_gen", settings.generations
    time, result = timed(partial(minimize, PaperModel(problem), algorithm, generations, seed=0))
    return time, -result.F[0]


def pymoo():
    """30 securities, population 100, 2,000 generations"""
    problem, solver = lw.example_problem(), lw.Genetic.paper()
    solver = sized(solver, attrs.evolve(solver, generations=5))
    best, ours = problem.solve().objective, partial(problem.solve, solver)
    before, (theirs, objective), after = (
        seconds(ours, 10),
        run_pymoo(problem, solver),
        seconds(ours, 10),
    )
    header("Solver", "ms", "Short of the optimum", "Ratio")
    row("pymoo", f"{1e3 * theirs:,.0f}", f"{shortfall(objective, best):.1e}", 1)
    time = (before + after) / 2
    row(
        "Genetic.paper()",
        f"{1e3 * time:.1f}",
        f"{shortfall(ours().objective, best):.1e}",
        f"{theirs / time:,.0f}",
    )


def genetic():
    """the GAs over five seeds, beside the proven optimum"""
    header("Suite", "Solver", "Median ms", "Median shortfall", "Worst shortfall")
    for suite in SUITES:
        cases = [(problem, problem.solve().objective) for problem in problems(suite, 1)]
        solvers = {"Genetic()": lw.Genetic} | (
            {"Genetic.paper()": lw.Genetic.paper} if suite == "paper" else {}
        )
        for name, solver in solvers.items():
            runs = [
                (problem.solve(solver(seed=seed)), best)
                for problem, best in cases
                for seed in range(sized(5, 1))
            ]
            short = [shortfall(solution.objective, best) for solution, best in runs]
            row(
                suite,
                name,
                f"{1e3 * median(solution.seconds for solution, _ in runs):.1f}",
                f"{median(short):.1e}",
                f"{max(short):.1e}",
            )
