"""Variance, skewness, kurtosis, correlation and the Gini index."""

import inspect
import warnings

import numpy as np
import pytest
from scipy import stats
from statsmodels.emplike.descriptive import DescStat

import elreg
from tests.models.cases import CRITICAL, frame, slow_minimum, slow_statistic

DATA = frame()
X, Y, INCOME = (DATA[name].to_numpy() for name in ("x", "y", "income"))


def described(values, member, value):
    test = getattr(DescStat(values), member)
    keywords = {"result_object": False} if "result_object" in inspect.signature(test).parameters else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return test(value, **keywords)[0]


@pytest.mark.parametrize(
    ("model", "values", "member", "estimate"),
    [
        (elreg.Mean, Y, "test_mean", Y.mean()),
        (elreg.Variance, Y, "test_var", Y.var()),
        (elreg.Skewness, Y, "test_skew", stats.skew(Y)),
        (elreg.Kurtosis, Y, "test_kurt", stats.kurtosis(Y)),
        (elreg.Correlation, np.column_stack([X, Y]), "test_corr", np.corrcoef(X, Y)[0, 1]),
    ],
)
def test_against_descstat(model, values, member, estimate):
    res = model(values).fit("oel")
    assert res.params.iloc[0] == pytest.approx(estimate, rel=1e-12)
    for end in res.conf_int().iloc[0]:
        assert described(values, member, end) == pytest.approx(CRITICAL, rel=1e-4)


def test_a_mean_and_variance_together():
    res = elreg.Variance(Y, include_mean=True).fit("oel")
    for mean, variance in res.conf_region(n_points=6).boundary:
        found = slow_statistic(np.column_stack([Y - mean, (Y - mean) ** 2 - variance]))
        assert found == pytest.approx(stats.chi2.isf(0.05, 2), rel=1e-7)


def test_correlation_with_a_column_of_two_values():
    event = DATA["event"].to_numpy()
    res = elreg.Correlation(event, X).fit("oel")
    end = res.conf_int().iloc[0, 0]

    def statistic(nuisance):
        share, mean, variance = nuisance
        product = (event - share) * (X - mean) - end * np.sqrt(share * (1 - share) * variance)
        return slow_statistic(np.column_stack([event - share, X - mean, (X - mean) ** 2 - variance, product]))

    assert res.params["corr"] == pytest.approx(np.corrcoef(event, X)[0, 1])
    assert slow_minimum(statistic, [event.mean(), X.mean(), X.var()]).fun == pytest.approx(CRITICAL, rel=1e-6)


def test_intervals_and_regions_stay_in_the_natural_range():
    few = [1.0, 1.1, 1.3, 1.2, 9.0]
    assert elreg.Variance(few).fit().conf_int(0.001).iloc[0, 0] == 0
    assert elreg.Variance(few, include_mean=True).fit().conf_region(alpha=0.01).boundary[:, 1].min() == 0
    assert elreg.Gini([0, 0, 1, 1, 50]).fit().conf_int(0.001).iloc[0].tolist() == [0, 1]
    for res, value in ((elreg.Variance(few).fit(), -1), (elreg.Correlation(X, Y).fit(), 1.01)):
        assert (res.test(value).statistic, res.test(value).status) == (np.inf, "infeasible")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: elreg.Variance([0, 1, 1, 0, 1]), "distinct values"),
        (lambda: elreg.Kurtosis([1, 2, 3, 4, 4, 4]), "distinct values"),
        (lambda: elreg.Correlation(X, 2 * X), "collinear"),
        (lambda: elreg.correlation("x", DATA), "two columns"),
        (lambda: elreg.variance("x + y", DATA), "one column"),
        (lambda: elreg.Gini([1, 2]), "Too few rows"),
        (lambda: elreg.Gini([0, 0, 0, 5]), "one row holds all"),
        (lambda: elreg.Gini([1, 2, 3, 900], freq_weights=[2, 2, 2, 0.1]), "Counts below 1"),
        (lambda: elreg.Gini(INCOME, "plugin"), "'jackknife' or 'peng'"),
        (lambda: elreg.Gini(INCOME, shuffle=1), "belongs to estimator='peng'"),
        (lambda: elreg.gini("income", DATA, "peng", cluster="firm"), "no meaning"),
        (lambda: elreg.gini("income", DATA, "peng", freq_weights="w"), "whole numbers"),
    ],
)
def test_mistakes(build, message):
    with pytest.raises(elreg.DataError, match=message):
        build().fit()


@pytest.mark.parametrize("weighted", [False, True])
def test_gini_against_an_explicit_jackknife(weighted):
    x, w = INCOME[:30], DATA["w"].to_numpy()[:30] if weighted else np.ones(30)
    res = elreg.Gini(x, weights=w if weighted else None).fit("oel")

    def pseudo_values(theta):
        kernel = np.outer(w, w) * (np.abs(x[:, None] - x) - theta * (x[:, None] + x)) * (1 - np.eye(30))
        without = [np.delete(np.delete(kernel, i, 0), i, 1).sum() / (29 * 28) for i in range(30)]
        return 30 * kernel.sum() / (30 * 29) - 29 * np.array(without)

    assert pseudo_values(res.params.iloc[0]).mean() == pytest.approx(0, abs=1e-12)
    for end in res.conf_int().iloc[0]:
        assert slow_statistic(pseudo_values(end)) == pytest.approx(CRITICAL)


def test_the_split_sample_equation():
    res, first, second = elreg.Gini(INCOME[:41], "peng").fit("oel"), INCOME[:20], INCOME[20:40]
    mean = (first + second) / 2
    assert res.test(0.3).statistic == pytest.approx(slow_statistic(0.7 * mean - np.minimum(first, second)))


def test_sorted_rows_are_noticed_and_can_be_shuffled():
    with pytest.warns(UserWarning, match="look sorted"):
        elreg.Gini(np.sort(INCOME), "peng")
    res, order = (
        elreg.Gini(np.sort(INCOME), "peng", shuffle=3).fit(),
        np.random.default_rng(3).permutation(120),
    )
    assert res.params.equals(elreg.Gini(np.sort(INCOME)[order], "peng").fit().params)
    assert sorted(order[:60]) == res.test(0.3).weights.index.tolist()


def test_the_split_sample_repeats_counted_rows():
    res = elreg.Gini(INCOME, "peng", freq_weights=3 * DATA["count"]).fit()
    repeated = elreg.Gini(np.repeat(INCOME, 3 * DATA["count"]), "peng").fit()
    np.testing.assert_allclose(res.test(0.3).weights, repeated.test(0.3).weights)
