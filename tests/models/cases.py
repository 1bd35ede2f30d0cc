"""One small model of every kind on one frame, and a slow likelihood that shares no code with the package."""

import numpy as np
import pandas as pd
from scipy import optimize

import elreg

CRITICAL = 3.841458820694124  # the 95% point of chi2(1)


def frame(n=120, seed=0):
    rng = np.random.default_rng(seed)
    z1, z2, shared = rng.normal(size=(3, n))
    x = z1 + z2 + shared
    return pd.DataFrame(
        {
            "x": x,
            "z1": z1,
            "z2": z2,
            "y": 1 + 0.5 * x + shared + rng.normal(size=n),
            "income": rng.gamma(3.0, size=n),
            "event": (rng.random(n) < 1 / (1 + np.exp(-x / 3))).astype(int),
            "visits": rng.poisson(np.exp(0.5 + x / 5)),
            "g": np.repeat(["a", "b"], n // 2),
            "id": np.tile(np.arange(n // 2), 2),
            "three": np.tile(["p", "q", "r"], n // 3),
            "firm": np.arange(n) // 3,
            "count": rng.integers(1, 4, n),
            "w": rng.uniform(0.5, 2, n),
        }
    )


def line(params, data):
    x = np.asarray(data["x"], dtype=float)
    error = np.asarray(data["y"], dtype=float) - params[0] - params[1] * x
    return np.column_stack([error, error * x])


def log_mean(params, data):
    return np.asarray(data["income"], dtype=float) - np.exp(params[0])


MODELS = {
    "mean": lambda data, **k: elreg.mean("y + x", data, **k),
    "variance": lambda data, **k: elreg.variance("y", data, **k),
    "skewness": lambda data, **k: elreg.skewness("y", data, **k),
    "kurtosis": lambda data, **k: elreg.kurtosis("y", data, **k),
    "correlation": lambda data, **k: elreg.correlation("x + y", data, **k),
    "quantile": lambda data, **k: elreg.quantile("y", data, 0.4, **k),
    "gini": lambda data, **k: elreg.gini("income", data, **k),
    "ols": lambda data, **k: elreg.ols("y ~ x", data, **k),
    "logistic": lambda data, **k: elreg.glm("event ~ x", data, **k),
    "poisson": lambda data, **k: elreg.glm("visits ~ x", data, "poisson", **k),
    "iv": lambda data, **k: elreg.iv("y ~ x", data, "z1 + z2", **k),
    "equations": lambda data, **k: elreg.equations(log_mean, data, {"log_mean": 0}, **k),
}


def figures(res):
    """Estimates, errors and intervals, and a statistic halfway to the last upper end."""
    ends = res.conf_int()
    halfway = 0.513 * res.params.iloc[-1] + 0.487 * ends.iloc[-1, 1]
    return np.r_[res.params, res.bse, ends.to_numpy().ravel(), res.test({ends.index[-1]: halfway}).statistic]


def agree(first, second, rtol=1e-6):
    np.testing.assert_allclose(figures(first), figures(second), rtol=rtol, atol=1e-9)


def slow_statistic(g, counts=None):
    """2 max sum log(1 + lambda'g), by Newton steps that are halved until they stay in the domain."""
    g = np.asarray(g, dtype=float).reshape(len(g), -1)
    counts = np.ones(len(g)) if counts is None else np.asarray(counts, dtype=float)
    multiplier = np.zeros(g.shape[1])
    for _ in range(100):
        scaled = g / (1 + g @ multiplier)[:, None]
        step = np.linalg.lstsq(scaled.T @ (counts[:, None] * scaled), counts @ scaled, rcond=None)[0]
        if counts @ scaled @ step < 1e-20:
            break
        while (1 + g @ (multiplier + step)).min() <= 0.1 * (1 + g @ multiplier).min():
            step /= 2
        multiplier += step
    total = counts @ (1 / (1 + g @ multiplier)) / counts.sum()
    return 2 * counts @ np.log1p(g @ multiplier) if abs(total - 1) < 1e-7 else np.inf


def slow_minimum(statistic, start):
    options = {"xatol": 1e-7, "fatol": 1e-11, "maxiter": 5000}
    return optimize.minimize(statistic, start, method="Nelder-Mead", options=options)
