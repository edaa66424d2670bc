"""lotwise beside other ways to solve the same problems."""

import math
from functools import partial
from statistics import geometric_mean, median

import attrs

import lotwise as lw
from benchmarks.peers import rounded, run_pymoo
from benchmarks.timing import header, row, seconds
from support.accounts import SIZES, SUITES
from support.scip import ScipModel, check_against_scip

SCIP_SECONDS = 10


def problems(suite, seeds, largest=math.inf):
    sizes = [size for size in SIZES[suite] if size <= largest]
    return [
        build(size, seed)
        for build in SUITES[suite].values()
        for size in sizes
        for seed in range(seeds)
    ]


def shortfall(objective, best):
    return max(0, best - objective) / abs(best)


def scip():
    """geometric means of the whole solve() call, and of SCIP's solve call alone"""
    header(
        "Suite",
        "Problems",
        "lotwise ms",
        "Slowest ms",
        "SCIP ms",
        "Ratio",
        "Least ratio",
        "Ratio with orders",
        "Problem() ms",
        "SCIP unproven",
    )
    for suite in SUITES:
        runs = []
        for problem in problems(suite, 2):
            peer = ScipModel(problem)
            theirs = peer.solve(SCIP_SECONDS)
            ours, listed = (
                seconds(problem.solve),
                seconds(lambda problem=problem: problem.solve().portfolio.orders),
            )
            check_against_scip(problem, problem.solve(), peer)
            runs.append(
                (
                    ours,
                    theirs,
                    theirs / ours,
                    theirs / listed,
                    seconds(partial(attrs.evolve, problem), 1),
                    not peer.proven,
                )
            )
        ours, theirs, ratios, listed, packing, unproven = zip(*runs, strict=True)
        times = geometric_mean(ours), max(ours), geometric_mean(theirs)
        factors = geometric_mean(ratios), min(ratios), geometric_mean(listed)
        row(
            suite,
            len(runs),
            *(f"{1e3 * time:,.2f}" for time in times),
            *(f"{ratio:,.{int(ratio < 10)}f}" for ratio in factors),
            f"{1e3 * geometric_mean(packing):.2f}",
            sum(unproven),
        )


def pymoo():
    """30 securities, population 100, 2,000 generations"""
    problem, solver = lw.example_problem(), lw.Genetic.paper()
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
    """the GAs over ten seeds, beside the proven optimum"""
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
                for seed in range(10)
            ]
            short = [shortfall(solution.objective, best) for solution, best in runs]
            row(
                suite,
                name,
                f"{1e3 * median(solution.seconds for solution, _ in runs):.1f}",
                f"{median(short):.1e}",
                f"{max(short):.1e}",
            )


def rounding():
    """the optimum in divisible shares, with all fees and limits, rounded to lots"""
    header(
        "Suite",
        "Rounding",
        "Problems",
        "Overdraws",
        "Breaks another rule",
        "Median loss if valid",
        "Worst loss if valid",
    )
    for suite in ("paper", "account"):
        cases = []
        for problem in problems(suite, 3, largest=300):
            peer = ScipModel(problem, divisible=True)
            peer.solve(SCIP_SECONDS)
            cases.append((problem, peer.shares(), problem.solve().objective))
        for name, way in {"nearest": round, "down": math.floor}.items():
            results = [(rounded(problem, wanted, way), best) for problem, wanted, best in cases]
            overdrawn = sum(portfolio.cash < 0 for portfolio, _ in results)
            losses = [
                shortfall(portfolio.objective, best)
                for portfolio, best in results
                if not portfolio.violations
            ]
            row(
                suite,
                name,
                len(cases),
                overdrawn,
                len(cases) - overdrawn - len(losses),
                f"{median(losses):.2%}",
                f"{max(losses):.2%}",
            )
