"""Results as JSON, CSV and text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from lotwise._base.text import inert, listing, money, percent, table
from lotwise._results.orders import Order
from lotwise._results.solution import Solution

if TYPE_CHECKING:
    from lotwise.analysis import FrontierPoint


def solution_json(solution: Solution) -> dict[str, Any]:
    portfolio = solution.portfolio
    figures = ("expected_return", "variance", "std", "cash", "fees", "loss_belief")
    return {
        "status": solution.status,
        "objective": solution.objective,
        "bound": solution.bound,
        "gap": solution.gap if math.isfinite(solution.gap) else None,
        "seconds": solution.seconds,
        "orders": [attrs.asdict(order) for order in portfolio.orders],
        "shares": portfolio.shares,
        "weights": portfolio.weights,
        **{name: getattr(portfolio, name) for name in figures},
        "value_at_risk_95": portfolio.value_at_risk(0.95),
        "tail_value_at_risk_95": portfolio.tail_value_at_risk(0.95),
        "binding": solution.binding,
        "notes": solution.notes,
    }


def frontier_json(points: "Sequence[FrontierPoint]") -> list[dict[str, Any]]:
    return [
        {
            "std": point.std,
            "expected_return": point.expected_return,
            "status": point.status,
            "cash": point.portfolio.cash,
            "shares": point.portfolio.shares,
        }
        for point in points
    ]


def frontier_csv(points: "Sequence[FrontierPoint]") -> bytes:
    rows = [
        entry
        | {"shares": " ".join(f"{symbol}:{count}" for symbol, count in entry["shares"].items())}
        for entry in frontier_json(points)
    ]
    return csv_bytes([list(rows[0]), *(row.values() for row in rows)])


def frontier_text(points: "Sequence[FrontierPoint]") -> str:
    rows = [["Largest positions", "Risk", "Expected return", "Cash left", "Proven"]]
    for point in points:
        weights = point.portfolio.weights
        largest = listing(sorted(weights, key=lambda symbol: -weights[symbol]), 4)
        figures = [percent(point.std), percent(point.expected_return), money(point.portfolio.cash)]
        rows.append([largest or "all cash", *figures, "yes" if point.status == "optimal" else "no"])
    return table(rows, 1)


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    # The only way in a CSV to keep Excel from making a number of a code.
    if re.fullmatch(r"0[0-9]+|[0-9]{12,}|[0-9]+[Ee][0-9]+", value):
        return f'="{value}"'
    # Where Excel splits on semicolons, what follows one starts a cell too.
    return re.sub(r'(^|;)(?=[\s"]*[-=+@＝＋－＠])', r"\1'", inert(value))


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """With the byte-order mark by which Excel knows UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")


def orders_csv(orders: Sequence[Order]) -> bytes:
    fields = ("symbol", "name", "side", "shares", "lots", "price", "value", "fee")
    return csv_bytes([fields, *([getattr(order, field) for field in fields] for order in orders)])
