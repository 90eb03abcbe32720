"""A system as a Relaxation: its functions and their gradients on intervals."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.kernel.derivatives import Derivative, within_bounds
from fuzzyenoq.kernel.discretisation import GRADING
from fuzzyenoq.kernel.expressions import (
    LOOPS,
    ZERO,
    Expression,
    between,
    bound_name,
    replaced,
    substituted,
    symbol,
)
from fuzzyenoq.kernel.factoring import with_powers_joined
from fuzzyenoq.kernel.meshes import NEVER
from fuzzyenoq.kernel.regimes import side_name
from fuzzyenoq.kernel.separation import groups_of, parts_of
from fuzzyenoq.kernel.system import Condition, System, TapeProblem, gradient_columns
from fuzzyenoq.kernel.tape import Function, Tape
from fuzzyenoq.kernel.traversal import ordered
from fuzzyenoq.solver.problem import Row
from fuzzyenoq.solver.proof.relaxation import HIGH, Boxes, Enclosures, Relaxation
from fuzzyenoq.solver.proof.separable import SHARED, Groups

# An operation on intervals takes about as long as this many of the units that budgets count.
INTERVAL_WORK = 1.6
MOST_CURVED_VARIABLES = 16


@dataclass(frozen=True, eq=False)
class IntervalSystem:
    """A system without loops. Each unknown is a further variable, with its equation as a row.

    What only shapes a quadrature rule is `frozen`: it becomes data, with the greatest value that
    it has at some points. So one and the same rule serves the whole box.
    """

    system: System
    frozen: dict[str, Expression]
    by: list[Derivative]
    with_loops: System
    """The system on that frozen rule, with its unknowns still found by root finding."""
    shares: list[Expression]
    """For each further variable, its value at the root that root finding gives."""

    @cached_property
    def _functions(self) -> tuple[list[Expression], list[Row], list[str]]:
        objective, rows = self.system.held(keep_natural=True)
        sides = [side_name(number) for number in range(len(rows) - len(self.system.constraints))]
        inputs = [*self.system.variables, *sides]
        return [objective, *(row.slack for row in rows)], [row.kind for row in rows], inputs

    @cached_property
    def value_tape(self) -> Tape:
        functions, _, inputs = self._functions
        return Tape(dict(enumerate(functions)), self.system.data_names, inputs)

    @cached_property
    def gradient_tape(self) -> Tape:
        (functions, _, inputs), names = self._functions, self.system.variables
        outputs = dict(enumerate(functions))
        columns = gradient_columns(functions, names, self.by)
        for i, slopes in enumerate(columns):
            outputs |= {
                len(functions) + j * len(names) + i: x for j, x in slopes.items() if x is not ZERO
            }
        return Tape(outputs, self.system.data_names, inputs)

    @cached_property
    def curvature_tapes(self) -> tuple[Tape, Tape]:
        (objective, *_), _, inputs = self._functions
        by = self.by
        slopes, hessian = dict(enumerate(each(objective) for each in by)), {}
        for i, slope in slopes.items():
            for j in range(i + 1):
                hessian[i * len(by) + j] = hessian[j * len(by) + i] = by[j](slope)
        return Tape(slopes, self.system.data_names, inputs), Tape(
            hessian, self.system.data_names, inputs
        )

    @cached_property
    def _frozen_values(self) -> Function:
        return Function(list(self.frozen.values()))

    def _data(self, problem: TapeProblem, points: Array) -> dict[str, Array]:
        """`points` have the shape (variables, count, cases)."""
        known = dict(zip(problem.system.data_names, problem.data, strict=True))
        if self.frozen:
            inputs = known | dict(zip(problem.system.variables, points, strict=True))
            values = self._frozen_values(inputs).reshape(len(self.frozen), -1, problem.cases)
            known |= zip(
                self.frozen, np.nan_to_num(np.fmax.reduce(values, 1), nan=NEVER), strict=True
            )
        return known

    def with_frozen_rule(self, problem: TapeProblem, points: Array) -> TapeProblem:
        """The problem, on the very rule that the intervals use."""
        if not self.frozen:
            return problem
        data = self._data(problem, points)
        return self.with_loops.problem(
            data, problem.low, problem.high, problem.integer, problem.movable
        )

    @cached_property
    def _share_values(self) -> Function:
        return Function(self.shares)

    def highest_value(
        self, problem: TapeProblem, relaxation: "TapeRelaxation", points: Array
    ) -> Array:
        """An upper bound of the objective at one point of each case, whatever the rounding."""
        if self.shares:
            known = dict(zip(problem.system.variables, points, strict=True)) | relaxation.known
            shares = self._share_values(known).reshape(len(self.shares), -1)
            points = np.r_[points, np.broadcast_to(shares, (len(shares), problem.cases))]
        sides = np.zeros((relaxation.switches, problem.cases))
        return np.asarray(
            relaxation.values(points, points, sides, np.arange(problem.cases))[0, HIGH]
        )

    def relaxation(self, problem: TapeProblem, points: Array) -> "TapeRelaxation":
        known = self._data(problem, points)
        data = np.empty((len(self.system.data_names), problem.cases))
        for row, name in enumerate(self.system.data_names):
            data[row] = known[name]
        unknowns = np.zeros((len(self.system.variables) - problem.variables, problem.cases))
        tapes = self.value_tape, self.gradient_tape
        work, size = (
            int(INTERVAL_WORK * sum(len(x.rows) + len(x.operands) for x in tapes)),
            len(self.system.variables),
        )
        return TapeRelaxation(
            low=np.concatenate([problem.low, unknowns]),
            high=np.concatenate([problem.high, unknowns + 1]),
            integer=np.r_[problem.integer, np.zeros(len(unknowns), dtype=bool)],
            rows=np.array(self._functions[1], dtype=np.int8),
            work=work,
            curvature_work=(work + 100 * size) * (size + 1) // 2
            if size <= MOST_CURVED_VARIABLES
            else 0,
            unknowns=len(unknowns),
            intervals=self,
            data=data,
            known=known,
        )

    @cached_property
    def _group_numbers(self) -> dict[str, int]:
        sums = self._functions[0][: 1 + len(self.system.constraints)]
        return groups_of(sums, self.system.variables)

    @cached_property
    def groups(self) -> Groups | None:
        """The variables that share a term of the objective or of a constraint; None if all do."""
        numbers, rows = self._group_numbers, self._functions[0][1:]
        of_variables = np.array(list(numbers.values()))
        if not of_variables.any():
            return None
        used = [{numbers[name] for name in row.symbols if name in numbers} for row in rows]
        of_rows = np.array([min(x) if len(x) == 1 else SHARED for x in used], dtype=int)
        members = [np.flatnonzero(of_variables == x) for x in range(of_variables.max() + 1)]
        return Groups(members, of_rows)

    @cached_property
    def part_tape(self) -> tuple[Tape, int, int]:
        """With the number of its functions, and of the groups in each."""
        assert self.groups
        (functions, _, inputs), count = self._functions, len(self.groups.variables)
        shared = np.flatnonzero(self.groups.of_rows[: len(self.system.constraints)] == SHARED)
        outputs = {
            place * count + group: part
            for place, row in enumerate([0, *(1 + shared)])
            for group, part in parts_of(functions[row], self._group_numbers).items()
        }
        return Tape(outputs, self.system.data_names, inputs), 1 + len(shared), count


@lru_cache(maxsize=64)
def interval_system(system: System) -> IntervalSystem | None:
    """None if it has a loop that cannot be turned into an equation."""
    parts = [system.objective, *(side for each in system.constraints for side in each[:2])]
    free = frozenset((*system.variables, *system.data_names))
    moving = frozenset(system.variables)
    shaping = [
        node
        for node in ordered(parts)
        if (
            node.detail is GRADING
            or (_is_crossing(node) and moving.isdisjoint(node.arguments[1].symbols))
        )
        and node.symbols <= free
        and not node.shape
    ]
    frozen = {f"frozen {number}": node for number, node in enumerate(shaping)}
    parts = replaced(parts, {node: symbol(name) for name, node in frozen.items()})

    variables, kinds = list(system.variables), [each.kind for each in system.constraints]
    with_loops, shares = _system_of(variables, parts, kinds), dict[str, Expression]()
    while loops := [x for x in ordered(parts) if x.operation in LOOPS]:
        known = free | frozen.keys() | set(variables)
        root = next(loop for loop in loops if loop.symbols <= known)
        if root.operation != "root":
            return None
        low, high = root.arguments[2:]
        variables.append(f"share of unknown {len(variables)}")
        value = between(low, high, symbol(variables[-1]))
        share = (root.apply("latest", low) - low).times(1 / (high - low)).clip(0.0, 1.0)
        shares[variables[-1]] = substituted([share], shares)[0]
        parts += [_equation_at(root, value), ZERO]
        kinds.append(Row.EQUALITY)
        # Its bounds now hold by construction.
        parts = replaced(parts, {root: value, within_bounds(root): value})
        for place in range(1, len(parts), 2):
            if (parts[place], parts[place + 1]) in ((low, value), (value, high)):
                parts[place] = parts[place + 1] = ZERO
    parts = with_powers_joined(parts, frozenset(variables))
    by = [*system.derivatives, *map(Derivative, shares)]
    return IntervalSystem(
        _system_of(variables, parts, kinds), frozen, by, with_loops, [*shares.values()]
    )


def _system_of(variables: list[str], parts: list[Expression], kinds: list[Row]) -> System:
    """From the objective, followed by the two sides of each constraint."""
    conditions = (Condition(*x) for x in zip(parts[1::2], parts[2::2], kinds, strict=True))
    return System(tuple(variables), parts[0], tuple(conditions))


def _is_crossing(node: Expression) -> bool:
    """Whether it is the time at which a span is cut, because a switch flips there."""
    return node.operation == "root" and bool(node.detail)


def _equation_at(root: Expression, value: Expression) -> Expression:
    """What is 0 if the value is the root. With no crossing, the cut is at an end of its span."""
    _, equation, low, high = root.arguments

    def at(time: Expression) -> Expression:
        return substituted([equation], {bound_name(root): time})[0]

    if not _is_crossing(root):
        return at(value)
    # The median of these three is 0 at the crossing of a rising function, or else at one end.
    rising = at(value) * (at(high) - at(low))
    return rising.clip(value - high, value - low)


@dataclass(frozen=True, kw_only=True, eq=False)
class TapeRelaxation(Relaxation):
    intervals: IntervalSystem
    data: Array
    known: dict[str, Array]
    """The data by name, with those that only the original system uses."""

    def _run(
        self, tape: Tape, count: int, low: Array, high: Array, sides: Array, cases: Array
    ) -> Array:
        inputs = np.empty((len(low) + len(sides), 2, len(cases)))
        inputs[: len(low), 0], inputs[: len(low), 1], inputs[len(low) :] = low, high, sides[:, None]
        outputs = np.zeros((count, 3, len(cases)))
        tape.enclose(self.data, cases, inputs, outputs)
        return outputs

    def values(self, low: Array, high: Array, sides: Array, cases: Array) -> Array:
        return self._run(self.intervals.value_tape, 1 + len(self.rows), low, high, sides, cases)

    def enclose(self, boxes: Boxes, centres: Array) -> Enclosures:
        count, size = 1 + len(self.rows), len(self.low)
        box = boxes.low, boxes.high, boxes.sides, boxes.cases
        found = self._run(self.intervals.gradient_tape, count * (1 + size), *box)
        gradients = found[count:].reshape(count, size, 3, -1)
        return Enclosures(
            found[:count], gradients, self.values(centres, centres, *box[2:]), gradients[0]
        )

    def parts(self, low: Array, high: Array, sides: Array, cases: Array) -> Array:
        tape, functions, groups = self.intervals.part_tape
        found = self._run(tape, functions * groups, low, high, sides, cases)
        return found.reshape(functions, groups, 3, -1)

    def curvatures(self, boxes: Boxes, centres: Array) -> tuple[Array, Array]:
        size, (slopes, hessian) = len(self.low), self.intervals.curvature_tapes
        at_centre = self._run(slopes, size, centres, centres, boxes.sides, boxes.cases)
        whole = self._run(hessian, size * size, boxes.low, boxes.high, boxes.sides, boxes.cases)
        return at_centre, whole.reshape(size, size, 3, -1)
