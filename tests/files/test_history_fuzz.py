"""Known prices in random layouts give their own covariance back. Damage gives that or an error."""

import csv
import datetime
import io
import os
import random
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import lotwise as lw

ROUNDS = int(os.environ.get("LOTWISE_FUZZ_ROUNDS", "60"))
SYMBOLS = [
    "ALDR",
    "BRK.B",
    "000001",
    "0700.HK",
    "BTC-USD",
    "^GSPC",
    "OPEN",
    "DAY",
    "NA",
    "贵州茅台",
]
DATE_FORMS = ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%b %d, %Y", "%d-%b-%y"]
DATE_FORMS += ["%Y-%m-%d 00:00:00-05:00", "%Y/%m/%d", "%Y年%m月%d日"]
SCRAPS = ['"', ",", ";", "\n", "\t", " ", "-", "%", "=", "#N/A", "\0", "e9", "9" * 30, "Close", "é"]


def known_prices(rng):
    """Daily or weekly, with holidays and late listings."""
    count, symbols = rng.randint(75, 110), rng.sample(SYMBOLS, rng.randint(1, 4))
    start = datetime.date(1995, 1, 2) + datetime.timedelta(rng.randrange(9000))
    dates = pd.date_range(start, periods=count, freq=rng.choice(["B", "W-FRI"]))
    moves = np.random.default_rng(rng.getrandbits(32)).normal(1, 0.01, (count, len(symbols)))
    levels = [rng.choice([3, 50, 4000]) for _ in symbols]
    frame = pd.DataFrame((moves.cumprod(axis=0) * levels).round(4), dates, symbols)
    for column in range(len(symbols)):
        frame.iloc[: rng.choice([0, 0, 9]), column] = np.nan
        frame.iloc[rng.sample(range(count), rng.choice([0, 2])), column] = np.nan
    return frame


def written(rng, frame):
    """The text of a file that has these prices."""
    separator, blank = rng.choice(",;\t|"), rng.choice(["", "", "null", "-", "NaN"])
    form, style = rng.choice(DATE_FORMS), rng.choice(["{:.4f}", "{:,.4f}", "${:.4f}", "{:.8e}"])
    marks = str.maketrans(".,", ",.") if rng.random() < 0.3 else {}
    fields = rng.sample(["Open", "Close", "Adj Close", "Volume"], 4)

    def cell(price, field="Adj Close"):
        price = price if field == "Adj Close" else rng.uniform(1, 99)
        return blank if np.isnan(price) else style.format(price).translate(marks)

    dated = [
        (date.strftime(form), row) for date, row in zip(frame.index, frame.values, strict=True)
    ]
    layout, date = rng.choice(["wide", "long", "stacked", "joined"]), rng.choice(["Date", "日期"])
    pairs = [(field, at) for field in fields for at in range(frame.shape[1])]
    if layout == "wide":
        head = [[rng.choice([date, ""]), *frame]]
        body = [[day, *map(cell, row)] for day, row in dated]
    elif layout == "long":
        head = [["Symbol", date, *fields]]
        body = [
            [symbol, day, *(cell(price, field) for field in fields)]
            for day, row in dated
            for symbol, price in zip(frame, row, strict=True)
            if not np.isnan(price)
        ]
    else:
        head = [[date, *(f"{field}_{frame.columns[at]}" for field, at in pairs)]]
        body = [[day, *(cell(row[at], field) for field, at in pairs)] for day, row in dated]
    if layout == "stacked":
        levels = [["Price", *(field for field, _ in pairs)]]
        levels += [["Ticker", *(frame.columns[at] for _, at in pairs)]]
        head = [*rng.sample(levels, 2), *rng.choice([[], [[date] + [""] * len(pairs)]])]
    body = rng.choice([body, body[::-1], rng.sample(body, len(body))])
    title, foot = rng.choice([[], [["Past prices"], []]]), rng.choice([[], [[], ["Source: none"]]])
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([*title, *head, *body, *foot])
    return text.getvalue()


def assert_same(read, frame, seed):
    expected = lw.Covariance.from_prices(frame)
    assert sorted(read.symbols) == sorted(expected.symbols), seed
    assert read._over(expected.symbols).matrix == pytest.approx(expected.matrix, rel=1e-9), seed


def test_any_layout_gives_the_known_covariance(save):
    outcomes = Counter()
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        frame = known_prices(rng)
        path = save(written(rng, frame), encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
        try:
            assert_same(lw.read_covariance(path), frame, seed)
            outcomes["read"] += 1
        except lw.InputError as error:
            outcomes[
                "ambiguous" if "nothing shows whether" in str(error) else f"{seed} {error}"
            ] += 1
    print(outcomes)
    assert outcomes["read"] + outcomes["ambiguous"] == ROUNDS
    assert outcomes["read"] > 0.9 * ROUNDS


def test_damage_gives_a_valid_covariance_or_an_input_error(save):
    outcomes = Counter()
    for seed in range(2 * ROUNDS):
        rng = random.Random(seed)
        text = written(rng, known_prices(rng))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(rng.choice([150, len(text)]))
            text = text[:at] + rng.choice(["", *SCRAPS]) + text[at + rng.choice([0, 1, 9]) :]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", lw.LotwiseWarning)
            try:
                matrix = lw.read_covariance(save(text)).matrix
            except lw.InputError:
                outcomes["refused"] += 1
                continue
        assert np.linalg.eigvalsh(matrix).min() >= -1e-12 * matrix.max(), seed
        outcomes["read"] += 1
    print(outcomes)
    assert min(outcomes["read"], outcomes["refused"]) > 0.2 * ROUNDS
