"""`make bench` runs every section. `python -m benchmarks scip` in tests/ runs one."""

import os
import platform
import sys
import warnings

import lotwise as lw
from benchmarks import against_peers, end_to_end, scaling

SECTIONS = {
    "scip": against_peers.scip,
    "pymoo": against_peers.pymoo,
    "genetic": against_peers.genetic,
    "rounding": against_peers.rounding,
    "size": scaling.size,
    "cores": scaling.cores,
    "stopping": scaling.stopping,
    "frontier": end_to_end.frontier,
    "command": end_to_end.command,
}

warnings.simplefilter("ignore", lw.LotwiseWarning)
print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in sys.argv[1:] or SECTIONS:
    print(f"\n## {name}: {SECTIONS[name].__doc__}\n")
    SECTIONS[name]()
