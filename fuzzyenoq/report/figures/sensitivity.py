"""Figures of a sensitivity analysis. Each draws on `ax` or a new figure, and returns the axes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fuzzyenoq.analysis.sensitivity.sobol import SobolIndices
from fuzzyenoq.analysis.sensitivity.study import Sensitivity
from fuzzyenoq.report.figures import style
from fuzzyenoq.report.pages.views import leading_indices
from fuzzyenoq.report.wording import Labels
from fuzzyenoq.study.actions import Results

_TRACKS = ((style.DARK, "o"), (style.GREEN, "s"), (style.PINK, "^"), ("#8A8A8A", "D"))


LINEAR_PER_CENTS = 100
_LINES = (*_TRACKS, ("#0072B2", "v"), ("#D55E00", "P"))


def _rows(table: pd.DataFrame, output: str | None) -> tuple[pd.DataFrame, str]:
    output = output or table["output"].iloc[0]
    style.check_choice("output", output, table["output"])
    return table[table["output"] == output], output


def _subject(result: SobolIndices | Results, output: str, *, units: bool = False) -> str:
    labels = style.labels_of(result)
    name = labels.axis(output) if units else labels.name(output)
    is_gap = getattr(style.part_of(result, SobolIndices), "subject", "") == "gap"
    return f"EnOQ − EOQ {name}" if is_gap else name


def _name_bars(ax: Axes, names: pd.Series, labels: Labels) -> None:
    ax.tick_params(left=False)
    ax.set_yticks(range(len(names)), [style.literal(labels.name(name)[:40]) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.axvline(0, color=style.DARK, linewidth=0.8)


def plot_sobol(
    result: SobolIndices | Results, ax: Axes | None = None, *, output: str | None = None
) -> Axes:
    """First-order and total indices of an output (by default the first), with 95% intervals."""
    sobol = style.part_of(result, SobolIndices)
    output = _rows(sobol.indices, output)[1]
    rows, by_rank = leading_indices(sobol, output)
    rows = rows.sort_values("ST", ascending=False)
    with style.drawing(ax, 1.2 + 0.24 * max(len(rows), 4)) as ax:
        for key, label, colour, shift in (
            ("ST", "total", style.GREEN, -0.2),
            ("S1", "first order", style.LIGHT, 0.2),
        ):
            whiskers = {
                "xerr": rows[f"{key}_conf"],
                "error_kw": {"elinewidth": 0.9, "ecolor": style.DARK},
            }
            ax.barh(
                np.arange(len(rows)) + shift, rows[key], 0.4, color=colour, label=label, **whiskers
            )
        _name_bars(ax, rows["parameter"], style.labels_of(result))
        verdict = rows["verdict"].iloc[0]
        remark = "" if verdict == "converged" else f"\n({verdict})"
        return style.finish(
            ax,
            f"{'rank-based ' * by_rank}Sobol index of {_subject(result, output)}{remark}",
            legend=2,
            plain="x",
        )


def plot_convergence(
    result: SobolIndices | Results, ax: Axes | None = None, *, output: str | None = None
) -> Axes:
    """The largest total indices against the number of base samples."""
    rows, output = _rows(style.part_of(result, SobolIndices).convergence, output)
    leaders = rows[rows["samples"] == rows["samples"].max()].nlargest(len(_TRACKS), "ST")
    with style.drawing(ax, 3.6) as ax:
        for name, (colour, marker) in zip(leaders["parameter"], _TRACKS, strict=False):
            track = rows[rows["parameter"] == name]
            ax.plot(
                track["samples"],
                track["ST"],
                marker=marker,
                ms=4,
                color=colour,
                label=style.literal(style.labels_of(result).name(name)[:30]),
            )
            band = track["ST"] - track["ST_conf"], track["ST"] + track["ST_conf"]
            ax.fill_between(track["samples"], *band, color=colour, alpha=0.12, linewidth=0)
        ax.set_xscale("log", base=2)
        sizes = rows["samples"].unique()[::-1]
        ticks = sizes[:: 1 if len(sizes) <= 8 else 2]
        ax.set_xticks(ticks, [f"{size:,}" for size in ticks])
        ax.set_ylim(0, min(ax.get_ylim()[1], 1.5 * max(leaders["ST"].max(), 0.8)))
        return style.finish(
            ax, "base samples", f"total index of {_subject(result, output)}", legend=2, plain="y"
        )


def plot_tornado(
    result: Sensitivity | Results, ax: Axes | None = None, *, output: str = "objective"
) -> Axes:
    """How far an output moves when one parameter moves alone, for each percentage."""
    sensitivity = style.part_of(result, Sensitivity)
    order = _rows(sensitivity.ranking, output)[0]["parameter"]
    table = sensitivity.one_at_a_time.pivot(
        index="parameter", columns="percent", values=output
    ).loc[order]
    moves = table.sub(table[0.0], axis=0)
    with style.drawing(ax, 1.2 + 0.24 * max(len(order), 4)) as ax:
        for sign, colour, shift in ((-1, style.LIGHT, -0.2), (1, style.GREEN, 0.2)):
            steps = sorted((step for step in moves if step * sign > 0), key=abs)
            places = np.arange(len(order)) + shift
            if steps:
                # Where the largest step is invalid, the bar shows the largest valid one.
                farthest = moves[steps].ffill(axis=1)[steps[-1]].fillna(0)
                ax.barh(
                    places, farthest, 0.4, color=colour, label=f"{steps[-1]:+g}%".replace("-", "−")
                )
            for step in steps[:-1]:
                ax.plot(moves[step], places, "|", color=style.DARK, ms=5, mew=0.9)
        _name_bars(ax, order, style.labels_of(result))
        ax.use_sticky_edges = False
        return style.finish(
            ax, f"change in {_subject(result, output, units=True)}", legend=2, plain="x"
        )


def plot_changes(
    result: Sensitivity | Results, ax: Axes | None = None, *, output: str = "objective"
) -> Axes:
    """The per cent change in an output against that in each parameter; of many, the strongest."""
    sensitivity, labels = style.part_of(result, Sensitivity), style.labels_of(result)
    names = _rows(sensitivity.ranking, output)[0]["parameter"][: len(_LINES)]
    table = sensitivity.one_at_a_time if sensitivity.changes is None else sensitivity.changes
    with style.drawing(ax, 3.7) as axes:
        axes.axhline(0, color=style.LIGHT, linewidth=0.8)
        for name, (colour, marker) in zip(names, _LINES, strict=False):
            rows, label = table[table["parameter"] == name], style.literal(labels.name(name)[:30])
            changes = rows[f"{output}_change_percent"]
            axes.plot(
                rows["percent"], changes, marker=marker, ms=4, lw=1.3, color=colour, label=label
            )
        # One case that runs away would flatten all the other lines.
        is_wide = axes.get_ylim()[1] > 10 * LINEAR_PER_CENTS
        title = f"% change in {_subject(result, output)}"
        if is_wide:
            axes.set_yscale("symlog", linthresh=LINEAR_PER_CENTS, linscale=2)
            axes.autoscale_view()
            title += f"\n(log scale beyond {LINEAR_PER_CENTS})"
        return style.finish(
            axes, "% change in the parameter", title, legend=2, plain="x" if is_wide else "xy"
        )


def plot_distribution(
    result: SobolIndices | Results, ax: Axes | None = None, *, output: str | None = None
) -> Axes:
    """A histogram of the middle 98% of an output, with its median."""
    sobol = style.part_of(result, SobolIndices)
    bins, output = _rows(sobol.histograms, output)
    widths = bins["right"] - bins["left"]
    with style.drawing(ax, 2.7) as ax:
        edges = np.r_[bins["left"], bins["right"].iloc[-1]]
        ax.stairs(100 * bins["share"], edges, fill=True, color=style.LIGHT)
        ax.axvline(
            _rows(sobol.quantiles, output)[0]["median"].iloc[0], color=style.DARK, label="median"
        )
        name = _subject(result, output, units=True)
        whole, shares = bool((widths == 1).all()), (style.labels_of(result).is_share(output), False)
        return style.finish(ax, name, "% of samples", legend=1, whole=whole, shares=shares)
