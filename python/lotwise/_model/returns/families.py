"""The normal, linear and zigzag families."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Self, TypeVar

import attrs
import numpy as np

from lotwise._base.checks import AMOUNT, PRICE, RETURN, SPREAD, Range, checked, trusted, warn
from lotwise._base.errors import InputError
from lotwise._model.returns.base import Shape, UncertainReturn
from lotwise._model.returns.fitting import as_points, least_squares
from lotwise._model.returns.quadrature import Floats, belief_of, logit_of

Number = TypeVar("Number", float, Floats)

# A normal return's quantile moves by this many standard deviations for each unit of logit.
LOGIT_SCALE = math.sqrt(3) / math.pi
# Returns this large are more often percentages than doublings.
SUSPECT_MEAN, SUSPECT_STD = 1.0, 2.0
_BELIEF = Range(1e-6, 1, "a fraction above 0 and at most 1 (0.8 for 80%)")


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


class ParametricReturn(UncertainReturn):
    """A family that can be fitted to what an expert says."""

    __slots__ = ()

    @staticmethod
    @abstractmethod
    def _regression(values: Floats, beliefs: Floats) -> tuple[Floats, Floats]:
        """A design matrix and targets, in which the quantiles are linear in the parameters."""

    @classmethod
    def fit(cls, points: Iterable[Iterable[float]]) -> Self:
        """The member nearest to points (return, belief), by least squares in the beliefs."""
        table = np.array(as_points(points))
        with trusted():
            fitted: Self = least_squares(cls, *cls._regression(*table.T), table)
        warn_of_slip(fitted)
        return fitted

    @classmethod
    def from_range(cls, low: float, high: float, belief: float) -> Self:
        """Believed to this degree to end in the range, and as believably under it as over it."""
        require_order(cls.__name__, low=RETURN(low, "low"), high=RETURN(high, "high"))
        tail = (1 - _BELIEF(belief, "belief")) / 2
        return cls.fit([(low, tail), (high, 1 - tail)])


class PolylineReturn(UncertainReturn):
    """A return whose distribution is made of straight lines."""

    __slots__ = ()

    @property
    @abstractmethod
    def _polyline(self) -> tuple[Floats, Floats]:
        """The corners' returns, and their beliefs from 0 to 1."""

    def _at_knots(self) -> Floats:
        return self._polyline[0]

    def _at(self, logit: Floats) -> Floats:
        return self._quantile(belief_of(logit))

    def _quantile(self, alpha: Floats) -> Floats:
        values, beliefs = self._polyline
        return np.interp(alpha, beliefs, values)

    def _logit(self, x: Floats) -> Floats:
        return logit_of(self._cdf(x))

    def _cdf(self, x: Floats) -> Floats:
        values, beliefs = self._polyline
        return np.where(x < values[0], 0.0, np.interp(x, values, beliefs)).clip(0, 1)


@attrs.frozen(field_transformer=checked)
class NormalReturn(ParametricReturn):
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

    def _logit(self, x: Floats) -> Floats:
        if not self.std:
            return np.where(x >= self.mean, np.inf, -np.inf)
        return (x - self.mean) / self.std / LOGIT_SCALE

    @staticmethod
    def _regression(values: Floats, beliefs: Floats) -> tuple[Floats, Floats]:
        return np.column_stack([np.ones_like(beliefs), LOGIT_SCALE * logit_of(beliefs)]), values

    def _plus(self, other: UncertainReturn) -> UncertainReturn:
        if isinstance(other, NormalReturn):
            return NormalReturn(self.mean + other.mean, self.std + other.std)
        return super()._plus(other)

    def _rescaled(self, factor: float, shift: float) -> UncertainReturn:
        return NormalReturn(factor * self.mean + shift, factor * self.std)


class _ThreePointReturn(PolylineReturn, ParametricReturn):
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

    @property
    def _polyline(self) -> tuple[Floats, Floats]:
        return np.array(self._corners), np.array([0.0, 0.5, 1.0])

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

    @staticmethod
    def _regression(values: Floats, beliefs: Floats) -> tuple[Floats, Floats]:
        return np.column_stack([1 - beliefs, beliefs]), values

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

    @staticmethod
    def _regression(values: Floats, beliefs: Floats) -> tuple[Floats, Floats]:
        return np.column_stack(
            [np.interp(beliefs, (0, 0.5, 1), corner) for corner in np.eye(3)]
        ), values

    @classmethod
    def from_range(cls, low: float, high: float, belief: float) -> Self:
        """A range says nothing of skew, so the median is its middle."""
        return cls(*LinearReturn.from_range(low, high, belief)._corners)

    @classmethod
    def from_targets(cls, price: float, low: float, likely: float, high: float) -> Self:
        """From today's price and three price targets. The likely one is taken as the median."""
        named = {"low": low, "likely": likely, "high": high}
        targets = {f"{name} target": AMOUNT(target, name) for name, target in named.items()}
        require_order("ZigzagReturn", **targets)
        with trusted():
            return cls(*(target / PRICE(price, "price") - 1 for target in targets.values()))

    def _rescaled(self, factor: float, shift: float) -> UncertainReturn:
        return ZigzagReturn(*(factor * corner + shift for corner in self._corners))
