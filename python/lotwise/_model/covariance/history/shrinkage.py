"""Ledoit and Wolf's estimator (2004, doi:10.1016/S0047-259X(03)00096-4), extended to gaps."""

import numpy as np

from lotwise._model.returns.quadrature import Floats

# Over fewer shared returns than this, a correlation is little but chance.
FEWEST_SHARED = 10


def ledoit_wolf(returns: Floats) -> Floats:
    """(1 − δ)S + δμI, for a column of returns for each security, with NaN where it has none.

    S is the sample covariance and μ its mean variance. With x the returns less their means, and
    Nᵢⱼ the number of dates that i and j share, δ is the estimate's own error over its distance
    from the target:

        δ = min(1, Σᵢⱼ Var(xᵢxⱼ) / Nᵢⱼ ÷ ‖S − μI‖²)
    """
    present = ~np.isnan(returns)
    centred = np.where(present, returns - np.nanmean(returns, axis=0), 0)
    squares, products = centred**2, centred.T @ centred
    if present.all():
        shared, sample = np.array(float(len(returns))), products / len(returns)
    else:
        marks = present.astype(np.float64)
        shared = np.maximum(marks.T @ marks, 1)
        sample = _pairwise(products, squares.T @ marks, shared)
    error = np.sum((squares.T @ squares / shared - (products / shared) ** 2) / shared)
    mean_variance = sample.trace() / len(sample)
    distance = np.sum((sample - mean_variance * np.eye(len(sample))) ** 2)
    intensity = min(1.0, max(error, 0) / distance) if distance else 0.0
    shrunk: Floats = (1 - intensity) * (sample + sample.T) / 2
    shrunk[np.diag_indices(len(shrunk))] += intensity * mean_variance
    return shrunk


def _pairwise(products: Floats, squares: Floats, shared: Floats) -> Floats:
    """Each variance over all of its dates, and each correlation over the dates that both have.

    `squares[i, j]` is Σxᵢ² over the dates that i shares with j.
    """
    scale = np.sqrt(squares * squares.T)
    correlation = np.divide(products, scale, out=np.zeros_like(scale), where=scale > 0)
    others = ~np.eye(len(shared), dtype=np.bool_)
    if (known := others & (shared >= FEWEST_SHARED)).any():
        # Zero would make such a pair look like the best of hedges.
        correlation[others & ~known] = correlation[known].mean()
    np.fill_diagonal(correlation, 1)
    # Correlations over different dates can contradict each other. Dropping the negative
    # eigenvalues gives the nearest semidefinite matrix, whose diagonal is then restored.
    values, vectors = np.linalg.eigh(correlation)
    root = vectors * np.sqrt(values.clip(0))
    std = np.sqrt(products.diagonal() / shared.diagonal())
    root *= (std / np.linalg.norm(root, axis=1))[:, None]
    sample: Floats = root @ root.T
    return sample
