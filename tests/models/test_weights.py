"""Counts, sampling weights, clusters and blocks, on every model."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

import elreg
from tests.models.cases import MODELS, agree, frame, line, slow_statistic

DATA = frame()
every_model = pytest.mark.parametrize("build", MODELS.values(), ids=MODELS)


@every_model
@pytest.mark.parametrize("keywords", [{}, {"by": "g", "weights": "w"}, {"cluster": "firm"}])
def test_counts_equal_repeated_rows(build, keywords):
    data = DATA.assign(count=DATA["count"].where(DATA.index != 7, 0))
    repeated = build(data.loc[data.index.repeat(data["count"])], **keywords).fit()
    counted = build(data, freq_weights="count", **keywords).fit()
    agree(counted, repeated)
    assert counted.nobs == repeated.nobs


@every_model
def test_sampling_weights_have_no_scale(build):
    agree(build(DATA, weights="w").fit(), build(DATA, weights=DATA["w"] * 1e9).fit())
    agree(build(DATA, weights=np.full(120, 0.01)).fit(), build(DATA).fit())


@every_model
def test_clusters_and_blocks_of_one_row_change_nothing(build):
    plain = build(DATA).fit()
    agree(build(DATA, cluster=np.arange(120)[::-1]).fit(), plain)
    agree(build(DATA, block=1).fit(), plain)


@every_model
def test_blocks_that_do_not_overlap_are_clusters(build):
    agree(build(DATA, block=3, block_step=3).fit(), build(DATA, cluster="firm").fit())


def test_weights_and_clusters_against_their_definitions():
    g, w = line([1, 0.8], DATA), DATA["w"].to_numpy()[:, None]
    res = elreg.ols("y ~ x", DATA, weights="w", cluster="firm").fit("oel")
    assert res.test([1, 0.8]).statistic == pytest.approx(slow_statistic((g * w).reshape(40, 3, 2).sum(1)))
    options = {"groups": DATA["firm"], "use_correction": False}
    expected = smf.wls("y ~ x", DATA, weights=DATA["w"]).fit(cov_type="cluster", cov_kwds=options)
    np.testing.assert_allclose([res.params, res.bse], [expected.params, expected.bse])
    halves = elreg.ols("y ~ x", DATA, freq_weights="w").fit("oel")
    assert halves.test([1, 0.8]).statistic == pytest.approx(slow_statistic(g, DATA["w"]))


@pytest.mark.parametrize(("length", "step"), [(5, 1), (6, 2), (7, 7)])
def test_blocks_follow_kitamura(length, step):
    g, starts = line([1, 0.8], DATA), range(0, 120 - length + 1, step)
    means = np.array([g[start : start + length].mean(0) for start in starts])
    test = elreg.ols("y ~ x", DATA, block=length, block_step=step).fit("oel").test([1, 0.8])
    assert test.statistic == pytest.approx(slow_statistic(means) * 120 / (len(starts) * length))
    assert test.weights.index.tolist() == list(starts)


def test_clusters_that_span_groups():
    """The difference of two means is a dummy's coefficient."""
    data = DATA.assign(firm=DATA["id"] // 2 + 5 * (DATA["g"] == "b"))
    res, dummy = (
        elreg.mean("y ~ g", data, cluster="firm").fit(),
        elreg.ols("y ~ g", data, cluster="firm").fit(),
    )
    np.testing.assert_allclose(res.summary_frame().iloc[0], dummy.summary_frame().iloc[1], rtol=1e-6)
    agree(res.group_results["b"], elreg.mean("y", data[data["g"] == "b"], cluster="firm").fit())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"weights": "x"}, "must not be negative"),
        ({"freq_weights": "x"}, "must not be negative"),
        ({"weights": "0 * w"}, "zero in every row"),
        ({"weights": "g"}, "must hold numbers"),
        ({"weights": [1, 2]}, "120"),
        ({"freq_weights": "w / 1000"}, "Counts are numbers of rows|Too few rows"),
        ({"cluster": "0 * firm"}, "Too few clusters"),
        ({"block": 100}, "Too few rows for block=100"),
        ({"block": 2.5}, "whole number"),
        ({"block": 2, "block_step": 3}, "must not exceed"),
        ({"block": 2, "cluster": "firm"}, "no meaning"),
        ({"block": 2, "freq_weights": "count"}, "no meaning"),
        ({"block": 2, "by": "g", "paired": "id"}, "no meaning"),
        ({"block_step": 2}, "no meaning"),
        ({"paired": "id"}, "no meaning"),
        ({"groups": ("a", "b")}, "no meaning"),
        ({"by": "g", "paired": "id", "cluster": "firm"}, "two clusters"),
        ({"by": "g", "paired": "id", "freq_weights": "count"}, "differ within the pair"),
        ({"method": "oel"}, "go to fit"),
    ],
)
def test_what_has_no_meaning_is_refused_by_every_model(keywords, message):
    for build in MODELS.values():
        with pytest.raises(elreg.DataError, match=message):
            build(DATA, **keywords).fit()
