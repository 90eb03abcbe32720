"""Figures of layers, averages, goals and certainty. Each returns the axes that it drew on."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.errors import InputError
from fuzzyenoq.report.figures import style
from fuzzyenoq.report.wording import number
from fuzzyenoq.study.actions import Results

_LAYER_LINES = ((style.GREEN, "solid"), (style.PINK, "dashed"), (style.DARK, "dotted"))
# These layers say how far a value does not belong, so they are drawn upside down.
_INVERTED = ("non_membership", "indeterminacy", "falsity")


def _needed(table: pd.DataFrame | None, what: str) -> pd.DataFrame:
    if table is None:
        raise InputError(f"this figure needs a study with {what}.")
    return table


def _mark(ax: Axes, x: float, y: float, label: str = "recommended") -> None:
    ax.plot(x, y, "o", color="#E69F00", mec=style.DARK, ms=8, clip_on=False, zorder=5, label=label)


def plot_layers(result: Comparison | Results, ax: Axes | None = None) -> Axes:
    """The recommended policy's objective in each layer, and its score."""
    comparison, labels = style.part_of(result, Comparison), style.labels_of(result)
    best = comparison.solutions[comparison.recommended]
    if not best.layers:
        raise InputError("this figure needs a study with a layered number.")
    with style.drawing(ax, 3.2) as ax:
        for (name, layer), (colour, dashes) in zip(best.layers.items(), _LAYER_LINES, strict=False):
            grades = np.r_[layer.levels, layer.levels[::-1]]
            ax.plot(
                np.r_[layer.lower, layer.upper[::-1]],
                1 - grades if name in _INVERTED else grades,
                color=colour,
                linestyle=dashes,
                label=name.replace("_", "-"),
            )
        ax.axvline(best.objective, color=style.LIGHT, label=f"score {number(best.objective, 4)}")
        ax.set_ylim(0, 1.04)
        return style.finish(ax, labels.axis("objective"), "degree", legend=2)


def plot_average(
    result: Comparison | Results, ax: Axes | None = None, *, parameter: str | None = None
) -> Axes:
    """A cloudy or dense number (by default the first) as it narrows along its average."""
    table, labels = style.part_of(result, Comparison).averaged, style.labels_of(result)
    table = _needed(table, "an average")
    parameter = parameter or table["parameter"].iloc[0]
    style.check_choice("parameter", parameter, table["parameter"])
    own = table[table["parameter"] == parameter]
    whole = bool((own["at"] % 1 == 0).all())
    with style.drawing(ax, 2.9) as ax:
        if whole:
            ax.vlines(
                own["at"], own["low"], own["high"], style.GREEN, lw=5, alpha=0.4, label="range"
            )
        else:
            band = own["at"], own["low"], own["high"]
            ax.fill_between(*band, color=style.GREEN, alpha=0.25, lw=0, label="range")
        marker = "o" if whole else "-"
        ax.plot(own["at"], own["mode"], marker, ms=4, color=style.DARK, label="most plausible")
        return style.finish(ax, own["over"].iloc[0], labels.axis(parameter), legend=2, whole=whole)


def plot_goal(
    result: Comparison | Results, ax: Axes | None = None, *, goal: str | None = None
) -> Axes:
    """The membership of a goal (by default the first), with the recommended policy on it."""
    table = _needed(style.part_of(result, Comparison).goals, "goals").set_index("goal")
    goal = goal or table.index[0]
    style.check_choice("goal", goal, table.index)
    own = table.loc[goal]
    span = own["none"] - own["full"]
    # The line reaches the policy also where that does better than `full`.
    first = min(-0.3, (own["value"] - own["full"]) / span - 0.1)
    with style.drawing(ax, 2.5) as ax:
        ax.plot(own["full"] + span * np.array([first, 0, 1, 1.3]), [1, 1, 0, 0], color=style.GREEN)
        _mark(
            ax, own["value"], own["satisfaction"], f"recommended: {number(own['satisfaction'], 3)}"
        )
        ax.set_ylim(-0.04, 1.06)
        return style.finish(ax, style.labels_of(result).axis(goal), "satisfaction", legend=1)


def plot_trade_off(result: Comparison | Results, ax: Axes | None = None) -> Axes:
    """With two goals, the value of one against that of the other at the efficient policies."""
    comparison, labels = style.part_of(result, Comparison), style.labels_of(result)
    table, goals = _needed(comparison.efficient, "two goals"), _needed(comparison.goals, "goals")
    (first, second), best = goals["goal"], comparison.solutions[comparison.recommended]
    # Between whole numbers there are no policies.
    joined = not any(isinstance(each, int) for each in best.policy.values())
    with style.drawing(ax, 3.2) as ax:
        line = ".-" if joined else "."
        ax.plot(table[second], table[first], line, color=style.GREEN, label="efficient policies")
        _mark(ax, best.values[second], best.values[first])
        return style.finish(ax, labels.axis(second), labels.axis(first), legend=2)


def plot_certainty(result: Comparison | Results, ax: Axes | None = None) -> Axes:
    """The best objective against the necessity or possibility that the constraints must have."""
    table = _needed(style.part_of(result, Comparison).certainty, "[vagueness] constraints")
    own = table[table["chosen"]].iloc[0]
    with style.drawing(ax, 2.9) as ax:
        ax.plot(table["degree"], table["objective"], ".-", color=style.GREEN, label="optimum")
        _mark(ax, own["degree"], own["objective"], "this study")
        if not table["feasible"].all():
            first = table.loc[~table["feasible"], "degree"].min()
            ax.axvspan(first, 1, color=style.LIGHT, alpha=0.4, label="no policy")
        name = f"{own['measure']} of the constraints"
        return style.finish(ax, name, style.labels_of(result).axis("objective"), legend=3)
