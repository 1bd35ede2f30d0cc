"""The examples in the docstrings, the README and the manual run, and print what they show.

A ``pycon`` block is a doctest, and a page's blocks share their variables. In a ``console`` block each
``$ elreg`` line is run, and the lines under it, if there are any, are its output.
"""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import elreg
from elreg.cli.main import build_parser, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [m.name for m in pkgutil.walk_packages(elreg.__path__, "elreg.") if m.name != "elreg.__main__"]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)


def commands():
    for page in PAGES:
        for block in blocks(page, "console"):
            for entry in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.M)[1:]:
                line, _, shown = entry.partition("\n")
                if line.startswith("elreg "):
                    yield pytest.param(shlex.split(line, comments=True)[1:], shown, id=f"{page.name}: {line}")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Examples write files and open figures."""
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def check(examples):
    report = []
    runner = doctest.DocTestRunner(optionflags=FLAGS, verbose=False)
    for example in examples:
        runner.run(example, out=report.append)
    if runner.failures:
        pytest.fail("".join(report), pytrace=False)


@pytest.mark.parametrize(
    "name",
    [name for name in MODULES if ">>>" in Path(importlib.util.find_spec(name).origin).read_text("utf-8")],
)
def test_docstrings(name):
    check(doctest.DocTestFinder().find(importlib.import_module(name)))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name
)
def test_python_examples(page):
    text = re.sub(r"^```.*$", "", page.read_text(encoding="utf-8"), flags=re.M)
    check([doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, page.name, str(page), 0)])


@pytest.mark.parametrize(("arguments", "shown"), list(commands()))
def test_shell_examples(arguments, shown, capsys):
    if arguments[0] == "reproduce":  # these take minutes, and have tests of their own
        build_parser().parse_args(arguments)
        return
    code = main(arguments)
    printed = capsys.readouterr()
    assert code == 0, printed.err
    if shown.strip():
        assert doctest.OutputChecker().check_output(shown, printed.out, FLAGS), printed.out
