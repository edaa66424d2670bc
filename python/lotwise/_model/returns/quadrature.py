"""Integrals over degrees of belief, taken in the logit so that heavy tails stay in reach."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

NODES = 10
# Beyond this logit lies 4e-18 of the belief.
USUAL_REACH = 40.0


def logit_of(belief: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(belief) - np.log1p(-belief)


def belief_of(logit: Floats) -> Floats:
    return np.exp(-np.logaddexp(0.0, -logit))


def log_taper(logit: Floats) -> Floats:
    """Half the logarithm of the belief in a unit of logit."""
    return -np.logaddexp(logit / 2, -logit / 2)


@cache
def _gauss() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(NODES)


class Grid:
    """Gauss-Legendre panels between `edges`."""

    def __init__(self, edges: Floats) -> None:
        nodes, weights = _gauss()
        half = np.diff(edges)[:, None] / 2
        self.edges = edges
        self.logits: Floats = (edges[:-1, None] + half * (1 + nodes)).ravel()
        self.weights: Floats = (half * weights).ravel()

    @classmethod
    def through(cls, knots: Iterable[Floats], reach: float = USUAL_REACH) -> "Grid":
        """A grid with an edge at every knot, so that what is integrated is smooth on each panel."""
        upper = [0.0]
        while upper[-1] < reach:
            upper.append(upper[-1] + max(2.0, 0.3 * upper[-1]))
        lower = [-edge for edge in upper if edge < 1.3 * USUAL_REACH]
        return cls(np.unique([*lower, *upper])).split(np.concatenate([[], *knots]))

    def split(self, knots: Floats) -> "Grid":
        edges = np.union1d(self.edges, knots[(knots > self.edges[0]) & (knots < self.edges[-1])])
        return self if len(edges) == len(self.edges) else Grid(edges)

    def project(self, finer: "Grid", values: Floats) -> Floats:
        """The orthonormal coordinates of the nearest polynomial on each panel to a function,
        given by its `values` on a grid that was split from this one.
        """
        if finer is self:
            return values * np.sqrt(self.weights)
        panels = (np.searchsorted(self.edges, finer.edges[:-1], side="right") - 1).repeat(NODES)
        place = 2 * (finer.logits - self.edges[panels]) / np.diff(self.edges)[panels] - 1
        terms = (
            np.polynomial.legendre.legvander(place, NODES - 1) * (values * finer.weights)[:, None]
        )
        moments = np.add.reduceat(terms, np.searchsorted(panels, np.arange(len(self.edges) - 1)))
        result: Floats = (moments @ _to_nodes()).ravel() / np.sqrt(self.weights)
        return result


@cache
def _to_nodes() -> Floats:
    """Turns moments against the Legendre polynomials into those against the Lagrange ones."""
    return np.linalg.inv(np.polynomial.legendre.legvander(_gauss()[0], NODES - 1)).astype(float)


def invert(
    rising: Callable[[Floats], Floats], targets: Floats, low: Floats, high: Floats
) -> Floats:
    """False position with the Illinois rule, which keeps both ends of the bracket moving."""
    roots, open_ = high.copy(), np.arange(len(targets))
    old, old_miss, new, new_miss = low, rising(low) - targets, high, rising(high) - targets
    for _ in range(100):
        guess = new - new_miss * (new - old) / (new_miss - old_miss)
        sound = np.isfinite(guess) & np.isfinite(old_miss)
        roots[open_] = guess = np.where(sound, guess, (old + new) / 2).clip(low[open_], high[open_])
        miss = rising(guess) - targets[open_]
        crossed = (miss < 0) != (new_miss < 0)
        old, old_miss = np.where(crossed, new, old), np.where(crossed, new_miss, old_miss / 2)
        far = (abs(miss) > 1e-13 * (1 + abs(targets[open_]))) & (
            abs(guess - old) > 1e-14 * (1 + abs(guess))
        )
        open_, old, old_miss, new, new_miss = (
            open_[far],
            old[far],
            old_miss[far],
            guess[far],
            miss[far],
        )
        if not len(open_):
            break
    return roots
