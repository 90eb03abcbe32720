"""Draws a report's figures as PNG and PDF, on all cores."""

import io
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import offset_copy
from PIL import Image

from fuzzyenoq.report.figures.fonts import small_font
from fuzzyenoq.report.figures.style import for_a_file
from fuzzyenoq.workers.parallel import Runner

PNG_DOTS_PER_INCH = 170
MARGIN_INCHES = 0.07


@dataclass(frozen=True)
class Picture:
    name: str
    description: str
    draw: Callable[[], Axes]


def start_drawing(pictures: Sequence[Picture], runner: Runner) -> Callable[[], dict[str, bytes]]:
    """Gives a function that helps to finish them, and returns their files."""
    # A style that the user set in this process must reach the helpers too.
    own, usual = dict[str, Any](dict.items(mpl.rcParams)), dict(dict.items(mpl.rcParamsOrig))
    settings = {key: x for key, x in own.items() if key != "backend" and x != usual.get(key)}
    return partial(_gathered, runner.map(partial(_files, settings), pictures))


def _gathered(results: Iterable[tuple[dict[str, bytes], list[str]]]) -> dict[str, bytes]:
    files, remarks = dict[str, bytes](), []
    for drawn, said in results:
        files |= drawn
        remarks += said
    for remark in dict.fromkeys(remarks):
        warnings.warn(remark, stacklevel=2)
    return files


def _files(settings: Mapping[Any, Any], picture: Picture) -> tuple[dict[str, bytes], list[str]]:
    """Without dates, so that a rerun gives the same bytes; and any warnings."""
    # Journals refuse the default, Type 3 fonts. 42 is TrueType.
    fixed: dict[Any, Any] = {**settings, "pdf.fonttype": 42}
    if not any(key.startswith("font.") for key in settings):
        fixed["font.family"] = small_font()
    with mpl.rc_context(fixed), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure, png, pdf = laid_out(for_a_file(picture.draw)), io.BytesIO(), io.BytesIO()
        write_png(figure, png)
        figure.savefig(pdf, format="pdf", dpi=PNG_DOTS_PER_INCH, metadata={"CreationDate": None})
    stem = f"figures/{picture.name}"
    files = {f"{stem}.png": png.getvalue(), f"{stem}.pdf": pdf.getvalue()}
    return files, [str(each.message) for each in caught if each.category is UserWarning]


def write_png(figure: Any, file: BinaryIO) -> None:
    """Of a figure that is `laid_out`. Without transparency it is smaller, and quicker to pack."""
    figure.canvas.draw()
    image = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
    image.save(file, "png", compress_level=3, dpi=(PNG_DOTS_PER_INCH,) * 2)


def laid_out(ax: Any) -> Any:
    """The figure with its margins and labels placed once. Matplotlib would at every drawing."""
    figure: Any = ax.figure
    figure.set_dpi(PNG_DOTS_PER_INCH)
    figure.set_layout_engine(None)
    FigureCanvasAgg(figure)
    if ax.name == "3d":
        figure.subplots_adjust(0.0, 0.04, 0.9, 1.0)
        return figure
    outer, inner = ax.get_tightbbox(for_layout_only=True), ax.bbox.frozen()
    # Measuring has put each label just clear of its ticks: keep it that far from the axes.
    x, y = ax.xaxis.label.get_position()[1], ax.yaxis.label.get_position()[0]
    for axis, place, gap in (
        (ax.xaxis, (0.5, 0), (0, x - ax.bbox.y0)),
        (ax.yaxis, (0, 0.5), (y - ax.bbox.x0, 0)),
    ):
        inches = np.divide(gap, PNG_DOTS_PER_INCH)
        axis.set_label_coords(*place, offset_copy(ax.transAxes, figure, *inches))
    size, pad = figure.bbox.size, MARGIN_INCHES * PNG_DOTS_PER_INCH
    left, bottom = (np.maximum(inner.min - outer.min, 0) + pad) / size
    right, top = 1 - (np.maximum(outer.max - inner.max, pad) + pad) / size
    figure.subplots_adjust(min(left, 0.6), min(bottom, 0.4), max(right, 0.7), max(top, 0.5))
    return figure
