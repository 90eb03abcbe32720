"""One style for every figure: colour-blind safe (Okabe and Ito), and legible in grey."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from fuzzyenoq.analysis.result import Result
from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.report.figures.fonts import cover_letters
from fuzzyenoq.report.symbols import is_symbol, spans
from fuzzyenoq.report.wording import Labelled, Labels, number
from fuzzyenoq.study.actions import Results

Part = TypeVar("Part", bound=Result)

# Each variant also has its own dashes and hatching, which survive printing in grey.
VARIANT_LINES: dict[str, dict[str, Any]] = {
    "crisp-eoq": {"color": "#56B4E9", "linestyle": (0, (5, 2))},
    "fuzzy-eoq": {"color": "#0072B2", "linestyle": (0, (5, 1.5, 1, 1.5))},
    "crisp-enoq": {"color": "#E69F00", "linestyle": (0, (1, 1.2))},
    "fuzzy-enoq": {"color": "#D55E00", "linestyle": "solid"},
}
VARIANT_HATCHES = {"crisp-eoq": "////", "fuzzy-eoq": "xxxx", "crisp-enoq": "....", "fuzzy-enoq": ""}
# Kept apart from the variants' colours, for figures that show something else.
DARK, LIGHT, GREEN, PINK = "#2B2B2B", "#B8B8B8", "#009E73", "#CC79A7"

_for_a_file = ContextVar("for a file", default=False)
_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "lines.linewidth": 1.8,
    "hatch.linewidth": 0.5,
    "axes.titley": 1.0,  # spares Matplotlib from measuring the axes to place an empty title
    "text.usetex": False,
}


@contextmanager
def drawing(ax: Axes | None, height: float = 3.3, projection: str | None = None) -> Iterator[Any]:
    """The user's axes, or new ones. Pyplot tracks their figure only where a notebook shows it."""
    make: Callable[..., Any] = Figure
    shell = sys.modules.get("IPython")
    if ax is None and shell and hasattr(shell.get_ipython(), "kernel") and not _for_a_file.get():
        from matplotlib import pyplot

        pyplot.close(pyplot.figure())  # starts its backend, which the settings below would undo
        make = pyplot.figure
    with mpl.rc_context(_SETTINGS):
        yield ax or make(figsize=(4.9, height), layout="tight").add_subplot(projection=projection)


def for_a_file(draw: Callable[[], Axes]) -> Axes:
    """Draws a figure that no notebook should show."""
    context = copy_context()
    context.run(_for_a_file.set, True)
    return context.run(draw)


def literal(text: str) -> str:
    """Only marked symbols become mathematics for Matplotlib, and never a user's dollar signs."""
    return "".join(
        f"${latex}$" if latex and is_symbol(part) and latex.isascii() else part.replace("$", r"\$")
        for part, latex in spans(text)
    )


def labels_of(result: Result | Labelled) -> Labels:
    return Labels.of(result).with_symbols()


def finish(
    ax: Axes,
    x: str,
    y: str = "",
    *,
    legend: int = 0,
    plain: str = "xy",
    whole: bool = False,
    shares: tuple[bool, bool] = (False, False),
) -> Axes:
    """Label the axes, and put a legend of this many columns above them, clear of the data.

    The axes named in `plain` get numbers without offsets; `whole` keeps x to whole numbers, and
    `shares` says whether x and y are shown as per cents.
    """
    ax.set(xlabel=literal(x), ylabel=literal(y))
    for axis in (each for name, each in (("x", ax.xaxis), ("y", ax.yaxis)) if name in plain):
        axis.set_major_locator(
            MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole and axis is ax.xaxis)
        )
        axis.set_major_formatter(FuncFormatter(tick_text(shares[axis is ax.yaxis])))
        axis.grid(color="#E6E6E6", linewidth=0.6)
    if legend:
        ax.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=legend,
            columnspacing=1.2,
            borderaxespad=0.2,
        )
    cover_letters(ax)
    return ax


def tick_text(is_share: bool) -> Callable[[float, int], str]:
    return partial(_tick, is_share)


def _tick(is_share: bool, value: float, _position: int) -> str:
    return (f"{number(100 * value, 8)}%" if is_share else number(value, 8)).replace("-", "−")


def part_of(result: Result | Labelled, kind: type[Part]) -> Part:
    """The result itself, or that part of a whole study's results."""
    parts = vars(result).values() if isinstance(result, Results | Labelled) else [result]
    for part in parts:
        if isinstance(part, kind):
            return part
    raise InputError(
        f"this figure needs a {kind.__name__} or Results, not {type(result).__name__}."
    )


def check_choice(kind: str, name: str, known: Any) -> None:
    if name not in (choices := list(dict.fromkeys(known))):
        raise InputError(unknown(kind, name, choices))
