"""Problems too large to enumerate, against an outside solver."""

import os
from random import Random

import pytest

import lotwise as lw
from support.accounts import SUITES
from support.oracle import Oracle
from support.scip import ScipModel, check_against_scip
from support.small import small_problem

SEEDS = int(os.environ.get("LOTWISE_SEEDS", "1000"))


@pytest.mark.filterwarnings("ignore::lotwise.LotwiseWarning")
@pytest.mark.parametrize(
    ("suite", "kind"),
    [(suite, kind) for suite in SUITES if suite != "ties" for kind in SUITES[suite]],
)
def test_realistic_accounts(suite, kind):
    problem = SUITES[suite][kind](40, 5)
    solution, peer = problem.solve(), ScipModel(problem)
    Oracle(problem).check(solution)
    peer.solve(60)
    check_against_scip(problem, solution, peer)


def test_random_rules():
    problems = (small_problem(Random(seed), 10, 100) for seed in range(SEEDS // 2))
    # SCIP's tolerances do not hold at the most hostile scales.
    tame = [problem for problem in problems if 1e3 < problem.wealth < 1e6]
    assert len(tame) > 50
    for problem, answer in zip(tame, lw.solve_many(tame), strict=True):
        peer = ScipModel(problem)
        peer.solve(60)
        check_against_scip(problem, answer, peer)
