"""The `lotwise` command. Commands import the library late, so that `--help` is quick."""

import gc
import os
from typing import TYPE_CHECKING, Any

import click

from lotwise._base.errors import InputError
from lotwise._cli.console import progress_bar, reporting, say, say_json
from lotwise._cli.options import problem_options
from lotwise._cli.saving import require_not_an_input, write_whole

if TYPE_CHECKING:
    from lotwise import Problem, Solution
    from lotwise._model.solvers import Solver

_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="lotwise")
def commands() -> None:
    """From experts' estimates of returns to provably best whole-lot orders.

    Exit codes: 2 bad input, 3 no portfolio keeps the rules, 4 none was found in time.
    """


def main() -> None:
    # The process is short and its matrices are small, so neither of these pays for itself.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    try:
        commands(prog_name="lotwise")
    finally:
        gc.freeze()


def _load(estimates: str, flags: dict[str, Any], output: str | None) -> "tuple[Problem, Solver]":
    from lotwise._cli.inputs import problem_from, solver_from
    from lotwise._cli.settings import merge

    settings = merge(flags)
    require_not_an_input(
        output,
        [estimates, flags["settings"], settings.get("holdings"), *settings.get("prices", ())],
    )
    solver = solver_from(settings)
    return problem_from(estimates, settings), solver


def _solve(problem: "Problem", solver: "Solver") -> "Solution":
    limit = solver.time_limit
    with progress_bar("Searching") as update:
        return problem.solve(
            solver, progress=lambda now: update("Searching", now.seconds / limit if limit else None)
        )


@commands.command()
@_json_option
@click.option("--output", "-o", metavar="FILE", help="Also write the orders to a CSV file.")
@problem_options
def solve(estimates: str, as_json: bool, output: str | None, **flags: Any) -> None:
    """Find the best orders for the securities in ESTIMATES, a CSV or Excel file.

    A FRACTION is written as 0.08 or 8%.
    """
    with reporting(as_json) as warnings:
        from lotwise._cli.export import orders_csv, solution_json

        solution = _solve(*_load(estimates, flags, output))
        portfolio = solution.portfolio
        if output is not None:
            write_whole(output, orders_csv(portfolio.orders))
        if as_json:
            return say_json(solution_json(solution) | {"warnings": warnings})
        say("\n".join([str(solution), *portfolio._outlook()]))


@commands.command()
@_json_option
@click.option("--output", "-o", metavar="FILE", help="Also write the points to a CSV file.")
@click.option("--points", type=int, default=20, show_default=True, help="How many levels of risk.")
@problem_options
def frontier(estimates: str, as_json: bool, output: str | None, points: int, **flags: Any) -> None:
    """List the most return to be had at each level of risk, in whole lots."""
    with reporting(as_json) as warnings:
        from lotwise import analysis
        from lotwise._cli.export import frontier_csv, frontier_json, frontier_text

        problem, solver = _load(estimates, flags, output)
        with progress_bar("Solving"):
            found = analysis.frontier(problem, points, solver=solver)
        if output is not None:
            write_whole(output, frontier_csv(found))
        if as_json:
            return say_json({"points": frontier_json(found), "warnings": warnings})
        say(frontier_text(found))


@commands.command()
@click.option("--output", "-o", metavar="FILE", default="report.html", show_default=True)
@problem_options
def report(estimates: str, output: str, **flags: Any) -> None:
    """Solve, and write the orders, figures and charts to one HTML page."""
    with reporting() as warnings:
        from lotwise._report.page import page

        problem, solver = _load(estimates, flags, output)
        solution = _solve(problem, solver)
        with progress_bar("Studying") as update:
            write_whole(
                output, page(problem, solution, solver, warnings, update).encode("utf-8", "replace")
            )
        say(f"Wrote {output}.")


@commands.command()
@click.argument("folder", default=".")
def template(folder: str) -> None:
    """Write starter estimates, holdings and settings into FOLDER."""
    with reporting():
        from lotwise._cli.templates import TEMPLATES

        paths = {name: os.path.normpath(os.path.join(folder, name)) for name in TEMPLATES}
        if taken := [path for path in paths.values() if os.path.lexists(path)]:
            raise InputError(f"nothing was written, as these exist already: {', '.join(taken)}")
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be made ({error.strerror})") from None
        for name, path in paths.items():
            write_whole(
                path, TEMPLATES[name].encode("utf-8-sig" if name.endswith(".csv") else "utf-8")
            )
        say(f"Wrote {', '.join(paths.values())}. Put in your own figures, then run:")
        say(f"  lotwise solve {paths['estimates.csv']} --settings {paths['settings.toml']}")


@commands.command()
def demo() -> None:
    """Solve a synthetic 30-security example with the paper's settings."""
    from lotwise import Genetic, example_problem

    problem = example_problem()
    bred, proven = problem.solve(Genetic.paper()), problem.solve()
    say(
        f"30 synthetic securities, solved by the paper's genetic algorithm in "
        f"{bred.seconds * 1e3:.0f} ms:\n\n{bred}"
    )
    say(
        f"\nThe exact solver proves an optimum of {proven.objective:.6f} in "
        f"{proven.seconds * 1e3:.2f} ms."
    )
