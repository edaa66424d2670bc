"""Opens the pickles of the first release, whose classes had other homes and fewer fields."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lotwise import _api
from lotwise._base.checks import trusted
from lotwise._base.frozen import FrozenDict
from lotwise._engine.compiled import compile_problem
from lotwise._model.presets import Board
from lotwise._model.returns.base import Blend
from lotwise._model.returns.pooling import Pooled
from lotwise._model.securities.columns import UNSET, Coded
from lotwise._model.solvers import PaperGenetic

State = Mapping[str, Any]


def _rebuilt(kind: Any, arguments: Callable[[State], State] = dict) -> type:
    """A class whose instances, given the old state, turn into a `kind` built from it."""

    def set_state(self: Any, state: State) -> None:
        object.__setattr__(self, "__class__", kind)
        with trusted():
            self.__init__(**arguments(state))

    return type(kind.__name__, (kind,), {"__slots__": (), "__setstate__": set_state})


def _made_by(make: Callable[..., object]) -> type:
    """Stands for a named tuple, which a pickle makes by calling `__new__`."""
    return type("Made", (), {"__new__": lambda _, *fields: make(*fields)})


def _board(pattern: str, lot_size: int | None, min_order: int | None, max_tax: float) -> Board:
    chinese = re.search(r"\(\?:(.*)\)", pattern)
    board = Board(tuple(chinese[1].split("|"))) if chinese else Board(("00",), (4, 5, 6))
    return board._replace(lot_size=lot_size, min_order=min_order, max_tax=max_tax)


def _table(state: State) -> State:
    symbol, price, _, _, _, sector, lot_size, min_order, buy, sell, cap, tradable = state[
        "_columns"
    ]
    rows = range(len(symbol))
    coded = {"sector": sector, "buy_fee": buy, "sell_fee": sell}
    counts = {"lot_size": lot_size, "min_order": min_order}
    return {
        "symbol": symbol,
        "price": price,
        "name": state["_names"],
        "returns": [state["_returns"].get(row) for row in rows],
        "max_weight": cap,
        "tradable": tradable,
        **dict(zip(("mean", "std", "low", "median", "high"), state["_parameters"].T, strict=True)),
        **{name: [column.at(row) for row in rows] for name, column in coded.items()},
        **{name: np.where(column == UNSET, np.nan, column) for name, column in counts.items()},
    }


def _portfolio(state: State) -> State:
    securities, market, cash, holdings, limits, sell_at_horizon = state["_account"]
    compiled = compile_problem(
        securities, market, None, state["_objective"], cash, holdings, {}, limits, sell_at_horizon
    )
    shares = {compiled.listing.symbols[index]: count for index, count in state["_positions"]}
    return {"compiled": compiled, "statement": compiled.statement(shares)}


def _public(state: State) -> dict[str, Any]:
    return {name: value for name, value in state.items() if not name.startswith("_")}


def _solution(state: State) -> State:
    return _public(state) | {"history": dict(state["_history"])}


_CHANGED: dict[str, object] = {
    "Blend": Blend,
    "Board": _made_by(_board),
    "Coded": Coded,
    "Columns": _made_by(lambda *columns: columns),
    "FrozenDict": FrozenDict,
    "Limits": _rebuilt(_api.Limits),
    "PaperGenetic": PaperGenetic,
    "Pooled": Pooled,
    "Portfolio": _rebuilt(_api.Portfolio, _portfolio),
    "Problem": _rebuilt(_api.Problem, _public),
    "Security": _rebuilt(_api.Security),
    "SecurityTable": _rebuilt(_api.SecurityTable, _table),
    "Solution": _rebuilt(_api.Solution, _solution),
    "_unpickle": lambda *account: account,
}


def find(name: str) -> object:
    """What a pickle means by this name, in whichever of the old modules."""
    return _CHANGED[name] if name in _CHANGED else getattr(_api, name)
