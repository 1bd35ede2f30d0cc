"""Values on which independent programs agree. Each case names its source."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import elreg

FOLDER = Path(__file__).parent / "reference"
CASES = json.loads((FOLDER / "cases.json").read_text())
SMALL = pd.read_csv(FOLDER / "small_regressions.csv")


@pytest.mark.parametrize("case", CASES, ids=[case["id"] for case in CASES])
def test_case(case):
    data = pd.read_csv(FOLDER / case["data"])
    res = getattr(elreg, case["model"])(case["formula"], data, **case["options"]).fit(**case["fit"])
    found = {
        "statistic": lambda: res.test(case["hypothesis"]).statistic,
        "conf_int": lambda: res.conf_int(case["alpha"]).loc[case["parameter"]],
        "params": lambda: res.params,
        "overid": lambda: res.overid_test().statistic,
    }[case["kind"]]()
    np.testing.assert_allclose(found, case["expected"], rtol=case["rtol"], err_msg=case["source"])


@pytest.mark.parametrize("rep", SMALL["rep"].unique())
def test_small_regressions_reach_the_global_minimum_in_any_units(rep):
    """Expected: a search of every feasible pattern of residual signs."""
    data = SMALL[SMALL["rep"] == rep]
    for unit, changed in ((1, data), (1e-6, data.assign(x2=50 + 10 * data["x2"], y=1e-6 * data["y"])[::-1])):
        found = elreg.ols("y ~ x1 + x2", changed).fit("oel").test({"x1": unit}).statistic
        assert found == pytest.approx(data["statistic"].iloc[0], rel=1e-7)


@pytest.mark.parametrize(
    ("method", "interval"),
    [
        ("oel", (2.96113, 4.49704)),
        ("mel", (2.95991, 4.53431)),
        ("etl1", (2.92045, 4.41966)),
        ("etl2", (2.92105, 4.41884)),
        ("metl1", (2.91929, 4.42148)),
        ("metl2", (2.92050, 4.41984)),
    ],
)
def test_boston_intervals(method, interval):
    """Liang, Dai and He (2019), with the swapped tilting columns put right."""
    found = elreg.mean("CRIM", elreg.datasets.load("boston_crim")).fit(method).conf_int()
    np.testing.assert_allclose(found.iloc[0], interval, atol=5.1e-6)
