"""The normal, linear and zigzag families."""

import math
from abc import abstractmethod
from itertools import pairwise
from typing import Annotated, TypeVar

import attrs
import numpy as np

from lotwise._checks import RETURN, SPREAD, checked, warn
from lotwise._errors import InputError
from lotwise._returns.base import Floats, Shape, UncertainReturn, belief_of

Number = TypeVar("Number", float, Floats)

# A normal return's quantile moves by this many standard deviations for each unit of logit.
LOGIT_SCALE = math.sqrt(3) / math.pi
# Returns this large are more often percentages than doublings.
SUSPECT_MEAN, SUSPECT_STD = 1.0, 2.0


def zigzag_moments(low: Number, median: Number, high: Number) -> tuple[Number, Number, Number]:
    """The mean, and the loadings on the ramp and the kink."""
    kink = ((low + high) - 2 * median) / math.sqrt(48)
    return ((low + high) + 2 * median) / 4, (high - low) / math.sqrt(12), kink


def percent_slip(subject: str, mean: float, std: float) -> str:
    return (
        f"{subject} has a mean of {mean:.0%} and a standard deviation of {std:.0%}. "
        "Returns are fractions: if percent was meant, write 0.04 for 4%."
    )


def warn_of_slip(returns: UncertainReturn) -> None:
    if abs(returns.mean) >= SUSPECT_MEAN or returns.std >= SUSPECT_STD:
        warn(percent_slip(repr(returns), returns.mean, returns.std))


def require_order(owner: str, **values: float) -> None:
    for lower, upper in pairwise(values):
        if values[upper] < values[lower]:
            raise InputError(
                f"{owner}: the {upper} ({values[upper]}) is under the {lower} ({values[lower]})"
            )


def polyline_cdf(x: Floats, returns: Floats, beliefs: Floats) -> Floats:
    """Straight lines through the points; 0 before them and 1 from the last on."""
    above = np.searchsorted(returns, x, side="right").clip(1, len(returns) - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        part = (x - returns[above - 1]) / (returns[above] - returns[above - 1])
        inside = beliefs[above - 1] + part * (beliefs[above] - beliefs[above - 1])
    return np.where(x < returns[0], 0.0, np.where(x >= returns[-1], 1.0, inside))


@attrs.frozen(field_transformer=checked)
class NormalReturn(UncertainReturn):
    """Liu's normal return. Its distribution is the logistic curve, not the Gaussian."""

    mean: Annotated[float, RETURN]
    std: Annotated[float, SPREAD]

    def __attrs_post_init__(self) -> None:
        warn_of_slip(self)

    @property
    def _shape(self) -> Shape:
        return self.std, 0.0, 0.0

    def _at(self, logit: Floats) -> Floats:
        return self.mean + (self.std * LOGIT_SCALE * logit if self.std else np.zeros_like(logit))

    def _cdf(self, x: Floats) -> Floats:
        if not self.std:
            return np.where(x >= self.mean, 1.0, 0.0)
        return belief_of((x - self.mean) / self.std / LOGIT_SCALE)

    def _plus(self, other: UncertainReturn) -> UncertainReturn:
        if isinstance(other, NormalReturn):
            return NormalReturn(self.mean + other.mean, self.std + other.std)
        return super()._plus(other)

    def _rescaled(self, factor: float, shift: float) -> UncertainReturn:
        return NormalReturn(factor * self.mean + shift, factor * self.std)


class _ThreePointReturn(UncertainReturn):
    """Straight lines through the low, the median and the high."""

    __slots__ = ()

    @property
    @abstractmethod
    def _corners(self) -> tuple[float, float, float]: ...

    @property
    def mean(self) -> float:
        return zigzag_moments(*self._corners)[0]

    @property
    def _shape(self) -> Shape:
        return 0.0, *zigzag_moments(*self._corners)[1:]

    def _at(self, logit: Floats) -> Floats:
        return self._quantile(belief_of(logit))

    def _quantile(self, alpha: Floats) -> Floats:
        return np.interp(alpha, (0.0, 0.5, 1.0), self._corners)

    def _cdf(self, x: Floats) -> Floats:
        return polyline_cdf(x, np.array(self._corners), np.array([0.0, 0.5, 1.0]))

    def _plus(self, other: UncertainReturn) -> UncertainReturn:
        if not isinstance(other, _ThreePointReturn):
            return super()._plus(other)
        low, median, high = (a + b for a, b in zip(self._corners, other._corners, strict=True))
        straight = isinstance(self, LinearReturn) and isinstance(other, LinearReturn)
        return LinearReturn(low, high) if straight else ZigzagReturn(low, median, high)


@attrs.frozen(field_transformer=checked)
class LinearReturn(_ThreePointReturn):
    """A return between `low` and `high`, with no value more believable than another."""

    low: Annotated[float, RETURN]
    high: Annotated[float, RETURN]

    def __attrs_post_init__(self) -> None:
        require_order("LinearReturn", low=self.low, high=self.high)
        warn_of_slip(self)

    @property
    def _corners(self) -> tuple[float, float, float]:
        return self.low, (self.low + self.high) / 2, self.high

    def _rescaled(self, factor: float, shift: float) -> UncertainReturn:
        return LinearReturn(factor * self.low + shift, factor * self.high + shift)


@attrs.frozen(field_transformer=checked)
class ZigzagReturn(_ThreePointReturn):
    """A return between `low` and `high` that is as believably under `median` as over it."""

    low: Annotated[float, RETURN]
    median: Annotated[float, RETURN]
    high: Annotated[float, RETURN]

    def __attrs_post_init__(self) -> None:
        require_order("ZigzagReturn", low=self.low, median=self.median, high=self.high)
        warn_of_slip(self)

    @property
    def _corners(self) -> tuple[float, float, float]:
        return self.low, self.median, self.high

    def _rescaled(self, factor: float, shift: float) -> UncertainReturn:
        return ZigzagReturn(*(factor * corner + shift for corner in self._corners))
