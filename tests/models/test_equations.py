"""A user's own equations, and instrumental variables."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import elreg
from tests.models.cases import CRITICAL, agree, frame, line, slow_minimum, slow_statistic

DATA = frame()
START = {"Intercept": 0, "x": 0}


def line_slopes(params, data):
    design = np.column_stack([np.ones(len(data)), data["x"]])
    return -design[:, :, None] * design[:, None, :]


def instrumented(params, data):
    error = data["y"].to_numpy() - params[0] - params[1] * data["x"].to_numpy()
    return np.column_stack([error, error * data["z1"].to_numpy(), error * data["z2"].to_numpy()])


@pytest.mark.parametrize("jacobian", [None, line_slopes])
@pytest.mark.parametrize(
    ("method", "keywords"),
    [("oel", {}), ("bel", {}), ("eel", {"by": "g"}), ("eel-lev", {"cluster": "firm", "weights": "w"})],
)
def test_the_regressions_equations_give_ols(jacobian, method, keywords):
    res = elreg.equations(line, DATA, START, jacobian=jacobian, **keywords).fit(method)
    agree(res, elreg.ols("y ~ x", DATA, **keywords).fit(method))


@pytest.mark.parametrize(("x_unit", "y_unit", "offset"), [(1e-8, 1e8, 0), (1e8, 1e-8, 0), (1, 1, 1e8)])
def test_odd_units(x_unit, y_unit, offset):
    data = DATA.assign(x=DATA["x"] * x_unit, y=DATA["y"] * y_unit + offset)
    expected = elreg.ols("y ~ x", DATA).fit().conf_int().loc["x"] * y_unit / x_unit
    np.testing.assert_allclose(
        elreg.equations(line, data, START).fit().conf_int().loc["x"], expected, rtol=1e-5
    )


def test_an_affine_function_is_not_called_again_and_a_kinked_one_is():
    x, calls = DATA["x"].to_numpy(), []

    def clipped(params, data, limit=np.inf):
        calls.append(params)
        return np.clip(data - params[0], -limit, limit)

    res = elreg.equations(clipped, x, [0]).fit("oel")
    calls.clear()
    assert res.test(x.mean() + 0.1).statistic == pytest.approx(slow_statistic(x - x.mean() - 0.1), rel=1e-7)
    assert not calls
    # No row is clipped within a few standard errors of the estimate.
    limit, far = np.abs(x - x.mean()).max() + 0.3, x.mean() - x.std()
    res = elreg.equations(lambda params, data: clipped(params, data, limit), x, [0]).fit("oel")
    assert (x - far).max() > limit
    assert res.test(far).statistic == pytest.approx(slow_statistic(clipped([far], x, limit)), rel=1e-7)


def test_a_regressor_such_as_the_year():
    data = DATA.assign(x=DATA["x"] + 2000)
    agree(elreg.equations(line, data, START).fit(), elreg.ols("y ~ x", data).fit(), rtol=1e-5)


@pytest.mark.parametrize("start", [(0, 0), (5, 1), (-8, 0), (20, -3), (-3, 2)])
def test_poor_starts(start):
    def poisson(params, data):
        error = data[:, 1] - np.exp(params[0] + params[1] * data[:, 0])
        return np.column_stack([error, error * data[:, 0]])

    res = elreg.equations(poisson, DATA[["x", "visits"]].to_numpy(), start).fit()
    agree(res, elreg.glm("visits ~ x", DATA, "poisson").fit())


@pytest.mark.parametrize("start", [(0, 1), (1e3, 1e-3), (-50, 1e6)])
def test_moments_from_far_away(start):
    def moments(params, x):
        return np.column_stack([x - params[0], (x - params[0]) ** 2 - params[1]])

    y = DATA["y"].to_numpy()
    res = elreg.equations(moments, y, start, bounds=[(None, None), (0, None)]).fit()
    agree(res, elreg.Variance(y, include_mean=True).fit())


@pytest.mark.parametrize("start", [(0, 0), (100, -50)])
def test_surplus_equations_give_iv(start):
    res, expected = elreg.equations(instrumented, DATA, start).fit(), elreg.iv("y ~ x", DATA, "z1 + z2").fit()
    agree(res, expected)
    assert res.overid_test().statistic == pytest.approx(expected.overid_test().statistic)


def test_a_bound_cuts_the_interval_and_is_never_crossed():
    free = elreg.ols("y ~ x", DATA).fit()
    limit = free.params["x"] + free.bse["x"]

    def guarded(params, data):
        assert params[1] < limit
        return line(params, data)

    res = elreg.equations(guarded, DATA, START, bounds={"x": (None, limit)}).fit()
    np.testing.assert_allclose(res.conf_int().loc["x"], [free.conf_int().loc["x", 0], limit])
    assert res.test({"x": limit + 0.01}).status == "infeasible"
    assert res.converged


@pytest.mark.parametrize(("method", "ceiling"), [("oel", None), ("eel", 50)])
def test_a_bound_that_binds_on_a_profiled_parameter(method, ceiling):
    data = DATA.assign(x=DATA["x"] + 5)
    free = elreg.ols("y ~ x", data).fit("oel")
    floor = free.params["Intercept"] - 0.5 * free.bse["Intercept"]
    res = elreg.equations(line, data, {"Intercept": 5, "x": 0}, bounds={"Intercept": (floor, ceiling)}).fit(
        method
    )
    slope = free.params["x"]
    end = optimize.brentq(
        lambda b: slow_statistic(line([floor, b], data)) - CRITICAL, slope + 0.02, slope + 0.15
    )
    end = slope + (end - slope) * (1 + CRITICAL / 240 * (method == "eel"))
    assert res.conf_int().loc["x", 1] == pytest.approx(end, rel=1e-6)
    assert res.test({"x": end}).statistic == pytest.approx(CRITICAL, rel=1e-5)
    assert res.test({"x": end}).params["Intercept"] == pytest.approx(floor)
    with pytest.warns(elreg.ConvergenceWarning):
        res.contrast("Intercept - x").conf_int()


def test_only_the_columns_that_are_read_lose_rows():
    data = DATA.astype({"x": "Float64", "z1": "Float64"}).assign(blank=np.nan)
    data.loc[3, "x"] = data.loc[5, "z1"] = None
    res = elreg.equations(line, data, START).fit()
    assert res.nobs == 119
    agree(res, elreg.ols("y ~ x", data).fit())
    with pytest.raises(elreg.DataError, match="missing"):
        elreg.equations(line, data, START, missing="raise")


def test_a_function_that_writes_to_its_data_cannot_reach_the_callers():
    def scribble(params, data):
        data["error"] = data["y"] - params[0]
        return data["error"]

    data = DATA.assign(z1=np.nan)
    assert elreg.equations(scribble, data, [0]).fit().params.iloc[0] == pytest.approx(DATA["y"].mean())
    assert "error" not in data


@pytest.mark.parametrize("kind", [list, np.array, pd.Series])
def test_bare_data(kind):
    res = elreg.equations(lambda p, x: x - p[0], kind([*DATA["y"], np.nan]), 0).fit()
    agree(res, elreg.Mean(DATA["y"]).fit())


def test_keywords_see_the_callers_variables():
    cutoff = 0.5
    assert elreg.equations(line, DATA, START, subset="x < cutoff").fit().nobs == (DATA["x"] < cutoff).sum()


@pytest.mark.parametrize(
    ("func", "keywords", "message"),
    [
        (lambda p, d: line(p, d).T, {}, "Transpose"),
        (lambda p, d: line(p, d).mean(0), {}, r"shape \(rows, equations\)"),
        (lambda p, d: None, {}, "NoneType"),
        (lambda p, d: np.log(line(p, d)), {}, "NaN or infinity at start"),
        (lambda p, d: line(p, d)[:, 0], {}, "1 equation for 2 parameters"),
        (lambda p, d: line([p[0], 0], d), {}, "'x' are not identified"),
        (lambda p, d: line([p[0] + p[1], 0.8], d), {}, "'Intercept', 'x' are not identified"),
        (lambda p, d: line(p, d)[:, [0, 1, 1]], {}, "columns 1, 2.*dependent"),
        (lambda p, d: line([-np.exp(p[0]), p[1]], d), {}, "No root"),
        (line, {"bounds": {"x": (None, 0.1)}}, "No root.*bounds"),
        (line, {"bounds": {"x": (1, 2)}}, "not strictly inside"),
        (line, {"bounds": {"z": (1, 2)}}, "bounds names 'z'"),
        (line, {"bounds": [(0, 1)]}, "a pair"),
        (line, {"names": ["a"]}, "2 different names"),
        (line, {"jacobian": lambda p, d: np.eye(2)}, "each row's derivatives"),
        (line, {"jacobian": lambda p, d: -line_slopes(p, d)}, "differs from the numerical"),
        ("line", {}, "must be functions"),
    ],
)
def test_mistakes(func, keywords, message):
    with pytest.raises(elreg.DataError, match=message):
        elreg.equations(func, DATA, START, **keywords).fit()


def test_a_just_identified_iv_is_the_textbook_estimate():
    z, x = (np.column_stack([np.ones(120), DATA[name]]) for name in ("z1", "x"))
    bread = np.linalg.inv(z.T @ x)
    params = bread @ z.T @ DATA["y"]
    g = z * (DATA["y"].to_numpy() - x @ params)[:, None]
    res = elreg.IV(DATA["y"], x, z).fit()
    np.testing.assert_allclose(res.params, params)
    np.testing.assert_allclose(res.cov_params(), bread @ g.T @ g @ bread.T)
    with pytest.raises(elreg.DataError, match="no surplus"):
        res.overid_test()


def test_the_over_identified_estimate_minimises_the_slow_likelihood():
    res = elreg.iv("y ~ x", DATA, "z1 + z2").fit("oel")
    least = slow_minimum(lambda p: slow_statistic(instrumented(p, DATA)), [1, 0.5])
    np.testing.assert_allclose(res.params, least.x, rtol=1e-5)
    overid = res.overid_test()
    assert (overid.statistic, overid.df) == (pytest.approx(least.fun), 1)
    assert overid.pvalue == pytest.approx(stats.chi2.sf(least.fun, 1))
    np.testing.assert_allclose(overid.weights @ instrumented(res.params.to_numpy(), DATA), 0, atol=1e-9)
    whole = slow_statistic(instrumented([1, 0.5], DATA))
    assert res.test([1, 0.5]).statistic == pytest.approx(whole - least.fun)
    papers = res.test([1, 0.5], include_overid=True)
    assert (papers.statistic, papers.df) == (pytest.approx(whole), 3)


def test_each_divergence_has_its_own_estimate():
    """Power 1 is continuous updating."""

    def objective(params):
        g = instrumented(params, DATA)
        return g.sum(0) @ np.linalg.solve(g.T @ g, g.sum(0))

    model, least = elreg.iv("y ~ x", DATA, "z1 + z2"), slow_minimum(objective, [1, 0.5])
    res = model.fit("gel", power=1)
    np.testing.assert_allclose(res.params, least.x, rtol=1e-5)
    assert res.overid_test().statistic == pytest.approx(least.fun)
    for method in ("eel", "ael", "mel", "etl1", "etl2", "metl1", "metl2"):
        assert model.fit(method).overid_test().statistic == pytest.approx(least.fun, rel=0.15)


@pytest.mark.parametrize("method", ["oel", "eel"])
@pytest.mark.parametrize("instruments", ["noise", "noise + w"])
@pytest.mark.parametrize("seed", range(3))
def test_weak_instruments_leave_the_interval_unbounded(method, instruments, seed):
    data = DATA.assign(noise=np.random.default_rng(seed + 10).normal(size=120))
    res = elreg.iv("y ~ x", data, instruments).fit(method)
    assert res.conf_int(0.01).loc["x"].tolist() == [-np.inf, np.inf]
    assert "too weak" in " ".join(res.summary(0.01).as_text().split())
    assert res.converged


def test_too_few_instruments():
    with pytest.raises(elreg.DataError, match="not identified"):
        elreg.iv("y ~ x + w", DATA, "z1")
