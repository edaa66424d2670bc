"""Securities as arrays, in the order in which they were given."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from lotwise._base.errors import InputError
from lotwise._model.fee import Fee
from lotwise._model.returns.base import UncertainReturn
from lotwise._model.returns.quadrature import Floats
from lotwise._model.securities.security import Security

Integers: TypeAlias = NDArray[np.int64]
T = TypeVar("T", bound=Hashable)

UNSET = -1


class Coded(NamedTuple, Generic[T]):
    """A column with few distinct values: an index into `values` for each row, or `UNSET`."""

    codes: Integers
    values: tuple[T, ...]

    def at(self, row: int) -> T | None:
        return None if self.codes[row] == UNSET else self.values[self.codes[row]]


def encode(column: Iterable[T | None]) -> Coded[T]:
    seen: dict[T, int] = {}
    codes = [UNSET if value is None else seen.setdefault(value, len(seen)) for value in column]
    return Coded(np.array(codes, dtype=np.int64), tuple(seen))


class Columns(NamedTuple):
    """An unset count is `UNSET`, and an unset `max_weight` is NaN."""

    symbol: NDArray[np.str_]
    price: Floats
    mean: Floats
    shape: Floats
    # The returns that have no shape, by row.
    curved: dict[int, UncertainReturn]
    sector: Coded[str]
    lot_size: Integers
    min_order: Integers
    buy_fee: Coded[Fee]
    sell_fee: Coded[Fee]
    max_weight: Floats
    tradable: NDArray[np.bool_]


def columns_of(securities: Sequence[Security]) -> Columns:
    def counts(values: Iterable[int | None]) -> Integers:
        return np.array([UNSET if value is None else value for value in values], dtype=np.int64)

    shapes = [each.returns._shape for each in securities]
    return Columns(
        symbol=np.array([each.symbol for each in securities], dtype=np.str_),
        price=np.array([each.price for each in securities]),
        mean=np.array([each.returns.mean for each in securities]),
        shape=np.array([shape or (0.0, 0.0, 0.0) for shape in shapes]),
        curved={row: securities[row].returns for row, shape in enumerate(shapes) if shape is None},
        sector=encode(each.sector for each in securities),
        lot_size=counts(each.lot_size for each in securities),
        min_order=counts(each.min_order for each in securities),
        buy_fee=encode(each.buy_fee for each in securities),
        sell_fee=encode(each.sell_fee for each in securities),
        max_weight=np.array([each.max_weight for each in securities], dtype=np.float64),
        tradable=np.array([each.tradable for each in securities], dtype=np.bool_),
    )


def symbol_order(symbols: NDArray[np.str_]) -> NDArray[np.intp]:
    """The rows in the order of their symbols, which must differ."""
    order = np.argsort(symbols, kind="stable")
    repeats = np.flatnonzero(symbols[order[1:]] == symbols[order[:-1]])
    if len(repeats):
        first, second = order[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"{symbols[first]}: the symbol appears twice, at indices {first} and {second}"
        )
    return order
