"""Figures of a comparison. Each draws on `ax` or on a new figure, and returns the axes."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import from_levels_and_colors
from matplotlib.patches import Rectangle

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.errors import InputError
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.report.figures import style
from fuzzyenoq.report.pages.views import movable_decisions, recommended_profile
from fuzzyenoq.report.wording import Labels, number, variant_label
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
    comparison, labels = style.part_of(result, Comparison), Labels.of(result)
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
        for variant, curve in comparison.stock.groupby("variant", sort=False):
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
                label=style.literal(f"end of {name}"),
            )
        return style.finish(ax, labels.axis("time"), label, legend=2)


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
    comparison, labels = style.part_of(result, Comparison), Labels.of(result)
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


def plot_landscape(
    result: Comparison | Results,
    ax: Axes | None = None,
    *,
    decisions: tuple[str, str] | None = None,
) -> Axes:
    """The objective over two decisions (by default the first pair), around the best policy."""
    comparison, labels = style.part_of(result, Comparison), Labels.of(result)
    pairs = {", ".join(each["decisions"]): each for each in comparison.landscapes}
    if not pairs:
        raise InputError("this figure needs a model with two decisions that can move.")
    chosen = ", ".join(decisions) if decisions else next(iter(pairs))
    style.check_choice("pair of decisions", chosen, pairs)
    (across, up), values, objective = pairs[chosen].values()
    best = comparison.solutions[comparison.recommended].policy
    # Levels at quantiles show the shape near the optimum, which a pole or runaway would flatten.
    finite = objective[np.isfinite(objective)]
    levels = np.unique(np.quantile(finite, np.linspace(0, 1, 9)))
    levels = levels if len(levels) > 1 else levels + np.array([-1.0, 1.0])
    shades = colormaps["Blues"](np.linspace(0.08, 0.85, len(levels) - 1))
    shades = shades if comparison.goal == "profit" else shades[::-1]
    with style.drawing(ax, 3.5) as ax:
        # What the mesh leaves uncovered is infeasible, and shows this hatching.
        hatched: dict[str, Any] = {
            "facecolor": "white",
            "edgecolor": style.LIGHT,
            "hatch": "xxxx",
            "linewidth": 0,
        }
        if len(finite) < objective.size:
            behind = Rectangle((0, 0), 1, 1, transform=ax.transAxes, zorder=0, **hatched)
            ax.add_patch(behind).set_label("infeasible")
        listed, norm = from_levels_and_colors(list(levels), list(shades))
        colours = listed.with_extremes(over=shades[-1])
        ax.pcolormesh(
            *values, objective, cmap=colours, norm=norm, shading="nearest", rasterized=True
        )
        # The best shade, and the middle one, stand for the scale.
        side, top = ("above", len(shades) - 1) if comparison.goal == "profit" else ("below", 0)
        for index in dict.fromkeys((top, len(shades) // 2)):
            edge = number(levels[index + (side == "below")], 4)
            ax.fill([], [], color=shades[index], label=f"{comparison.goal} {side} {edge}")
        marker: dict[str, Any] = {"color": "#E69F00", "mec": style.DARK, "ms": 8, "clip_on": False}
        ax.plot(best[across], best[up], "o", label="recommended", **marker)
        whole = isinstance(best[across], int)
        return style.finish(
            ax,
            labels.axis(across),
            labels.axis(up),
            legend=2,
            whole=whole,
            shares=(labels.is_share(across), labels.is_share(up)),
        )
