"""What a number format adds to the meaning of a number."""

import re
from functools import lru_cache
from typing import NamedTuple

from lotwise._files.cells import Shown
from lotwise._files.numerals import shifted

# Quoted text, an escaped character, a currency, and then what shows nothing: a colour or
# condition, padding, and fill.
_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"|[\\!](?P<escaped>.)|\[\$(?P<sign>[^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].'
    r"|(?P<digits>(?i:general)|G/通用格式|G/標準|@|[0#?][0#?.,/ ]*(?:[eE][-+]0+)?|\.[0#?]+,*)"
    r"|(?P<bare>.)"
)


class _Format(NamedTuple):
    before: str = ""
    after: str = ""
    # Whole numbers are padded with zeros to this width.
    width: int = 0
    # Each comma after the digits shows the number a thousand times smaller.
    thousands: int = 0
    is_percent: bool = False


@lru_cache(maxsize=1024)
def _format(code: str) -> _Format:
    """By the section for positive numbers. The others differ in sign and colour, not in unit."""
    texts, digits, is_percent = ["", ""], "", False
    for token in _TOKEN.finditer(code):
        if token["bare"] == ";":
            break
        if token["digits"]:
            digits += token["digits"].strip()
        elif token.lastgroup:
            is_percent |= token["bare"] == "%"
            texts[bool(digits)] += token[token.lastgroup]
    before, after = (text.strip(" \xa0()+-−▲▼△↑↓") for text in texts)
    width = len(digits) if set(digits) == {"0"} else 0
    return _Format(before, after, width, len(digits) - len(digits.rstrip(",")), is_percent)


def as_shown(value: float, code: str) -> float:
    """The bare number, unless its format gives it a unit or zeros."""
    form = _format(code)
    if form[:2] == ("", "") and form.width < 2 and not form.thousands:
        return value
    # Excel shows 15 digits, and what lies beyond them is the noise of formulas.
    value = float(f"{value:.15g}")
    number = shifted(value, 2 * form.is_percent - 3 * form.thousands)
    text = form.before + f"{number:.15g}".zfill(form.width if value % 1 == 0 else 0) + form.after
    return Shown(value, text, number, f"{form.before} {form.after}".strip())
