"""A return with two independent parts: an expert's doubt, and Gaussian noise in prices."""

import math
from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from lotwise._model.returns.base import UncertainReturn
from lotwise._model.returns.quadrature import Floats, Grid, invert, log_taper

# Beyond this many standard deviations lies 1e-38 of the noise.
_WINDOW = 13
# Ten Gauss nodes integrate the noise's curve to 1e-14 over this many standard deviations.
_PANEL = 2
# Each round cuts a panel in eight, so these reach the spacing of floats.
_CUTS, _ROUNDS = np.arange(1, 8) / 8, 16
# Quantiles of a pool are found to about this, so a narrower panel would only chase their error.
_RESOLUTION = 1e-13


@attrs.frozen
class NoisyReturn(UncertainReturn):
    """The chance distribution of `doubt` plus noise of mean 0 and standard deviation s.

    With Q the doubt's quantile and Φ the Gaussian distribution, the two convolve:

        Ψ(x) = ∫₀¹ Φ((x − Q(α)) / s) dα
    """

    doubt: UncertainReturn
    noise_std: float

    @property
    def mean(self) -> float:
        return self.doubt.mean

    @property
    def variance(self) -> float:
        return self.doubt.variance + self.noise_std**2

    @property
    def _knots(self) -> Floats:
        return self.doubt._knots

    def _rescaled(self, factor: float, shift: float) -> UncertainReturn:
        return NoisyReturn(self.doubt._rescaled(factor, shift), factor * self.noise_std)

    def _logit(self, x: Floats) -> Floats:
        if not self.noise_std:
            return self.doubt._logit(x)
        logits = x.astype(np.float64)
        finite = np.isfinite(x)
        # Both tails are summed from small terms, so neither is lost in 1 − the other.
        tails = np.empty((finite.sum(), 2))
        for row, (gaps, masses) in enumerate(self._gaps(x[finite])):
            far = _beyond(abs(gaps) / self.noise_std)
            under = np.where(gaps > 0, 1 - far, far)
            tails[row] = masses @ under, masses @ np.where(gaps > 0, far, 1 - far)
        with np.errstate(divide="ignore"):
            logits[finite] = np.log(tails[:, 0]) - np.log(tails[:, 1])
        return logits

    def _at(self, logit: Floats) -> Floats:
        if not self.noise_std:
            return self.doubt._at(logit)
        found = logit.astype(np.float64)
        finite = np.isfinite(logit)
        low, high = (self._bound(logit[finite], side) for side in (-1, 1))
        with np.errstate(all="ignore"):
            found[finite] = invert(self._logit, logit[finite], low, high)
        return found

    def _bound(self, logit: Floats, side: int) -> Floats:
        """A quantile lies within the sum of the two parts' quantiles at half its tail p.

        The noise's is at most s·√(−2 ln(p/2)), by Chernoff's bound.
        """
        log_half = -np.logaddexp(0, side * logit) - math.log(2)
        doubt = self.doubt._at(side * (np.log1p(-np.exp(log_half)) - log_half))
        bound: Floats = doubt + side * self.noise_std * np.sqrt(-2 * log_half)
        return bound

    def _tail_mean(self, alpha: float) -> float:
        """q − E[(q − X)⁺]/α at the quantile q, where E[(g − sZ)⁺] = gΦ(g/s) + sφ(g/s)."""
        if not self.noise_std:
            return self.doubt._tail_mean(alpha)
        edge = self._quantile(np.array([alpha]))
        if math.isinf(edge[0]):
            return self.mean if edge[0] > 0 else -math.inf
        gaps, masses = next(self._gaps(edge))
        with np.errstate(over="ignore"):
            scores = abs(gaps) / self.noise_std
            density = np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
        shortfall = np.maximum(gaps, 0) + self.noise_std * density - abs(gaps) * _beyond(scores)
        return float(edge[0] - masses @ shortfall / alpha)

    @cached_property
    def _panels(self) -> tuple[Floats, Floats]:
        """Logits between which the doubt is smooth, and its quantiles there."""
        edges = Grid.through([self.doubt._knots]).edges
        return edges, self.doubt._at(edges)

    def _gaps(self, x: Floats) -> Iterator[tuple[Floats, Floats]]:
        """For each x, x − Q(α) at the nodes of a quadrature over α, and the nodes' weights.

        Slight noise makes Φ nearly a step, so the panels near each x are cut until they are narrow.
        """
        (edges, values), points = self._panels, np.sort(x)
        reach = _WINDOW * self.noise_std
        for _ in range(_ROUNDS):
            low, high = values[:-1], values[1:]
            near = np.searchsorted(points, low - reach) < np.searchsorted(points, high + reach)
            wide = high - low > _PANEL * self.noise_std + _RESOLUTION * (1 + abs(low))
            if not (cut := np.flatnonzero(near & wide)).size:
                break
            added = (edges[cut, None] + np.diff(edges)[cut, None] * _CUTS).ravel()
            places = (cut + 1).repeat(len(_CUTS))
            edges = np.insert(edges, places, added)
            values = np.insert(values, places, self.doubt._at(added))
        grid = Grid(edges)
        quantiles = self.doubt._at(grid.logits)
        masses = grid.weights * np.exp(2 * log_taper(grid.logits))
        return ((point - quantiles, masses) for point in x)


def _beyond(scores: Floats) -> Floats:
    """The Gaussian tail 1 − Φ(z), for z ≥ 0. NumPy has no error function."""
    tail, near = np.zeros_like(scores), scores < _WINDOW
    tail[near] = list(map(math.erfc, (scores[near] / math.sqrt(2)).tolist()))
    return tail / 2
