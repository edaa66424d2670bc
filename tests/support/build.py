"""Shorthand for the problems in tests."""

import attrs

import lotwise as lw


def stock(symbol="A", price=10, mean=0.1, std=0.1, **terms):
    return lw.Security(symbol, price, lw.NormalReturn(mean, std), **terms)


def account(*securities, market=None, cash=10_000, objective=None, holdings=None, **limits):
    return lw.Problem(
        securities or [stock()],
        market or lw.Market(lot_size=100),
        cash=cash,
        objective=objective or lw.TradeOff(0.3),
        holdings=holdings,
        limits=lw.Limits(**limits),
    )


def endless():
    """Every portfolio leaves 0.5 idle, which no bound can tell, so a proof never ends."""
    securities = [stock(f"S{row}", 7 + row) for row in range(40)]
    return account(*securities, market=lw.Market(), cash=10_000.5, objective=lw.TradeOff(0))


def hurried(problem, solver, time_limit):
    """The first solution that comes as the time limit doubles, so there is always one to check."""
    while time_limit < 60:
        try:
            return problem.solve(attrs.evolve(solver, time_limit=time_limit))
        except lw.TimeLimitError:
            time_limit = 2 * time_limit or 1e-6
    raise AssertionError("no solution came within a minute")


SOLVERS = {"exact": lw.Exact(), "tuned": lw.Genetic(), "paper": lw.Genetic.paper()}
