"""Expected texts follow by hand from the rule: four digits of the estimate, three of its spread."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from elreg.report import numbers

inf, nan = math.inf, math.nan


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ((0.485178, 0.051772, 0.395644, 0.573729), ("0.4852", "0.0518", "0.3956", "0.5737")),
        ((147.4754, 46.4488, 66.31, 226.17), ("147.5", "46.4", "66.3", "226.2")),
        ((6e-9, 1.658e-9, 3.47196e-9, 9.84905e-9), ("6.000e-09", "1.658e-09", "3.472e-09", "9.849e-09")),
        ((6e9, 1.658e9, 3.47196e9, 9.84905e9), ("6.000e+09", "1.658e+09", "3.472e+09", "9.849e+09")),
        ((1e9, 0.255, 1e9 - 0.5, 1e9 + 0.5), ("1000000000.000", "0.255", "999999999.500", "1000000000.500")),
        ((2.0, 1.0, -inf, inf), ("2.000", "1.000", "-inf", "inf")),
        ((2.0, nan, nan, nan), ("2.000", "n/a", "n/a", "n/a")),
        ((0.0, 0.0, 0.0, 0.0), ("0.000", "0.000", "0.000", "0.000")),
        ((-3e-17, 1.0, -2.0, 2.0), ("0.000", "1.000", "-2.000", "2.000")),
        ((2.0, 1.0, -0.00002, 4e15), ("2.000", "1.000", "-2e-05", "4.000e+15")),
    ],
)
def test_an_estimate_and_its_interval_share_a_precision(values, texts):
    assert numbers.estimate_texts(*values) == texts


def test_each_end_of_a_ratio_keeps_its_digits():
    assert numbers.estimate_texts(1200.0, nan, 1.4321, 987654.0, ratio=True)[2:] == ("1.432", "987654")
    assert numbers.estimate_texts(1.00002, nan, 1.00001, 1.00003, ratio=True)[2][:7] == "1.00001"
    assert numbers.estimate_texts(3.0, nan, 0.0, inf, ratio=True)[2:] == ("0.000", "inf")


@given(st.integers(-200, 200), st.floats(-1e10, 1e10), st.floats(1, 10))
def test_printed_numbers_are_within_a_hundredth_of_the_standard_error(power, ratio, mantissa):
    error = mantissa * 10.0**power
    values = (ratio * error, error, (ratio - 2) * error, (ratio + 2) * error)
    printed = [float(text) for text in numbers.estimate_texts(*values)]
    assert printed == pytest.approx(values, rel=0, abs=error / 100)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.0, "1.0000"),
        (0.0312, "0.0312"),
        (0.05, "0.0500"),
        (0.049996, "0.049996"),
        (0.00049, "4.9e-04"),
        (3e-200, "3.0e-200"),
        (nan, "n/a"),
    ],
)
def test_pvalues(value, text):
    assert numbers.pvalue(value) == text


def test_a_pvalue_is_zero_only_when_the_statistic_is_infinite():
    assert numbers.pvalue(0.0, inf) == "0"
    assert numbers.pvalue(0.0, 5000.0) == "<1e-300"


def test_counts_levels_and_statistics():
    assert [numbers.count(value) for value in (0, 100, 1234567, 12.5)] == ["0", "100", "1,234,567", "12.5"]
    assert [numbers.percent(1 - alpha) for alpha in (0.05, 0.025, 1e-7)] == ["95%", "97.5%", "99.99999%"]
    assert [numbers.statistic(value) for value in (0, 3.8415, 2e9, inf)] == [
        "0.000",
        "3.841",
        "2.000e+09",
        "inf",
    ]
