"""Seeds on which a long run went wrong. Each asserts its verdict, so changed draws are noticed."""

from random import Random

import attrs
import pytest

import lotwise as lw
from support.build import SOLVERS
from support.oracle import check_against_enumeration
from support.small import small_problem


def drawn(seed, **limits):
    problem = small_problem(Random(seed))
    return attrs.evolve(problem, limits=attrs.evolve(problem.limits, **limits))


@pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)
@pytest.mark.parametrize(
    ("seed", "limits"),
    [
        (403, {"min_cash": 10_930_000}),
        (437, {"max_sector_weight": 0.5117}),
        (4505, {"min_invested": 0.2666}),
        (5728, {}),
        (12441, {"max_sector_weight": 0.7641}),
    ],
)
def test_no_portfolio_is_made_up_under_a_covariance(seed, limits, solver):
    problem = drawn(seed, **limits)
    assert problem.covariance is not None
    assert check_against_enumeration(problem, solver) is None


def test_the_tuned_ga_leaves_the_empty_portfolio():
    solution = check_against_enumeration(drawn(738), lw.Genetic())
    assert solution.portfolio.shares == {"S1": 1}
