"""Other packages' tables show our results. Engel's slope is 0.4852 with HC0 error 0.0518 (statsmodels)."""

import io

import pandas as pd
import pytest
from statsmodels.iolib.summary2 import summary_col

import elreg


@pytest.fixture
def res():
    return elreg.ols("foodexp ~ income", elreg.datasets.load("engel")).fit("oel")


def test_summary_col(res):
    text = summary_col([res, res.refit("eel")], stars=True).as_text()
    assert text.count("0.4852***") == text.count("(0.0518)") == 2


def test_maketables_shows_our_intervals_and_leaves_the_result_alone(res):
    maketables = pytest.importorskip("maketables")
    source = maketables.ETable([res], coef_fmt="b:.4f \n [ci95l:.4f, ci95u:.4f]").make(type="tex")
    assert "0.4852" in source
    assert "0.3956, 0.5737" in source
    assert res.params.index.name is None


def test_great_tables(res):
    great_tables = pytest.importorskip("great_tables")
    table = great_tables.GT(res.summary_frame().reset_index()).fmt_number("ci_upper", decimals=4)
    assert ">0.5737<" in table.as_raw_html()


def test_pandas_reads_a_table_as_it_does_those_of_statsmodels(res):
    pytest.importorskip("lxml")
    (frame,) = pd.read_html(io.StringIO(res.summary().tables[1].as_html()), header=0, index_col=0)
    assert frame.loc["income", "estimate"] == 0.4852
