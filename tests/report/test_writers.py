"""Each format is read back by an independent parser, which must find the names that went in."""

import csv
import io
import json
import math
import pickle
import shutil
import subprocess
import unicodedata
from html.parser import HTMLParser

import numpy as np
import pytest
from statsmodels.iolib.summary import Summary as StatsmodelsSummary
from statsmodels.iolib.table import SimpleTable

from elreg.report import escape
from elreg.report.cells import Cell, Grid
from elreg.report.summary import Summary
from elreg.report.table import Table

NAMES = [
    "<script>alert(1)</script>",
    "[T.a] & b_c 50% #1 {x}",
    r"\input{secret} ^ ~",
    "cost $ in $US",
    "*a* | `b` _c_ ~~d~~ [e](f)",
    '=HYPERLINK("x","y"), \'z\'',
    "-2+3",
    "@SUM(A1)",
    "&amp; -- café β",
    "1. first",
    "a_very_long_name_" * 7,
]
WIDE = ["所得所得", "e\u0301cole", "収入" * 30]


def summary(names, value=-1 / 3):
    rows = [[Cell(name), Cell.number("-0.333", value), Cell.number("12.5", 12.5)] for name in names]
    tables = [Grid.of_facts([("Model", names[0])]), Grid(rows, ["", "estimate", "other"], names[-1])]
    records = [{"name": name, "estimate": value} for name in names]
    return Summary(names[0], tables, names, rows=records, record={"parameters": records})


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.cells, self.inside = set(), [], False
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if tag in ("td", "th"):
            self.cells.append("")
            self.inside = True

    def handle_endtag(self, tag):
        self.inside &= tag not in ("td", "th")

    def handle_data(self, data):
        if self.inside:
            self.cells[-1] += data


def test_text_layout():
    rows = [
        [Cell("Intercept"), Cell.number("147.5", 147.5), Cell.number("0.0012", 0.0012)],
        [Cell("x"), Cell.number("-0.4852", -0.4852), Cell.number("1.2e-09", 1.2e-9, converged=False)],
    ]
    assert Table(Grid(rows, ["", "estimate", "p-value"])).as_text().splitlines() == [
        "=" * 78,
        " " * 36 + "estimate" + " " * 27 + "p-value",
        "-" * 78,
        "Intercept" + " " * 27 + "147.5" + " " * 31 + "0.0012",
        "x" + " " * 36 + "-0.4852" + " " * 26 + "1.2e-09?",
        "=" * 78,
    ]


def columns(line):
    return sum(
        0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) == "W") for char in line
    )


def test_long_and_wide_names_leave_the_columns_aligned():
    lines = summary([*NAMES, *WIDE, "two\nlines\x1b[2J\u202e"]).as_text().split("\n")
    assert max(map(columns, lines)) == 78
    assert [columns(line) for line in lines if line.endswith("12.5")] == [78] * (len(NAMES) + len(WIDE) + 1)
    assert all(line.isprintable() for line in lines)


def test_html_keeps_names_as_text():
    source = summary(NAMES + WIDE).as_html()
    page = Page(source)
    assert set(NAMES + WIDE) <= set(page.cells)
    assert "script" not in page.tags
    assert source.count("$") == source.count("<span>$</span>")


def test_markdown_keeps_names_as_text():
    markdown_it = pytest.importorskip("markdown_it")
    parser = markdown_it.MarkdownIt("commonmark").enable(["table", "strikethrough"])
    page = Page(parser.render(summary(NAMES + WIDE).as_markdown()))
    assert page.cells[3::3] == NAMES + WIDE
    assert not page.tags & {"script", "a", "code", "s", "ol"}
    assert escape.markdown("$x$") == r"\$x\$"
    assert escape.markdown("log_wage ~ educ") == "log_wage ~ educ"


def test_csv_holds_no_formula_and_exact_numbers():
    names = [*NAMES, *WIDE, "a\nb", "a\rb", "\t=1", " +1+1", "-1"]
    rows = list(csv.reader(io.StringIO(summary(names).as_csv(), newline="")))
    assert rows[0] == ["name", "estimate"]
    assert [name.removeprefix("'") for name, _ in rows[1:]] == names
    assert [name for name, _ in rows if name.lstrip()[0] in "=+-@"] == ["-1"]
    assert {float(value) for _, value in rows[1:]} == {-1 / 3}


@pytest.mark.parametrize(
    ("value", "stored"),
    [(math.inf, "Infinity"), (np.float64("-inf"), "-Infinity"), (math.nan, None), (np.float64(0.1), 0.1)],
)
def test_json_is_strict(value, stored):
    record = json.loads(summary(NAMES, value).as_json(), parse_constant=pytest.fail)
    assert record["format_version"] == 1
    assert record["parameters"] == [{"name": name, "estimate": stored} for name in NAMES]


def test_latex_sets_numbers_as_mathematics():
    texts = ["-1.5e-09", "[-inf, 2.0e+10]", "<1e-300", "1,234"]
    source = Table(Grid([[Cell("x"), *map(Cell.number, texts)]], ["", *"abcd"])).as_latex()
    row = r"$-1.5{\times}10^{-9}$ & $[-\infty,\ 2.0{\times}10^{10}]$ & ${<}1{\times}10^{-300}$ & $1{,}234$"
    assert row in source


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX")
def test_latex_compiles_within_the_margins_and_keeps_names(tmp_path):
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{preamble}\n{summary(NAMES).as_latex()}\n\\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout
    assert "Overfull" not in run.stdout
    text = subprocess.check_output(["pdftotext", "t.pdf", "-"], cwd=tmp_path, encoding="utf-8")
    for name in ("<script>alert(1)</script>", "50% #1 {x}", r"\input{secret}", "cost $ in $US", "[T.a] &"):
        assert name in text


def test_a_summary_is_a_statsmodels_summary():
    result = summary(["a", "b"])
    result.add_extra_txt(["Source: a survey."])
    assert isinstance(result, StatsmodelsSummary)
    assert str(result) == repr(result) == pickle.loads(pickle.dumps(result)).as_text()
    assert str(result).endswith("Source: a survey.")
    assert result._repr_html_() == result.as_html()


def test_a_table_exports_alone():
    table = summary(["a", "b"]).tables[1]
    assert list(table) == [["", "estimate", "other"], ["a", "-0.333", "12.5"], ["b", "-0.333", "12.5"]]
    assert table.as_csv().splitlines()[1] == f"a,{-1 / 3!r},12.5"
    assert json.loads(table.as_json())["rows"][1] == ["b", -1 / 3, 12.5]


def test_a_statsmodels_table_can_be_added():
    result = summary(["a", "b"])
    result.tables.append(SimpleTable([["<1>", "2"]], ["left", "right"], ["row"]))
    assert result.as_text().splitlines()[-4].split() == ["row", "<1>", "2"]
    assert "&lt;1&gt;" in result.as_html()
