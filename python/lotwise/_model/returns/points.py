"""An expert's answers: returns, each with the belief that it is not exceeded."""

from collections.abc import Iterable
from itertools import pairwise
from typing import TypeAlias

from lotwise._base.checks import FRACTION, RETURN, refuse
from lotwise._base.errors import InputError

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
