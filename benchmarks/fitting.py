"""How well fitted supports hold later values, in a CSV file with Date, Item, and Qty or Cost.

Usage: python benchmarks/fitting.py FILE [AHEAD]
"""

import sys

import numpy as np
import pandas as pd

import fuzzyenoq

COLUMNS = {"base_demand": "Qty", "unit_cost": "Cost"}
CUT_OFFS, FIRST_DAYS, MISS_PENALTY = 6, 100, 20


def scored(later: pd.Series, low: pd.Series, high: pd.Series, scale: pd.Series) -> list[float]:
    """The share held, and the interval score, each as a mean over the items."""
    low, high = (each.reindex(later.index) for each in (low, high))
    miss = ((low - later).clip(0) + (later - high).clip(0)).dropna()
    score = (
        (high - low).groupby(level=0).mean() + MISS_PENALTY * miss.groupby(level=0).mean()
    ) / scale
    return [(miss < 1e-9).groupby(level=0).mean().mean(), score.mean()]


def main() -> None:
    table = pd.read_csv(sys.argv[1], parse_dates=["Date"])
    ahead = int(sys.argv[2]) if len(sys.argv) > 2 else 28
    columns = {name: header for name, header in COLUMNS.items() if header in table}
    history = {"date": "Date", "item": "Item", "ahead": ahead}
    study = fuzzyenoq.Study("perishable", {}, columns=columns, history=history)
    span, rows = pd.Timedelta(days=ahead), []
    first, last = table["Date"].min() + pd.Timedelta(days=FIRST_DAYS), table["Date"].max() - span
    for day in pd.date_range(first, last, periods=CUT_OFFS).normalize():
        past = table[table["Date"] <= day]
        later = table[(table["Date"] > day) & (table["Date"] <= day + span)].set_index("Item")
        items = fuzzyenoq.fit(study, past).items.set_index("Item")
        for name, header in columns.items():
            own, before = items.dropna(subset=name), past.groupby("Item")[header]
            ends, plain = (own[f"{name}_low"], own[f"{name}_high"]), np.nan
            if header == "Qty":
                values = (
                    later[header].groupby(level=0).sum().reindex(own.index, fill_value=0) / ahead
                )
                scale = before.sum() / (day - table["Date"].min()).days
            else:
                values, scale = later.loc[later.index.isin(own.index), header], before.median()
                plain = scored(values, before.quantile(0.05), before.quantile(0.95), scale)[1]
            unclear = items["message"].str.contains(f"give no {name}").mean()
            rows.append([name, *scored(values, *ends, scale), plain, unclear])
    names = ["parameter", "held", "interval score", "that of plain quantiles", "no number"]
    print(pd.DataFrame(rows, columns=names).groupby("parameter").mean().round(3).to_string())


if __name__ == "__main__":
    main()
