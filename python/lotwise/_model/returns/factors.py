"""The narrow matrix F for which a portfolio's variance is |F'w|²."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from lotwise._model.returns.base import LOGIT_RAMP_CORRELATION, UncertainReturn
from lotwise._model.returns.families import LOGIT_SCALE
from lotwise._model.returns.quadrature import Floats, Grid, belief_of, log_taper

# A share of a variance that is rounding.
_NEGLIGIBLE = 1e-13
# With more bends than this, or more shapes, the factors are truncated.
_MOST_KNOTS, _MOST_FACTORS = 64, 16
# Securities from which the shared factors are learnt.
_SAMPLE = 200


def factorise(
    shaped: Floats, curved: Mapping[int, UncertainReturn], exact: Collection[int] = ()
) -> tuple[Floats, Floats]:
    """F, and the standard deviation that it leaves out of each security.

    `shaped` has the loadings of the normal, linear and zigzag returns on `_shape_curves`.
    The rows in `curved` have no shape. Each is projected on a few orthonormal curves, which
    span at least the rows in `exact`. A projection never overstates a portfolio's variance.
    """
    missing = np.zeros(len(shaped))
    pinned = [returns for row, returns in curved.items() if row in exact]
    knots = np.unique(np.concatenate([returns._knots for returns in curved.values()]))
    bends = [knots] if len(knots) <= _MOST_KNOTS else [returns._knots for returns in pinned]
    grid = Grid.through(bends, max(returns._reach for returns in curved.values()))

    def coordinates(returns: UncertainReturn) -> Floats:
        finer = grid.split(returns._knots)
        return grid.project(finer, returns._tapered(finer.logits))

    sample = {row: coordinates(curved[row]) for row in list(curved)[:: -(-len(curved) // _SAMPLE)]}
    basis = _extended(_shape_curves(grid), [*sample.values()], _MOST_FACTORS)
    basis = _extended(basis, [*map(coordinates, pinned)], len(basis) + len(pinned))
    loadings = np.zeros((len(shaped), len(basis)))
    loadings[:, :3] = shaped
    for row, returns in curved.items():
        loadings[row] = basis @ (sample[row] if row in sample else coordinates(returns))
        left_out = returns.variance - loadings[row] @ loadings[row]
        if row not in exact and left_out > 10 * _NEGLIGIBLE * returns.variance:
            missing[row] = math.sqrt(left_out)
    return loadings, missing


def _shape_curves(grid: Grid) -> Floats:
    """The coordinates of the logit, of what the ramp adds to it, and of the kink."""
    centred = 2 * belief_of(grid.logits) - 1
    logit, ramp, kink = (
        LOGIT_SCALE * grid.logits,
        math.sqrt(3) * centred,
        math.sqrt(3) * (2 * abs(centred) - 1),
    )
    rest = (ramp - LOGIT_RAMP_CORRELATION * logit) / math.sqrt(1 - LOGIT_RAMP_CORRELATION**2)
    taper = np.exp(log_taper(grid.logits))
    return np.array([grid.project(grid, curve * taper) for curve in (logit, rest, kink)])


def _extended(basis: Floats, curves: list[Floats], most: int) -> Floats:
    """Adds what the basis misses most of the curves, until it misses nothing or has `most` rows."""
    rests = np.array([curve / size for curve in curves if (size := np.linalg.norm(curve)) > 1e-12])
    while len(rests) and len(basis) < most:
        rests -= rests @ basis.T @ basis
        worst = rests[np.linalg.norm(rests, axis=1).argmax()]
        if worst @ worst < _NEGLIGIBLE:
            break
        worst = worst - basis @ worst @ basis
        basis = np.vstack([basis, worst / np.linalg.norm(worst)])
    return basis
