"""Returns given point by point."""

from functools import cached_property

import attrs
import numpy as np

from lotwise._base.checks import checked
from lotwise._model.returns.families import PolylineReturn
from lotwise._model.returns.parametric import warn_of_slip
from lotwise._model.returns.points import Points, as_points
from lotwise._model.returns.quadrature import Floats, logit_of


@attrs.frozen(field_transformer=checked)
class EmpiricalReturn(PolylineReturn):
    """Straight lines through points (return, belief that the return is at most that).

    The belief below the first point and above the last falls on those two returns.

    Args:
        points: Two or more pairs, in any order. Returns are fractions (0.1 for 10%), and beliefs
            are from 0 to 1.

    Raises:
        InputError: If there are fewer than two pairs, or the belief falls as the return rises.

    Example:
        >>> import lotwise as lw
        >>> view = lw.EmpiricalReturn([(-0.15, 0.1), (0, 0.4), (0.1, 0.8), (0.3, 0.95)])
        >>> round(view.mean, 4), round(view.cdf(0.05), 4)
        (0.0275, 0.6)
    """

    points: Points = attrs.field(converter=as_points)

    def __attrs_post_init__(self) -> None:
        warn_of_slip(self)

    @cached_property
    def _polyline(self) -> tuple[Floats, Floats]:
        values, beliefs = np.array(
            [(self.points[0][0], 0), *self.points, (self.points[-1][0], 1)]
        ).T
        return values, beliefs

    @cached_property
    def mean(self) -> float:
        values, beliefs = self._polyline
        rise = values - values[0]
        return float(values[0] + np.diff(beliefs) @ (rise[:-1] + rise[1:]) / 2)

    @cached_property
    def variance(self) -> float:
        values, beliefs = self._polyline
        left, right = values[:-1] - self.mean, values[1:] - self.mean
        return float(np.diff(beliefs) @ (left * left + left * right + right * right) / 3)

    @cached_property
    def _knots(self) -> Floats:
        return logit_of(self._polyline[1])
