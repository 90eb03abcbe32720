"""The report's section on why the policy is the best: derivatives, the proof, and the surface."""

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.analysis.optimum.solution import Solution
from fuzzyenoq.report.figures.comparison import plot_profile
from fuzzyenoq.report.figures.landscapes import plot_surface
from fuzzyenoq.report.pages import views
from fuzzyenoq.report.pages.blocks import Blocks
from fuzzyenoq.report.pages.document import Block, Figure, Table, Text
from fuzzyenoq.report.wording import Labels, number, variant_label


def optimality(result: Comparison, labels: Labels, *, every_pair: bool) -> list[Block]:
    """Without `every_pair`, only the first pair of decisions gets a surface."""
    make, best, goal = Blocks(result, labels), result.solutions[result.recommended], labels.goal
    pairs = [x["decisions"] for x in result.landscapes][: None if every_pair else 1]
    inputs = "" if result.fuzzy_profile is None else ", at the defuzzified parameters,"
    return [
        Text(" ".join(views.proofs(result.distinct.values())), "answer"),
        *_derivatives(best, labels),
        make.table(
            views.evidence(result.distinct.values()),
            "Evidence for each optimum: the rules that bind, the gradient and the Hessian's "
            "eigenvalues in the directions that they leave free, and any other local optimum.",
            folded=best.hessian is not None,
        ),
        Figure(
            make.pictures(plot_surface, "decisions", pairs, "The objective over {} and {}"),
            f"The {goal}{inputs} as two decisions leave the recommended policy, which is the dot. "
            "Darker is better. The floor has the contours, and is blank where no policy is "
            "allowed. A surface is cut off where it is far from the best.",
        ),
        Figure(
            make.pictures(
                plot_profile,
                "decision",
                views.movable_decisions(result),
                "The objective against {}",
            ),
            f"The {goal} as one decision leaves the recommended policy. A flat curve means that "
            "the decision need not be exact.",
        ),
    ]


def _derivatives(best: Solution, labels: Labels) -> list[Block]:
    if not (best.slopes and best.hessian):
        return []
    names, hessian = list(best.slopes), pd.DataFrame(best.hessian).to_numpy(dtype=float)
    with np.errstate(all="ignore"):
        minors = np.array([np.linalg.det(hessian[:n, :n]) for n in range(1, len(names) + 1)])
    columns = [labels.name(name) for name in names]
    rows = [
        [
            column,
            number(best.policy[name]),
            number(best.slopes[name], 3),
            *map(number, row),
            number(minor),
        ]
        for name, column, row, minor in zip(names, columns, hessian, minors, strict=True)
    ]
    header = ["decision", "value", "gradient", *(f"Hessian: {x}" for x in columns), "leading minor"]
    caption = (
        f"The exact derivatives of the {labels.goal} at the {variant_label(best.variant)} optimum. "
        "The leading minor in row n is the determinant of the Hessian's first n rows and columns."
    )
    return [
        Table(pd.DataFrame(rows, columns=header, dtype=object), caption),
        Text(_reading(best, minors, labels)),
    ]


def _reading(best: Solution, minors: np.ndarray, labels: Labels) -> str:
    is_profit, whole = best.goal == "profit", len(best.policy) > len(minors)
    held = " Whole numbers are held, and unknowns follow their equations." if whole else ""
    if best.binding and len(best.hessian_eigenvalues or ()) < len(minors):
        return (
            "Some rules bind, so the gradient need not be 0: their prices balance it, as the "
            "Karush-Kuhn-Tucker conditions ask. The Hessian is the Lagrangian's. Its minors need "
            f"no sign, since only the free directions count: see their eigenvalues below.{held}"
        )
    if not (minors * (-1 if is_profit else 1) ** np.arange(1, len(minors) + 1) > 0).all():
        return f"The minors show no strict optimum: the surface is flat in some direction.{held}"
    signs, kind = (
        ("alternate in sign from negative", "negative")
        if is_profit
        else ("are positive", "positive")
    )
    return (
        f"The gradient is 0 but for rounding, and the leading minors {signs}. So the Hessian is "
        f"{kind} definite, and the policy is a strict local "
        f"{'maximum' if is_profit else 'minimum'}.{held}"
    )
