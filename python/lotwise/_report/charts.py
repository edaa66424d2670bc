"""The report's pictures, as SVG so that they print sharply and the browser sets the names."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from lotwise._base import html
from lotwise._base.checks import warn
from lotwise._base.errors import LotwiseError
from lotwise._results.portfolio import Portfolio
from lotwise.analysis import FrontierPoint


def charts(portfolio: Portfolio, frontier: Callable[[], Sequence[FrontierPoint]]) -> str:
    """The frontier is sought only if it is to be drawn."""
    try:
        from lotwise import plot
        from lotwise.plot._portfolio import allocation_height, drift_height
    except ImportError:
        warn("The report has no charts, since matplotlib is missing. Install lotwise's plot extra.")
        return ""
    height = allocation_height(portfolio)
    allocation = _figure("Allocation after trading", height, partial(plot.allocation, portfolio))
    if portfolio.drift is not None:
        title = "Drift before and after"
        return _figure(title, drift_height(portfolio), partial(plot.drift, portfolio)) + allocation
    belief = _figure("Degrees of belief in the return", 3.4, partial(plot.belief, portfolio))
    try:
        curve = _figure("Efficient frontier", 3.4, partial(plot.frontier, frontier(), portfolio))
    except LotwiseError as error:
        curve = html.paragraphs([f"The efficient frontier is left out: {error}"])
    return allocation + curve + belief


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
