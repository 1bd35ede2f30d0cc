"""Contrasts, families of them, regions, and the classical comparators."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, stats

import elreg
from tests.models.cases import CRITICAL, agree, frame, line, slow_minimum, slow_statistic

DATA = frame()
A, B = DATA["income"][:60].to_numpy(), DATA["income"][60:].to_numpy()


def test_sandwich_errors_and_counts_are_statsmodels():
    res, expected = elreg.ols("y ~ x + three", DATA).fit(), smf.ols("y ~ x + three", DATA).fit(cov_type="HC0")
    pd.testing.assert_frame_equal(res.cov_params(), expected.cov_params(), check_index_type=False)
    pd.testing.assert_series_equal(res.resid, expected.resid)
    assert (res.nobs, res.df_model, res.df_resid) == (expected.nobs, expected.df_model, expected.df_resid)
    np.testing.assert_allclose(res.pvalues, 2 * stats.norm.sf(np.abs(res.tvalues)))
    assert (np.sign(res.tvalues) == np.sign(res.params)).all()


def test_a_linear_contrast_is_a_coefficient_of_the_rewritten_model():
    res = elreg.ols("y ~ z1 + z2", DATA).fit().contrast("z1 - z2 + 3", name="gap")
    rewritten = elreg.ols("I(y + 3 * z1) ~ z1 + I(z1 + z2)", DATA).fit()
    np.testing.assert_allclose(res.summary_frame().loc["gap"], rewritten.summary_frame().loc["z1"], rtol=1e-6)


@pytest.mark.parametrize("method", ["oel", "eel", "eel-lev", "bel", "etl1", "ael"])
def test_a_linear_function_equals_the_linear_contrast(method):
    res = elreg.ols("y ~ z1 + z2", DATA).fit(method)
    agree(res.contrast(lambda p: p["z1"] - 2 * p["z2"]), res.contrast("z1 - 2*z2"), rtol=1e-5)


def test_a_ratio_of_means_is_fiellers_equation():
    res = elreg.mean("y + income", DATA).fit("oel").contrast(lambda p: p["y"] / p["income"])
    for end in res.conf_int().iloc[0]:
        assert slow_statistic(DATA["y"] - end * DATA["income"]) == pytest.approx(CRITICAL, rel=1e-6)


def test_ratios_between_groups():
    res = elreg.mean("income ~ g", DATA).fit("oel")
    ratio = res.contrast("ratio")
    for end in ratio.conf_int().iloc[0]:
        least = slow_minimum(lambda m, k=end: slow_statistic(A - m[0]) + slow_statistic(B - k * m[0]), [3.0])
        assert least.fun == pytest.approx(CRITICAL, rel=1e-6)
    assert ratio.pvalues.iloc[0] == pytest.approx(res.pvalues.iloc[0], rel=1e-6)
    np.testing.assert_allclose(res.contrast("relative").conf_int(), ratio.conf_int() - 1, rtol=1e-6)
    agree(res.contrast(lambda p: p["income", "b"] / p["a"]), ratio)


@pytest.mark.parametrize("calibration", ["chi2", "f", "bootstrap", "bootstrap-equal"])
@pytest.mark.parametrize("method", ["oel", "eel"])
def test_a_ratios_tests_and_intervals_agree(method, calibration):
    model = elreg.mean("income ~ g", DATA)
    res = model.fit(method, calibration=calibration, n_resamples=39, rng=0).contrast("ratio")
    for alternative, sides in (("two-sided", (0, 1)), ("greater", (0,)), ("less", (1,))):
        for side in sides:
            end, outward = res.conf_int(0.1, alternative=alternative).iloc[0, side], 1e-4 * (2 * side - 1)
            outer, inner = (res.test(end + k * outward, alternative=alternative).pvalue for k in (1, -1))
            assert outer <= 0.1 < inner


def test_a_smooth_test_has_its_weights():
    for method in ("oel", "eel"):
        test = elreg.mean("income ~ g", DATA).fit(method).contrast("ratio").test(1.3)
        means = (test.weights * DATA["income"]).groupby(DATA["g"]).sum()
        assert test.params.iloc[0] == pytest.approx(1.3)
        gamma = 1 + test.statistic / 240 * (method == "eel")
        stretched = [A.mean(), B.mean()] + gamma * (means - [A.mean(), B.mean()])
        assert stretched["b"] / stretched["a"] == pytest.approx(1.3)
        assert -2 * np.log(60 * test.weights).sum() == pytest.approx(test.statistic, rel=1e-6)


@pytest.mark.parametrize("method", ["oel", "eel"])
def test_a_denominator_near_zero_leaves_the_ratio_unbounded(method):
    data = DATA.assign(d=DATA["z2"] - DATA["z2"].mean() + 0.08)
    both = elreg.mean("income + d", data).fit(method)
    res = both.contrast(lambda p: p["income"] / p["d"])
    assert res.conf_int().iloc[0].tolist() == [-np.inf, np.inf]
    assert "separate pieces" in " ".join(res.summary().as_text().split())
    for value in (-200, -20, 5, 500):
        expected = both.test(f"income = {value} * d").statistic
        assert res.test(value).statistic == pytest.approx(expected, rel=1e-5)
    assert res.converged


@pytest.mark.parametrize("method", ["oel", "eel"])
def test_a_square_takes_the_better_of_its_two_roots(method):
    # The estimate is just below 0, and the skew makes the interval's far end the positive one.
    res = elreg.Mean(A - A.mean() - 0.01).fit(method)
    square, (lower, upper) = res.contrast(lambda p: p.iloc[0] ** 2), res.conf_int().iloc[0]
    assert upper > -lower
    np.testing.assert_allclose(square.conf_int().iloc[0], [0, upper**2], rtol=1e-6, atol=1e-6)
    for root in (0, upper, 2 * upper):
        assert square.test(root**2).statistic == pytest.approx(res.test(root).statistic, rel=1e-6)
    assert square.test(-1).status == "infeasible"


@pytest.mark.parametrize("method", ["oel", "eel"])
def test_the_end_of_a_functions_range_is_attained_or_not(method):
    res = elreg.ols("y ~ x", DATA).fit(method)
    assert res.contrast(lambda p: abs(p["x"])).llr.iloc[0] == pytest.approx(res.llr["x"], rel=1e-6)
    growth = res.contrast(lambda p: np.exp(p["x"]))
    assert growth.test(0).status == "infeasible"
    assert growth.test(1).statistic == pytest.approx(res.llr["x"], rel=1e-6)


@pytest.mark.parametrize("method", ["oel", "eel", "eel2", "eel-lev", "bel", "mel"])
def test_the_restricted_estimate_satisfies_the_hypothesis(method):
    params = elreg.ols("y ~ z1 + z2", DATA).fit(method).test("z1 = 2 * z2 + 0.3").params
    assert params["z1"] - 2 * params["z2"] == pytest.approx(0.3)


def test_a_restricted_estimate_far_outside_the_hull_has_no_weights():
    test = elreg.Mean(A[:8]).fit().test(1e4)
    assert (test.params.iloc[0], test.weights) == (pytest.approx(1e4), None)


def test_a_turning_point():
    data = DATA.assign(y=DATA["y"] - DATA["x"] ** 2)
    res = elreg.ols("y ~ x + I(x**2)", data).fit()
    for end in res.contrast(lambda p: -p["x"] / (2 * p["I(x ** 2)"])).conf_int().iloc[0]:
        assert res.test(([0, 1, 2 * end], 0)).statistic == pytest.approx(CRITICAL, rel=1e-5)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (lambda p: p["z"], "asks for 'z'"),
        (lambda p: p, "one number"),
        (lambda p: 1.0, "does not change"),
        (lambda p: np.log(-p["x"]), "not a finite number"),
        ("ratio", "two groups"),
        ("pairwise", "has none"),
        ("x = 1", "without '='"),
    ],
)
def test_mistaken_contrasts(spec, message):
    with pytest.raises(elreg.DataError, match=message):
        elreg.ols("y ~ x", DATA).fit().contrast(spec)


def test_pairwise_comparisons_of_equal_spreads_follow_tukey():
    data = {"y": np.r_[A, A + 0.3, A + 0.9], "g": np.repeat([0, 1, 2], 60)}
    res = elreg.mean("y ~ g", data).fit()
    family, each = res.simultaneous("pairwise"), res.contrast("pairwise")
    tukey = stats.studentized_range(3, np.inf)
    np.testing.assert_allclose(family["pvalue"], tukey.sf(np.sqrt(2 * each.llr)), rtol=2e-3)
    for name, end in family["ci_upper"].items():
        assert each.profile([end], name)[0] == pytest.approx(tukey.isf(0.05) ** 2 / 2, rel=1e-3)
    assert (each.test().df, each.test().statistic) == (2, pytest.approx(res.test().statistic))


def test_independent_contrasts_follow_sidak():
    res = elreg.ols("y ~ 0 + three", DATA).fit()
    for name, end in res.simultaneous()["ci_lower"].items():
        assert res.test({name: end}).pvalue == pytest.approx(1 - 0.95 ** (1 / 3), rel=1e-3)


@pytest.mark.parametrize("calibration", ["f", "bootstrap"])
def test_a_family_is_wider_than_each_member(calibration):
    res = elreg.mean("y ~ three", DATA).fit(calibration=calibration, n_resamples=99, rng=0)
    family, each = res.simultaneous("pairwise"), res.contrast("pairwise").summary_frame()
    assert (family["ci_lower"] <= each["ci_lower"]).all()
    assert (family["pvalue"] >= each["pvalue"]).all()


def test_terms():
    res = elreg.ols("y ~ x + three", DATA).fit()
    terms, joint = res.test_terms(), res.test("three[T.q] = three[T.r] = 0")
    assert terms.loc["three"].tolist() == [joint.statistic, 2, joint.pvalue, "converged"]
    assert terms.loc["x", "statistic"] == pytest.approx(res.llr["x"])


def test_regions():
    plain, extended = (elreg.ols("y ~ x", DATA).fit(method) for method in ("oel", "eel"))
    boundary, critical = plain.conf_region(n_points=8).boundary, stats.chi2.isf(0.05, 2)
    np.testing.assert_allclose([slow_statistic(line(point, DATA)) for point in boundary], critical, rtol=1e-7)
    region, centre = extended.conf_region(n_points=8), plain.params.to_numpy()
    np.testing.assert_allclose(region.boundary, centre + (1 + critical / 240) * (boundary - centre))
    for offset in region.boundary - centre:
        assert region.contains(centre + 0.999 * offset)
        assert not region.contains(centre + 1.001 * offset)
    assert extended.conf_region(["x", "Intercept"]).contains({"Intercept": centre[0], "x": centre[1]})
    with pytest.raises(elreg.DataError, match="two parameters"):
        _ = plain.conf_region("x").boundary


def classical(res, name):
    return res.compare_methods("oel").loc[name, ["ci_lower", "ci_upper", "pvalue"]]


def test_the_classical_intervals_for_means_are_scipys():
    for model, name, expected in (
        (elreg.Mean(A), "t", stats.ttest_1samp(A, 0)),
        (elreg.mean("income ~ g", DATA), "welch", stats.ttest_ind(B, A, equal_var=False)),
        (elreg.mean("income ~ g", DATA, paired="id"), "t", stats.ttest_rel(B, A)),
    ):
        np.testing.assert_allclose(
            classical(model.fit(), name), [[*expected.confidence_interval(), expected.pvalue]]
        )


def test_halls_interval_inverts_his_transformation():
    def transformed(mean):
        s, skew = (A.mean() - mean) / A.std(), stats.skew(A)
        return np.sqrt(60) * (s + skew * s**2 / 3 + skew**2 * s**3 / 27 + skew / 360)

    ends = [optimize.brentq(lambda m, z=z: transformed(m) - z, 1, 6) for z in stats.norm.ppf([0.975, 0.025])]
    np.testing.assert_allclose(classical(elreg.Mean(A).fit(), "hall").iloc[0, :2], ends)


def test_the_classical_interval_for_a_regression_is_statsmodels_hc3():
    expected = smf.ols("y ~ x + w", DATA).fit(cov_type="HC3", use_t=True)
    found = classical(elreg.ols("y ~ x + w", DATA).fit(), "hc3")
    np.testing.assert_allclose(found, np.column_stack([expected.conf_int(), expected.pvalues]))


def test_compared_methods_are_the_fits_themselves():
    model = elreg.gini("income ~ g", DATA)
    table = model.fit().compare_methods(alpha=0.1)
    np.testing.assert_allclose(table.loc["bel"], model.fit("bel").summary_frame(0.1))
    wald = table.loc["wald"].iloc[0]
    assert wald["ci_upper"] == pytest.approx(wald["estimate"] + stats.norm.isf(0.05) * wald["std_err"])
