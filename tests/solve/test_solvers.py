import signal
import threading

import attrs
import numpy as np
import pytest

import lotwise as lw
from support.accounts import SUITES
from support.build import SOLVERS, endless
from support.oracle import Oracle

PROBLEM = SUITES["account"]["sectors"](60, 0)
ENDLESS = [
    lw.Exact(time_limit=None),
    *(
        attrs.evolve(SOLVERS[name], generations=10**15, time_limit=None)
        for name in ("tuned", "paper")
    ),
]


def test_the_papers_settings():
    assert attrs.astuple(lw.Genetic.paper(seed=7))[:5] == (100, 2000, 0.7, 0.1, 7)
    assert lw.example_problem().solve(lw.Genetic.paper()).steps == 2000


@pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)
def test_history_rises_to_the_answer(solver):
    solution = PROBLEM.solve(solver)
    steps, objectives = map(list, zip(*solution.history, strict=True))
    assert steps == sorted(set(steps))
    assert objectives == sorted(set(objectives))
    assert objectives[-1] == solution.objective <= solution.bound


@pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)
def test_the_answer_does_not_depend_on_threads(solver):
    alone = PROBLEM.solve(solver)
    for threads in (1, 3):
        for solution in lw.solve_many([PROBLEM] * 3, solver, threads=threads):
            assert (solution, solution.history) == (alone, alone.history)


def test_seeds_differ():
    assert PROBLEM.solve(lw.Genetic.paper(1)).history != PROBLEM.solve(lw.Genetic.paper(2)).history


def test_the_status_says_why_a_ga_ended():
    assert endless().solve(lw.Genetic()).status == "stalled"
    assert endless().solve(lw.Genetic(generations=3)).status == "generation_limit"


@pytest.mark.parametrize("solver", ENDLESS, ids=SOLVERS)
def test_the_time_limit_ends_a_search_honestly(solver):
    solution = endless().solve(attrs.evolve(solver, time_limit=0.05))
    Oracle(endless()).check(solution)
    assert solution.status == "time_limit"
    assert solution.gap > 1e-6
    assert "Not proven optimal (time ran out)" in str(solution)


def test_a_wider_gap_is_proven_sooner():
    solution = endless().solve(lw.Exact(gap=1e-3))
    assert solution.status == "optimal"
    assert solution.gap <= 1e-3


@pytest.mark.parametrize("solver", ENDLESS, ids=SOLVERS)
def test_an_exception_from_progress_ends_the_search(solver):
    heard = []

    def listen(progress):
        heard.append(progress)
        if len(heard) == 2:
            raise LookupError

    with pytest.raises(LookupError):
        endless().solve(solver, progress=listen)
    assert heard[0].seconds < heard[1].seconds
    assert heard[0].bound >= heard[1].bound


def test_progress_hears_of_the_end():
    heard = []
    solution = PROBLEM.solve(progress=heard.append)
    assert heard[-1] == lw.Progress(
        solution.steps, solution.seconds, solution.objective, solution.bound
    )


@pytest.mark.parametrize("solver", ENDLESS, ids=SOLVERS)
@pytest.mark.parametrize(
    "solve", [lw.Problem.solve, lambda problem, solver: lw.solve_many([problem] * 5, solver)]
)
def test_ctrl_c_from_another_thread_ends_a_solve(solver, solve):
    """The timer's thread could not run if the solve held the GIL."""
    problem = endless()
    threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        solve(problem, solver)


@pytest.mark.parametrize("seed", range(12))
def test_the_genetic_algorithm_meets_a_return_floor_when_all_must_be_invested(seed):
    random = np.random.default_rng(seed)
    symbols, means = [f"S{row}" for row in range(20)], random.uniform(0, 0.01, 20)
    problem = lw.Problem(
        [lw.Security(symbol, 1, mean) for symbol, mean in zip(symbols, means, strict=True)],
        lw.Market(),
        cash=1e9,
        objective=lw.MinRisk(0.9 * means.max()),
        limits=lw.Limits(min_invested=1),
        covariance=lw.Covariance(symbols, np.cov(random.normal(0, 0.04, (20, 60)))),
    )
    assert problem.solve(lw.Genetic(seed=seed)).status == "optimal"
