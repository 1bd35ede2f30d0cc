"""``check_coverage``: the sample as its own population."""

import numpy as np
import pandas as pd
import pytest

import elreg
from elreg.study.population import Population


@pytest.fixture(scope="module")
def data():
    rng, n = np.random.default_rng(8), 40
    z, w, e = rng.normal(size=(3, n))
    columns = {
        "x": rng.lognormal(size=n),
        "z": z,
        "w": w,
        "v": z + w + e,
        "y": z + e,
        "f": rng.integers(1, 4, n),
    }
    return pd.DataFrame({**columns, "g": np.arange(n) % 2, "id": np.arange(n) // 2, "c": np.arange(n) % 14})


def test_it_is_the_study_that_resamples_the_rows(data):
    x = data["x"].to_numpy()
    found = elreg.Mean(x).fit("bel", calibration="f").check_coverage(n_replicates=100, rng=3)
    methods = {"bel, f": {"method": "bel", "calibration": "f"}, "t": "t"}
    study = elreg.coverage(
        lambda r: r.choice(x, 40), elreg.Mean, x.mean(), methods=methods, n_replicates=100, rng=3
    )
    pd.testing.assert_frame_equal(found.drop(columns="parameter"), study)


@pytest.mark.parametrize("keywords", [{}, {"estimator": "peng"}, {"weights": "f"}, {"freq_weights": "f"}])
def test_the_true_gini_index_is_the_plug_in_one(data, keywords):
    x, mass = data["x"].to_numpy(), data["f"].to_numpy() if "f" in keywords.values() else np.ones(40)
    index = mass @ np.abs(x[:, None] - x) @ mass / (2 * mass.sum() * (mass @ x))
    found = elreg.gini("x", data, **keywords).fit().check_coverage(n_replicates=5, rng=1)
    assert found.attrs["truth"] == {"x": pytest.approx(index, rel=1e-12)}


def test_surplus_equations_hold_in_the_population(data):
    population = Population(elreg.iv("y ~ v - 1", data, instruments="z + w - 1"))
    residuals = (data["y"] - population.params.item() * data["v"]).to_numpy()
    np.testing.assert_allclose(population.chances[0] * residuals @ data[["z", "w"]], 0, atol=1e-9)


def test_a_quantile_is_the_true_one_of_a_population_with_only_the_data_s_own_ties():
    population = Population(elreg.Quantile([0, 0, 1, 2, 4, 8, 9, 15], q=0.55))
    rng = np.random.default_rng(1)
    drawn = np.concatenate([population.draw(rng).groups[0].columns["x"][:, 0] for _ in range(500)])
    # The fifth value is spread over (3, 6), and holds the probabilities from 0.5 to 0.625.
    assert population.params.item() == pytest.approx(4.2)
    assert np.mean(drawn <= 4.2) == pytest.approx(0.55, abs=0.025)
    assert len(np.unique(drawn)) == 1 + np.count_nonzero(drawn) < 0.8 * len(drawn)


@pytest.mark.parametrize(
    "keywords", [{"cluster": "c"}, {"paired": "id"}, {"cluster": "id", "freq_weights": "f"}]
)
def test_units_are_drawn_whole(data, keywords):
    def units(spec):
        rows = pd.concat(pd.DataFrame({"unit": g.units, "x": g.columns["x"][:, 0]}) for g in spec.groups)
        return rows.groupby("unit")["x"].agg(lambda values: tuple(sorted(values))).tolist()

    model = elreg.mean("x ~ g", data, **keywords)
    drawn, original = units(Population(model).draw(np.random.default_rng(1))), units(model._spec)
    assert len(drawn) == len(original) and set(drawn) < set(original)


@pytest.mark.parametrize(
    "fit",
    [
        lambda d: elreg.mean("y ~ g", d, paired="id", freq_weights=d["id"] % 3 + 1).fit(),
        lambda d: elreg.mean("y ~ g", d, cluster="c").fit("eel-lev"),
        lambda d: elreg.mean("y", d, freq_weights="f", weights=d["f"] + 2).fit(),
        lambda d: elreg.mean("x ~ g", d).fit().contrast("ratio"),
        lambda d: elreg.ols("y ~ z + w", d).fit("eel-lev").contrast("z - w + 3"),
        lambda d: elreg.iv("y ~ v - 1", d, instruments="z + w - 1").fit(),
        lambda d: elreg.quantile("y", d).fit(),
        lambda d: elreg.equations(lambda p, f: f["y"] - p[0], d, start=[0]).fit(),
    ],
)
def test_every_design_covers_about_its_level(data, fit):
    found = fit(data).check_coverage(n_replicates=60, alpha=0.3, n_lengths=1, rng=2)
    # Three Monte Carlo errors.
    assert (abs(found["coverage"] - 0.7) < 0.18).all()
    assert not found[["n_failed", "n_degenerate"]].to_numpy().any()


def test_each_parameter_is_checked_on_the_same_samples(data, tmp_path):
    res, keywords = elreg.ols("y ~ z", data).fit(), {"n_replicates": 20, "n_lengths": 2, "rng": 1}
    both = res.check_coverage(**keywords, checkpoint=tmp_path / "study.json")
    assert both["parameter"].tolist() == ["Intercept", "Intercept", "z", "z"]
    pd.testing.assert_frame_equal(both[2:].reset_index(drop=True), res.check_coverage("z", **keywords))
    assert both.equals(res.check_coverage(**keywords, checkpoint=tmp_path / "study.json"))
    assert len(elreg.plot_coverage(both).axes[0].get_yticklabels()) == 4


def test_a_series_in_blocks_is_refused(data):
    with pytest.raises(elreg.DataError, match="block="):
        elreg.mean("y", data, block=4).fit().check_coverage()
