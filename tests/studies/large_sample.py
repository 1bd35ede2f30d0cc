"""Coverage of 95% intervals in large samples, for each model and each kind of weight or dependence.

    python tests/studies/large_sample.py [replicates]

Prints a Markdown table. Exits with 1 if a search failed, or if a cell lies more than 3.3 Monte Carlo
errors from 95%: a sound package does that in about one cell of a thousand.
"""

import sys
from collections.abc import Callable

import numpy as np
from scipy import signal, special, stats

import elreg

N = 1000
Draw = Callable[[np.random.Generator], elreg.Model]
CELLS: list[tuple[str, str, float, Draw]] = []
HALVES, IDS, FIRMS = np.repeat([0, 1], N), np.tile(np.arange(N), 2), np.arange(N) // 4
#: The Gini index and the median of a gamma variable of shape 2.
GINI, MEDIAN = 0.375, float(stats.gamma.median(2))


def cell(model, rows, truth):
    """The truth is the last parameter's."""
    return lambda draw: CELLS.append((model, rows, truth, draw))


def design(x):
    return np.column_stack([np.ones(len(x)), x])


def gamma(normal):
    return special.gammaincinv(2, special.ndtr(normal))


def alike(rng, unit, size=N):
    """Standard normals, with correlation 0.5 inside each unit."""
    return (rng.normal(size=unit.max() + 1)[unit] + rng.normal(size=size)) / np.sqrt(2)


def series(rng, size=4 * N):
    return signal.lfilter([np.sqrt(0.91)], [1, -0.3], rng.normal(size=size))


def biased(rng):
    """Gamma(2) values drawn with chance in proportion to 1 + x, and the weights that undo that."""
    x = rng.gamma(2 + (rng.random(N) < 2 / 3))
    return x, 1 / (1 + x)


def regression(rng, x=None, error=None, **keywords):
    x = rng.normal(size=N) if x is None else x
    error = rng.normal(size=len(x)) if error is None else error
    return elreg.OLS(1 + 0.5 * x + error * np.sqrt(1 + x**2 / 2), design(x), **keywords)


def generalised(rng, family, link, response, **keywords):
    x = rng.normal(size=N)
    return elreg.GLM(response(0.5 * x), design(x), family, link=link, **keywords)


def instrumented(rng, n_instruments):
    z, error = rng.normal(size=(N, n_instruments)), rng.normal(size=N)
    x = z.sum(1) + error + rng.normal(size=N)
    return elreg.IV(0.5 * x + error, design(x), design(z))


def exposed(rng):
    exposure = rng.uniform(1, 3, N)
    return generalised(
        rng,
        "poisson",
        None,
        lambda eta: rng.negative_binomial(3, 3 / (3 + exposure * np.exp(eta))),
        offset=np.log(exposure),
    )


def rate(params, x):
    return np.column_stack([x - params[0], (x - params[0]) ** 2 - params[0]])


def counted(rng):
    values, counts = np.unique(rng.poisson(3, N), return_counts=True)
    return elreg.Mean(values, freq_weights=counts)


def weighted(kind):
    def draw(rng):
        x, weights = biased(rng)
        return kind(x, weights=weights)

    return draw


def correlated(rng):
    return elreg.Correlation(alike(rng, IDS, 2 * N).reshape(2, N).T)


