"""Figures of a comparison. Each draws on `ax` or on a new figure, and returns the axes."""

import numpy as np
from matplotlib.axes import Axes

from fuzzyenoq.analysis.comparison import Comparison
from fuzzyenoq.errors import InputError
from fuzzyenoq.report import style
from fuzzyenoq.report.wording import Labels, variant_label, words
from fuzzyenoq.study.actions import Results

_PHASE_MARKERS = "osD^v"


def plot_stock(result: Comparison | Results, ax: Axes | None = None) -> Axes:
    """The stock over one cycle of each variant, with a marker where each phase ends."""
    comparison, labels = style.part_of(result, Comparison), Labels.of(result)
    if comparison.stock is None or comparison.phases is None:
        raise InputError("this model does not define stock(), so it has no stock curve.")
    phases = comparison.phases
    markers = dict(zip(phases["phase"].unique(), _PHASE_MARKERS * len(phases), strict=False))
    with style.drawing(ax, 3.9) as ax:
        ax.axhline(0, color=style.LIGHT, linewidth=0.8)
        for variant, curve in comparison.stock.groupby("variant", sort=False):
            line = style.VARIANT_LINES[variant]
            ax.plot(curve["time"], curve["stock"], label=variant_label(variant), **line)
            for phase in phases[phases["variant"] == variant].itertuples():
                level = np.interp(phase.end, curve["time"], curve["stock"])
                ax.plot(
                    phase.end,
                    level,
                    markers[phase.phase],
                    color=line["color"],
                    mec=style.DARK,
                    ms=5,
                    mew=0.6,
                )
        for name, marker in markers.items():
            ax.plot(
                [],
                [],
                marker,
                color="white",
                mec=style.DARK,
                ms=5,
                label=style.literal(f"end of {name}"),
            )
        return style.finish(ax, labels.axis("time"), labels.axis("stock"), legend=2)


def plot_terms(result: Comparison | Results, ax: Axes | None = None) -> Axes:
    """The cost terms of each variant."""
    comparison, labels = style.part_of(result, Comparison), Labels.of(result)
    table = comparison.to_frame().set_index("variant")
    names = [name for name in comparison.solutions["crisp-eoq"].terms if name != "revenue"]
    names = sorted(
        (name for name in names if table[name].any()), key=lambda name: -table[name].max()
    )
    height = 0.8 / len(table)
    with style.drawing(ax, 3.9) as ax:
        for place, (variant, row) in enumerate(table.iterrows()):
            ax.barh(
                np.arange(len(names)) - 0.4 + (place + 0.5) * height,
                row[names].astype(float),
                height,
                color=style.VARIANT_LINES[variant]["color"],
                hatch=style.VARIANT_HATCHES[variant],
                edgecolor="white",
                linewidth=0.4,
                label=variant_label(variant),
            )
        ax.set_yticks(
            range(len(names)), [style.literal(words(name.removesuffix("_term"))) for name in names]
        )
        ax.invert_yaxis()
        return style.finish(
            ax, labels.axis("objective").replace("profit", "cost", 1), legend=2, plain="x"
        )


def plot_profile(
    result: Comparison | Results, ax: Axes | None = None, *, decision: str | None = None
) -> Axes:
    """The crisp objective as one decision (by default the first that can) leaves its optimum."""
    comparison, labels = style.part_of(result, Comparison), Labels.of(result)
    decision = decision or (movable_decisions(comparison) or [comparison.profile["decision"][0]])[0]
    style.check_choice("decision", decision, comparison.profile["decision"])
    curve = comparison.profile[comparison.profile["decision"] == decision]
    variant = comparison.recommended.replace("fuzzy", "crisp")
    whole = isinstance(comparison.solutions[variant].policy[decision], int)
    with style.drawing(ax, 2.7) as ax:
        line = style.VARIANT_LINES[variant]
        ax.plot(
            curve["value"],
            curve["objective"],
            marker="." * whole,
            label=variant_label(variant),
            **line,
        )
        best = curve[curve["best"]]
        ax.plot(best["value"], best["objective"], "o", color=style.DARK, label="optimum")
        return style.finish(
            ax, labels.axis(decision), labels.axis("objective"), legend=2, whole=whole
        )


def movable_decisions(comparison: Comparison) -> list[str]:
    """The decisions that change the objective near the optimum."""
    curves = comparison.profile.groupby("decision", sort=False)["objective"]
    return [name for name, values in curves if np.ptp(values) > 1e-9 * values.abs().max()]
