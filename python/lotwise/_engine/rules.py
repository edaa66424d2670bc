"""Settles which lot size, fees and caps apply to each security."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from lotwise._base.checks import trusted, warn
from lotwise._base.errors import InputError
from lotwise._base.text import listing
from lotwise._model.fee import Fee
from lotwise._model.limits import Limits
from lotwise._model.market import Market
from lotwise._model.returns.quadrature import Floats
from lotwise._model.securities.columns import UNSET, Coded, Columns, Integers


class Terms(NamedTuple):
    """A security's own terms come first, then its board's, then the market's or the limits'."""

    lot_size: Integers
    min_order: Integers
    buy_fee: Coded[Fee]
    sell_fee: Coded[Fee]
    max_weight: Floats
    # Only the sectors that have a cap.
    sector: Coded[str]
    sector_caps: list[float]


def settle_terms(columns: Columns, market: Market, limits: Limits) -> Terms:
    boards = _boards(columns, market)

    def counts(own: Integers, field: str) -> Integers:
        fallback = getattr(market, field)
        choices = [getattr(board, field) or fallback for board in market._boards]
        choices.append(fallback)
        return np.where(
            own == UNSET, np.array([UNSET if n is None else n for n in choices])[boards], own
        )

    def fees(own: Coded[Fee], usual: Fee) -> Coded[Fee]:
        with trusted():
            choices = [
                usual
                if board.max_tax is None
                else attrs.evolve(usual, tax=min(usual.tax, board.max_tax))
                for board in market._boards
            ]
        return Coded(
            np.where(own.codes == UNSET, len(own.values) + boards, own.codes),
            (*own.values, *choices, usual),
        )

    lot_size = counts(columns.lot_size, "lot_size")
    unknown = (lot_size == UNSET) & columns.tradable
    if unknown.any():
        raise InputError(
            f"{listing(columns.symbol[unknown])}: lot_size is not set. This market has no "
            "common lot size, so give each security's own."
        )
    usual_cap = np.nan if limits.max_weight is None else limits.max_weight
    return Terms(
        np.maximum(lot_size, 1),
        counts(columns.min_order, "min_order"),
        fees(columns.buy_fee, market.buy_fee),
        fees(columns.sell_fee, market.sell_fee),
        np.where(np.isnan(columns.max_weight), usual_cap, columns.max_weight),
        *_capped_sectors(columns, limits.max_sector_weight),
    )


def _boards(columns: Columns, market: Market) -> Integers:
    """The index of each security's board. One past the last stands for none."""
    boards = np.full(len(columns.symbol), len(market._boards), dtype=np.int64)
    if market._boards:
        search = re.compile("|".join(f"({board.pattern})" for board in market._boards)).search
        for row, match in enumerate(map(search, columns.symbol.tolist())):
            if match and match.lastindex:
                boards[row] = match.lastindex - 1
    return boards


def _capped_sectors(
    columns: Columns, limit: float | Mapping[str, float] | None
) -> tuple[Coded[str], list[float]]:
    codes, known = columns.sector
    if limit is None:
        return Coded(np.full_like(codes, UNSET), ()), []
    if isinstance(limit, Mapping):
        caps = limit
    elif not known:
        raise InputError("max_sector_weight is set, but no security has a sector")
    else:
        caps = dict.fromkeys(known, limit)
        if (codes == UNSET).any():
            warn(
                f"max_sector_weight does not cap {listing(columns.symbol[codes == UNSET])}: "
                "no sector is given."
            )
    for name in sorted(caps.keys() - set(known)):
        raise InputError(
            f"max_sector_weight: no security is in the sector {name!r}. "
            + (
                f"The sectors are {listing(map(repr, sorted(known)), 20)}."
                if known
                else "No security has a sector."
            )
        )
    capped = {name: index for index, name in enumerate(sorted(caps))}
    recoded = np.array([*(capped.get(name, UNSET) for name in known), UNSET], dtype=np.int64)
    return Coded(recoded[codes], tuple(capped)), [caps[name] for name in capped]
