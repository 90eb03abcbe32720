"""The parts of the page as HTML. The templates escape all of a user's text."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.analysis.optimum.solution import Solution
from fuzzyenoq.explore.controls import controls_of
from fuzzyenoq.report.figures import style
from fuzzyenoq.report.figures.comparison import plot_stock
from fuzzyenoq.report.figures.pictures import laid_out, write_png
from fuzzyenoq.report.pages import views
from fuzzyenoq.report.pages.blocks import Blocks
from fuzzyenoq.report.pages.document import Figure, data_uri, equation, mathml
from fuzzyenoq.report.pages.findings import comparison_findings
from fuzzyenoq.report.pages.sections import kind_blocks
from fuzzyenoq.report.wording import Labelled, Labels, variant_label
from fuzzyenoq.study import actions
from fuzzyenoq.study.definition import Study, checked
from fuzzyenoq.study.files import parse_study

_AT_START: dict[str, Any] = {"color": "#8A8A8A", "linewidth": 1.2, "label": "at the start"}


@dataclass(frozen=True)
class State:
    study: Study
    comparison: Comparison
    remarks: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> "State":
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            study = parse_study(text)
        comparison = actions.compare(study)
        return cls(study, comparison, (*(str(x.message) for x in caught), *comparison.warnings))

    @property
    def best(self) -> Solution:
        return self.comparison.solutions[self.comparison.recommended]


@cache
def _templates() -> Environment:
    found = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
    )
    found.filters |= {"mathml": mathml, "equation": equation}
    return found


def render(template: str, **values: object) -> str:
    return _templates().get_template(f"{template}.html.jinja").render(**values)


def image(draw: Callable[[], Axes]) -> str:
    write_png(laid_out(draw()), png := io.BytesIO())
    return data_uri(png.getvalue())


def panels(now: State, start: State) -> dict[str, str]:
    """By the id of the element that each fills."""
    labels, model = Labels.of_study(now.study), checked(now.study).model
    first = start.study.to_dict()["parameters"]
    table, before = (
        Blocks(x.comparison, labels).table(views.headline(x.comparison, 5), "").frame.set_index("")
        for x in (now, start)
    )
    figures = {f"Membership of the {labels.goal}": image(partial(_membership, now, start, labels))}
    if now.comparison.stock is not None:
        figures["Stock over one cycle"] = image(partial(_stock, now, start, labels))
    for block in kind_blocks(now.comparison, Blocks(now.comparison, labels)):
        if isinstance(block, Figure):
            figures |= {each.description: image(each.draw) for each in block.pictures}
    return {
        "results": render(
            "results",
            findings=comparison_findings(now.comparison, labels),
            first_findings=comparison_findings(start.comparison, Labels.of_study(start.study)),
            table=table,
            before=before.reindex_like(table).fillna("–"),
            recommended=variant_label(now.comparison.recommended),
            figures=figures,
            remarks=now.remarks,
        ),
        "controls": render("controls", controls=list(controls_of(now.study, first)), model=model),
        "equations": render("equations", model=model),
    }


def _membership(now: State, start: State, labels: Labels) -> Axes:
    own = {**style.VARIANT_LINES[now.best.variant], "linestyle": "solid", "label": "now"}
    with style.drawing(None, 3.9) as ax:
        for state, line in ((start, _AT_START), (now, own)):
            number = state.best.fuzzy_objective
            levels = np.r_[number.levels, number.levels[::-1]]
            ax.plot(np.r_[number.lower, number.upper[::-1]], levels, **line)
        ax.set_ylim(0, 1.04)
        return style.finish(ax, labels.axis("objective"), "membership α", legend=2)


def _stock(now: State, start: State, labels: Labels) -> Axes:
    with style.drawing(None, 3.9) as ax:
        if (curves := start.comparison.stock) is not None:
            curve = curves[curves["variant"] == start.best.variant]
            ax.plot(curve["time"], curve["stock"], **_AT_START)
        shown: Any = Labelled(now.comparison, labels)
        return plot_stock(shown, ax)
