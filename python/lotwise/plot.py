"""Charts, with matplotlib (the `plot` extra). Each takes axes, or makes them, and returns them."""

from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np

from lotwise._base import text
from lotwise._base.checks import refuse
from lotwise._results.portfolio import Portfolio
from lotwise.analysis import Convergence, FrontierPoint, SweepPoint

try:
    from matplotlib import font_manager, rcParams
    from matplotlib.axes import Axes
    from matplotlib.ticker import MaxNLocator, PercentFormatter
except ImportError as error:
    raise ImportError("lotwise.plot needs matplotlib, which the plot extra installs") from error

__all__ = ["allocation", "belief", "convergence", "frontier", "sweep"]

_BLUE, _ORANGE, _GREY = "#2563a8", "#d9661f", "#8a8f98"
_MOST_BARS = 40
_CJK_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Source Han Sans SC",
    "PingFang SC",
    "Hiragino Sans GB",
    "Microsoft YaHei",
    "Microsoft JhengHei",
    "SimHei",
    "WenQuanYi Micro Hei",
    "Arial Unicode MS",
)
_LABELS = {
    "risk_aversion": "Risk aversion λ",
    "buy_rate": "Buy rate",
    "sell_rate": "Sell rate",
    "objective": "Objective",
    "expected_return": "Expected return",
    "variance": "Variance",
    "std": "Risk (standard deviation)",
    "weight": "Share of the wealth",
    "return": "Return",
    "belief": "Belief that the return is at most this",
    "generation": "Generation",
}
_PLAIN = {"risk_aversion", "objective", "variance", "generation"}


@cache
def _cjk_fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _CJK_FONTS if name in installed][:1]


def _axes(ax: Axes | None, x: str, y: str | None, height: float = 3.8) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(6.4, height), layout="constrained").subplots()
    for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
        if name:
            axis.set_label_text(_LABELS[name])
            axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
            axis.grid(color="#e4e6ea")
            if name not in _PLAIN:
                axis.set_major_formatter(PercentFormatter(1))
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _allocation_height(portfolio: Portfolio) -> float:
    return 0.9 + 0.24 * (min(len(portfolio.shares), _MOST_BARS) + 1)


def allocation(portfolio: Portfolio, ax: Axes | None = None) -> Axes:
    """A bar for each position, the largest first, and one for cash."""
    ax, wealth = _axes(ax, "weight", None, _allocation_height(portfolio)), portfolio._wealth
    names = (f"{security.symbol} {security.name or ''}" for security in portfolio._securities())
    bars = sorted(zip(names, portfolio.weights.values(), strict=True), key=lambda bar: -bar[1])
    if len(bars) > _MOST_BARS:
        rest = bars[_MOST_BARS - 1 :]
        bars[_MOST_BARS - 1 :] = [(f"{len(rest):,} others", sum(weight for _, weight in rest))]
    labels, weights = zip(*bars, ("Cash", portfolio.cash / wealth), strict=True)
    drawn = ax.barh(range(len(weights)), weights, color=[_BLUE] * len(bars) + [_GREY], height=0.7)
    ax.set_yticks(
        range(len(labels)),
        [text.shortened(text.inert(label.strip()), 28) for label in labels],
        parse_math=False,
        family=[*rcParams["font.family"], *_cjk_fonts()],
    )
    ax.bar_label(
        drawn,
        [f"{weight:.1%} · {weight * wealth:,.0f}" for weight in weights],
        padding=4,
        fontsize="small",
    )
    ax.set(xlim=(min(0, *weights), 1.4 * max(weights)), ylim=(len(labels) - 0.4, -0.6))
    ax.set_xticks(
        [
            tick
            for tick in ax.get_xticks()
            if ax.get_xlim()[0] <= tick <= min(1.001, ax.get_xlim()[1])
        ]
    )
    return ax


def frontier(
    points: Sequence[FrontierPoint], chosen: Portfolio | None = None, ax: Axes | None = None
) -> Axes:
    """The result of `analysis.frontier`, with a portfolio marked on it."""
    ax = _axes(ax, "std", "expected_return")
    risks, returns = [point.std for point in points], [point.expected_return for point in points]
    ax.plot(
        risks, returns, "o-", color=_BLUE, markersize=3, linewidth=1, label="Best in whole lots"
    )
    if chosen is not None:
        ax.plot(chosen.std, chosen.expected_return, "D", color=_ORANGE, label="This portfolio")
    if ax.get_xlim()[0] < -0.02:
        ax.set_xlim(left=-0.002)
    ax.legend(loc="lower right")
    return ax


def belief(portfolio: Portfolio, ax: Axes | None = None) -> Axes:
    """The portfolio's uncertainty distribution, with the degree of belief in a loss."""
    ax, beliefs = _axes(ax, "return", "belief"), np.linspace(0.005, 0.995, 199)
    returns = portfolio.returns.quantile(beliefs)
    ax.plot(returns, beliefs, color=_BLUE)
    ax.plot(
        0,
        portfolio.loss_belief,
        "o",
        color=_ORANGE,
        clip_on=False,
        label=f"Belief in a loss: {portfolio.loss_belief:.0%}",
    )
    ax.axvline(
        portfolio.expected_return,
        color=_GREY,
        linestyle="--",
        linewidth=1,
        label=f"Expected: {text.percent(portfolio.expected_return)}",
    )
    ax.set_ylim(0, 1)
    ax.legend(loc="upper left")
    return ax


def convergence(study: Convergence, ax: Axes | None = None) -> Axes:
    """Each run's best objective by generation, under the optimum."""
    ax = _axes(ax, "generation", "objective")
    for run in study.runs:
        steps, objectives = zip(*run.history, (run.generations, run.objective), strict=True)
        label = f"Best so far ({len(study.runs)} seeds)" if run is study.runs[0] else None
        ax.step(steps, objectives, where="post", color=_BLUE, alpha=0.6, linewidth=1, label=label)
    label = "Proven optimum" if study.optimum.status == "optimal" else "Best known"
    ax.axhline(study.optimum.objective, color=_ORANGE, linestyle="--", linewidth=1, label=label)
    # Most of the progress comes in the first few generations.
    ax.set_xscale("symlog", linthresh=1, linscale=0.4)
    ax.set_xlim(0, max(10, *(run.generations for run in study.runs)))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.legend(loc="lower right")
    return ax


def sweep(
    points: Sequence[SweepPoint],
    y: Literal["objective", "expected_return", "variance", "std"] = "objective",
    ax: Axes | None = None,
) -> Axes:
    """`y` against the first swept setting, with a line for each value of the others."""
    swept = [
        name for name in SweepPoint._fields[:3] if points and getattr(points[0], name) is not None
    ]
    if not swept:
        refuse("points", "the result of sweeping one or more settings", points)
    if y not in SweepPoint._fields[3:7]:
        refuse("y", "objective, expected_return, variance or std", y)
    ax, lines = _axes(ax, swept[0], y), dict[str, list[SweepPoint]]()
    for point in points:
        label = ", ".join(f"{_LABELS[name]} {100 * getattr(point, name):g}%" for name in swept[1:])
        lines.setdefault(label, []).append(point)
    for label, line in lines.items():
        values = ([getattr(point, name) for point in line] for name in (swept[0], y))
        ax.plot(
            *values,
            "o-",
            markersize=3,
            linewidth=1,
            label=label,
            color=None if swept[1:] else _BLUE,
        )
    if swept[1:]:
        ax.legend(fontsize="small")
    return ax
