"""Print the tables of docs/coverage.md and docs/which-method.md.

python tests/studies/coverage_tables.py FOLDER

They come from docs/coverage-study.csv. The checkpoints in FOLDER give the error of each margin, since
methods that see the same data sets have correlated coverages.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from coverage_scenarios import HELD_OUT
from coverage_study import CLASSICAL, RECOMMENDED, RESULTS, panels

from elreg.study.checkpoint import Checkpoint
from elreg.study.verdicts import COVERED


def markdown(head, rows):
    lines = [head, ["---"] * len(head), *rows]
    print("\n".join(f"| {' | '.join(line)} |" for line in lines), end="\n\n")


def wide(rows, column):
    return rows.pivot(index="scenario", columns="method", values=column).loc[rows["scenario"].unique()]


def errors(rows):
    """Each method's mean absolute coverage error, in points."""
    return 100 * (wide(rows, "coverage") - 0.95).abs().mean()


def margin_error(folder, task, rival):
    """The Monte Carlo error of the recommended method's margin, by resampling the replicates."""
    rng, (labels,), margins = np.random.default_rng(0), panels("held-out", task), []
    pair = [labels.index(rival), labels.index(RECOMMENDED[task])]
    for number in [k for k, scenario in enumerate(HELD_OUT) if scenario.task == task]:
        outcomes = Checkpoint(folder / f"held-out-{number}.json").load({}, (len(labels),)).outcomes
        covered = outcomes[:, pair] == COVERED
        drawn = covered[rng.integers(len(covered), size=(2000, len(covered)))].mean(1)
        margins.append(np.abs(drawn - 0.95) @ [1, -1])
    return 100 * np.mean(margins, axis=0).std()


def main(folder):
    study, target = pd.read_csv(RESULTS), []
    for task, own in RECOMMENDED.items():
        rows, early = (
            study[(study["task"] == task) & (study["set"] == s)] for s in ("held-out", "development")
        )
        error, before, lengths = errors(rows), errors(early), wide(rows, "median_length")
        rival = error[CLASSICAL[task]].idxmin()
        ratios = lengths.div(lengths[rival], axis=0)
        margin = f"{error[rival] - error[own]:.2f} ± {margin_error(folder, task, rival):.2f}"
        length = f"{ratios[own].median():.2f} ({ratios[own].min():.2f} to {ratios[own].max():.2f})"
        target.append([task, f"{error[own]:.2f}", f"`{rival}` {error[rival]:.2f}", margin, length])

        print(f"### {task}\n")
        means = rows.groupby("method")[["miss_lower", "miss_upper"]].mean() * 100
        unbounded = rows.groupby("method")["n_unbounded"].sum()
        worst = 100 * wide(rows, "coverage").min()
        markdown(
            ["Method", "Error", "In development", "Worst", "Misses", f"Length / `{rival}`", "Unbounded"],
            [
                [
                    f"**`{m}`**" if m == own else f"`{m}`",
                    f"{error[m]:.1f}",
                    f"{before[m]:.1f}",
                    f"{worst[m]:.1f}",
                    "{:.1f}, {:.1f}".format(*means.loc[m]),
                    f"{ratios[m].median():.2f}",
                    str(unbounded[m]),
                ]
                for m in error.sort_values(kind="stable").index
            ],
        )
        shown = [own, "eel", "eel-lev", *CLASSICAL[task]]
        markdown(
            ["Scenario", *(f"`{m}`" for m in shown)],
            [
                [name, *(f"{100 * c:.1f}" for c in row)]
                for name, row in wide(rows, "coverage")[shown].iterrows()
            ],
        )
    markdown(["Task", "Error", "Best classical", "Margin", "Length ratio"], target)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
