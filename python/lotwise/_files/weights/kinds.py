"""Tells the securities in a list of holdings from its cash and derivatives."""

import re

from lotwise._files.cells import BLANKS, text_at
from lotwise._files.sheet import Sheet
from lotwise._files.units import of_currency

_CASH = re.compile(r"\W*(?:cash|cash(?:usd|eur|gbp)|(?:usd|eur|gbp)cash|现金|現金)\W*")
_DERIVATIVE = re.compile(r"(?i)\b(?:futures?|forwards?|fx|options?|swaps?|collateral|derivat\w+)\b")
_LIQUID = re.compile(r"(?i)\b(?:cash|money market|geldmarkt|currency)\b")
# A root, a month's letter and a year, with the month again in the name: ESM3, S&P500 EMINI JUN 23.
_CONTRACT = re.compile(r"[A-Z]{1,4}[FGHJKMNQUVXZ]\d\d?(?: .*)?")
_EXPIRY = re.compile(r"(?i)(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w* ?\d\d")
_MONEY = re.compile(
    r"(?i)(?:[a-z.]+ ){0,2}(?:dollars?|euro|yen|pound|sterling|franc|cash|currency)"
)
_NO_PRICE_BUT_ONE = re.compile(r"\D*(?:1(?:[.,]0*)?)?\D*")


def why_no_security(sheet: Sheet, row: int) -> str | None:
    """What the row is, if it is nothing that can be bought on an exchange by its symbol."""
    symbol = sheet.symbols[row]
    kind, sector, name, price = (
        text_at(sheet.rows[row], sheet.columns.get(field))
        for field in ("kind", "sector", "name", "price")
    )
    # A person's own plan may well class a fund of bills as cash, and mean to buy it.
    if "value" in sheet.columns:
        for label in (kind, sector):
            if _DERIVATIVE.search(label) or _LIQUID.search(label):
                return label
        if symbol.lower() in BLANKS - {"na", "nan"}:
            return "no symbol"
    if _CONTRACT.fullmatch(symbol) and _EXPIRY.search(name):
        return "futures"
    # USD and CASH are tickers too, which their name, or their sector or price, gives away.
    if _MONEY.fullmatch(name) and of_currency(symbol) and not _is_listed(sector, ""):
        return "cash"
    if _CASH.fullmatch(re.sub("[ _]", "", symbol.lower())) and not _is_listed(sector, price):
        return "cash"
    return None


def _is_listed(sector: str, price: str) -> bool:
    has_sector = bool(sector.strip("-")) and not _LIQUID.search(sector)
    return has_sector or not _NO_PRICE_BUT_ONE.fullmatch(price)
