"""What a command writes: the summary with the tests that were asked for, and a figure."""

import argparse
import csv
import io
import json
import os
from pathlib import Path
from typing import Any

from elreg import DataError
from elreg.cli.arguments import literal
from elreg.data.hypothesis import describe_hypothesis, parse_hypothesis
from elreg.report import numbers, records
from elreg.report.cells import Cell
from elreg.report.table import Table

Record = dict[str, Any]

_EXTENSIONS = {
    ".md": "markdown",
    ".tex": "latex",
    ".html": "html",
    ".htm": "html",
    ".csv": "csv",
    ".json": "json",
}
_NOT_TEXT = (".xlsx", ".xls", ".docx", ".pdf", ".png", ".dta", ".parquet")
_FIGURES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")
_SIDES = {"larger": "greater", "smaller": "less"}


def check_paths(arguments: argparse.Namespace) -> None:
    """Refuse, before any long work, a destination that cannot be written or would destroy something."""
    taken = {_resolved(arguments.data): "the data"}
    for option in ("output", "plot", "report"):
        path = getattr(arguments, option)
        if path is None or (option, path) == ("output", "-"):
            continue
        target = _resolved(path)
        if target in taken:
            raise DataError(f"--{option} {path!r} would overwrite {taken[target]}. Choose another name.")
        if os.path.isdir(target) or not os.path.isdir(os.path.dirname(target)):
            raise DataError(f"--{option} {path!r} must name a file in a folder that exists.")
        taken[target] = f"the file of --{option}"
    if arguments.output and _extension(arguments.output) in _NOT_TEXT:
        raise DataError(
            f"--output writes text, not {_extension(arguments.output)}. Try .csv, .html, .md or .tex."
        )
    if arguments.plot and _extension(arguments.plot) not in _FIGURES:
        raise DataError(f"--plot {arguments.plot!r} must end in one of {', '.join(_FIGURES)}.")
    if (arguments.plot_kind or arguments.plot_params) and not arguments.plot:
        raise DataError("--plot-kind and --plot-params need --plot FILE.")


def _resolved(path: str) -> str:
    return os.path.realpath(os.path.expanduser(path))


def _extension(path: str) -> str:
    return Path(path).suffix.lower()


def render(result: Any, arguments: argparse.Namespace) -> str:
    """The summary, followed by the requested tests and one-sided limits."""
    side = _SIDES.get(arguments.alternative, arguments.alternative)
    tests = [_test(result, hypothesis, side) for hypothesis in arguments.test or ()]
    summary = result.summary(alpha=arguments.alpha)
    limits = [] if side == "two-sided" else _limits(result, arguments.alpha, side)
    form = arguments.format or _EXTENSIONS.get(_extension(arguments.output or ""), "text")
    if form == "json":
        return records.write_json(json.loads(summary.as_json()) | {"tests": tests, "one_sided": limits})
    if form == "csv":
        return _as_csv(summary.as_csv(), tests, limits).rstrip("\n")
    if limits:
        summary.tables.append(_limits_table(limits, arguments.alpha, side))
    if tests:
        summary.tables.append(_tests_table(tests))
    for test in tests:
        if test["status"] == "infeasible":
            summary.add_extra_txt(f"No weights on these data satisfy {test['hypothesis']}.")
        elif test["status"] != "converged":
            summary.add_extra_txt(f"The test of {test['hypothesis']} did not converge: do not rely on it.")
    return getattr(summary, f"as_{form}")().rstrip("\n")


def _test(result: Any, text: str, side: str) -> Record:
    hypothesis = text if isinstance(value := literal(text), bool) else value
    test = result.test(hypothesis, alternative=side)
    names = list(result.params.index)
    return {
        "hypothesis": describe_hypothesis(*parse_hypothesis(hypothesis, names), names),
        "alternative": side,
        "statistic": test.statistic,
        "df": test.df,
        "pvalue": test.pvalue,
        "status": test.status,
    }


def _limits(result: Any, alpha: float, side: str) -> list[Record]:
    ends = result.conf_int(alpha, alternative=side)
    return [
        {"name": name, "alternative": side, "ci_lower": lower, "ci_upper": upper}
        for name, lower, upper in ends.itertuples()
    ]


def _tests_table(tests: list[Record]) -> Table:
    rows = []
    for test in tests:
        sure = test["status"] != "not-converged"
        statistic, pvalue = test["statistic"], test["pvalue"]
        rows.append(
            [
                Cell(test["hypothesis"]),
                Cell(test["alternative"]),
                Cell.number(numbers.statistic(statistic), statistic, converged=sure),
                Cell.number(str(test["df"]), test["df"]),
                Cell.number(numbers.pvalue(pvalue, statistic), pvalue, converged=sure),
            ]
        )
    return Table(rows, ["null hypothesis", "alternative", "statistic", "df", "p-value"], "Tests", stubs=2)


def _limits_table(limits: list[Record], alpha: float, side: str) -> Table:
    end = "lower" if side == "greater" else "upper"
    values = [(limit["name"], limit[f"ci_{end}"]) for limit in limits]
    rows = [[Cell(name), Cell.number(numbers.number(value, 5), value)] for name, value in values]
    return Table(rows, ["", f"{end} limit"], f"One-sided {numbers.percent(1 - alpha)} limits")


def _as_csv(estimates: str, tests: list[Record], limits: list[Record]) -> str:
    """One rectangle. When rows of other kinds join the estimates, a last column says which is which."""
    if not (tests or limits):
        return estimates
    header, *body = csv.reader(io.StringIO(estimates))
    rows: list[Record] = [
        {
            **{key: cell if key == "name" else literal(cell) for key, cell in zip(header, row, strict=True)},
            "kind": "estimate",
        }
        for row in body
    ]
    rows += [{**limit, "kind": "one-sided limit"} for limit in limits]
    rows += [{**test, "name": test["hypothesis"], "kind": "test"} for test in tests]
    columns = list(dict.fromkeys([*header, "alternative", "df", "status", "kind"]))
    return records.write_csv([columns, *([row.get(column) for column in columns] for row in rows)])


def draw(result: Any, arguments: argparse.Namespace) -> bytes:
    """The figure, in the format that its file's extension names."""
    names = arguments.plot_params
    kind = arguments.plot_kind or ("profile" if len(names or result.params) == 1 else "intervals")
    if kind == "lorenz" and arguments.command != "gini":
        raise DataError("--plot-kind lorenz is for the gini command.")
    if names and kind in ("weights", "lorenz"):
        raise DataError(f"--plot-params has no meaning for --plot-kind {kind}.")
    plot = getattr(result, f"plot_{kind}")
    if kind in ("intervals", "profile"):
        figure = plot(names, alpha=arguments.alpha)
    else:
        figure = plot(names) if names else plot()
    file = io.BytesIO()
    figure.savefig(file, format=_extension(arguments.plot)[1:], dpi=200)
    return file.getvalue()
