"""Results as JSON and as files."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import attrs

from lotwise._errors import InputError
from lotwise._orders import Order
from lotwise._solution import Solution
from lotwise._text import inert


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


def require_not_an_input(output: str | None, inputs: Iterable[str | None]) -> None:
    for path in filter(None, inputs):
        for name in {path, path.rpartition("#")[0]}:
            with suppress(OSError):
                if output and os.path.samefile(output, name):
                    raise InputError(f"{output} is one of the input files. Choose another name.")


def write_whole(path: str, data: bytes) -> None:
    """Either the file has all of `data`, or it is as it was."""
    target = os.path.realpath(path)
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"{path}: cannot be written, as it is not an ordinary file")
    draft = os.path.join(os.path.dirname(target), f".lotwise-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(draft, os.stat(target).st_mode)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None
    finally:
        with suppress(OSError):
            os.remove(draft)
