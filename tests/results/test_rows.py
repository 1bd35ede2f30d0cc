"""Predictions and influence: the members that give a value for each row."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import special

import elreg
from tests.models.cases import MODELS, frame, line, slow_statistic

DATA = frame()
NEW = pd.DataFrame({"x": [0.5, np.nan, -1, 0.5], "g": ["b", "a", "a", None]}, index=list("wxyw"))


def test_predictions_are_statsmodels():
    formula = "y ~ bs(x, df=4) + three"
    expected = smf.ols(formula, DATA).fit(cov_type="HC0").get_prediction(DATA[:5])
    found = elreg.ols(formula, DATA).fit().get_prediction(DATA[:5])
    np.testing.assert_allclose(
        [found.predicted_mean, found.se_mean], [expected.predicted_mean, expected.se_mean]
    )


def test_a_predictions_interval_is_that_of_an_intercept_moved_there():
    found = elreg.glm("event ~ x", DATA).fit().get_prediction(NEW).summary_frame(0.1)
    assert found.index.equals(NEW.index)
    assert found.loc["x"].isna().all()
    moved = elreg.glm("event ~ I(x + 1)", DATA).fit().conf_int(0.1).loc["Intercept"]
    np.testing.assert_allclose(found.loc["y", ["ci_lower", "ci_upper"]], special.expit(moved))
    expected = (
        smf.glm("event ~ x", DATA, family=sm.families.Binomial()).fit(cov_type="HC0").get_prediction(NEW[2:3])
    )
    assert found.loc["y", "std_err"] == pytest.approx(expected.se_mean[0])


def test_errors_survive_a_large_offset():
    plain, far = (
        elreg.ols("y ~ x", DATA.assign(y=DATA["y"] + k)).fit().get_prediction(NEW) for k in (0, 1e11)
    )
    np.testing.assert_allclose(far.se_mean, plain.se_mean, rtol=1e-4)


def test_a_falling_link_keeps_its_sides():
    band = elreg.glm("income ~ x", DATA, "gamma").fit().get_prediction(NEW[:1])
    lower, upper = band.conf_int(0.1).iloc[0]
    assert band.conf_int(alternative="greater").iloc[0].tolist() == [pytest.approx(lower), np.inf]
    assert band.conf_int(alternative="less").iloc[0].tolist() == [0, pytest.approx(upper)]


def test_each_group_predicts_from_its_own_line():
    data = DATA.sample(frac=1, random_state=0)
    res = elreg.ols("y ~ x", data, by="g").fit("oel")
    pd.testing.assert_series_equal(res.resid, smf.ols("y ~ x * g", data).fit().resid)
    found = res.get_prediction(NEW).summary_frame()
    np.testing.assert_allclose(found[:1], res.group_results["b"].get_prediction(NEW[:1]).summary_frame())
    assert found.isna().all(axis=1).tolist() == [False, True, False, True]
    for new, message in ((NEW.assign(g="c"), "'c' is not among"), (NEW[["x"]], "grouping column")):
        with pytest.raises(elreg.DataError, match=message):
            res.predict(new)


def test_arrays_predict_from_a_design():
    design = sm.add_constant(DATA[["x"]])
    res = elreg.OLS(DATA["y"], design).fit()
    np.testing.assert_allclose(res.predict(design[["x", "const"]]), res.fittedvalues)
    assert res.predict([1, 2]).tolist() == [pytest.approx(res.params @ [1, 2])]
    with pytest.raises(elreg.DataError, match="'const', 'x'"):
        res.predict([1, 2, 3])
    with pytest.raises(elreg.DataError, match="belong to ols"):
        elreg.mean("y", DATA).fit().predict(NEW)


def test_influence_is_the_statistic_at_each_leave_one_out_estimate():
    data = DATA[:30].set_axis(range(100, 130))
    without = smf.ols("y ~ x", data).fit().get_influence().params_not_obsi
    expected = pd.Series(
        [slow_statistic(line(params, data)) for params in without], data.index, name="influence"
    )
    pd.testing.assert_series_equal(elreg.ols("y ~ x", data).fit("oel").influence(), expected, rtol=1e-6)


@pytest.mark.parametrize("build", MODELS.values(), ids=MODELS)
def test_influence_leaves_out_whole_clusters(build):
    res = build(DATA, cluster="firm", by="g").fit()
    without = build(DATA[DATA["firm"] != 25], cluster="firm", by="g").fit().params
    assert res.influence()[25] == pytest.approx(res.test(without).statistic, rel=1e-4, abs=1e-9)
