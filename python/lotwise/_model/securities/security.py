"""One security."""

from typing import Annotated

import attrs

from lotwise._base.checks import FRACTION, LOT, PRICE, SHARES, checked, flag, instance, symbol, text
from lotwise._model.fee import Fee, as_fee
from lotwise._model.returns.base import UncertainReturn

AN_UNCERTAIN_RETURN = instance(
    UncertainReturn, "an UncertainReturn, such as NormalReturn(0.04, 0.1)"
)


def _own_fee(value: Fee | float | None, place: str = "fee") -> Fee | None:
    return None if value is None else as_fee(value, place)


@attrs.frozen(field_transformer=checked)
class Security:
    """Something to hold. What is left unset comes from the market or the limits."""

    symbol: Annotated[str, symbol]
    price: Annotated[float, PRICE]
    returns: Annotated[UncertainReturn, AN_UNCERTAIN_RETURN]
    name: Annotated[str | None, text] = attrs.field(default=None, kw_only=True)
    sector: Annotated[str | None, text] = attrs.field(default=None, kw_only=True)
    lot_size: Annotated[int | None, LOT] = attrs.field(default=None, kw_only=True)
    min_order: Annotated[int | None, SHARES] = attrs.field(default=None, kw_only=True)
    buy_fee: Fee | None = attrs.field(default=None, kw_only=True, converter=_own_fee)
    sell_fee: Fee | None = attrs.field(default=None, kw_only=True, converter=_own_fee)
    max_weight: Annotated[float | None, FRACTION] = attrs.field(default=None, kw_only=True)
    tradable: Annotated[bool, flag] = attrs.field(default=True, kw_only=True)
