"""Known weights in random layouts come back exactly. A damaged row is never lost in silence."""

import csv
import io
import os
import random
import warnings
from collections import Counter
from decimal import Decimal

import lotwise as lw

ROUNDS = int(os.environ.get("LOTWISE_FUZZ_ROUNDS", "300"))
SYMBOLS = [
    "ALDR",
    "BRK.B",
    "000001",
    "600519",
    "0700.HK",
    "BTC-USD",
    "7203 JT",
    "NA",
    "USD",
    "茅台",
]
SCRAPS = ['"', ",", ";", "\n", "\t", " ", "-", "%", "=", "#N/A", "\0", "e9", "9" * 30, "é"]


def known_table(rng):
    """The weights, in hundredths of a percent that sum to the whole, and a file's text."""
    symbols = rng.sample(SYMBOLS, rng.randint(2, 8))
    cuts = [0, *sorted(rng.randrange(10_000) for _ in symbols[1:]), 10_000]
    weights = {name: Decimal(cuts[at + 1] - cuts[at]) / 10_000 for at, name in enumerate(symbols)}
    header, scale, sign = rng.choice(
        [("Weight", 1, ""), ("target", 100, ""), ("权重", 100, "%"), ("Weight (%)", 100, "")]
    )
    mark, separator = rng.choice(".,"), rng.choice(",;\t|")
    columns = {
        rng.choice(["Symbol", "Ticker", "代码"]): symbols,
        header: [
            f"{weight * scale:.{4 if scale == 1 else 2}f}{sign}".replace(".", mark)
            for weight in weights.values()
        ],
    }
    if wide := rng.random() < 0.5:
        columns["Name"] = [f"Firm {at}, Inc." for at in range(len(symbols))]
        columns["Price"] = [f"{rng.uniform(1, 900):.2f}".replace(".", mark) for _ in symbols]
        columns = dict(rng.sample(list(columns.items()), 4))
    head = [list(columns)] if wide or rng.random() < 0.5 else []
    title, foot = rng.choice([[], [["# A plan"], []]]), rng.choice([[], [[], ["Source: none"]]])
    text = io.StringIO()
    rows = [*title, *head, *zip(*columns.values(), strict=True), *foot]
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    return {symbol: float(weight) for symbol, weight in weights.items()}, text.getvalue()


def test_any_layout_gives_the_known_weights(save):
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        weights, text = known_table(rng)
        path = save(text, encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
        assert lw.read_weights(path) == weights, seed


def test_damage_to_one_row_changes_no_other_without_a_word(save):
    outcomes = Counter()
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        weights, text = known_table(rng)
        lines = text.split("\n")
        row = rng.choice([at for at, line in enumerate(lines) if any(s in line for s in weights)])
        intact = {symbol: weight for symbol, weight in weights.items() if symbol not in lines[row]}
        at = rng.randrange(len(lines[row]))
        lines[row] = lines[row][:at] + rng.choice(SCRAPS) + lines[row][at + rng.randrange(2) :]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", lw.LotwiseWarning)
            try:
                read = lw.read_weights(save("\n".join(lines)))
            except lw.InputError:
                outcomes["refused"] += 1
                continue
        outcomes["warned" if caught else "read"] += 1
        if not caught:
            assert intact.items() <= read.items(), seed
            assert len(read) >= len(weights), seed
    print(outcomes)
    assert min(outcomes["read"], outcomes["refused"]) > 0.1 * ROUNDS
