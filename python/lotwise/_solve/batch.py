"""Many problems at once."""

from collections.abc import Iterable, Iterator
from itertools import chain

from lotwise._base.checks import refuse
from lotwise._base.errors import LotwiseError
from lotwise._engine.compiled import Hook, solve_accounts
from lotwise._model.solvers import Solver
from lotwise._results.solution import Solution
from lotwise._solve.problem import Problem, require_problem
from lotwise._solve.solving import choose_solver, conclude
from lotwise._solve.threads import in_parallel, thread_count

# A long batch keeps a core busy while another thread holds the GIL or collects garbage.
_LARGEST_BATCH = 512


def _batches(count: int, threads: int) -> Iterator[slice]:
    """They shrink towards the end, so that the threads finish together."""
    start = 0
    while start < count:
        size = max(1, min((count - start) // (4 * threads), _LARGEST_BATCH))
        yield slice(start, start + size)
        start += size


def solve_many(
    problems: Iterable[Problem],
    solver: Solver | None = None,
    *,
    threads: int | None = None,
) -> list[Solution | LotwiseError]:
    """Solves on all cores, and answers in order.

    A problem that fails has its error in its place. The time limit is for each problem.
    """
    if not isinstance(problems, Iterable):
        refuse("problems", "an iterable of Problem", problems)
    solver = choose_solver(solver)
    checked = (
        require_problem(problem, f"problems[{index}]") for index, problem in enumerate(problems)
    )
    jobs = [(problem._account, problem.objective) for problem in checked]

    def solve_batch(part: slice, hook: Hook) -> list[Solution | LotwiseError]:
        batch = jobs[part]
        outcomes = solve_accounts(batch, solver, hook)
        return [
            conclude(*job, solver, outcome, hook)
            for job, outcome in zip(batch, outcomes, strict=True)
        ]

    return list(
        chain.from_iterable(
            in_parallel(solve_batch, list(_batches(len(jobs), thread_count(threads))), threads)
        )
    )
