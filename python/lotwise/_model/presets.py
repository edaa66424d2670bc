"""The rules of real markets. docs/markets.md gives their dates and sources."""

from typing import Any, NamedTuple

from lotwise._model.fee import Fee


class Board(NamedTuple):
    """Rules for the securities whose symbol matches `pattern`, which has no groups."""

    pattern: str
    lot_size: int | None = None
    min_order: int | None = None
    max_tax: float | None = None


def _chinese_code(*prefixes: str) -> str:
    return rf"(?<!\d)(?=\d{{6}}(?!\d))(?:{'|'.join(prefixes)})"


_CHINA = {"rate": 0.0003, "minimum": 5}
# Stamp duty is rounded up to a whole dollar, which `fixed` covers.
_HONG_KONG = Fee(rate=0.0008, minimum=18, fixed=1, tax=0.001127)
_TAIWAN = {"rate": 0.001425, "minimum": 20}
_US = {"per_share": 0.005, "minimum": 1, "max_rate": 0.01}

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {"lot_size": 100, "buy_fee": 0.0008, "sell_fee": 0.001},
    "china-a": {
        "lot_size": 100,
        "buy_fee": Fee(**_CHINA, tax=0.00001),
        "sell_fee": Fee(**_CHINA, tax=0.00051),
        "_boards": (
            Board(_chinese_code("688", "689"), lot_size=1, min_order=200),
            Board(_chinese_code("43", "83", "87", "88", "92"), lot_size=1, min_order=100),
            Board(_chinese_code("51", "52", "53", "56", "58", "159"), max_tax=0.0),
        ),
    },
    "hong-kong": {"lot_size": None, "buy_fee": _HONG_KONG, "sell_fee": _HONG_KONG},
    "japan": {"lot_size": 100},
    "taiwan": {
        "lot_size": 1000,
        "buy_fee": Fee(**_TAIWAN),
        "sell_fee": Fee(**_TAIWAN, tax=0.003),
        "_boards": (Board(r"(?<!\d)00\d{2,4}(?!\d)", max_tax=0.001),),
    },
    "us": {"buy_fee": Fee(**_US), "sell_fee": Fee(**_US, tax=0.0000206)},
}
