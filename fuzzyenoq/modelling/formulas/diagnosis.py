"""What is odd about the result of a formula model, in sentences that name the formula."""

from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.causes import Cause, blame
from fuzzyenoq.kernel.crossings import SignChanges
from fuzzyenoq.kernel.graph import Node
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.kernel.univariate import Spans
from fuzzyenoq.modelling.compiled_model import at_mode
from fuzzyenoq.modelling.formulas.backlog_credits import BacklogCredits
from fuzzyenoq.modelling.formulas.plan import Plan
from fuzzyenoq.modelling.remarks import CHECK_THE_RATES

INACCURATE = (
    "The integrals in {} do not converge to 1e-7 even on the finest rule. Look for an integral or "
    "a mean that is infinite, or for a rate that is strongly singular, decays or oscillates very "
    "fast, or switches thousands of times."
)
SEVERAL_ROOTS = (
    "The equation of {0} has {1} within its bounds{2}. Choose bounds that hold only the one that "
    "you mean."
)
# The roots are listed for this many rows of a table, and this many of each.
MOST_LISTED_CASES, MOST_LISTED_ROOTS = 50, 6
MOST_ROOT_SPANS = 16

Flags = Iterator[tuple[str, Array]]
"""Sentences, each with the places of its cases."""


class Diagnosis:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._negative_stocks = plan, BacklogCredits(plan)
        self._blames, self._root_finders = cache(self._new_blames), cache(self._new_root_finder)

    def __call__(self, parameters: Values, results: Values) -> dict[str, Array]:
        """Each sentence, with the cases to which it applies."""
        known = {**results, **parameters}
        known = {at_mode(x): known[x] for x in self._plan.equality_parameters if x in known} | known
        objective = results["objective"]
        has_value = np.isfinite(objective) & np.isfinite(results["order_quantity"])
        found: dict[str, Array] = {}
        for wanted, finders in (
            (~has_value, (self._inaccuracies, self._failed_steps, self._long_sums)),
            (has_value, (self._negative_stocks, self._several_roots)),
        ):
            if (cases := np.flatnonzero(wanted)).size:
                inputs = {
                    name: np.broadcast_to(x, wanted.shape)[cases] for name, x in known.items()
                }
                for text, places in (each for find in finders for each in find(inputs, len(cases))):
                    found.setdefault(text, np.zeros(len(wanted), dtype=bool))[cases[places]] = True
        return found

    def _inaccuracies(self, inputs: Values, count: int) -> Flags:
        plan = self._plan
        flags = plan.program(*plan.outputs.values(), plan.loss).checked(inputs)[1]
        if not flags.any():
            return
        flags = np.broadcast_to(flags.reshape(len(flags), -1), (len(flags), count))
        for pattern in np.unique(flags[:, flags.any(axis=0)], axis=1).T:
            names = [name for name, flag in zip(plan.outputs, pattern, strict=False) if flag]
            places = ", ".join(plan.sources_of(names)) or "this model"
            yield INACCURATE.format(places), np.flatnonzero((pattern == flags.T).all(axis=1))

    def _failed_steps(self, inputs: Values, count: int) -> Flags:
        """The order quantity is named only if no term fails, since it often fails with them."""
        plan, is_explained = self._plan, np.zeros(count, dtype=bool)
        for name in (*plan.term_names, "order_quantity"):
            program = plan.program(plan.outputs[name])
            values, inaccurate = program.checked(inputs)
            fails = np.broadcast_to((~np.isfinite(values) & ~inaccurate)[0], count)
            fails = fails & ~is_explained if name == "order_quantity" else fails
            is_explained |= fails
            for cases, own, breakpoints in (
                program.with_breakpoints(inputs, count) if fails.any() else ()
            ):
                blames = (
                    self._blames(plan.outputs[name], breakpoints)(own).reshape(len(Cause), -1) > 0
                )
                for cause, row in zip((*Cause, None), (*blames, ~blames.any(axis=0)), strict=True):
                    yield self._sentence(name, cause), cases[row & fails[cases]]

    def _new_blames(self, node: Node, breakpoints: int) -> Function:
        expression = self._plan.rules(Resolution(0, breakpoints)).translated(node)
        return Function([blame(expression, cause) for cause in Cause])

    def _sentence(self, name: str, cause: Cause | None) -> str:
        *stocks, key = self._plan.sources_of([name]) or [f"model.{name}"]
        sentence = f"There {key} {cause.value if cause else 'has no finite value'}"
        if cause is not Cause.OVERFLOW:
            return sentence + (f", in itself or in {' or '.join(stocks)}." if stocks else ".")
        return f"{sentence}. {CHECK_THE_RATES if stocks else 'Set tighter bounds, or rescale it.'}"

    def _long_sums(self, inputs: Values, count: int) -> Flags:
        for text, node in self._plan.overflows.items():
            value = self._plan.program(node).checked(inputs)[0][0]
            yield text, np.flatnonzero(np.broadcast_to(np.isnan(value), count))

    def _several_roots(self, inputs: Values, count: int) -> Flags:
        for name, node in self._plan.roots.items():
            program = self._plan.program(node)
            for cases, own, breakpoints in program.with_breakpoints(inputs, count):
                sign_changes, ends = self._root_finders(node, breakpoints)
                low, high = ends(own).reshape(2, -1) + np.zeros(len(cases))
                spans = Spans(np.arange(len(cases)), low, high).take(low < high)
                found = sign_changes(own, len(cases), spans, MOST_ROOT_SPANS)
                which, roots = found.distinct_roots()
                several = np.flatnonzero(np.bincount(which, minlength=len(cases)) > 1)
                for case in several[:MOST_LISTED_CASES, None]:
                    used = inputs[name][cases[case]].item()
                    yield _roots_in_words(name, roots[which == case], used), cases[case]
                yield (
                    SEVERAL_ROOTS.format(name, "several roots", ""),
                    cases[several[MOST_LISTED_CASES:]],
                )

    def _new_root_finder(self, node: Node, breakpoints: int) -> tuple[SignChanges, Function]:
        root = self._plan.rules(Resolution(1, breakpoints)).translated(node)
        unknown, equation, *ends = root.arguments
        return SignChanges(equation, unknown.detail[0]), Function(ends)


diagnosis_of = lru_cache(maxsize=32)(Diagnosis)


def _roots_in_words(name: str, roots: Array, used: float) -> str:
    number = "two roots" if len(roots) == 2 else f"{len(roots)} roots"
    *first, last = (f"{each + 0.0:.6g}" for each in roots[:MOST_LISTED_ROOTS])
    listed = f"{', '.join(first)}{', ' if len(roots) > MOST_LISTED_ROOTS else ' and '}{last}"
    listed += " and more" if len(roots) > MOST_LISTED_ROOTS else ""
    return SEVERAL_ROOTS.format(name, number, f", {listed}, and the result uses {used:.6g}")
