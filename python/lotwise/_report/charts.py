"""The report's pictures, as SVG so that they print sharply and the browser sets the names."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from lotwise._base import html
from lotwise._base.checks import warn
from lotwise._results.portfolio import Portfolio
from lotwise.analysis import FrontierPoint


def charts(portfolio: Portfolio, frontier: Sequence[FrontierPoint]) -> str:
    try:
        from lotwise import plot
    except ImportError:
        warn("The report has no charts, since matplotlib is missing. Install lotwise's plot extra.")
        return ""
    pictures = [
        _figure(
            "Allocation after trading",
            plot._allocation_height(portfolio),
            lambda ax: plot.allocation(portfolio, ax),
        ),
        _figure("Efficient frontier", 3.4, lambda ax: plot.frontier(frontier, portfolio, ax)),
        _figure("Degrees of belief in the return", 3.4, lambda ax: plot.belief(portfolio, ax)),
    ]
    return "".join(pictures)


def _figure(title: str, height: float, draw: Callable[[Any], object]) -> str:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    svg = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "lotwise"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(7.2, height), layout="constrained")
        draw(figure.subplots())
        figure.savefig(svg, format="svg", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    return (
        f"<figure><figcaption>{html.escape(title)}</figcaption><img "
        f'alt="{html.escape(title)}" src="{source}"></figure>'
    )
