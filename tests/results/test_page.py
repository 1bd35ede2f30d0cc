"""The one-page report."""

import html
import re

import matplotlib as mpl
import pandas as pd
import pytest

import elreg

A, B = [1, 2, 3, 4, 5, 7, 10, 16], [4, 6, 9, 11, 14, 15, 22, 30]


def report(res, tmp_path, **keywords):
    res.report(tmp_path / "report.html", **keywords)
    return (tmp_path / "report.html").read_text("utf-8")


def test_the_page_states_the_result_and_fetches_nothing(tmp_path):
    """The slope's interval, 0.395644 to 0.573729, is the documented reference."""
    settings = dict(mpl.rcParams.copy())
    page = report(elreg.ols("foodexp ~ income", elreg.datasets.load("engel")).fit("oel"), tmp_path)
    assert "the coefficient of income is 0.4852 (95% interval 0.3956 to 0.5737, p = " in page
    assert re.findall(r'(?:src|href)="(\w+):', page) == ["data"] * 4
    assert "<script" not in page
    assert ">hc3<" in page
    assert dict(mpl.rcParams.copy()) == settings


def test_the_printed_call_reproduces_an_unseeded_bootstrap(tmp_path, capsys):
    data = pd.DataFrame({"y": A + B, "g": ["a"] * 8 + ["b"] * 8})
    res = elreg.mean("y ~ g", data).fit(calibration="bootstrap", n_resamples=39)
    page = report(res, tmp_path, alpha=0.2)
    exec(html.unescape(re.search(r"<code>(.*)</code>", page, re.DOTALL)[1]), {"data": data})
    assert capsys.readouterr().out == f"{res.summary(0.2)}\n"
    assert "taking g=b minus g=a, the difference in the mean of y is 7.875" in page


def test_hostile_names_stay_text(tmp_path):
    labels = ['"><script>alert(1)</script>', "所得 $\\oops{$ \U0001f600"]
    data = pd.DataFrame({"y": A + B, "g": [labels[0]] * 8 + [labels[1]] * 8})
    page = report(elreg.gini("y ~ g", data).fit(), tmp_path)
    assert "<script" not in page
    assert html.escape(labels[0]) in page


def test_a_failure_leaves_the_old_file(tmp_path):
    (tmp_path / "report.html").write_text("old")
    with pytest.raises(elreg.DataError, match="alpha"):
        report(elreg.Mean(A).fit(), tmp_path, alpha=5)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
