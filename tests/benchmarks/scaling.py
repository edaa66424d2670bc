"""How lotwise grows with the securities, and how promptly it stops."""

import signal
import threading
from contextlib import suppress
from functools import partial
from statistics import geometric_mean
from time import perf_counter, sleep

import attrs
import numpy as np

import lotwise as lw
from benchmarks.timing import (
    header,
    in_fresh_process,
    ms,
    peak_megabytes,
    row,
    seconds,
    sized,
    timed,
)
from support.accounts import CHINA, PAPER, US
from support.build import SOLVERS, endless
from support.plans import FREE, index, markowitz


def large_problem(count, seed, capped):
    random = np.random.default_rng(seed)
    std = random.uniform(0.05, 0.3, count)
    table = lw.SecurityTable(
        np.char.add("S", np.arange(count).astype(str)),
        np.exp(random.normal(2.7, 0.8, count)).round(2) + 1,
        mean=0.22 * std + random.normal(0, 0.008, count),
        std=std,
    )
    return lw.Problem(
        table,
        CHINA if capped else PAPER,
        cash=1e6,
        limits=lw.Limits(max_weight=0.1 if capped else None),
    )


def measure_size(count, capped):
    large_problem(10, 0, capped).solve()
    before = peak_megabytes()
    large_problem(count, 0, capped).solve()
    peak = peak_megabytes()
    packing = seconds(partial(large_problem, count, 0, capped), 3)
    return (
        geometric_mean(seconds(large_problem(count, seed, capped).solve) for seed in range(10)),
        packing,
        peak - before,
        peak,
    )


def size():
    """ten seeds; memory is that of a fresh process which builds and solves one problem"""
    header("Limits", "Securities", "solve() ms", "Table and Problem() ms", "MB added", "MB in all")
    for capped in (False, True):
        for count in sized((5000, 50_000), [50]):
            solving, packing, added, peak = in_fresh_process(measure_size, count, capped)
            row(
                "10% cap" if capped else "none",
                f"{count:,}",
                f"{1e3 * solving:.2f}",
                f"{1e3 * packing:.0f}",
                f"{added:.1f}",
                f"{peak:.0f}",
            )


def measure_targets(count, market):
    def run(weights, prices):
        solution = lw.rebalance(weights, prices, cash=400 * len(prices), market=market)
        return solution.status, solution.portfolio.orders

    run(*index(10, 0))
    plans, before = [index(count, seed) for seed in range(3)], peak_megabytes()
    proven = sum(run(*plan)[0] == "optimal" for plan in plans)
    time = geometric_mean(seconds(partial(run, *plan), 3) for plan in plans)
    return time, proven, peak_megabytes() - before, peak_megabytes()


def many_targets():
    """from weights and prices to the orders read, with 400 of cash a target; three seeds"""
    header("Fees", "Targets", "ms", "Times as long", "Proven", "MB added", "MB in all")
    for name, market in {"none": FREE, "at least 1 an order": US}.items():
        counts = sized((500, 5000), (10, 30))
        runs = [in_fresh_process(measure_targets, count, market) for count in counts]
        for count, (time, proven, added, peak) in zip(counts, runs, strict=True):
            growth = f"{time / runs[0][0]:.1f}"
            row(name, f"{count:,}", ms(time), growth, proven, f"{added:.1f}", f"{peak:.0f}")


def measure_covariance(count, factors):
    problem = markowitz(US, 1e6, factors=factors, max_weight=0.05)(count, 0)
    securities, solver = list(problem.securities), lw.Exact(gap=1e-4)
    time, solution = timed(lambda: attrs.evolve(problem, securities=securities).solve(solver))
    return time, solution.status, solution.gap, len(solution.portfolio.orders), peak_megabytes()


def large_covariance():
    """Problem() and solve() to a gap of 1e-4, with minimum fees and a 5% cap"""
    header("Covariance", "Securities", "Seconds", "Status", "Gap", "Orders", "MB in all")
    for count, factors in sized([(5000, 20), (2000, None)], [(30, 3), (30, None)]):
        time, status, gap, orders, peak = in_fresh_process(measure_covariance, count, factors)
        form = f"{factors} factors" if factors else "dense"
        row(form, f"{count:,}", f"{time:.2f}", status, f"{gap:.1e}", orders, f"{peak:.0f}")


def stopping():
    """the worst delay after a time limit or Ctrl-C"""
    header("Solver", "After time_limit, ms", "After Ctrl-C, ms")
    wide = large_problem(sized(50_000, 50), 0, True)
    cases = endless(), wide, attrs.evolve(wide, cash=1e8, limits=lw.Limits(max_weight=0.0005))
    for name, solver in SOLVERS.items():
        late, deaf = [], []
        for problem in cases:
            late.append(
                seconds(partial(problem.solve, attrs.evolve(solver, time_limit=0.1)), 1) - 0.1
            )
            start = perf_counter()
            threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
            with suppress(KeyboardInterrupt):
                problem.solve(solver)
                sleep(0.1)
            deaf.append(perf_counter() - start - 0.1)
        row(name, f"{1e3 * max(0, *late):.0f}", f"{1e3 * max(deaf):.0f}")
