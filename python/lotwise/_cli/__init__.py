"""The `lotwise` command."""

import click


@click.group()
def main() -> None:
    """From experts' estimates of returns to provably best whole-lot orders."""


@main.command()
def demo() -> None:
    """Solve a synthetic 30-security example with the paper's settings."""
    import lotwise as lw

    click.echo("30 synthetic securities, solved by the paper's genetic algorithm.\n")
    click.echo(lw.example_problem().solve(lw.Genetic.paper()))
