"""Damaged files: only LotwiseError may come out, and never a wrong answer.

LOTWISE_SEEDS=100000 makes it a long run.
"""

import io
import os
import re
from contextlib import suppress
from pathlib import Path
from random import Random
from zipfile import ZipFile

import pytest
from click.testing import CliRunner

import lotwise as lw
from lotwise._cli import commands
from lotwise._cli.templates import TEMPLATES
from support.command import ESTIMATES

SEEDS = int(os.environ.get("LOTWISE_SEEDS", "1000"))
pytestmark = pytest.mark.filterwarnings("ignore::lotwise.LotwiseWarning")

TABLES = [
    ESTIMATES,
    'code;price;expert;weight;low;high;belief\n="000001";1.234,5;X;1;-5%;9%;80%\n1;;Y;2;0%;20%;0,5\n',
    "symbol\tprice\tat_most\tbelief\tshares\nA\t$5\t0.1\t0.8\t1,000\nA\t\t-0.1\t0.1\t0\nTotal\n",
    "代码,现价,最低目标价,目标价,最高目标价,每手股数,可交易,数量\nSZ000001,18.15,15,20,24,100,是,5\n",
    "symbol,price,expert,log_mean,log_std,max_weight\nA,5,X,0.1,0.2,5%\nA,5,Y,0,0.8,\n",
    "<table><tr><th>symbol<th>price<th>mean<th>std<tr><td>A<td>5<td colspan=1>0.1<td>0.1</table>",
]
SCRAPS = [
    *(bytes([byte]) for byte in b",;\t\n\r\"'%-.0 9=(<#[\0\xff"),
    *(
        b"1e308",
        b"1e-320",
        b"nan",
        b"9" * 400,
        b"\xef\xbb\xbf",
        b"\xff\xfe",
        b"e999",
        b"1e-18",
        b"1e18",
        b"sep=",
    ),
    *(word.encode() for word in ("²", "１", "٣", "\u2028", "symbol", "price", "合计")),
]


def damaged(random, data):
    data = bytearray(data)
    for _ in range(random.randint(1, 4)):
        start = random.randrange(len(data) + 1)
        other = random.randrange(len(data) + 1)
        scrap = random.choice(
            [
                random.choice(SCRAPS),
                random.choice(SCRAPS),
                b"",
                random.randbytes(1),
                data[other : other + 20],
            ]
        )
        data[start : start + random.choice([0, 1, len(scrap), 4])] = scrap
    return bytes(data)


def use(securities):
    problem = lw.Problem(securities, lw.Market(), cash=1000)
    assert not problem.solve(lw.Exact(time_limit=0.1)).portfolio.violations


def test_text_files(save):
    read = 0
    for seed in range(SEEDS):
        random = Random(seed)
        table = random.choice(TABLES).encode(random.choice(["utf-8", "utf-8", "gb18030", "utf-16"]))
        path = save(damaged(random, table))
        with suppress(lw.LotwiseError):
            assert all(
                type(count) is int and count > 0 for count in lw.read_holdings(path).values()
            )
        for estimates, prices in (path, None), (save(ESTIMATES, "clean.csv"), path):
            with suppress(lw.LotwiseError):
                use(lw.read_securities(estimates, prices=prices, skip_bad_rows=bool(seed % 2)))
                read += 1
    assert read > SEEDS / 10


def test_workbooks(save):
    clean = Path(
        save({"S": [row.split(",") for row in ESTIMATES.splitlines()]}, "e.xlsx")
    ).read_bytes()
    expected = lw.read_securities("e.xlsx")
    for seed in range(SEEDS // 100):
        with suppress(lw.LotwiseError):
            assert lw.read_securities(save(damaged(Random(seed), clean))) == expected
        # Damage inside a sound archive gets past its checksums, and may change a value.
        with ZipFile(io.BytesIO(clean)) as old, ZipFile("e.xlsx", "w") as new:
            victim = Random(seed).choice(
                [name for name in old.namelist() if re.search("sheet|shared|workbook", name)]
            )
            for name in old.namelist():
                new.writestr(
                    name,
                    damaged(Random(seed), old.read(name)) if name == victim else old.read(name),
                )
        with suppress(lw.LotwiseError):
            use(lw.read_securities("e.xlsx"))


def test_settings(save):
    save(ESTIMATES)
    save("symbol,shares\n", "holdings.csv")
    for seed in range(SEEDS // 4):
        path = save(damaged(Random(seed), TEMPLATES["settings.toml"].encode()), "s.toml")
        words = ["solve", "e.csv", "--settings", path, "--json", "--time-limit=0.1"]
        assert CliRunner().invoke(commands, words, catch_exceptions=False).exit_code in (0, 2, 3, 4)
