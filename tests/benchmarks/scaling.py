"""How lotwise grows with securities and cores, and how promptly it stops."""

import multiprocessing
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import attrs
import numpy as np

import lotwise as lw
from benchmarks.timing import header, row, seconds
from support.accounts import CHINA, PAPER, SUITES
from support.build import SOLVERS, endless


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


def peak_megabytes():
    """Linux only. Unlike getrusage, this does not inherit the parent's peak."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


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
        for count in (5000, 50_000):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                solving, packing, added, peak = pool.submit(measure_size, count, capped).result()
            row(
                "10% cap" if capped else "none",
                f"{count:,}",
                f"{1e3 * solving:.2f}",
                f"{1e3 * packing:.0f}",
                f"{added:.1f}",
                f"{peak:.0f}",
            )


def cores():
    """10,000 small accounts through solve_many, medians of nine alternating runs"""
    kinds = [build(30, seed) for seed in range(25) for build in SUITES["account"].values()]
    accounts = [attrs.evolve(kinds[n % len(kinds)], cash=50_000 + 37 * n) for n in range(10_000)]
    accounts = [
        each
        if isinstance(each.objective, lw.TradeOff)
        else attrs.evolve(each, objective=lw.TradeOff(0.4))
        for each in accounts
    ]
    runs = [
        [seconds(partial(lw.solve_many, accounts, threads=threads), 1) for threads in (1, 2)]
        for _ in range(9)
    ]
    one, two = map(median, zip(*runs, strict=True))
    header("One core, s", "Two cores, s", "Speed-up")
    row(f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}")


def stopping():
    """the worst delay after a time limit or Ctrl-C"""
    header("Solver", "After time_limit, ms", "After Ctrl-C, ms")
    wide = large_problem(50_000, 0, True)
    cases = endless(), wide, attrs.evolve(wide, cash=1e8, limits=lw.Limits(max_weight=0.0005))
    for name, solver in SOLVERS.items():
        late, deaf = [], []
        for problem in cases:
            late.append(
                seconds(partial(problem.solve, attrs.evolve(solver, time_limit=0.1)), 1) - 0.1
            )
            start = time.perf_counter()
            threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
            with suppress(KeyboardInterrupt):
                problem.solve(solver)
                time.sleep(0.1)
            deaf.append(time.perf_counter() - start - 0.1)
        row(name, f"{1e3 * max(0, *late):.0f}", f"{1e3 * max(deaf):.0f}")
