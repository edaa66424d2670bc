"""The paper's four findings, on our synthetic example."""

import attrs
import numpy as np
import pytest

import lotwise as lw

PROBLEM = lw.example_problem()


def solved(aversion=0.3, **market):
    changed = attrs.evolve(PROBLEM.market, **market)
    return attrs.evolve(PROBLEM, market=changed, objective=lw.TradeOff(aversion)).solve(
        lw.Exact(gap=0)
    )


def test_the_objective_is_the_papers_formula():
    portfolio, a, b = PROBLEM.solve(lw.Genetic.paper()).portfolio, 0.0008, 0.001
    held = [
        (each.price * portfolio.shares.get(each.symbol, 0) / 1e6, each.returns)
        for each in PROBLEM.securities
    ]
    expected = sum(v * ((1 - b) * returns.mean - a - b) for v, returns in held)
    variance = ((1 - b) * sum(v * returns.std for v, returns in held)) ** 2
    assert portfolio.objective == pytest.approx(0.7 * expected - 0.3 * variance, abs=1e-14)


def test_lots_never_raise_the_optimum():
    optima = [solved(lot_size=size).objective for size in (1, 100, 1000, 10_000)]
    assert optima == sorted(optima, reverse=True)
    assert optima[0] > optima[-1]


@pytest.mark.parametrize("aversion", [0, 0.3, 0.9, 0.99, 1])
def test_fees_lower_the_objective_when_the_condition_holds(aversion):
    shares, a, b = solved().portfolio.shares, 0.0008, 0.001
    problem = attrs.evolve(PROBLEM, objective=lw.TradeOff(aversion))
    free = attrs.evolve(problem, market=lw.Market(lot_size=100)).evaluate(shares)
    lost = (1 - aversion) * ((a + b) * sum(free.weights.values()) + b * free.expected_return)
    holds = lost >= aversion * b * (2 - b) * free.variance
    assert (problem.evaluate(shares).objective <= free.objective) == holds
    assert holds == (aversion <= 0.9)


def test_return_and_risk_fall_as_aversion_grows():
    portfolios = [solved(aversion).portfolio for aversion in np.linspace(0, 1, 11)]
    best = max(PROBLEM.securities, key=lambda each: each.returns.mean)
    assert portfolios[0].weights[best.symbol] > 0.98
    assert portfolios[-1].shares == {}
    assert (np.diff([each.expected_return for each in portfolios]) <= 0).all()
    assert (np.diff([each.variance for each in portfolios]) <= 0).all()


def test_fees_cut_return_barely_move_risk_and_the_sell_rate_matters_more():
    free, buying, selling = (
        solved(0.1, lot_size=1, buy_fee=a, sell_fee=b).portfolio
        for a, b in [(0, 0), (0.002, 0), (0, 0.002)]
    )
    for charged in buying, selling:
        assert charged.expected_return < 0.98 * free.expected_return
        assert charged.std == pytest.approx(free.std, rel=0.005)
    shares = solved().portfolio.shares
    costs = [
        attrs.evolve(PROBLEM, market=lw.Market(**{side: 0.0005})).evaluate(shares)
        for side in ("buy_fee", "sell_fee")
    ]
    assert costs[1].expected_return < costs[0].expected_return
