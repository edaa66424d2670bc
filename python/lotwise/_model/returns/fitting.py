"""Least squares in the degrees of belief, as Liu proposes for experts' answers.

The error Σ (Φ(xₖ) − αₖ)² has many local minima, since a steep distribution can give up on the
outer points. Both searches therefore cover every basin, and not only the nearest.
"""

import numpy as np

from lotwise._model.returns.quadrature import Floats, belief_of, logit_of

# Beliefs that level off have no best fit, only ever wider ones. Stop at this many times the span.
WIDEST_SIDE = 1e4
# Where to try the median between two neighbouring points. The best fit may rise in a step at one
# of them, so the places crowd towards both ends, to within 1e-9.
_BETWEEN = belief_of(np.sinh(np.linspace(-3.75, 3.75, 41)))
_BASINS, _ZOOMS, _ZOOM = 12, 11, np.linspace(0, 1, 17)
# Among more points than this the error is smooth enough to be searched from a sample of them.
_MOST_ANCHORS = 40


def fit_lines(values: Floats, beliefs: Floats, *, bend: bool) -> Floats:
    """The low, median and high of straight lines, which may `bend` at the median.

    Given the median, the best widths have a closed form, which leaves a search on one line.
    """
    span, anchors = np.ptp(values), _anchors(np.unique(values))
    edges = np.array([anchors[0] - WIDEST_SIDE * span, *anchors, anchors[-1] + WIDEST_SIDE * span])

    def errors(medians: Floats) -> Floats:
        return np.array([_lines_at(row, values, beliefs, bend)[0] for row in medians])

    medians = edges[:-1, None] + np.diff(edges)[:, None] * _BETWEEN
    found = errors(medians)
    padded = np.pad(found, ((0, 0), (1, 1)), constant_values=np.inf)
    rows, places = np.nonzero((found < padded[:, :-2]) & (found <= padded[:, 2:]))
    lowest = np.argsort(found[rows, places], kind="stable")[:_BASINS]
    medians, places = medians[rows[lowest]], places[lowest]
    rows = np.arange(len(medians))
    for _ in range(_ZOOMS):
        left = medians[rows, np.maximum(places - 1, 0)]
        right = medians[rows, np.minimum(places + 1, medians.shape[1] - 1)]
        medians = left[:, None] + (right - left)[:, None] * _ZOOM
        places = errors(medians.reshape(1, -1)).reshape(medians.shape).argmin(axis=1)
    medians = np.concatenate([anchors, medians[rows, places]])
    error, below, above = _lines_at(medians, values, beliefs, bend)
    best = error.argmin()
    return np.array([medians[best] - below[best], medians[best], medians[best] + above[best]])


def _lines_at(
    medians: Floats, values: Floats, beliefs: Floats, bend: bool
) -> tuple[Floats, Floats, Floats]:
    """For each median, the least error, and the widths below and above it that give it."""
    offsets, widest = values - medians[:, None], WIDEST_SIDE * np.ptp(values)
    rises = np.sign(offsets) * (beliefs - 0.5)
    on_median = (offsets == 0) @ (beliefs - 0.5) ** 2
    if not bend:
        order = np.argsort(abs(offsets), axis=1)
        distances, rises = (np.take_along_axis(each, order, 1) for each in (abs(offsets), rises))
        error, width = _best_side(distances, rises, widest)
        return error + on_median, width, width
    under, below = _best_side((-offsets).clip(0)[:, ::-1], (rises * (offsets < 0))[:, ::-1], widest)
    over, above = _best_side(offsets.clip(0), rises * (offsets > 0), widest)
    # A side with no points does not count in the error, so it mirrors the other.
    return under + over + on_median, np.where(below, below, above), np.where(above, above, below)


