"""Tests from intervals, for scalar contrasts whose statistic has no direct route."""

import numpy as np

from elreg._typing import Array
from elreg.methods.likelihood import Likelihood
from elreg.methods.observations import Contrast, Tests
from elreg.solver.dual import CONVERGED, INFEASIBLE, UNBOUNDED


def invert(likelihood: Likelihood, contrast: Contrast, values: Array, *, smooth: bool) -> Tests:
    """Test a scalar contrast by finding the least critical value whose interval holds each value."""
    estimate = contrast.values(likelihood.params)[:, :, 0]
    answers = [
        _invert(likelihood, contrast, values[:, :, j, 0], estimate, smooth) for j in range(values.shape[2])
    ]
    statistic, sign, status = (np.stack(arrays, axis=2) for arrays in zip(*answers, strict=True))
    return Tests(statistic, sign, status, np.zeros(sign.shape, dtype=bool), np.full((*sign.shape, 1), np.nan))


def _invert(
    likelihood: Likelihood, contrast: Contrast, value: Array, estimate: Array, smooth: bool
) -> tuple[Array, ...]:
    gap = value - estimate
    sides, both = np.stack([gap < 0, gap >= 0], axis=2), np.array([[-1.0], [1.0]])
    error = np.linalg.norm(likelihood.loadings(contrast)[:, :, 0], axis=2)
    low, high = np.zeros_like(gap), np.full_like(gap, np.inf)
    root, last_root, last_miss = np.fmin(np.abs(gap) / error, 3.0), low, -np.abs(gap)
    going, status = np.ones(gap.shape, dtype=bool), np.full(gap.shape, CONVERGED)
    for _ in range(120):
        ends = likelihood.ends(
            contrast, both, np.where(sides & going[:, :, None], root[:, :, None] ** 2, 0.0)
        )
        miss = np.where(gap < 0, value - ends.values[:, :, 0, 0], ends.values[:, :, 1, 0] - value)
        status = np.where(going, np.where(gap < 0, ends.status[:, :, 0], ends.status[:, :, 1]), status)
        reached = miss >= -1e-13 * np.abs(value)
        hit = smooth & (np.abs(miss) <= 1e-9 * np.abs(gap))
        low, high = np.where(going & ~reached, root, low), np.where(going & (reached | hit), root, high)
        going &= ~hit & ~(low >= high * (1 - 1e-11)) & (high > 1e-9) & (low < 1e5) & ~np.isnan(miss)
        if not going.any():
            break
        secant = root - miss * (root - last_root) / (miss - last_miss)
        trusted = smooth & (secant > low) & (secant < np.minimum(high, 4 * root))
        last_root, last_miss = root, miss
        root = np.where(trusted, secant, np.where(np.isinf(high), 3 * root + 0.1, (low + high) / 2))
    status = np.where(
        np.isinf(high) & (low >= 1e5), INFEASIBLE, np.where(status == UNBOUNDED, CONVERGED, status)
    )
    return np.where(high > 1e-9, high**2, 0.0), -np.sign(gap), status
