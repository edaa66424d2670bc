"""Least squares in the degrees of belief, as Liu proposes for experts' answers."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from lotwise._base.checks import FRACTION, RETURN, refuse
from lotwise._base.errors import InputError
from lotwise._model.returns.quadrature import Floats

Points: TypeAlias = tuple[tuple[float, float], ...]


def as_points(points: Iterable[Iterable[float]], place: str = "points") -> Points:
    """Pairs of return and belief, in rising order."""
    try:
        pairs = [(value, belief) for value, belief in points]
    except (TypeError, ValueError):
        refuse(place, "pairs of (return, belief)", points)
    ordered = sorted(
        (RETURN(value, f"a return in {place}"), FRACTION(belief, f"a belief in {place}"))
        for value, belief in pairs
    )
    if len(ordered) < 2:
        refuse(place, "two or more pairs of (return, belief)", points)
    for (lower, before), (upper, after) in pairwise(ordered):
        if after < before:
            raise InputError(
                f"{place}: the belief falls from {before} at {lower} to {after} at {upper}"
            )
    return tuple(ordered)


def least_squares(
    build: Callable[..., Any], design: Floats, targets: Floats, points: Floats
) -> Any:
    """The return `build(*parameters)` whose cdf is nearest to the points.

    `design @ parameters` are its quantiles at the points' beliefs, on the scale of `targets`.
    """
    values, beliefs = points.T

    def misses(parameters: Floats) -> Floats:
        try:
            return np.asarray(build(*parameters).cdf(values) - beliefs, dtype=np.float64)
        except InputError:
            return np.full(len(values), np.inf)

    # A bounded family can leave outer points beyond its ends, so the best fit has several basins.
    usable = np.flatnonzero(np.isfinite(design).all(axis=1) & np.isfinite(targets))
    subsets = [usable[first : len(usable) - cut] for first in range(3) for cut in range(3)]
    subsets = [
        rows
        for rows in subsets
        if len(rows) and np.linalg.matrix_rank(design[rows]) == design.shape[1]
    ]
    if not subsets:
        raise InputError(f"these points do not determine the family's {design.shape[1]} parameters")
    starts = [np.linalg.lstsq(design[rows], targets[rows], rcond=None)[0] for rows in subsets]
    fits = [_descend(misses, start.astype(float), float(np.ptp(values))) for start in starts]
    return build(*min(fits, key=lambda fit: np.sum(misses(fit) ** 2)))


def _descend(misses: Callable[[Floats], Floats], parameters: Floats, scale: float) -> Floats:
    """Gauss-Newton with step halving."""
    now = misses(parameters)
    for _ in range(100):
        if not 1e-26 < now @ now < np.inf or not scale:
            break
        nudges = 1e-7 * scale * np.eye(len(parameters))
        slopes = np.array([(misses(parameters + nudge) - now) / nudge.sum() for nudge in nudges]).T
        step = np.linalg.lstsq(np.nan_to_num(slopes, posinf=0), -now, rcond=None)[0]
        trials = (parameters + step / 2**halvings for halvings in range(20))
        better = next(
            (trial for trial in trials if np.sum(misses(trial) ** 2) < now @ now * (1 - 1e-14)),
            None,
        )
        if better is None:
            break
        parameters, now = better, misses(better)
    return parameters
