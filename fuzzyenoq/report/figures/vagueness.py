"""Figures of a vagueness analysis. Each draws on `ax` or on a new figure, and returns the axes."""

import numpy as np
from matplotlib.axes import Axes

from fuzzyenoq.analysis.vagueness.study import Vagueness
from fuzzyenoq.errors import InputError
from fuzzyenoq.report.figures import style
from fuzzyenoq.report.wording import variant_label
from fuzzyenoq.study.actions import Results

SWEPT = ("objective", "width", "order_quantity")
_SKEW_MARKERS = "vo^sD"


def plot_membership(
    result: Vagueness | Results, ax: Axes | None = None, *, output: str = "objective"
) -> Axes:
    """The membership of an output under the fixed and the adaptive reading."""
    vagueness, labels = style.part_of(result, Vagueness), style.labels_of(result)
    style.check_choice("output", output, vagueness.adaptive)
    colour = style.VARIANT_LINES[vagueness.optimum.variant]["color"]
    with style.drawing(ax, 2.9) as ax:
        adaptive, fixed = vagueness.adaptive[output], vagueness.fixed.get(output)
        for number, label, line in (
            (
                adaptive,
                "adaptive: learn, then optimise",
                {"color": style.DARK, "linestyle": "dashed"},
            ),
            (fixed, "fixed: commit now", {"color": colour, "linestyle": "solid"}),
        ):
            if number is not None:
                outline = (
                    np.r_[number.lower, number.upper[::-1]],
                    np.r_[number.levels, number.levels[::-1]],
                )
                ax.plot(*outline, label=label, color=line["color"], linestyle=line["linestyle"])
                ax.fill(*outline, color=line["color"], alpha=0.08, linewidth=0)
        if fixed is None:
            ax.plot(
                [(vagueness.optimum.policy | vagueness.optimum.values)[output]] * 2,
                [0, 1],
                color=colour,
                label="fixed: commit now",
            )
        ax.set_ylim(0, 1.04)
        whole = isinstance(vagueness.optimum.policy.get(output), int)
        return style.finish(
            ax,
            labels.axis(output),
            "membership α",
            legend=2,
            whole=whole,
            shares=(labels.is_share(output), False),
        )


def plot_sweep(
    result: Vagueness | Results, ax: Axes | None = None, *, quantity: str = "objective"
) -> Axes:
    """The fuzzy optimum's `objective`, `width` or `order_quantity` as the vagueness grows."""
    vagueness, labels = style.part_of(result, Vagueness), style.labels_of(result)
    style.check_choice("quantity", quantity, SWEPT)
    if vagueness.sweep is None:
        raise InputError("there is no sweep to draw: it needs a fuzzy parameter.")
    markers = dict(zip(sorted(vagueness.sweep["skew"].unique()), _SKEW_MARKERS, strict=False))
    with style.drawing(ax, 3.5) as ax:
        for variant, own in vagueness.sweep.groupby("variant", sort=False):
            line = style.VARIANT_LINES[variant]
            ax.plot([], [], label=variant_label(variant), **line)
            for skew, curve in own.sort_values("spread").groupby("skew"):
                ax.plot(
                    curve["spread"],
                    curve[quantity],
                    marker=markers[skew],
                    ms=4.5,
                    linewidth=1.2,
                    **line,
                )
        for skew, marker in markers.items():
            ax.plot(
                [], [], marker, color=style.DARK, ms=4.5, label=f"skew {skew:g}".replace("-", "−")
            )
        name = (
            f"width of {labels.axis('objective')}" if quantity == "width" else labels.axis(quantity)
        )
        return style.finish(ax, "spread, as a multiple of the study's own", name, legend=3)