def _best_side(distances: Floats, rises: Floats, widest: float) -> tuple[Floats, Floats]:
    """For each row, the least Σ (min(s·d, ½) − r)² over slopes s, and the width 1/(2s).

    The distances d rise along a row. While the width lies between the jth and the next, the error
    is a parabola in s, with its vertex at Σ d·r / Σ d² over the first j points.
    """
    squares, products = (distances**2).cumsum(axis=1), (distances * rises).cumsum(axis=1)
    further = np.column_stack([distances[:, 1:], np.maximum(distances[:, -1], widest)])
    # What a point costs beyond the end, (½ − r)², less the r² that every case has.
    beyond = (0.25 - rises)[:, ::-1].cumsum(axis=1)[:, ::-1] - (0.25 - rises)
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = (products / squares).clip(0.5 / further, 0.5 / distances)
        costs = np.where(squares > 0, slopes * (slopes * squares - 2 * products) + beyond, np.inf)
        slope = slopes[np.arange(len(slopes)), costs.argmin(axis=1)]
    slope = np.where(squares[:, -1] > 0, slope, 0)
    error = ((np.minimum(slope[:, None] * distances, 0.5) - rises) ** 2).sum(axis=1)
    return error, np.divide(0.5, slope, out=np.zeros_like(slope), where=slope > 0)


def fit_logistic(values: Floats, beliefs: Floats, widest: float) -> tuple[float, float]:
    """The median m and the scale s ≤ `widest` of Φ(x) = 1 / (1 + exp((m − x) / s)).

    Levenberg-Marquardt runs on the logit a + b·u, with u the values scaled to a span of 1, from
    the curve through each pair of points at once.
    """
    centre, span = values.mean(), np.ptp(values) or 1.0
    scaled, flattest = (values - centre) / span, span / widest
    a, b = _curves_through_pairs(scaled, beliefs, flattest)
    damping = np.full_like(a, 1e-3)
    curve = belief_of(a[:, None] + b[:, None] * scaled)
    error = ((curve - beliefs) ** 2).sum(axis=1)
    for _ in range(300):
        slope, miss = curve * (1 - curve), curve - beliefs
        # The normal equations, centred on the weighted mean of u so that they decouple.
        weight = (slope**2).sum(axis=1) + 1e-300
        pivot = slope**2 @ scaled / weight
        lever = slope * (scaled - pivot[:, None])
        turn = (lever * miss).sum(axis=1) / ((lever**2).sum(axis=1) + 1e-300) / (1 + damping)
        new_b = (b - turn).clip(np.maximum(b / 4, flattest), b * 4)
        lift = ((slope * miss).sum(axis=1) / weight / (1 + damping)).clip(-2, 2)
        new_a = a - lift - (new_b - b) * pivot
        new_curve = belief_of(new_a[:, None] + new_b[:, None] * scaled)
        new_error = ((new_curve - beliefs) ** 2).sum(axis=1)
        # A gain under rounding ends the run; so does a curve that is a step to the last digit.
        better = (new_error < error * (1 - 1e-15)) & (new_b < 1e12)
        a[better], b[better] = new_a[better], new_b[better]
        curve[better], error[better] = new_curve[better], new_error[better]
        damping = np.where(better, damping / 4, damping * 8 + 0.1).clip(max=1e12)
        if damping.min() > 1e6:
            break
    best = error.argmin()
    return float(centre - span * a[best] / b[best]), float(span / b[best])


def _curves_through_pairs(
    values: Floats, beliefs: Floats, flattest: float
) -> tuple[Floats, Floats]:
    """Intercepts and slopes of the logit. The outer beliefs are drawn in, to keep them finite."""
    rows = _anchors(np.arange(len(values), dtype=np.float64)).astype(np.intp)
    first, second = (rows[side] for side in np.triu_indices(len(rows), 1))
    logits = logit_of(beliefs.clip(0.001, 0.999))
    run = np.maximum(values[second] - values[first], 1e-9)
    slopes = np.maximum((logits[second] - logits[first]) / run, max(flattest, 0.01))
    middles = (logits[first] + logits[second] - slopes * (values[first] + values[second])) / 2
    return middles, slopes


def _anchors(values: Floats) -> Floats:
    rows = np.unique(np.linspace(0, len(values) - 1, _MOST_ANCHORS).round().astype(np.intp))
    return np.asarray(values[rows], dtype=np.float64)
