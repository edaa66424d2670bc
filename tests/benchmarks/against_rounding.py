"""What most people do instead: round continuous weights to lots."""

import math
from statistics import median

from benchmarks.against_scip import problems
from benchmarks.timing import SCIP_SECONDS, header, row, shortfall, sized
from support.rules import terms_of
from support.scip import ScipModel


def rounded(problem, wanted, rounding):
    """The portfolio whose orders are those to the `wanted` shares, rounded to lots."""
    shares = {}
    for terms in terms_of(problem)[0]:
        symbol, held, lot = terms.security.symbol, int(terms.held), int(terms.lot_size)
        order = lot * rounding((wanted[symbol] - held) / lot + 1e-6)
        if 0 <= order < terms.min_order:
            order = 0
        shares[symbol] = max(0, held + order) if wanted[symbol] > 1e-3 else 0
    return problem.evaluate(shares)


def rounding():
    """the optimum in divisible shares, with all fees and limits, rounded to lots"""
    header(
        "Suite",
        "Rounding",
        "Problems",
        "Overdraws",
        "Breaks another rule",
        "Median loss if valid",
        "Worst loss if valid",
    )
    for suite in ("paper", "account"):
        cases = []
        for problem in problems(suite, sized(2, 1), largest=300):
            peer = ScipModel(problem, divisible=True)
            peer.solve(SCIP_SECONDS)
            cases.append((problem, peer.shares(), problem.solve().objective))
        for name, way in {"nearest": round, "down": math.floor}.items():
            results = [(rounded(problem, wanted, way), best) for problem, wanted, best in cases]
            overdrawn = sum(portfolio.cash < 0 for portfolio, _ in results)
            losses = [
                shortfall(portfolio.objective, best)
                for portfolio, best in results
                if not portfolio.violations
            ]
            row(
                suite,
                name,
                len(cases),
                overdrawn,
                len(cases) - overdrawn - len(losses),
                *(f"{figure(losses):.2%}" if losses else "" for figure in (median, max)),
            )
