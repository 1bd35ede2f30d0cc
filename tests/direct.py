"""Slow, direct readings of the definitions, sharing no code with the package.

They are the independent source of the tests of methods and of the stress study.
"""

import numpy as np
from scipy import optimize


def inside_hull(g):
    """Whether strictly positive weights give the rows a zero mean, by linear programming."""
    n, q = g.shape
    # Weights of at least 1, on any scale.
    found = optimize.linprog(np.ones(n), A_eq=g.T, b_eq=np.zeros(q), bounds=(1, None))
    return found.status == 0


def dual(g, power=-1.0):
    """Twice the maximum over lambda of the Cressie-Read sum, by Newton's method with step halving."""
    if not np.isfinite(g).all():
        return np.inf
    norms = np.linalg.norm(g, axis=0)
    left, values, _ = np.linalg.svd(g / np.where(norms > 0, norms, 1), full_matrices=False)
    if values[-1] < 1e-9 * values[0]:
        return np.inf  # Some rows dwarf the others, and double precision cannot tell.
    g = left

    def parts(multiplier):
        v = g @ multiplier
        base = 1 - power * v
        if power == 0:
            return np.sum(1 - np.exp(-v)), np.exp(-v), np.exp(-v)
        if power < 0 and base.min() <= 0:
            return -np.inf, None, None
        size = np.abs(base)
        total = np.log(base).sum() if power == -1 else np.sum(1 - size ** (1 + 1 / power)) / (1 + power)
        return total, np.sign(base) * size ** (1 / power), size ** (1 / power - 1)

    multiplier = np.zeros(g.shape[1])
    value, slope, bend = parts(multiplier)
    with np.errstate(all="ignore"):
        for _ in range(150):
            root = np.sqrt(bend)
            step = np.linalg.lstsq(g * root[:, None], np.nan_to_num(slope / root), rcond=None)[0]
            promised = slope @ (g @ step)
            if promised < 1e-15 * abs(slope.mean()):
                return 2 * value
            for _ in range(60):
                trial = parts(multiplier + step)
                if trial[0] >= value - 1e-13 * abs(value):
                    break
                step = step / 2
            else:
                return 2 * value
            multiplier, (value, slope, bend) = multiplier + step, trial
            tilts = g @ multiplier
            if power <= 0 and tilts.min() >= -1e-13 * tilts.max():
                return np.inf
    return 2 * value if promised < 1e-9 else np.inf


def pairs(g):
    """The pairwise means, i <= j."""
    i, j = np.triu_indices(len(g))
    return (g[i] + g[j]) / 2


def lowest(function, starts, polish=3):
    """The least value that Nelder and Mead's simplex finds from the best few of many starts."""
    starts = np.array(starts, dtype=float).reshape(len(starts), -1)
    values = np.array([function(start) for start in starts])
    best, spread = values.min(), 0.05 * np.median(np.abs(starts - np.median(starts, 0)), 0) + 1e-3
    for k in np.argsort(values)[:polish]:
        if np.isfinite(values[k]):
            simplex = starts[k] + np.vstack([np.zeros(len(spread)), np.diag(spread)])
            options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-10, "maxfev": 400 * len(spread)}
            with np.errstate(all="ignore"):
                best = min(
                    best, optimize.minimize(function, starts[k], method="Nelder-Mead", options=options).fun
                )
    return best


def stretched(statistic, factor):
    """An extended statistic: ``statistic(t)`` at the t in (0, 1) where t * factor(statistic(t)) = 1."""

    def miss(t):
        value = statistic(t)
        return t * factor(value) - 1 if np.isfinite(value) else 1e6

    return statistic(optimize.brentq(miss, 1e-3, 1.0, xtol=1e-13))
