"""Generalised linear models, against statsmodels and the slow likelihood."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import elreg
from tests.models.cases import CRITICAL, agree, frame, slow_minimum, slow_statistic

F, L = sm.families, sm.families.links
PAIRS = [
    *((F.Binomial, link) for link in (L.Logit, L.Probit, L.CLogLog, L.LogLog, L.Cauchy, L.Log, L.LogC)),
    (F.Binomial, L.Identity),
    *((F.Poisson, link) for link in (L.Log, L.Identity, L.Sqrt)),
    *((F.Gaussian, link) for link in (L.Identity, L.Log, L.InversePower)),
    *((F.Gamma, link) for link in (L.Log, L.Identity, L.InversePower)),
    *((F.InverseGaussian, link) for link in (L.InverseSquared, L.InversePower, L.Identity, L.Log)),
    *((F.NegativeBinomial, link) for link in (L.Log, L.Identity, L.NegativeBinomial, L.Sqrt)),
    (F.Tweedie, L.Log),
    (F.Tweedie, lambda: L.Power(0.3)),
]


def sample(kind):
    rng = np.random.default_rng(1)
    x = rng.uniform(size=150)
    if kind is F.Binomial:
        return x, (rng.random(150) < 0.3 + 0.3 * x) * 1.0
    counted = kind in (F.Poisson, F.NegativeBinomial, F.Tweedie)
    return x, rng.poisson(2 + 2 * x) * 1.0 if counted else rng.gamma(8, (2 + 2 * x) / 8)


@pytest.mark.parametrize(("kind", "link"), PAIRS)
def test_every_family_and_link(kind, link):
    extra = {F.NegativeBinomial: {"alpha": 0.5}, F.Tweedie: {"var_power": 1.5}}.get(kind, {})
    family, (x, y) = kind(link(), check_link=False, **extra), sample(kind)
    design = np.column_stack([np.ones_like(x), x])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = sm.GLM(y, design, family).fit(tol=1e-14, maxiter=500, cov_type="HC0")
    res = elreg.GLM(y, design, family).fit("oel")
    np.testing.assert_allclose(res.params, expected.params, rtol=2e-6)
    np.testing.assert_allclose(res.fittedvalues, expected.fittedvalues, rtol=2e-6)

    def rows(params):
        mean = family.link.inverse(design @ params)
        return design * ((y - mean) / family.link.deriv(mean) / family.variance(mean))[:, None]

    g, steps = rows(expected.params), 1e-6 * np.eye(2)
    bread = np.linalg.inv(
        [(rows(expected.params + h) - rows(expected.params - h)).sum(0) / 2e-6 for h in steps]
    )
    np.testing.assert_allclose(res.cov_params(), bread.T @ g.T @ g @ bread, rtol=1e-4)
    end = res.conf_int().iloc[1, 1]
    start = res.test({"x1": end}).params.iloc[:1]
    least = slow_minimum(lambda a: slow_statistic(rows(np.r_[a, end])), start)
    assert least.fun == pytest.approx(CRITICAL, rel=1e-6)
    band = res.get_prediction(design[:5]).summary_frame()
    assert ((band["ci_lower"] < band["estimate"]) & (band["estimate"] < band["ci_upper"])).all()


@pytest.mark.parametrize(
    ("name", "link", "family"),
    [
        ("Poisson", None, F.Poisson),
        ("gamma", None, F.Gamma()),
        ("gamma", "identity", F.Gamma(L.Identity())),
        ("inverse-gaussian", "log", F.InverseGaussian(L.Log())),
        ("negative_binomial", None, F.NegativeBinomial(alpha=1.0)),
        ("tweedie", None, F.Tweedie()),
    ],
)
def test_names_mean_what_they_do_in_statsmodels(name, link, family):
    data = dict(zip("xy", sample(F.Gamma), strict=True))
    agree(elreg.glm("y ~ x", data, name, link=link).fit(), elreg.glm("y ~ x", data, family).fit())


def test_offsets():
    data = frame()
    design = sm.add_constant(data[["x"]])
    expected = sm.GLM(data["visits"], design, F.Poisson(), offset=np.log(data["w"])).fit(cov_type="HC0")
    res = elreg.glm("visits ~ x", data, "poisson", offset="np.log(w)").fit()
    np.testing.assert_allclose([res.params, res.bse], [expected.params, expected.bse], rtol=1e-6)
    np.testing.assert_allclose(res.predict(data), expected.fittedvalues, rtol=1e-7)
    arrays = elreg.GLM(data["visits"], design, "poisson", offset=np.log(data["w"])).fit()
    agree(arrays, res)
    np.testing.assert_allclose(arrays.predict(design, offset=0), res.predict(data.assign(w=1)))
    with pytest.raises(elreg.DataError, match="offset="):
        arrays.predict(design)


def test_boolean_and_two_level_responses_model_the_later_level():
    data = frame()
    expected, words = elreg.glm("event ~ x", data).fit(), np.where(data["event"], "yes", "no")
    for column in (data["event"] == 1, data["event"].astype("boolean"), words, pd.Categorical(words)):
        agree(elreg.glm("event ~ x", data.assign(event=column)).fit(), expected)
    reverse = elreg.glm("event ~ x", data.assign(event=pd.Categorical(words, ["yes", "no"]))).fit()
    np.testing.assert_allclose(reverse.params, -expected.params)
    assert "event is no" in reverse.summary().as_text()


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "loglog", "cauchy"])
@pytest.mark.parametrize("formula", ["I(x > 0) ~ x + z1", "I((event == 1) | (x > 2)) ~ I(x > 2) + z1"])
def test_separation_is_named(link, formula):
    with pytest.raises(elreg.DataError, match=r"Separation.*x"):
        elreg.glm(formula, frame(), link=link).fit()


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_a_level_without_events_is_separation(family):
    data = frame()
    data.loc[data["three"] == "r", "visits"] = 0
    with pytest.raises(elreg.DataError, match=r"Separation.*three\[T.r\]"):
        elreg.glm("visits ~ three + x", data, family).fit()


@pytest.mark.parametrize(
    ("formula", "keywords", "message"),
    [
        ("visits ~ x", {}, "from 0 to 1"),
        ("y ~ x", {"family": "poisson"}, "not negative"),
        ("three ~ x", {}, "two levels"),
        ("event ~ x", {"family": "logistic"}, "Unknown family.*binomial"),
        ("event ~ x", {"link": "tanh"}, "Unknown link.*probit"),
        ("event ~ x", {"family": F.Binomial(), "link": "probit"}, "its own link"),
        ("I(0 * event) ~ x", {}, "constant"),
        ("event ~ x + I(2 * x)", {}, "collinear"),
    ],
)
def test_mistakes(formula, keywords, message):
    with pytest.raises(elreg.DataError, match=message):
        elreg.glm(formula, frame(), **keywords).fit()


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize(
    ("family", "link", "power"),
    [("gamma", "identity", 1), ("gamma", None, -1), ("inverse_gaussian", None, -2), ("gaussian", "log", 0)],
)
def test_the_units_of_the_response_do_not_matter(family, link, power, unit):
    x, y = sample(F.Gamma)
    plain, scaled = (elreg.glm("y ~ x", {"x": x, "y": y * k}, family, link=link).fit() for k in (1, unit))
    np.testing.assert_allclose(scaled.conf_int().loc["x"], plain.conf_int().loc["x"] * unit**power, rtol=1e-6)


@pytest.mark.parametrize(
    ("family", "link", "name"),
    [
        ("binomial", "logit", "odds ratio"),
        ("binomial", "log", "risk ratio"),
        ("poisson", "log", "rate ratio"),
    ],
)
def test_exponentiated_coefficients_have_their_proper_name(family, link, name):
    res = elreg.glm("event ~ g", frame(), family, link=link).fit()
    assert name in res.summary(exponentiate=True).as_text().lower()
