"""The rules that an investor sets for the whole portfolio."""

from collections.abc import Mapping
from typing import Annotated

import attrs

from lotwise._base.checks import AMOUNT, FRACTION, SHARES, Range, checked, entries, text, warn
from lotwise._base.frozen import FrozenDict

_TURNOVER = Range(0, 1e6, "a fraction of the wealth (0.5 for 50%)")


def _sector_caps(value: object, place: str) -> float | Mapping[str, float]:
    if not hasattr(value, "items"):
        return float(FRACTION(value, place))
    caps = entries(value, place, "a mapping").items()
    return FrozenDict(
        {text(name, f"a key of {place}"): FRACTION(cap, f"{place}[{name!r}]") for name, cap in caps}
    )


@attrs.frozen(kw_only=True, field_transformer=checked)
class Limits:
    """Weights and turnover are fractions of the wealth; `min_trade` and `min_cash` are money."""

    max_weight: Annotated[float | None, FRACTION] = None
    min_weight: Annotated[float, FRACTION] = 0.0
    max_positions: Annotated[int | None, SHARES] = None
    max_sector_weight: Annotated[float | Mapping[str, float] | None, _sector_caps] = None
    max_turnover: Annotated[float | None, _TURNOVER] = None
    min_trade: Annotated[float, AMOUNT] = 0.0
    min_cash: Annotated[float, AMOUNT] = 0.0

    def __attrs_post_init__(self) -> None:
        if self.max_turnover is not None and self.max_turnover > 2:
            warn(
                f"A max_turnover of {self.max_turnover:g} limits nothing, since turnover is at "
                f"most 2. If percent was meant, write {self.max_turnover / 100:g}."
            )
