"""A genetic algorithm over repeated seeds, beside the proven optimum."""

from typing import NamedTuple

import attrs

from lotwise._base.checks import Range, refuse
from lotwise._engine.compiled import Hook
from lotwise._model.solvers import Exact, Genetic, Solver
from lotwise._results.solution import Improvement, Solution
from lotwise._solve.problem import Problem, require_problem
from lotwise._solve.solving import solve_compiled
from lotwise._solve.threads import in_parallel

_RUNS = Range(1, 10_000, "a whole number from 1 to 10,000", whole=True)


class Run(NamedTuple):
    """One run of a genetic algorithm.

    Attributes:
        seed: What started its random numbers.
        objective: That of its best portfolio.
        shortfall: The optimum's objective less this run's.
        generations: How many it bred.
        seconds: How long it took.
        history: Each generation in which its best objective rose.
    """

    seed: int
    objective: float
    shortfall: float
    generations: int
    seconds: float
    history: tuple[Improvement, ...]


@attrs.frozen
class Convergence:
    """What `convergence` gives.

    Attributes:
        optimum: The exact solver's solution.
        runs: A `Run` for each seed.
    """

    optimum: Solution
    runs: tuple[Run, ...]


def convergence(
    problem: Problem, runs: int = 10, *, solver: Genetic | None = None, threads: int | None = None
) -> Convergence:
    """Runs a genetic algorithm over several seeds, beside the exact solver.

    Args:
        problem: What to solve.
        runs: How many seeds: the solver's own, and those that follow it.
        solver: `Genetic.paper()` by default.
        threads: How many runs to make at a time. By default, one for each core.

    Raises:
        InputError: If an argument is bad.
        InfeasibleError: If no portfolio keeps every rule.
    """
    require_problem(problem)
    if not isinstance(solver, Genetic | None):
        refuse("solver", "Genetic() or Genetic.paper()", solver)
    genetic = solver or Genetic.paper()
    seeds = range(genetic.seed, genetic.seed + _RUNS(runs, "runs"))

    def solve(each: Solver, hook: Hook) -> Solution:
        return solve_compiled(problem._compiled, each, hook)

    solvers: list[Solver] = [Exact(), *(attrs.evolve(genetic, seed=seed) for seed in seeds)]
    optimum, *bred = in_parallel(solve, solvers, threads)
    rows = (
        Run(
            seed,
            run.objective,
            max(optimum.objective - run.objective, 0.0),
            run.steps,
            run.seconds,
            run.history,
        )
        for seed, run in zip(seeds, bred, strict=True)
    )
    return Convergence(optimum, tuple(rows))
