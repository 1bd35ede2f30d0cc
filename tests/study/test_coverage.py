"""A study says what fits of the same data sets, one by one, would say."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import elreg


def streams(seed, count):
    """The streams as docs/coverage.md states them."""
    return [np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(count)]


def frame(rng, n=16):
    x, z, w, e = rng.lognormal(0, 0.7, n), rng.normal(size=n), rng.normal(size=n), rng.exponential(size=n) - 1
    columns = {"x": x, "z": z, "w": w, "y": 1 + x + x * e, "v": z + w + e, "e": e, "k": rng.poisson(2, n)}
    return pd.DataFrame({**columns, "g": np.arange(n) % 2, "id": np.arange(n) // 2, "f": 1 + (z > 0)})


def by_fits(build, truth, keywords, alpha, seed, count):
    rows = []
    for stream in streams(seed, count):
        res = build(frame(stream)).fit(**keywords, rng=stream)
        ((name, value),) = truth.items()
        lower, upper = res.contrast({name: 1}).conf_int(alpha).iloc[0]
        rows.append((res.test(truth).pvalue > alpha, value < lower, value > upper, upper - lower))
    covered, below, above, lengths = np.transpose(rows)
    return [covered.mean(), below.mean(), above.mean(), np.median(lengths)]


MEAN = lambda d: elreg.Mean(d[["e"]])  # noqa: E731
OLS = lambda d: elreg.ols("y ~ x + z", d)  # noqa: E731
BOOTSTRAP = {"calibration": "bootstrap-equal", "n_resamples": 39}


@pytest.mark.parametrize(
    ("build", "truth", "keywords"),
    [
        *[(MEAN, {"e": 0}, {"method": m}) for m in ("oel", "eel2", "ael", "ael-skew", "penalized", "mel")],
        (MEAN, {"e": 0}, {"method": "gel", "power": -0.5, "calibration": "f"}),
        (MEAN, {"e": 0}, {"method": "eel", **BOOTSTRAP}),
        (MEAN, {"e": 0}, {"method": "oel", **BOOTSTRAP, "calibration": "bootstrap"}),
        (MEAN, {"e": 0}, {"method": "bel", "bartlett": "bootstrap", "n_resamples": 39}),
        (OLS, {"x": 1}, {"method": "oel"}),
        (OLS, {"x": 1}, {"method": "eel-lev"}),
        (lambda d: elreg.mean("e ~ g", d), {"e": 0}, {"method": "bel"}),
        (lambda d: elreg.mean("e ~ g", d, paired="id"), {"e": 0}, {"method": "eel"}),
        (lambda d: elreg.mean("e", d, freq_weights="f"), {"e": 0}, {"method": "eel"}),
        (lambda d: elreg.mean("e", d, weights="x"), {"e": 0}, {"method": "eel"}),
        (lambda d: elreg.gini("x ~ g", d), {"x": 0}, {"method": "eel-lev"}),
        (lambda d: elreg.variance("z", d), {"z": 1}, {"method": "eel"}),
        (lambda d: elreg.quantile("z", d), {"z": 0}, {"method": "eel"}),
        (lambda d: elreg.glm("k ~ z", d, family="poisson"), {"z": 0}, {"method": "eel"}),
        (lambda d: elreg.iv("e ~ v - 1", d, instruments="z + w - 1"), {"v": 0}, {"method": "eel"}),
        (lambda d: elreg.equations(lambda p, f: f.e - p[0], d, start=[0]), {"theta1": 0}, {"method": "oel"}),
    ],
)
def test_batches_give_the_verdicts_of_single_fits(build, truth, keywords):
    # At a level of 70% a dozen replicates have misses on both sides.
    study = elreg.coverage(frame, build, truth, methods=[keywords], n_replicates=12, alpha=0.3, rng=5)
    found = study.loc[0, ["coverage", "miss_lower", "miss_upper", "median_length"]].to_numpy(float)
    np.testing.assert_allclose(found, by_fits(build, truth, keywords, 0.3, 5, 12), rtol=1e-6)


def test_a_region_has_coverage_but_no_sides():
    study = elreg.coverage(frame, OLS, [1, 1, 0], methods="eel", n_replicates=30, alpha=[0.3, 0.1], rng=2)
    pvalues = np.array([OLS(frame(stream)).fit().test([1, 1, 0]).pvalue for stream in streams(2, 30)])
    assert study["level"].tolist() == [0.7, 0.9]
    assert study["coverage"].tolist() == [np.mean(pvalues > 0.3), np.mean(pvalues > 0.1)]
    assert list(study) == ["method", "level", "coverage", "mc_se", "n_failed", "n_degenerate"]


def test_t_is_exact_on_normal_data():
    study = elreg.coverage(lambda r: r.normal(size=5), elreg.Mean, 0, methods="t", n_replicates=4000, rng=0)
    (row,) = study.itertuples()
    assert row.mc_se == pytest.approx(np.sqrt(row.coverage * (1 - row.coverage) / 4000))
    assert abs(row.coverage - 0.95) < 3 * row.mc_se
    # Student's length is 2 t s / sqrt(n), and (n - 1) s^2 is chi2(n - 1).
    length = 2 * stats.t.ppf(0.975, 4) * np.sqrt(stats.chi2.median(4) / 4 / 5)
    assert row.median_length == pytest.approx(length, rel=0.03)


def welch(data, _):
    return stats.ttest_ind(data.e[data.g == 1], data.e[data.g == 0], equal_var=False).confidence_interval(0.8)


def hc3(data, _):
    return sm.OLS.from_formula("y ~ x + z", data).fit(cov_type="HC3", use_t=True).conf_int(0.2).loc["x"]


def bca(data, rng):
    def gap(first, second):
        return second.mean() - first.mean()

    groups = data.e[data.g == 0].to_numpy(), data.e[data.g == 1].to_numpy()
    return stats.bootstrap(
        groups, gap, n_resamples=99, confidence_level=0.8, random_state=rng
    ).confidence_interval


def bootstrap_t(data, rng):
    """Efron and Tibshirani (1993), section 12.4."""
    x = data.e.to_numpy()
    resamples = x[rng.integers(len(x), size=(99, len(x)))]
    ranked = np.sort((resamples.mean(1) - x.mean()) / stats.sem(resamples, axis=1))
    return x.mean() - ranked[[89, 9]] * stats.sem(x)


@pytest.mark.parametrize(
    ("build", "truth", "method", "interval"),
    [
        (lambda d: elreg.mean("e ~ g", d), {"e": 0}, "welch", welch),
        (OLS, {"x": 1}, "hc3", hc3),
        (lambda d: elreg.mean("e ~ g", d), {"e": 0}, {"method": "bca", "n_resamples": 99}, bca),
        (MEAN, {"e": 0}, {"method": "bootstrap-t", "n_resamples": 99}, bootstrap_t),
    ],
)
def test_comparators_are_those_of_scipy_and_statsmodels(build, truth, method, interval):
    study = elreg.coverage(frame, build, truth, methods=[method], n_replicates=25, alpha=0.2, rng=3)
    ends = [tuple(interval(frame(s), np.random.default_rng(s.integers(2**53)))) for s in streams(3, 25)]
    (lower, upper), (value,) = np.transpose(ends), truth.values()
    expected = [np.mean(value < lower), np.mean(value > upper), np.median(upper - lower)]
    np.testing.assert_allclose(study.loc[0, ["miss_lower", "miss_upper", "median_length"]].tolist(), expected)


def test_the_bootstrap_t_keeps_resamples_in_which_one_group_is_constant():
    groups = np.array([0, 0, 0, 0, 0, 1.0]), np.array([1, 2, 3, 5, 9, 4.0])
    model = elreg.difference(*map(elreg.Mean, groups))
    methods = [{"method": "bootstrap-t", "n_resamples": 99}]
    study = elreg.coverage(lambda _: model, lambda m: m, 4, methods=methods, n_replicates=1, alpha=0.2, rng=1)
    rng = np.random.default_rng(streams(1, 1)[0].integers(2**53))
    first, second = (x[rng.integers(6, size=(99, 6))] for x in groups)
    errors = np.sqrt((first.var(1, ddof=1) + second.var(1, ddof=1)) / 6)
    ranked = np.sort((second.mean(1) - first.mean(1) - (groups[1] - groups[0]).mean()) / errors)
    assert study["median_length"][0] == pytest.approx(
        (ranked[89] - ranked[9]) * np.hypot(*map(stats.sem, groups))
    )


def sparse(rng):
    return (rng.random(8) < 0.2) * rng.exponential(size=8)


@pytest.mark.parametrize(("build", "truth", "least"), [(elreg.Mean, 0.2, 1), (elreg.Gini, 0.9, 2)])
def test_degenerate_replicates_are_counted_as_misses(build, truth, least):
    methods = ["eel", "wald", *({"method": name, "n_resamples": 39} for name in ("bca", "bootstrap-t"))]
    study = elreg.coverage(sparse, build, truth, methods=methods, n_replicates=60, rng=4)
    refused = sum(np.count_nonzero(sparse(stream)) < least for stream in streams(4, 60))
    assert refused > 0 and (study["n_degenerate"] == refused).all()
    unanswered = (study["n_degenerate"] + study["n_failed"]) / 60
    np.testing.assert_allclose(study["coverage"] + study["miss_lower"] + study["miss_upper"] + unanswered, 1)
    assert study["n_unbounded"].iloc[-1] > 0


def test_a_method_that_refuses_some_data_fails_on_those():
    def simulate(rng):
        return rng.lognormal(0, 2, 6)

    keywords, refused = {"method": "bel", "form": "multiply"}, 0
    for stream in streams(1, 40):
        try:
            elreg.Mean(simulate(stream)).fit(**keywords).test(7.4)
        except elreg.DataError:
            refused += 1
    study = elreg.coverage(simulate, elreg.Mean, 7.4, methods=[keywords, "oel"], n_replicates=40, rng=1)
    assert refused > 0 and study["n_failed"].tolist() == [refused, 0]


def test_a_sample_without_the_level_that_the_truth_names_is_degenerate():
    def simulate(rng):
        return pd.DataFrame({"y": rng.normal(size=12), "c": ["a", "b"] * 4 + [rng.choice(["a", "c"])] * 4})

    build = lambda data: elreg.ols("y ~ c", data)  # noqa: E731
    study = elreg.coverage(simulate, build, {"c[T.c]": 0}, methods="hc3", n_replicates=20, rng=1)
    assert study["n_degenerate"][0] == sum("c" not in set(simulate(s).c) for s in streams(1, 20)) > 0


def test_a_method_does_not_depend_on_its_company_or_on_the_lengths():
    own = {"method": "eel", **BOOTSTRAP}
    shared = {"a": {**own, "calibration": "bootstrap"}, "b": "eel", "own": own}
    alone = elreg.coverage(frame, MEAN, 0, methods=[{**own, "label": "own"}], n_replicates=20, rng=1)
    among = elreg.coverage(frame, MEAN, 0, methods=shared, n_replicates=20, rng=1)
    pd.testing.assert_frame_equal(alone, among[2:].reset_index(drop=True))
    few = elreg.coverage(frame, MEAN, 0, methods=shared, n_replicates=20, n_lengths=3, rng=1)
    assert few["coverage"].equals(among["coverage"]) and (few["n_lengths"] == 3).all()


def test_an_unseeded_study_records_its_seed():
    first = elreg.coverage(frame, MEAN, 0, methods="t", n_replicates=10)
    assert first.equals(elreg.coverage(frame, MEAN, 0, methods="t", n_replicates=10, rng=first.attrs["seed"]))


def test_progress_is_shown_on_request(capsys):
    elreg.coverage(frame, MEAN, 0, methods="t", n_replicates=20, rng=1)
    assert capsys.readouterr().err == ""
    elreg.coverage(frame, MEAN, 0, methods="t", n_replicates=20, rng=1, progress=True)
    assert "Simulating" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"methods": ["el"]}, "Unknown method 'el'.*'bootstrap-t'"),
        ({"methods": []}, "at least one"),
        ({"methods": [3]}, "a name, or a dict"),
        ({"methods": ["t", "t"]}, "twice"),
        ({"methods": ["welch"]}, "does not apply"),
        ({"methods": [{"method": "t", "calibration": "f"}]}, "does not take calibration"),
        ({"methods": [{"method": "eel", "rng": 1}]}, "whole study"),
        ({"methods": [{"method": "eel", "power": 1}]}, "Unknown option"),
        ({"methods": ["hc3"], "build": OLS, "truth": [1, 1, 0]}, "one parameter"),
        ({"methods": ["bca"], "build": lambda d: elreg.mean("e", d, freq_weights="x")}, "fractional"),
        ({"truth": "mu = 0"}, "mu"),
        ({"build": lambda d: elreg.mean("absent", d)}, "absent"),
        ({"build": lambda d: MEAN(d).fit()}, "not yet fitted"),
        ({"simulate": None}, "must be functions"),
        ({"alpha": [0.05, 0.05]}, "different"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"n_replicates": 0}, "n_replicates"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"checkpoint": 3}, "file name"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {
        "simulate": frame,
        "build": MEAN,
        "truth": 0,
        "methods": ["eel"],
        "n_replicates": 5,
        "rng": 1,
    }
    with pytest.raises(elreg.DataError, match=message):
        elreg.coverage(**arguments | change)


def test_the_plot_shows_each_method():
    study = elreg.coverage(frame, MEAN, 0, methods=["eel", "t"], n_replicates=10, alpha=[0.1, 0.05], rng=1)
    (ax,) = elreg.plot_coverage(study).axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["eel", "t"]
    for table in (study[["method"]], pd.concat([study, study])):
        with pytest.raises(elreg.DataError):
            elreg.plot_coverage(table)
