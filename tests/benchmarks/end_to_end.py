"""What a user waits for."""

import compileall
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import lotwise as lw
from benchmarks.timing import header, row, seconds, sized
from support.accounts import SUITES, universe


def frontier():
    """50 points on 300 securities with weight caps, five seeds"""
    header("Account", "Median s", "Slowest s")
    for kind in ("caps", "us"):
        times = [
            seconds(
                partial(lw.analysis.frontier, SUITES["account"][kind](sized(300, 15), seed), 50), 3
            )
            for seed in range(5)
        ]
        row(kind, f"{median(times):.3f}", f"{max(times):.3f}")


def command():
    """whole processes, medians of eleven runs"""
    # An installed wheel has its bytecode compiled.
    compileall.compile_dir(Path(lw.__file__).parent, quiet=1)
    header("Command", "Seconds")
    lotwise = str(Path(sys.executable).with_name("lotwise"))
    with tempfile.TemporaryDirectory() as folder:
        lines = [
            f"{each.symbol},{each.sector},{each.price},{each.returns.mean},{each.returns.std}"
            for each in universe(sized(5000, 50), 0)
        ]
        Path(folder, "5000.csv").write_text("\n".join(["symbol,sector,price,mean,std", *lines]))
        commands = {
            "python -c 'import numpy'": [sys.executable, "-c", "import numpy"],
            "lotwise --help": [lotwise, "--help"],
            "lotwise solve, 5,000 rows": [
                lotwise,
                "solve",
                "5000.csv",
                "--cash=1000000",
                "--market=china-a",
                "--max-weight=10%",
            ],
        }
        for name, words in commands.items():
            run = partial(subprocess.run, words, cwd=folder, capture_output=True, check=True)
            row(
                name,
                f"{seconds(run, sized(11, 1)):.2f}",
            )
