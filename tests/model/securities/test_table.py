import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import lotwise as lw
from support.build import account

COLUMNS = {
    "symbol": ["N", "L", "Z"],
    "price": [10.13, 20.0, 5.5],
    "mean": [0.04, None, None],
    "std": [0.1, None, None],
    "low": [None, -0.1, -0.2],
    "median": [None, None, 0.1],
    "high": [None, 0.2, 0.3],
    "sector": ["Banks", None, "Food"],
    "lot_size": [None, 10, None],
    "max_weight": [0.5, None, 0.2],
    "buy_fee": [None, 0.002, None],
    "tradable": [True, True, False],
}
SECURITIES = [
    lw.Security("N", 10.13, lw.NormalReturn(0.04, 0.1), sector="Banks", max_weight=0.5),
    lw.Security("L", 20, lw.LinearReturn(-0.1, 0.2), lot_size=10, buy_fee=0.002),
    lw.Security(
        "Z", 5.5, lw.ZigzagReturn(-0.2, 0.1, 0.3), sector="Food", max_weight=0.2, tradable=False
    ),
]


@pytest.mark.parametrize(
    "table",
    [
        lw.SecurityTable(**COLUMNS),
        lw.SecurityTable.from_frame(pd.DataFrame(COLUMNS)),
        lw.SecurityTable.from_frame(pd.DataFrame(COLUMNS).convert_dtypes()),
        lw.SecurityTable.from_frame(pl.DataFrame(COLUMNS)),
        lw.SecurityTable.from_frame(
            pl.DataFrame(COLUMNS).rename({"price": "px"}), columns={"price": "px"}
        ),
    ],
)
def test_a_table_is_the_same_as_its_securities(table):
    assert list(table) == table[:] == SECURITIES
    assert pickle.loads(pickle.dumps(table)) == table
    problem = lw.Problem(table, lw.Market(lot_size=100), cash=10_000)
    assert problem.securities is table
    assert problem.solve() == account(*SECURITIES).solve()


def test_arrays_are_copied_and_scalars_spread():
    prices = np.array([10.13, 2.5], dtype=np.float32)
    table = lw.SecurityTable(
        np.array(["A", "B"]), prices, mean=0.05, std=np.array([0.1, 0.2]), lot_size=100
    )
    prices[0] = 1
    assert table[0] == lw.Security("A", 10.13, lw.NormalReturn(0.05, 0.1), lot_size=100)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"price": np.array([1, np.nan, 1])}, "L: price .* not nan"),
        ({"price": [1, 1, "3"]}, "Z: price .* not '3'"),
        ({"price": [1, 2]}, "price has shape"),
        ({"lot_size": np.array([1, 2.5, 1])}, "L: lot_size .* not 2.5"),
        ({"median": [None, None, -0.3]}, "Z: .*the median .* is under the low"),
        ({"std": [None] * 3}, "N: a return needs"),
        ({"symbol": ["A", "B", "A"]}, "A: the symbol appears twice"),
        ({"symbol": [1, 2, 3]}, "symbol at index 0 must be text"),
        ({"sigma": 1}, "not 'sigma'"),
    ],
)
def test_faults_are_named(change, message):
    with pytest.raises(lw.InputError, match=message):
        lw.SecurityTable(**COLUMNS | change)


def test_percentages_draw_a_warning():
    with pytest.warns(lw.LotwiseWarning, match="B has a mean of 400%"):
        lw.SecurityTable(["A", "B"], 10, mean=[0.04, 4], std=0.1)
