"""Figures of a comparison. Each draws on `ax` or on a new figure, and returns the axes."""

import numpy as np
from matplotlib.axes import Axes

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.errors import InputError
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.report.figures import style
from fuzzyenoq.report.pages.views import movable_decisions, recommended_profile
from fuzzyenoq.report.symbols import marked
from fuzzyenoq.report.wording import variant_label
from fuzzyenoq.study.actions import Results

_PHASE_MARKERS = "osD^v"


def stock_names(comparison: Comparison) -> list[str]:
    """Empty unless the model has several stocks."""
    columns = () if comparison.stock is None else comparison.stock.columns
    return [name.removeprefix("stock_") for name in columns if name.startswith("stock_")]


def plot_stock(
    result: Comparison | Results, ax: Axes | None = None, *, stock: str | None = None
) -> Axes:
    """The stock over one cycle of each variant, with a marker where each phase ends.

    Of a model's several stocks, `stock` names one; the default is the first.
    """
    comparison, labels = style.part_of(result, Comparison), style.labels_of(result)
    if comparison.stock is None or comparison.phases is None:
        raise InputError("this model does not define stock(), so it has no stock curve.")
    phases, column, label = comparison.phases, "stock", labels.axis("stock")
    if stock is not None:
        style.check_choice("stock", stock, stock_names(comparison))
        column, label = f"stock_{stock}", f"{label}: {labels.name(stock)}"
    if item := split_item(stock or next(iter(stock_names(comparison)), ""))[1]:
        phases = phases[phases["phase"].str.endswith(f" for {item}")]
    markers = dict(zip(phases["phase"].unique(), _PHASE_MARKERS * len(phases), strict=False))
    with style.drawing(ax, 3.9) as ax:
        ax.axhline(0, color=style.LIGHT, linewidth=0.8)
        curves = comparison.stock[comparison.stock["variant"].isin(list(comparison.distinct))]
        for variant, curve in curves.groupby("variant", sort=False):
            line = style.VARIANT_LINES[variant]
            ax.plot(
                curve["time"],
                curve[column],
                label=variant_label(variant)
                + " (recommended)" * (variant == comparison.recommended),
                **line,
            )
            for phase in phases[phases["variant"] == variant].itertuples():
                level = np.interp(phase.end, curve["time"], curve[column])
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
                label=style.literal(f"end of {_phase_name(name)}"),
            )
        return style.finish(ax, labels.axis("time"), label, legend=2)


def _phase_name(name: str) -> str:
    """A formula model names a phase by the formula of its end."""
    start, _, end = name.partition("phase to ")
    end, joint, item = end.partition(" for ")
    return name if start else f"phase to {marked(end)}{joint}{item}"


def plot_terms(result: Comparison | Results, ax: Axes | None = None) -> Axes:
    """The cost terms of each variant."""
    comparison, labels = style.part_of(result, Comparison), style.labels_of(result)
    table = comparison.to_frame().set_index("variant").loc[list(comparison.distinct)]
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
            range(len(names)),
            [style.literal(labels.name(name).removesuffix(" term")) for name in names],
        )
        ax.invert_yaxis()
        return style.finish(
            ax, labels.axis("objective").replace("profit", "cost", 1), legend=2, plain="x"
        )


def plot_profile(
    result: Comparison | Results, ax: Axes | None = None, *, decision: str | None = None
) -> Axes:
    """The objective as one decision (by default the first that can) leaves the best policy."""
    comparison, labels = style.part_of(result, Comparison), style.labels_of(result)
    profile, variant = recommended_profile(comparison), comparison.recommended
    decision = decision or (movable_decisions(comparison) or [profile["decision"][0]])[0]
    style.check_choice("decision", decision, profile["decision"])
    curve = profile[profile["decision"] == decision]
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
        ax.plot(best["value"], best["objective"], "o", color=style.DARK, label="recommended")
        return style.finish(
            ax,
            labels.axis(decision),
            labels.axis("objective"),
            legend=2,
            whole=whole,
            shares=(labels.is_share(decision), False),
        )
