"""The figure of a policy for several items. It draws on `ax` or a new figure."""

import numpy as np
from matplotlib.axes import Axes

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.errors import InputError
from fuzzyenoq.report.figures import style
from fuzzyenoq.report.wording import variant_label
from fuzzyenoq.study.actions import Results

MOST_BARS = 15


def plot_items(
    result: Comparison | Results, ax: Axes | None = None, *, decision: str | None = None
) -> Axes:
    """A decision (by default the first) of each item. Of many items, those where it is largest."""
    comparison, labels = style.part_of(result, Comparison), style.labels_of(result)
    best = comparison.solutions[comparison.recommended].items
    if best.empty:
        raise InputError("this figure needs a study with items that have decisions of their own.")
    decision = decision or best.columns[0]
    style.check_choice("decision of each item", decision, best.columns)
    shown = best[decision].sort_values(ascending=False, kind="stable").index[:MOST_BARS]
    variants = dict.fromkeys(
        [comparison.recommended.replace("fuzzy", "crisp"), comparison.recommended]
    )
    height = 0.8 / len(variants)
    with style.drawing(ax, 1.3 + 0.24 * max(len(shown), 4)) as ax:
        for place, variant in enumerate(variants):
            ax.barh(
                np.arange(len(shown)) - 0.4 + (place + 0.5) * height,
                comparison.solutions[variant].items.loc[shown, decision],
                height,
                color=style.VARIANT_LINES[variant]["color"],
                hatch=style.VARIANT_HATCHES[variant] * (len(variants) > 1),
                edgecolor="white",
                linewidth=0.4,
                label=variant_label(variant),
            )
        ax.set_yticks(range(len(shown)), [style.literal(name[:30]) for name in shown])
        ax.set_ylim(len(shown) - 0.4, -0.6)
        few = f": the largest {len(shown)} of {len(best):,} items" * (len(shown) < len(best))
        whole = best[decision].dtype.kind == "i"
        return style.finish(ax, labels.axis(decision) + few, legend=2, plain="x", whole=whole)
