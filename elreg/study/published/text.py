"""A reproduced exhibit as plain text, laid out as the papers lay out theirs: a column a method."""

import pandas as pd

from elreg.study.published.comparison import KEYS, LIMIT

_FLAGS = {
    "failed": "did not converge, and count as misses",
    "degenerate": "are degenerate samples, and count as misses",
    "refused": "have a Bartlett constant of n or more, which a fit refuses; here l (1 - b/n) is not positive",
}


def _shown(value: object) -> str:
    return "" if pd.isna(value) else f"{value:.2f}" if isinstance(value, float) else str(value)


def table(frame: pd.DataFrame) -> str:
    """Printed figures above ours, which are starred where the two disagree."""
    keys = [key for key in KEYS if key != "method" and frame[key].notna().any()]
    methods = list(frame["method"].unique())
    entries: dict[tuple[str, ...], dict[str, str]] = {}
    for row in frame.to_dict("records"):
        key = tuple(_shown(row[name]) for name in keys)
        if pd.notna(row["printed"]):
            entries.setdefault((*key, "printed"), {})[row["method"]] = f"{row['printed']:.4f} "
        star = "*" if row["agrees"] is False else " "
        entries.setdefault((*key, "elreg"), {})[row["method"]] = f"{row['reproduced']:.4f}{star}"
    lines = [[*keys, "source", *(f"{name} " for name in methods)]]
    for key, found in entries.items():
        repeated = key[-1] == "elreg" and (*key[:-1], "printed") in entries
        labels = [*[""] * len(keys), "elreg"] if repeated else key
        lines.append([*labels, *(found.get(name, "") for name in methods)])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        " ".join(
            f"{text:<{width + 1}}" if j <= len(keys) else f"{text:>{width}}"
            for j, (text, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def verdict(frame: pd.DataFrame) -> list[str]:
    """How many figures agree, and which replicates need a word. It takes several exhibits' rows too."""
    notes: list[str] = []
    for rows, rule in (
        (frame["replicates"].notna(), f"within {LIMIT:g} standard errors of the difference"),
        (frame["replicates"].isna(), "to the last printed digit"),
    ):
        for coverage, noun in ((True, "coverages"), (False, "other figures")):
            agrees = frame.loc[rows & ((frame["quantity"] == "coverage") == coverage), "agrees"].dropna()
            if len(agrees):
                noun = noun if notes else noun.removeprefix("other ")
                notes.append(f"{agrees.sum():,} of {len(agrees):,} {noun} agree with print {rule}.")
    # A setting's levels and quantities share their replicates.
    settings = [key for key in ("exhibit", "scenario", "n", "n2", "method") if key in frame]
    counts = frame.groupby(settings, dropna=False)[["replicates", *_FLAGS]].max().sum()
    if counts["replicates"]:
        notes.append(f"Of {counts['replicates']:,} answers, one for each replicate and method:")
        notes += [
            f"  {counts[flag]:,} {words}"
            for flag, words in _FLAGS.items()
            if counts[flag] or flag == "failed"
        ]
    if frame.loc[frame["quantity"].str.match("mean|variance"), "infinite"].sum():
        notes.append(
            "Means and variances are of the finite statistics; the column 'infinite' counts the others."
        )
    return notes
