"""The rules and fees that apply to every security unless it has its own."""

from typing import Annotated

import attrs

from lotwise._base.checks import LOT, SHARES, Range, checked, refuse, warn
from lotwise._model.fee import Fee, as_fee
from lotwise._model.presets import PRESETS, Board

_CASH_RETURN = Range(-0.999, 1e3, "a return above -1 (0.02 for 2%) and at most 1000")


@attrs.frozen(kw_only=True, field_transformer=checked)
class Market:
    """Order sizes, fees, and what cash earns by the horizon.

    With `lot_size=None`, every security must give its own.
    """

    lot_size: Annotated[int | None, LOT] = 1
    min_order: Annotated[int, SHARES] = 0
    buy_fee: Fee = attrs.field(default=Fee(), converter=as_fee)
    sell_fee: Fee = attrs.field(default=Fee(), converter=as_fee)
    cash_return: Annotated[float, _CASH_RETURN] = 0.0
    _boards: tuple[Board, ...] = attrs.field(default=(), alias="_boards", repr=False)

    def __attrs_post_init__(self) -> None:
        if self.cash_return >= 0.5:
            warn(
                f"A cash_return of {self.cash_return:g} is {self.cash_return:.0%}. Returns are "
                f"fractions: if percent was meant, write {self.cash_return / 100:g}."
            )

    @classmethod
    def preset(cls, name: str) -> "Market":
        """A real market's rules, with a typical commission. Change it with `attrs.evolve`."""
        if not isinstance(name, str) or name not in PRESETS:
            refuse("the market", "one of " + ", ".join(PRESETS), name)
        return cls(**PRESETS[name])
