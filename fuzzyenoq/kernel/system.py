"""A minimisation written as expressions, and the Problem that computes it on tapes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.derivatives import Derivative
from fuzzyenoq.kernel.expressions import ZERO, Expression, symbol
from fuzzyenoq.kernel.regimes import side_name, with_sides
from fuzzyenoq.kernel.tape import Tape
from fuzzyenoq.solver.local.state import ALLOWED_SHORTFALL, CLEARANCE
from fuzzyenoq.solver.problem import Derivatives, Problem, Row, Sample


class Condition(NamedTuple):
    """smaller ≤ larger, or the two are equal, as `kind` says."""

    smaller: Expression
    larger: Expression
    kind: Row

    @property
    def slack(self) -> Expression:
        return self.larger - self.smaller

    @property
    def size(self) -> Expression:
        return magnitude(self.smaller, self.larger)


def magnitude(*sums: Expression) -> Expression:
    """The absolute values of all their terms, added up: the scale of their rounding error."""
    terms, waiting, seen = [], list(sums), set()
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen.add(node)
            if node.operation in ("+", "-", "negate"):
                waiting += node.arguments
            else:
                terms.append(node.apply("abs"))
    return total(terms)


def total(terms: Iterable[Expression]) -> Expression:
    """In pairs, so that the partial sums of many terms stay small."""
    parts = list(terms)
    while len(parts) > 1:
        parts = [reduce(Expression.__add__, parts[at : at + 2]) for at in range(0, len(parts), 2)]
    return parts[0] if parts else ZERO


@dataclass(frozen=True, eq=False)
class System:
    """Every symbol that is not one of the `variables` is data, which each case supplies."""

    variables: tuple[str, ...]
    objective: Expression
    constraints: tuple[Condition, ...]
    borders: tuple[Condition, ...] = ()
    """Where the objective has a kink that no switch in it shows. A descent keeps to one side."""

    @cached_property
    def data_names(self) -> list[str]:
        parts = (
            self.objective,
            *(side for each in (*self.constraints, *self.borders) for side in each[:2]),
        )
        return sorted(frozenset[str]().union(*(x.symbols for x in parts)) - set(self.variables))

    @cached_property
    def derivatives(self) -> list[Derivative]:
        """By each variable. They remember their work, which a proof can then use again."""
        return [Derivative(name) for name in self.variables]

    @cached_property
    def smooth(self) -> tuple[Expression, list[Condition]]:
        objective, rows = self.held(keep_natural=False)
        return objective, [*rows, *self.borders]

    def held(self, *, keep_natural: bool) -> tuple[Expression, list[Condition]]:
        """The objective and all rows, with a symbol for the side of each switch."""
        sides = (side for each in self.constraints for side in each[:2])
        (objective, *held), switches = with_sides(
            [self.objective, *sides], self.variables, keep_natural=keep_natural
        )
        kinds = (each.kind for each in self.constraints)
        rows = [Condition(*each) for each in zip(held[::2], held[1::2], kinds, strict=True)]
        rows += [Condition(*x[:2], Row.JUMP if x.jump else Row.KINK) for x in switches]
        return objective, rows

    @cached_property
    def value_tape(self) -> Tape:
        violation = total(_violation(each) for each in self.constraints)
        return Tape({0: self.objective, 1: violation}, self.data_names, self.variables)

    @cached_property
    def derivative_tape(self) -> Tape:
        objective, rows = self.smooth
        count, functions = len(self.variables), [objective, *(row.slack for row in rows)]
        multipliers = [f"multiplier {number}" for number in range(len(rows))]
        sides = [side_name(number) for number in range(len(rows) - len(self.constraints))]
        places, whole = Derivatives.zeros(count, len(rows), 1)
        whole[:, 0] = np.arange(len(whole))

        outputs = dict(zip(places.values.ravel(), functions, strict=True))
        outputs |= zip(places.sizes.ravel(), (row.size for row in rows), strict=True)
        by = self.derivatives
        numbers = {name: number for number, name in enumerate(self.variables)}
        for i, slopes in enumerate(gradient_columns(functions, self.variables, by)):
            outputs |= {places.gradients[j, i, 0]: slope for j, slope in slopes.items()}
            weighted = (symbol(multipliers[j - 1]).times(x) for j, x in slopes.items() if j)
            lagrangian = slopes.get(0, ZERO) - total(weighted)
            for j in sorted(numbers[name] for name in lagrangian.symbols if name in numbers):
                if j <= i:
                    outputs[places.hessian[i, j, 0]] = by[j](lagrangian)
        nonzero = {int(place): each for place, each in outputs.items() if each is not ZERO}
        return Tape(nonzero, self.data_names, [*self.variables, *multipliers, *sides])

    def problem(
        self, data: Values, low: Array, high: Array, integer: Array, movable: Array
    ) -> "TapeProblem":
        fixed = np.empty((len(self.data_names), low.shape[1]))
        for row, name in enumerate(self.data_names):
            fixed[row] = data[name]
        kinds = np.array([row.kind for row in self.smooth[1]], dtype=np.int8)
        work = self.value_tape.work
        return TapeProblem(
            low=low,
            high=high,
            integer=integer,
            movable=movable,
            rows=kinds,
            work=work,
            system=self,
            data=fixed,
        )


def gradient_columns(
    functions: Sequence[Expression], variables: Sequence[str], by: Sequence[Derivative]
) -> list[dict[int, Expression]]:
    """For each variable, the derivative of each function that uses it, by the function's place."""
    return [
        {j: derivative(each) for j, each in enumerate(functions) if name in each.symbols}
        for name, derivative in zip(variables, by, strict=True)
    ]


def _violation(constraint: Condition) -> Expression:
    slack, size = constraint.slack, constraint.size
    shortfall = slack.apply("abs") if constraint.kind == Row.EQUALITY else -slack
    if constraint.kind != Row.EXACT_INEQUALITY:
        # A little more than a descent allows, so that its end counts as feasible here too.
        shortfall -= 5 * ALLOWED_SHORTFALL * CLEARANCE * size
    return shortfall.at_most(0.0).choose(0.0, (shortfall / size).apply("min", 1.0))


@dataclass(frozen=True, kw_only=True, eq=False)
class TapeProblem(Problem):
    system: System
    data: Array
    """Of shape (the system's data names, cases)."""

    def sample(self, points: Array, cases: Array) -> Sample:
        outputs = np.empty((2, *points.shape[1:]))
        self.system.value_tape.run(self.data, cases, np.ascontiguousarray(points), outputs)
        return Sample(*outputs)

    def derivatives(self, inputs: Array, cases: Array) -> Derivatives:
        found, whole = Derivatives.zeros(self.variables, len(self.rows), len(cases))
        self.system.derivative_tape.run(self.data, cases, inputs[:, None], whole[:, None])
        return found
