"""One example of every model, for the tests that cross them with every method. A new model joins here."""

import numpy as np
import pandas as pd

import elreg
from elreg.methods.registry import METHODS

OPTIONS = {"gel": {"power": -0.5}, "gmel": {"power": 0.5}}


def frame(n, unit=1.0):
    """``y`` and ``x`` are in the given unit."""
    rng = np.random.default_rng(11)
    z1, z2, noise = rng.normal(size=(3, n))
    x = z1 + z2 + 0.5 * noise
    return pd.DataFrame(
        {
            "y": unit * (8 + np.tanh(x) + rng.gamma(6.0, 0.5, n) + 0.3 * noise),
            "x": unit * x,
            "z1": z1,
            "z2": z2,
            "event": rng.random(n) < 1 / (1 + np.exp(-0.4 * x)),
            "count": rng.poisson(np.exp(0.8 + 0.2 * x)),
            "g": np.tile(["a", "b"], n // 2),
            "three": rng.permutation(np.arange(n) % 3),
            "id": np.arange(n) // 2,
            "w": rng.uniform(0.5, 2, n),
            "f": rng.integers(1, 4, n),
        }
    )


def _geometric(params, data):
    return np.log(data["y"].to_numpy() / params[0])


#: Each builds a model from a frame. The number is the power of the unit in its last parameter.
MODELS = {
    "mean": (lambda d: elreg.mean("y", d), 1),
    "means": (lambda d: elreg.mean("x + y", d), 1),
    "ols": (lambda d: elreg.ols("y ~ z1", d), 1),
    "logistic": (lambda d: elreg.glm("event ~ x", d, "binomial"), -1),
    "poisson": (lambda d: elreg.glm("count ~ x", d, "poisson"), -1),
    "iv": (lambda d: elreg.iv("y ~ x", d, "z1"), 0),
    "over-identified": (lambda d: elreg.iv("y ~ x", d, "z1 + z2"), 0),
    "variance": (lambda d: elreg.variance("y", d), 2),
    "skewness": (lambda d: elreg.skewness("w", d), 0),
    "kurtosis": (lambda d: elreg.kurtosis("w", d), 0),
    "correlation": (lambda d: elreg.correlation("x + y", d), 0),
    "quantile": (lambda d: elreg.quantile("y", d, 0.4), 1),
    "gini": (lambda d: elreg.gini("y", d), 0),
    "peng": (lambda d: elreg.gini("y", d, "peng"), 0),
    "equations": (lambda d: elreg.equations(_geometric, d[["y"]], [d["y"].mean()], bounds=[(0, None)]), 1),
    "counts": (lambda d: elreg.mean("y", d, freq_weights="f"), 1),
    "weights": (lambda d: elreg.ols("y ~ z1", d, weights="w"), 1),
    "clusters": (lambda d: elreg.ols("y ~ z1", d, cluster="id"), 1),
    "blocks": (lambda d: elreg.mean("y", d, block=2), 1),
    "two means": (lambda d: elreg.mean("y ~ g", d), 1),
    "three means": (lambda d: elreg.mean("y ~ three", d), 1),
    "paired means": (lambda d: elreg.mean("y ~ g", d, paired="id"), 1),
    "two ginis": (lambda d: elreg.gini("y ~ g", d), 0),
    "two quantiles": (lambda d: elreg.quantile("y ~ g", d), 1),
    "two regressions": (lambda d: elreg.ols("y ~ z1", d, by="g"), 1),
}


def _serves(method, model):
    try:
        model.fit(method, **OPTIONS.get(method, {}))
    except elreg.DataError as error:
        assert "does not apply" in str(error)
        return False
    return True


_SMALL = {name: build(frame(60)) for name, (build, _) in MODELS.items()}
SERVED = [(name, method) for name, model in _SMALL.items() for method in METHODS if _serves(method, model)]
REFUSED = [(name, method) for name in MODELS for method in METHODS if (name, method) not in SERVED]
