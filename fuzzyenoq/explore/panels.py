"""The parts of the page as HTML. The templates escape all of a user's text."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.analysis.optimum.solution import Outcome, Solution
from fuzzyenoq.explore.controls import controls_of
from fuzzyenoq.report.figures import style
from fuzzyenoq.report.figures.comparison import plot_stock
from fuzzyenoq.report.figures.pictures import laid_out, write_png
from fuzzyenoq.report.pages import views
from fuzzyenoq.report.pages.blocks import Blocks
from fuzzyenoq.report.pages.document import MATH_FILTERS, Figure, data_uri
from fuzzyenoq.report.pages.findings import comparison_findings
from fuzzyenoq.report.pages.sections import kind_blocks
from fuzzyenoq.report.symbols import unmarked
from fuzzyenoq.report.wording import Labelled, Labels, number, variant_label
from fuzzyenoq.study.definition import Study, checked
from fuzzyenoq.workers.cancelling import checkpoint

MOST_DECISIONS = 6
_AT_START: dict[str, Any] = {"color": "#8A8A8A", "linewidth": 1.2, "label": "at the start"}


@dataclass(frozen=True)
class State:
    study: Study
    comparison: Comparison
    remarks: tuple[str, ...]

    @property
    def best(self) -> Solution:
        return self.comparison.solutions[self.comparison.recommended]


@cache
def _templates() -> Environment:
    found = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
    )
    found.filters |= MATH_FILTERS
    return found


def render(template: str, **values: object) -> str:
    return _templates().get_template(f"{template}.html.jinja").render(**values)


def image(draw: Callable[[], Axes]) -> str:
    checkpoint()
    write_png(laid_out(draw()), png := io.BytesIO())
    return data_uri(png.getvalue())


def inputs(study: Study, start: Mapping[str, object]) -> dict[str, str]:
    """By the id of the element that each fills, as are the two below."""
    model = checked(study).model
    return {
        "controls": render("controls", controls=list(controls_of(study, start)), model=model),
        "equations": render("equations", model=model),
    }


def optimum(study: Study, best: Outcome) -> dict[str, str]:
    labels = Labels.of_study(study).with_symbols()
    shown = list(best.policy.items())[:MOST_DECISIONS]
    if best.order_quantity not in best.policy.values():
        shown.append(("order_quantity", best.order_quantity))
    shown.append(("objective", best.objective))
    values = [(labels.name(name), number(value, 5)) for name, value in shown]
    return {"optimum": render("optimum", values=values, is_final=isinstance(best, Solution))}


def results(now: State, start: State) -> dict[str, str]:
    labels = Labels.of_study(now.study).with_symbols()
    table, before = (
        Blocks(x.comparison, labels).table(views.headline(x.comparison, 5), "").frame.set_index("")
        for x in (now, start)
    )
    figures = {}
    if any(np.ptp(x.best.fuzzy_objective.support) for x in (now, start)):
        figures[f"Membership of the {labels.goal}"] = image(
            partial(_membership, now, start, labels)
        )
    if now.comparison.stock is not None:
        figures["Stock over one cycle"] = image(partial(_stock, now, start, labels))
    for block in kind_blocks(now.comparison, Blocks(now.comparison, labels)):
        if isinstance(block, Figure):
            figures |= {each.description: image(each.draw) for each in block.pictures}
    return {
        "results": render(
            "results",
            findings=comparison_findings(now.comparison, labels),
            first_findings=comparison_findings(
                start.comparison, Labels.of_study(start.study).with_symbols()
            ),
            table=table,
            before=before.reindex_like(table).fillna("–"),
            recommended=variant_label(now.comparison.recommended),
            figures=figures,
            remarks=now.remarks,
        ),
        **optimum(now.study, now.best),
    }


def _membership(now: State, start: State, labels: Labels) -> Axes:
    own = {**style.VARIANT_LINES[now.best.variant], "linestyle": "solid", "label": "now"}
    with style.drawing(None, 3.9) as ax:
        for state, line in ((start, _AT_START), (now, own)):
            cuts = state.best.fuzzy_objective
            levels = np.r_[cuts.levels, cuts.levels[::-1]]
            ax.plot(np.r_[cuts.lower, cuts.upper[::-1]], levels, **line)
        ax.set_ylim(0, 1.04)
        return style.finish(ax, unmarked(labels.axis("objective")), "membership α", legend=2)


def _stock(now: State, start: State, labels: Labels) -> Axes:
    with style.drawing(None, 3.9) as ax:
        if (curves := start.comparison.stock) is not None:
            curve = curves[curves["variant"] == start.best.variant]
            ax.plot(curve["time"], curve["stock"], **_AT_START)
        shown: Any = Labelled(now.comparison, labels)
        return plot_stock(shown, ax)
