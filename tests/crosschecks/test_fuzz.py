"""Wild numbers: only LotwiseError may come out, and never a wrong answer.

LOTWISE_SEEDS=100000 makes it a long run.
"""

import os
from contextlib import suppress
from random import Random

import attrs
import numpy as np
import pytest

import lotwise as lw
from lotwise import _core
from support.oracle import Oracle
from support.small import small_problem

SEEDS = int(os.environ.get("LOTWISE_SEEDS", "1000"))
pytestmark = pytest.mark.filterwarnings("ignore::lotwise.LotwiseWarning")

NUMBERS = [
    0,
    -0.0,
    1,
    -1,
    5e-324,
    1e-300,
    1e-18,
    1e-9,
    0.5,
    1 - 1e-16,
    999,
    1e6,
    -1e6,
    1e9,
    2**53,
    2**63,
    1e18,
    1e30,
    1e308,
]
WILD = [*NUMBERS, float("inf"), float("nan"), None, "1", [], 10**400]


def wilder(random, thing):
    """The same object, with one number somewhere inside it replaced."""
    if isinstance(thing, tuple):
        place = random.randrange(len(thing))
        return (*thing[:place], wilder(random, thing[place]), *thing[place + 1 :])
    if not attrs.has(type(thing)):
        return random.choice(WILD)
    names = [name for name in attrs.fields_dict(type(thing)) if name[0] != "_"]
    name = random.choice(names + ["securities", "returns"] * 3)
    name = name if name in names else random.choice(names)
    return attrs.evolve(thing, **{name: wilder(random, getattr(thing, name))})


def test_wild_problems():
    for seed in range(SEEDS // 2):
        random = Random(seed)
        problem = small_problem(random)
        for _ in range(8):
            with suppress(lw.InputError):
                problem = wilder(random, problem)
        solver = random.choice(
            [lw.Exact(), lw.Genetic(generations=5), attrs.evolve(lw.Genetic.paper(), generations=5)]
        )
        answer = lw.solve_many([problem], attrs.evolve(solver, time_limit=0.1))[0]
        if isinstance(answer, lw.Solution):
            assert "nan" not in str(answer)
            objective, _, _, cash, broken = Oracle(problem).assess(answer.portfolio.shares)
            assert (broken - {"max_std", "min_return"}, float(cash)) == (
                set(),
                answer.portfolio.cash,
            )
            assert not answer.portfolio.violations
            assert answer.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
        if not problem.evaluate(problem.holdings).violations:
            assert answer.bound >= problem.evaluate(problem.holdings).objective - 1e-12 * max(
                1, abs(answer.bound)
            )


def test_the_extension():
    solved = 0
    for seed in range(SEEDS * 3):
        random = Random(seed)

        def maybe(value, random=random):
            return random.choice(WILD) if random.random() < 0.03 else value

        def column(values, dtype=float, random=random):
            cells = [
                random.choice([*NUMBERS, np.nan, np.inf]) if random.random() < 0.04 else each
                for each in values
            ]
            with np.errstate(all="ignore"):
                return maybe(
                    np.array(cells[: 2 if random.random() < 0.01 else None], dtype=float).astype(
                        dtype
                    )
                )

        loadings = column([0.1, 0.2, 0.3, -0.1, 0, 0])
        counts = {
            "lot_size": [1, 100, 7],
            "min_order": [0, 0, 14],
            "held": [0, 137, 0],
            "sector": [0, -1, 0],
            "buy_fee": [0] * 3,
            "sell_fee": [0] * 3,
        }
        columns = {name: column(values, np.int64) for name, values in counts.items()} | {
            "price": column([10, 2.5, 33]),
            "mean": column([0.1, 0.05, 0.2]),
            "loadings": loadings.reshape(2, -1).T if isinstance(loadings, np.ndarray) else loadings,
            "max_weight": column([0.5, np.nan, 1]),
            "tradable": column([1, 1, 1], bool),
        }
        terms = {
            "cash": 5000,
            "cash_return": 0,
            "min_weight": 0,
            "min_trade": 0,
            "min_cash": 0,
            "max_positions": 2,
            "max_turnover": 1,
        }
        terms = {name: maybe(value) for name, value in terms.items()} | {
            "fees": [tuple(map(maybe, (0.001, 0, 5, 0.01, 0, 0)))],
            "sector_caps": [maybe(0.6)],
            "sell_at_horizon": True,
        }
        kind = random.randrange(3)
        breeding = tuple(map(maybe, (8, 5, 0.5, 0.5, 0))) if kind else None
        with suppress(lw.InputError):
            model = _core.Model(columns, terms)
            model.statement([(maybe(0), maybe(100)), (maybe(2), maybe(7))])
            goal = maybe(random.randrange(3)), maybe(0.05)
            _, best, bound, *_ = _core.solve(
                [(model, goal)], (maybe(kind), maybe(1e-6), 0.05, breeding), None
            )[0]
            if best:
                assert model.statement(best[0])[5] == []
                assert best[1] <= bound
                solved += 1
    assert solved > SEEDS / 10
