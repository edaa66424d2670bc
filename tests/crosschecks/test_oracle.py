"""The solvers against enumeration. LOTWISE_SEEDS=10000 makes it a long run."""

import os
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lotwise as lw
from support.oracle import Oracle, check_against_enumeration
from support.small import small_problem

SEEDS = int(os.environ.get("LOTWISE_SEEDS", "1000"))
problems = st.randoms(use_true_random=True).map(small_problem)


@pytest.mark.parametrize("batch", range(10))
def test_exact_agrees_with_enumeration(batch):
    answers = [
        check_against_enumeration(small_problem(Random(seed))) for seed in range(batch, SEEDS, 10)
    ]
    assert 0 < answers.count(None) < len(answers) / 2


@given(problems, st.integers(0, 2**64 - 1))
@settings(max_examples=150)
def test_the_tuned_ga_agrees_with_enumeration(problem, seed):
    check_against_enumeration(problem, lw.Genetic(seed=seed), within=1e-3)


@given(problems)
@settings(max_examples=60)
def test_the_papers_ga_keeps_every_rule_and_a_valid_bound(problem):
    check_against_enumeration(problem, lw.Genetic.paper(), within=1e12)


@given(problems, st.lists(st.floats(0, 4), min_size=4, max_size=4), st.booleans())
@settings(max_examples=400)
def test_evaluate_gives_the_figures_and_the_broken_rules(problem, lots, whole):
    shares = {
        each.symbol: int((int(count) if whole else count) * each.lot_size)
        for each, count in zip(problem.securities, lots, strict=False)
    }
    objective, expected, variance, cash, broken = Oracle(problem).assess(shares)
    portfolio = problem.evaluate(shares)
    assert {violation.rule for violation in portfolio.violations} == broken
    assert portfolio.cash == float(cash)
    told = (
        portfolio.objective,
        portfolio.expected_return,
        portfolio.returns.mean,
        portfolio.variance,
        portfolio.returns.variance,
    )
    assert told == pytest.approx(
        (objective, expected, expected, variance, variance), rel=1e-11, abs=1e-11
    )


@pytest.mark.parametrize("lots", [1e3, 1e6, 1e10])
def test_fine_lots_are_proven_and_never_beaten(lots):
    for seed in range(SEEDS // 20):
        problem = small_problem(Random(seed), 12, lots, fine=True)
        exact, bred = (
            lw.solve_many([problem], solver)[0]
            for solver in (lw.Exact(time_limit=60), lw.Genetic(generations=50))
        )
        if isinstance(exact, lw.InfeasibleError):
            assert isinstance(bred, lw.InfeasibleError)
            continue
        Oracle(problem).check(exact)
        Oracle(problem).check(bred)
        assert exact.status == "optimal"
        assert bred.objective <= exact.bound
        assert exact.objective <= bred.bound
