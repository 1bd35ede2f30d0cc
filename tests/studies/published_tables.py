"""Print the tables of docs/published.md from the stored run: ``python -m tests.studies.published_tables``."""

from pathlib import Path

import pandas as pd

RESULTS = Path(__file__).parents[2] / "docs" / "published" / "results.csv"


def places(cells):
    """Each sample size with the levels, in percent, at which it disagrees."""
    sizes = [f"{n:.0f}" if pd.isna(m) else f"{n:.0f}+{m:.0f}" for n, m in cells[["n", "n2"]].to_numpy()]
    levels = cells.assign(sizes=sizes).groupby("sizes", sort=False)["level"]
    return "; ".join(f"{size}: {', '.join(f'{100 * level:.0f}' for level in own)}" for size, own in levels)


def main():
    rows = pd.read_csv(RESULTS, dtype={"agrees": "boolean"}).dropna(subset="printed")
    print("| Exhibit | Compares | Agree |\n|---|---|--:|")
    for name, own in rows.groupby("exhibit", sort=False):
        print(f"| `{name}` | {', '.join(own['quantity'].unique())} | {own['agrees'].sum()} of {len(own)} |")
    others = rows[(rows["quantity"] == "coverage") & ~rows["agrees"]]
    for name, table in others.groupby("exhibit", sort=False):
        print(
            f"\n### `{name}`\n\n| Scenario | Method | Ours less theirs | Sizes: levels |\n|---|---|---|---|"
        )
        for (scenario, method), cells in table.groupby(["scenario", "method"], sort=False):
            gaps = 100 * (cells["reproduced"] - cells["printed"])
            span = " to ".join(dict.fromkeys(f"{gap:+.1f}" for gap in (gaps.min(), gaps.max())))
            print(f"| {scenario} | `{method}` | {span} | {places(cells)} |")


if __name__ == "__main__":
    main()
