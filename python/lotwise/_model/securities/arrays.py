"""Checks users' arrays a whole column at a time, and names the first row at fault."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotwise._base import checks
from lotwise._base.errors import InputError
from lotwise._model.returns.quadrature import Floats
from lotwise._model.securities.columns import UNSET, Coded, Integers, T, encode


def _is_missing(value: object) -> bool:
    if isinstance(value, str):
        return False
    nan = isinstance(value, float | np.floating) and value != value
    return value is None or bool(nan) or type(value).__name__ == "NAType"


def _as_array(values: Any, name: str) -> NDArray[Any]:
    try:
        # NumPy would turn a list's None or NaN into text if the list also held text.
        return np.array(values, dtype=object if isinstance(values, list | tuple) else None)
    except ValueError:
        checks.refuse(name, "a column", values)


class ColumnReader:
    def __init__(self, symbols: Any, columns: Mapping[str, Any]) -> None:
        given = _as_array(symbols, "symbol")
        if given.ndim != 1:
            checks.refuse("symbol", "a column of text", symbols)
        for row, symbol in enumerate(() if checks.are_symbols(given.tolist()) else given):
            checks.symbol(symbol, f"the symbol at index {row}")
        self.symbols: NDArray[np.str_] = given.astype(np.str_)
        self._columns = columns

    def _column(self, name: str) -> NDArray[Any]:
        given = self._columns.get(name)
        column = _as_array(np.nan if given is None else given, name)
        if column.ndim and column.shape != self.symbols.shape:
            raise InputError(
                f"{name} has shape {column.shape}, but there are {len(self.symbols)} symbols"
            )
        return np.broadcast_to(column, self.symbols.shape)

    def each(self, name: str, check: Callable[[Any, str], T]) -> list[T | None]:
        column = self._column(name)
        if column.dtype.kind == "f" and np.isnan(column).all():
            return [None] * len(column)
        # Python's own values are much quicker to walk, but a float32 must still print as one.
        cells = list(column) if column.dtype == np.float32 else column.tolist()
        try:
            return [None if _is_missing(cell) else check(cell, name) for cell in cells]
        except InputError:
            for symbol, cell in zip(self.symbols, cells, strict=True):
                if not _is_missing(cell):
                    check(cell, f"{symbol}: {name}")
            raise

    def numbers(self, name: str, span: checks.Range, *, required: bool = False) -> Floats:
        column = self._column(name)
        if column.dtype.kind not in "fiu":
            column = np.array(self.each(name, span), dtype=np.float64)
        elif column.dtype == np.float32:
            column = column.astype(np.str_)  # the decimals that the floats print as
        values = column.astype(np.float64)
        valid = (values >= span.low) & (values <= span.high)
        if span.whole:
            valid &= values == np.floor(values)
        for row in np.flatnonzero(~valid & (required | ~np.isnan(values))):
            span(values[row], f"{self.symbols[row]}: {name}")
        return values

    def counts(self, name: str, span: checks.Range) -> Integers:
        return np.nan_to_num(self.numbers(name, span), nan=UNSET).astype(np.int64)

    def coded(self, name: str, check: Callable[[Any, str], T]) -> Coded[T]:
        if self._columns.get(name) is None:
            return Coded(np.full(len(self.symbols), UNSET, dtype=np.int64), ())
        return encode(self.each(name, check))

    def texts(self, name: str) -> NDArray[np.object_]:
        return np.array(self.each(name, checks.text), dtype=object)

    def flags(self, name: str) -> NDArray[np.bool_]:
        """Unset means true."""
        return np.array(
            [cell is not False for cell in self.each(name, checks.flag)], dtype=np.bool_
        )
