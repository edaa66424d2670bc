"""Many securities, held as arrays."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from lotwise._base import checks
from lotwise._base.errors import InputError
from lotwise._model.fee import as_fee
from lotwise._model.returns import families
from lotwise._model.returns.base import UncertainReturn
from lotwise._model.returns.quadrature import Floats
from lotwise._model.securities.arrays import ColumnReader
from lotwise._model.securities.columns import UNSET, Columns, columns_of, symbol_order
from lotwise._model.securities.security import AN_UNCERTAIN_RETURN, Security

_FAMILIES: dict[tuple[str, ...], type[UncertainReturn]] = {
    ("mean", "std"): families.NormalReturn,
    ("low", "high"): families.LinearReturn,
    ("low", "median", "high"): families.ZigzagReturn,
}
_PARAMETERS = ("mean", "std", "low", "median", "high")
_FIELDS = (
    "symbol",
    "price",
    "returns",
    *_PARAMETERS,
    *(field.name for field in attrs.fields(Security) if field.kw_only),
)


@attrs.frozen(init=False, eq=False, repr=False)
class SecurityTable(Sequence[Security]):
    """A sequence of securities that makes a `Security` only for a row that is asked for.

    Besides `symbol` and `price`, give `mean` and `std` (normal returns), `low` and `high`
    (linear), `low`, `median` and `high` (zigzag), or `returns`, and any keyword of `Security`.
    A column may be one value for all rows.
    NaN or None leaves a row's value unset, so families can mix.
    """

    _columns: Columns
    _parameters: Floats
    _returns: dict[int, UncertainReturn]
    _names: NDArray[np.object_]

    def __init__(self, symbol: ArrayLike, price: ArrayLike, **columns: Any) -> None:
        _require_fields(columns)
        reader = ColumnReader(symbol, columns | {"price": price})
        symbol_order(reader.symbols)
        spans = (checks.SPREAD if name == "std" else checks.RETURN for name in _PARAMETERS)
        parameters = np.column_stack([*map(reader.numbers, _PARAMETERS, spans)])
        given = reader.each("returns", AN_UNCERTAIN_RETURN)
        ready = {row: returns for row, returns in enumerate(given) if returns is not None}
        mean, shape = _moments(reader.symbols, parameters, ready)
        table = Columns(
            symbol=reader.symbols,
            price=reader.numbers("price", checks.PRICE, required=True),
            mean=mean,
            shape=shape,
            curved={row: returns for row, returns in ready.items() if returns._shape is None},
            sector=reader.coded("sector", checks.text),
            lot_size=reader.counts("lot_size", checks.LOT),
            min_order=reader.counts("min_order", checks.SHARES),
            buy_fee=reader.coded("buy_fee", as_fee),
            sell_fee=reader.coded("sell_fee", as_fee),
            max_weight=reader.numbers("max_weight", checks.FRACTION),
            tradable=reader.flags("tradable"),
        )
        self.__attrs_init__(table, parameters, ready, reader.texts("name"))

    @classmethod
    def from_frame(cls, frame: Any, *, columns: Mapping[str, str] | None = None) -> "SecurityTable":
        """From a pandas or Polars frame whose columns are named as the arguments are.

        `columns` maps an argument to the frame's name for it. Other columns are ignored.
        """
        if not hasattr(frame, "columns"):
            checks.refuse("frame", "a pandas or Polars data frame", frame)
        renamed = checks.entries(columns or {}, "columns", "a mapping of field to column")
        _require_fields(renamed)
        present = list(frame.columns)
        sources = {field: renamed.get(field, field) for field in _FIELDS}
        for field in ("symbol", "price", *renamed):
            if sources[field] not in present:
                raise InputError(f"the frame has no column {sources[field]!r}; it has {present}")
        return cls(
            **{
                field: frame[source].to_numpy()
                for field, source in sources.items()
                if source in present
            }
        )

    def __len__(self) -> int:
        return len(self._names)

    @overload
    def __getitem__(self, row: int) -> Security: ...
    @overload
    def __getitem__(self, row: slice) -> list[Security]: ...
    def __getitem__(self, row: int | slice) -> Security | list[Security]:
        if isinstance(row, slice):
            return [self[each] for each in range(len(self))[row]]
        table, row = self._columns, range(len(self))[row]
        lot_size, min_order, cap = table.lot_size[row], table.min_order[row], table.max_weight[row]
        return Security(
            str(table.symbol[row]),
            table.price[row],
            self._returns.get(row) or _returns_of(table.symbol[row], self._parameters[row]),
            name=self._names[row],
            sector=table.sector.at(row),
            lot_size=None if lot_size == UNSET else lot_size,
            min_order=None if min_order == UNSET else min_order,
            buy_fee=table.buy_fee.at(row),
            sell_fee=table.sell_fee.at(row),
            max_weight=None if np.isnan(cap) else cap,
            tradable=table.tradable[row],
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SecurityTable | list) and list(self) == list(other)

    def __hash__(self) -> int:
        return hash(self._columns.price.tobytes())

    def __repr__(self) -> str:
        return f"<SecurityTable of {len(self):,} securities>"


def as_securities(value: Iterable[Security], place: str = "securities") -> Sequence[Security]:
    if not isinstance(value, Iterable):
        checks.refuse(place, "an iterable of Security", value)
    securities = value if isinstance(value, SecurityTable) else tuple(value)
    if not securities:
        raise InputError(f"{place} is empty")
    if isinstance(securities, tuple):
        for index, security in enumerate(securities):
            if not isinstance(security, Security):
                checks.refuse(f"{place}[{index}]", "a Security", security)
    return securities


def columns_in(securities: Sequence[Security]) -> Columns:
    return securities._columns if isinstance(securities, SecurityTable) else columns_of(securities)


def _require_fields(names: Mapping[str, object]) -> None:
    for name in names:
        if name not in _FIELDS:
            checks.refuse("a column", "one of " + ", ".join(_FIELDS), name)


def _returns_of(symbol: str, parameters: Floats) -> UncertainReturn:
    given = {
        name: value
        for name, value in zip(_PARAMETERS, parameters.tolist(), strict=True)
        if value == value
    }
    if tuple(given) not in _FAMILIES:
        choices = ", or ".join("/".join(names) for names in _FAMILIES)
        raise InputError(
            f"{symbol}: a return needs {choices}; this row has {given or 'none (NaN)'}"
        )
    try:
        with checks.trusted():
            return _FAMILIES[tuple(given)](**given)
    except InputError as error:
        raise InputError(f"{symbol}: {error}") from None


def _moments(
    symbols: NDArray[np.str_], parameters: Floats, ready: Mapping[int, UncertainReturn]
) -> tuple[Floats, Floats]:
    mean, std, low, median, high = parameters.T
    given = ~np.isnan(parameters)
    known = [(given == [name in names for name in _PARAMETERS]).all(axis=1) for names in _FAMILIES]
    known.append(np.zeros(len(symbols), dtype=np.bool_))
    known[-1][list(ready)] = True
    for row in np.flatnonzero(known[-1] & given.any(axis=1)):
        raise InputError(f"{symbols[row]}: give returns or its parameters, but not both")
    median = np.where(np.isnan(median), (low + high) / 2, median)
    for row in np.flatnonzero(~np.any(known, axis=0) | (median < low) | (high < median)):
        _returns_of(symbols[row], parameters[row])  # raises, in the words of the single case
    centre, ramp, kink = families.zigzag_moments(low, median, high)
    mean, shape = (
        np.where(np.isnan(mean), centre, mean),
        np.nan_to_num(np.column_stack([std, ramp, kink])),
    )
    spread = np.linalg.norm(shape, axis=1)
    for row in np.flatnonzero(
        (abs(mean) >= families.SUSPECT_MEAN) | (spread >= families.SUSPECT_STD)
    )[:1]:
        checks.warn(families.percent_slip(symbols[row], mean[row], spread[row]))
    for place, returns in ready.items():
        mean[place], shape[place] = returns.mean, returns._shape or 0
    return mean, shape
