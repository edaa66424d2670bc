import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

import lotwise as lw
from support.accounts import SUITES
from support.build import account

PROBLEMS = [build(30, 1) for build in SUITES["account"].values()]


def test_answers_come_in_order_and_a_failure_stays_in_its_place():
    answers = lw.solve_many([*PROBLEMS[:2], account(min_cash=1e9), *PROBLEMS[2:]])
    assert isinstance(answers.pop(2), lw.InfeasibleError)
    assert answers == [problem.solve() for problem in PROBLEMS]
    assert lw.solve_many([]) == []


def test_something_that_is_no_problem_is_named():
    with pytest.raises(lw.InputError, match=r"problems\[1\] must be a Problem"):
        lw.solve_many([account(), None])


def test_problems_and_solutions_cross_a_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for problem, solution in zip(PROBLEMS, pool.map(lw.Problem.solve, PROBLEMS), strict=True):
            assert (solution, str(solution)) == (problem.solve(), str(problem.solve()))
        with pytest.raises(lw.InfeasibleError, match="min_cash"):
            pool.submit(lw.Problem.solve, account(min_cash=1e9)).result()
