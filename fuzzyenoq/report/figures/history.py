"""The figure of a fit: an item's history, with the triangle's range ahead of it."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fuzzyenoq.errors import InputError
from fuzzyenoq.items.fitting import Fit
from fuzzyenoq.report.figures import style
from fuzzyenoq.report.figures.pictures import PNG_DOTS_PER_INCH
from fuzzyenoq.report.files.staging import staged_file
from fuzzyenoq.report.wording import words

# Of the history, at most this many times `ahead` is drawn, so that the range stays visible.
SPANS = 12


def item_row(fit: Fit, item: object) -> int:
    """The row of an item; by default that of the first with no message."""
    if item is None:
        return int((fit.items["message"] == "").to_numpy().argmax())
    codes = [str(each).strip() for each in fit.items.iloc[:, 0]]
    style.check_choice("item", str(item).strip(), codes)
    return codes.index(str(item).strip())


def plot_history(
    result: Fit, ax: Axes | None = None, *, item: object = None, parameter: str | None = None
) -> Axes:
    """One item's daily values of one parameter (by default the first), and its triangle."""
    fit = style.part_of(result, Fit)
    row, parameter = item_row(fit, item), parameter or next(iter(fit.held))
    style.check_choice("parameter", parameter, fit.held)
    own = fit.history[(fit.history["row"] == row) & (fit.history["parameter"] == parameter)]
    if own.empty:
        raise InputError(f"this item has no records of {parameter} to draw.")
    own = own[own["date"] >= own["date"].max() - np.timedelta64(max(SPANS * fit.ahead, 90), "D")]
    low, mode, high = (fit.items[parameter + end][row] for end in ("_low", "", "_high"))
    coming: Any = np.datetime64(fit.today) + np.array([1, fit.ahead + 1])
    with style.drawing(ax, 3.0) as ax:
        ax.plot(own["date"], own["value"], ".", color=style.DARK, ms=3, label="records")
        if np.isfinite(mode):
            ax.fill_between(coming, low, high, color=style.GREEN, alpha=0.25, lw=0, label="range")
            ax.plot(coming, [mode, mode], color=style.GREEN, label="most plausible")
        ticks: Any = dates
        ax.xaxis.set_major_locator(locator := ticks.AutoDateLocator(minticks=3, maxticks=7))
        ax.xaxis.set_major_formatter(ticks.ConciseDateFormatter(locator))
        key = fit.items.columns[0]
        name = "" if key.endswith("_low") else f"{key} {fit.items[key][row]}"
        return style.finish(ax, name, words(parameter), legend=3, plain="y")


def write_history(fit: Fit, path: Path, item: object) -> None:
    """One panel for each parameter."""
    figure = Figure(figsize=(6.5, 2.8 * len(fit.held)), layout="constrained")
    for parameter, ax in zip(
        fit.held, figure.subplots(len(fit.held), squeeze=False)[:, 0], strict=True
    ):
        plot_history(fit, ax, item=item, parameter=parameter)
    with staged_file(path) as stage, mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(stage, dpi=PNG_DOTS_PER_INCH)