plain = "independent"
cell("mean", plain, 2)(lambda rng: elreg.Mean(rng.gamma(2, size=N)))
cell("variance", plain, 1)(lambda rng: elreg.Variance(rng.normal(size=N)))
cell("skewness", plain, float(stats.beta(2, 5).stats("s")))(lambda rng: elreg.Skewness(rng.beta(2, 5, N)))
cell("kurtosis", plain, -6 / 7)(lambda rng: elreg.Kurtosis(rng.beta(2, 2, N)))
cell("correlation", plain, 0.5)(correlated)
cell("quantile", plain, MEDIAN)(lambda rng: elreg.Quantile(rng.gamma(2, size=N)))
cell("gini", plain, GINI)(lambda rng: elreg.Gini(rng.gamma(2, size=N)))
cell("gini, split sample", plain, GINI)(lambda rng: elreg.Gini(rng.gamma(2, size=N), "peng", shuffle=0))
cell("ols", plain, 0.5)(regression)
cell("glm, logit", plain, 0.5)(
    lambda rng: generalised(rng, "binomial", None, lambda eta: rng.logistic(size=N) < eta)
)
cell("glm, gamma", plain, 0.5)(
    lambda rng: generalised(rng, "gamma", "log", lambda eta: rng.gamma(2, np.exp(eta)))
)
cell("glm, Poisson", "overdispersed, with an offset", 0.5)(exposed)
cell("iv, one instrument", plain, 0.5)(lambda rng: instrumented(rng, 1))
cell("iv, three instruments", plain, 0.5)(lambda rng: instrumented(rng, 3))
cell("equations, two for one", plain, 3)(lambda rng: elreg.Equations(rate, rng.poisson(3, N), [3]))
cell("mean", "counts", 3)(counted)
for name, kind, truth in (
    ("mean", elreg.Mean, 2),
    ("quantile", elreg.Quantile, MEDIAN),
    ("gini", elreg.Gini, GINI),
):
    cell(name, "sampling weights", truth)(weighted(kind))
    cell(name, "250 clusters of 4", truth)(
        lambda rng, kind=kind: kind(gamma(alike(rng, FIRMS)), cluster=FIRMS)
    )
cell("ols", "250 clusters of 4", 0.5)(
    lambda rng: regression(rng, alike(rng, FIRMS), alike(rng, FIRMS), cluster=FIRMS)
)
cell("mean", "a series, blocks of 25", 0)(lambda rng: elreg.Mean(series(rng), block=25))
cell("ols", "a series, blocks of 25", 0.5)(lambda rng: regression(rng, series(rng), series(rng), block=25))
cell("mean", "paired groups", 0)(lambda rng: elreg.Mean(gamma(alike(rng, IDS, 2 * N)), by=HALVES, paired=IDS))
cell("gini", "paired groups", 0)(lambda rng: elreg.Gini(gamma(alike(rng, IDS, 2 * N)), by=HALVES, paired=IDS))
cell("gini", "two groups", 0.5 - GINI)(lambda rng: elreg.Gini(rng.gamma(2.0 - HALVES), by=HALVES))
cell("ols", "two groups", 0)(lambda rng: regression(rng, rng.normal(size=2 * N), by=HALVES))
cell("quantile", "two groups", 0)(
    lambda rng: elreg.Quantile(rng.normal(size=2 * N) * (1 + HALVES), by=HALVES)
)
cell("quantile", "paired groups", 0)(
    lambda rng: elreg.Quantile(alike(rng, IDS, 2 * N), by=HALVES, paired=IDS)
)


def main(most: int) -> int:
    faults = 0
    print("| model | rows | samples | coverage, % |\n|---|---|--:|--:|")
    for seed, (model, rows, truth, draw) in enumerate(CELLS):
        rng, covered, failed = np.random.default_rng(seed), 0, 0
        replicates = most // 5 if (model, rows) == ("quantile", "paired groups") else most  # It is slow.
        margin = 3.3 * np.sqrt(0.95 * 0.05 / replicates)
        for _ in range(replicates):
            res = draw(rng).fit()
            test = res.test({res.model.exog_names[-1]: truth})
            covered, failed = covered + (test.pvalue > 0.05), failed + (test.status == "not-converged")
        off = abs(covered / replicates - 0.95) > margin or failed > 0
        faults += off
        figure = f"{100 * covered / replicates:.1f}" + f" (off; {failed} failed)" * int(off)
        print(f"| {model} | {rows} | {replicates:,} | {figure} |", flush=True)
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 4000))
