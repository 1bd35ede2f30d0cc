"""Fits side by side. The interval of Engel's slope, 0.395644 to 0.573729, is the documented reference."""

import io
import json

import pandas as pd
import pytest

import elreg


@pytest.fixture(scope="module")
def fits():
    engel = elreg.datasets.load("engel")
    engel["third"] = engel.index % 3
    return [elreg.ols(f"foodexp ~ {terms}", engel).fit("oel") for terms in ("income", "income + C(third)")]


def test_intervals_go_under_estimates_and_absent_terms_are_blank(fits):
    rows = elreg.table(fits, labels=["short", "long"], keep=["income", "C(third)"]).tables[0].data
    assert rows[0] == ["", "short", "long"]
    assert [row[:2] for row in rows[1:4]] == [
        ["income", "0.4852"],
        ["", "[0.3956, 0.5737]"],
        ["C(third)[T.1]", ""],
    ]
    assert rows[5][0] == "C(third)[T.2]"
    assert rows[-1] == ["Rows", "235", "235"]


def test_rows_can_be_dropped_and_renamed(fits):
    table = elreg.table({"a": fits[0]}, drop="Intercept", rename={"income": "Income, $"}, below="std_err")
    # 0.0518 is the HC0 error that statsmodels gives.
    assert table.tables[0].data[1:3] == [["Income, $", "0.4852"], ["", "(0.0518)"]]
    assert r"Income, \$" in table.as_latex()


def test_programs_get_a_row_for_each_fit_and_parameter(fits):
    table = elreg.table(fits, labels=["=a", "b"], keep="income")
    frame = pd.read_csv(io.StringIO(table.as_csv()))
    assert frame["model"].tolist() == ["'=a", "b"]
    assert frame.loc[0, ["ci_lower", "ci_upper"]].tolist() == pytest.approx([0.395644, 0.573729], abs=1e-6)
    assert [model["label"] for model in json.loads(table.as_json())["models"]] == ["=a", "b"]


def test_a_difference_keeps_its_direction():
    res = elreg.mean("re78 ~ treat", elreg.datasets.load("nsw")).fit()
    assert ["Difference", "treat=1 minus treat=0"] in elreg.table([res]).tables[0].data


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"keep": "incom"}, "keep names 'incom'"),
        ({"rename": {"x": "y"}}, "rename names 'x'"),
        ({"rename": ["income"]}, "must be a dict"),
        ({"keep": "Intercept", "drop": "Intercept"}, "no parameter"),
        ({"labels": ["a", "a"]}, "2 different names"),
        ({"below": "stars"}, "below must be"),
        ({"exponentiate": True}, "logit or log link"),
    ],
)
def test_bad_arguments_are_named(fits, keywords, message):
    with pytest.raises(elreg.DataError, match=message):
        elreg.table(fits, **keywords)
    with pytest.raises(elreg.DataError, match="as fit"):
        elreg.table([fits[0].model])
