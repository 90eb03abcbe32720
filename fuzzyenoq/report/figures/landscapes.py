"""The objective over two decisions. A figure draws on `ax` or a new one, and returns the axes."""

from typing import Any, NamedTuple, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError
from fuzzyenoq.report.figures import style
from fuzzyenoq.report.figures.fonts import cover_letters
from fuzzyenoq.report.wording import number
from fuzzyenoq.study.actions import Results

_MARKER: dict[str, Any] = {"color": "#E69F00", "mec": style.DARK, "ms": 8, "clip_on": False}
# A surface is cut off at this many times the height of its middle value above the best one.
HEIGHT = 4.0


class _Landscape(NamedTuple):
    decisions: tuple[str, str]
    values: tuple[Array, Array]
    objective: Array

    @classmethod
    def of(cls, comparison: Comparison, decisions: tuple[str, str] | None) -> "_Landscape":
        pairs = {", ".join(each["decisions"]): each for each in comparison.landscapes}
        if not pairs:
            raise InputError("this figure needs a model with two decisions that can move.")
        chosen = ", ".join(decisions) if decisions else next(iter(pairs))
        style.check_choice("pair of decisions", chosen, pairs)
        return cls(**pairs[chosen])

    @property
    def levels(self) -> Array:
        """At quantiles, which show the shape near the optimum even beside a pole."""
        levels = np.unique(
            np.quantile(self.objective[np.isfinite(self.objective)], np.linspace(0, 1, 9))
        )
        return np.asarray(levels if len(levels) > 1 else levels + np.array([-1.0, 1.0]))


def plot_landscape(
    result: Comparison | Results,
    ax: Axes | None = None,
    *,
    decisions: tuple[str, str] | None = None,
) -> Axes:
    """Contours over two decisions (by default the first pair), around the best policy."""
    comparison, labels = style.part_of(result, Comparison), style.labels_of(result)
    (across, up), values, objective = landscape = _Landscape.of(comparison, decisions)
    best, levels = comparison.solutions[comparison.recommended].policy, landscape.levels
    shades = colormaps["Blues"](np.linspace(0.08, 0.85, len(levels) - 1))
    shades = shades if comparison.goal == "profit" else shades[::-1]
    with style.drawing(ax, 3.5) as axes:
        if not np.isfinite(objective).all():  # what the contours leave uncovered shows this
            hatched: dict[str, Any] = {"fc": "white", "ec": style.LIGHT, "hatch": "xxxx", "lw": 0}
            behind = Rectangle((0, 0), 1, 1, transform=axes.transAxes, zorder=0, **hatched)
            axes.add_patch(behind).set_label("infeasible")
        axes.contourf(*values, objective, levels, colors=shades)
        # The best shade, and the middle one, stand for the scale.
        side, top = ("above", len(shades) - 1) if comparison.goal == "profit" else ("below", 0)
        for index in dict.fromkeys((top, len(shades) // 2)):
            edge = number(levels[index + (side == "below")], 4)
            axes.fill([], [], color=shades[index], label=f"{comparison.goal} {side} {edge}")
        axes.plot(best[across], best[up], "o", label="recommended", **_MARKER)
        shares, whole = (
            (labels.is_share(across), labels.is_share(up)),
            isinstance(best[across], int),
        )
        return style.finish(
            axes, labels.axis(across), labels.axis(up), legend=2, whole=whole, shares=shares
        )


def plot_surface(
    result: Comparison | Results,
    ax: Axes | None = None,
    *,
    decisions: tuple[str, str] | None = None,
) -> Axes:
    """The same as a surface, with its contours on the floor. An `ax` must be a 3-D one."""
    if ax is not None and ax.name != "3d":
        raise InputError('this figure needs axes that were made with projection="3d".')
    comparison, labels = style.part_of(result, Comparison), style.labels_of(result)
    names, values, objective = landscape = _Landscape.of(comparison, decisions)
    best = [comparison.solutions[comparison.recommended].policy[name] for name in names]
    at_best = objective[np.abs(values[1] - best[1]).argmin(), np.abs(values[0] - best[0]).argmin()]
    reach = HEIGHT * np.nanmedian(np.abs(objective - at_best)) or np.inf
    heights, grid = np.clip(objective, at_best - reach, at_best + reach), np.meshgrid(*values)
    low, high = np.nanmin(heights), np.nanmax(heights)
    floor = low - 0.6 * ((high - low) or 1.0)
    colours = "viridis" if comparison.goal == "cost" else "viridis_r"
    with style.drawing(ax, 4.1, "3d") as axes:
        axes.computed_zorder = False
        axes.contour(
            *grid, objective, landscape.levels, colors=style.DARK, linewidths=0.6, offset=floor
        )
        axes.plot(*([each] * 2 for each in best), [floor, at_best], ":", color=style.DARK, lw=1)
        axes.plot(*best, floor, "o", **_MARKER | {"ms": 5})
        axes.plot_surface(
            *grid,
            heights,
            rcount=99,
            ccount=99,
            cmap=colours,
            lw=0,
            antialiased=False,
            rasterized=True,
            zorder=3,
        )
        axes.plot(*best, at_best, "o", zorder=4, **_MARKER)
        axes.set_zlim(floor, high)
        axes.view_init(24, -52)
        for axis, name in zip(
            (axes.xaxis, axes.yaxis, axes.zaxis), (*names, "objective"), strict=True
        ):
            is_whole = name != "objective" and isinstance(best[names.index(name)], int)
            axis.set_major_locator(MaxNLocator(4, integer=is_whole))
            axis.set_major_formatter(FuncFormatter(style.tick_text(labels.is_share(name))))
            axis.set_label_text(style.literal(labels.axis(name)))
            axis.set_pane_color((1, 1, 1, 0))
        axes.zaxis.labelpad = 14
        axes.tick_params(labelsize=8, pad=1)
        axes.tick_params("z", pad=6)
        cover_letters(axes)
        return cast(Axes, axes)
