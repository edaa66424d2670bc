"""The narrow matrix F for which a portfolio's variance is |F'w|²."""

import math

import numpy as np

from lotwise._returns.base import LOGIT_RAMP_CORRELATION, Floats


def orthonormal(shapes: Floats) -> Floats:
    """Loadings on the logit, on what the ramp adds to it, and on the kink."""
    logit, ramp, kink = shapes.T
    rest = math.sqrt(1 - LOGIT_RAMP_CORRELATION**2)
    return np.column_stack([logit + LOGIT_RAMP_CORRELATION * ramp, rest * ramp, kink])


def shape_loadings(shapes: Floats) -> Floats:
    """F for normal, linear and zigzag returns, with no more columns than the mix needs."""
    used = np.count_nonzero(shapes, axis=0) > 0
    loadings = orthonormal(shapes) if used[0] and used[1] else shapes
    return loadings[:, used] if used.any() else shapes[:, :1]
