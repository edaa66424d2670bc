"""The lognormal family."""

import math
from typing import Annotated

import attrs
import numpy as np

from lotwise._base.checks import Range, checked
from lotwise._model.returns.families import (
    LOGIT_SCALE,
    NormalReturn,
    ParametricReturn,
    warn_of_slip,
)
from lotwise._model.returns.quadrature import USUAL_REACH, Floats, log_taper

_LOG_MEAN = Range(-10, 10, "a number from -10 to 10")
_LOG_STD = Range(0, 0.9068, "from 0 to 0.9068, beyond which the variance is infinite")


def _excess(angle: float) -> float:
    """`angle / sin(angle) - 1`, without cancellation near zero."""
    if angle > 0.03:
        return angle / math.sin(angle) - 1
    square = angle * angle
    return square * (1 / 6 + square * (7 / 360 + square * (31 / 15120 + square * 127 / 604800)))


@attrs.frozen(field_transformer=checked)
class LognormalReturn(ParametricReturn):
    """`exp(NormalReturn(log_mean, log_std)) - 1`: it never loses more than everything."""

    log_mean: Annotated[float, _LOG_MEAN]
    log_std: Annotated[float, _LOG_STD]

    def __attrs_post_init__(self) -> None:
        warn_of_slip(self)

    @property
    def mean(self) -> float:
        return math.expm1(self.log_mean) + math.exp(self.log_mean) * _excess(
            self.log_std * math.sqrt(3)
        )

    @property
    def variance(self) -> float:
        angle = self.log_std * math.sqrt(3)
        return math.exp(2 * self.log_mean) * (
            _excess(2 * angle) - _excess(angle) * (2 + _excess(angle))
        )

    @property
    def _reach(self) -> float:
        return USUAL_REACH / (1 - 2 * LOGIT_SCALE * self.log_std)

    def _logarithm(self, logit: Floats) -> Floats:
        return self.log_mean + (
            self.log_std * LOGIT_SCALE * logit if self.log_std else np.zeros_like(logit)
        )

    def _at(self, logit: Floats) -> Floats:
        return np.expm1(self._logarithm(logit))

    def _logit(self, x: Floats) -> Floats:
        if not self.log_std:
            return np.where(x >= self.mean, np.inf, -np.inf)
        with np.errstate(divide="ignore"):
            return (np.log1p(np.maximum(x, -1)) - self.log_mean) / self.log_std / LOGIT_SCALE

    def _tapered(self, logit: Floats) -> Floats:
        taper = log_taper(logit)
        return np.exp(self._logarithm(logit) + taper) - (1 + self.mean) * np.exp(taper)

    @staticmethod
    def _regression(values: Floats, beliefs: Floats) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore"):
            return NormalReturn._regression(np.log1p(np.maximum(values, -1)), beliefs)
