"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

_CODES = "USD|HKD|CNY|CNH|RMB|JPY|TWD|NTD|EUR|GBP|CHF|CAD|AUD|SGD|KRW|INR|SEK|NOK|DKK"
# Shift-JIS has its yen sign where ASCII has the backslash.
_CURRENCY = rf"(?:US|HK|NT|CN|JP|CA?|AU?|S|R)?[$¥]|[€£₩₹\\]|港元|港币|美元|[元円]|{_CODES}"
_NUMERAL = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<late_sign>[-+]?)"
    r"(?P<digits>[0-9.,][0-9.,' ]*?)(?P<exponent>e[-+]?[0-9]{1,3})? ?"
    rf"(?:(?P<percent>%)|(?P<after>{_CURRENCY})|(?P<unit>shares?|[股株]))?",
    re.IGNORECASE,
)
_SIMPLE = re.compile(r"(-?(?![1-9][0-9]{0,2}\.[0-9]{3}\b)[0-9]+(?:\.[0-9]+)?)(%?)")
_LOOKALIKES = str.maketrans("−–—’", "---'")
_THOUSANDS = r"[1-9][0-9]{0,2}(?P<group>[%s' ])(?:[0-9]{3}(?P=group))*[0-9]{3}"
_LAKHS = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
_FORMS = {
    ".": re.compile(rf"(?:[0-9]*|{_THOUSANDS % ','}|{_LAKHS})(?:\.[0-9]*)?"),
    ",": re.compile(rf"(?:[0-9]*|{_THOUSANDS % '.'})(?:,[0-9]*)?"),
}


class Numeral(NamedTuple):
    # The number for each decimal mark under which the text makes sense.
    readings: dict[str, float]
    is_percent: bool
    currency: str
    counts_shares: bool

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1


def parse(text: str) -> Numeral | None:
    if len(text) > 64:
        return None
    if simple := _SIMPLE.fullmatch(text):
        # The exponent shifts the decimal point exactly, which dividing by 100 would not.
        value = float(simple[1] + "e-2" * bool(simple[2]))
        return Numeral(
            dict.fromkeys("." if "." in text else ".,", value), bool(simple[2]), "", False
        )
    text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.startswith("(") and text.endswith(")%"):
        text = f"-{text[1:-2].strip()}%"
    match = _NUMERAL.fullmatch(text)
    if not match or (match["sign"] and match["late_sign"]) or not match["digits"].strip("., '"):
        return None
    readings = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(match["digits"]):
            plain = re.sub(rf"[^0-9{mark}]", "", match["digits"]).replace(mark, ".")
            value = float(match["sign"] + match["late_sign"] + plain + (match["exponent"] or ""))
            readings[mark] = from_percent(value) if match["percent"] else value
    currency = (match["before"] or match["after"] or "").upper()
    return (
        Numeral(readings, bool(match["percent"]), currency, bool(match["unit"]))
        if readings
        else None
    )


def from_percent(value: float) -> float:
    """Shifts the decimal point, so that 0.07% is the float that prints as 0.0007."""
    return float(Decimal(repr(value)).scaleb(-2))
