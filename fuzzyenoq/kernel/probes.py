"""The parts of an integrand in which a quadrature rule could step over something.

Sums and products of smooth functions hide nothing that their factors do not show. But an
exponential, a quotient or a power can have a peak between two nodes, and a condition can flip
there and back. Each such part is a *probe*: a `Curve` or a `Switch`.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from math import pi
from typing import NamedTuple

from fuzzyenoq.kernel.expressions import ONE, Expression, is_switch, substituted
from fuzzyenoq.kernel.traversal import ordered

# A positive power up to this one cannot turn a broad hill into a narrow peak.
MILD_POWER = 4.0


def time_name(rank: int) -> str:
    """The variable of an integral that has `rank` − 1 integrals around it."""
    return f"time of integral {rank}"


class Shape(Enum):
    EXPONENTIAL = auto()
    """It changes as exp(argument) does."""
    POWER = auto()
    """argument^exponent."""
    WAVE = auto()
    """The sine or the cosine of the argument."""


class Curve(NamedTuple):
    value: Expression
    shape: Shape
    argument: Expression
    exponent: Expression = ONE


class Switch(NamedTuple):
    gap: Expression
    """It changes its sign where the switch flips."""
    jumps: bool
    """If False, the integrand only has a kink there."""
    floor: Expression | None = None
    """The whole number that steps there, if the switch is a floor."""
    has_own_cut: bool = False
    """Whether the span is cut at its first crossing, wherever the inputs move that."""


@dataclass(frozen=True, eq=False)
class Probes:
    """Those of one span, as expressions of the inputs and of each `time_name`."""

    limits: tuple[tuple[Expression, Expression], ...]
    """The low and the high end of each span around this one, and then its own."""
    curves: tuple[Curve, ...] = ()
    switches: tuple[Switch, ...] = ()
    """Each comes after those that stand inside it."""
    weight: Expression = ONE
    """It is 0 where the integral does not count, as in a term beyond the end of a sum."""
    cut_once: bool = False
    """If True, this is the span before it was cut at the first crossing of its one switch."""

    @property
    def time(self) -> str:
        return time_name(len(self.limits))

    @property
    def outer_times(self) -> frozenset[str]:
        return frozenset(map(time_name, range(1, len(self.limits))))

    def moved_by(self, names: Collection[str]) -> "Probes":
        """Only the probes that use one of these symbols."""
        return self._filtered(lambda symbols: not symbols.isdisjoint(names))

    def unmoved_by(self, names: Collection[str]) -> "Probes":
        """Only the probes that use none of these symbols."""
        return self._filtered(lambda symbols: symbols.isdisjoint(names))

    def _filtered(self, is_kept: Callable[[frozenset[str]], bool]) -> "Probes":
        return replace(
            self,
            curves=tuple(each for each in self.curves if is_kept(each.value.symbols)),
            switches=tuple(each for each in self.switches if is_kept(each.gap.symbols)),
        )

    @property
    def is_empty(self) -> bool:
        return not (self.curves or self.switches)

    @property
    def expressions(self) -> list[Expression]:
        parts = (*self.limits, *self.curves, *self.switches, (self.weight,))
        return [each for part in parts for each in part if isinstance(each, Expression)]

    def changed(self, change: Callable[[list[Expression]], list[Expression]]) -> "Probes":
        """With each of its expressions replaced by what `change` gives for it."""
        old = self.expressions
        new = dict(zip(old, change(old), strict=True))
        return replace(
            self,
            limits=tuple((new[low], new[high]) for low, high in self.limits),
            curves=tuple(
                Curve(new[each.value], each.shape, new[each.argument], new[each.exponent])
                for each in self.curves
            ),
            switches=tuple(
                each._replace(gap=new[each.gap], floor=each.floor and new[each.floor])
                for each in self.switches
            ),
            weight=new[self.weight],
        )


class Tabulated(NamedTuple):
    """Switches on values that are known only at the nodes of a mesh, such as most stocks."""

    times: Expression
    gaps: tuple[Expression, ...]
    nodes_in_a_panel: int


@dataclass(frozen=True, eq=False)
class AllProbes:
    """Those of all the integrals of some formulas, on one quadrature rule."""

    spans: tuple[Probes, ...] = ()
    tabulated: tuple[Tabulated, ...] = ()

    @property
    def is_empty(self) -> bool:
        return not (self.spans or self.tabulated)

    def substituted(self, values: Mapping[str, Expression]) -> "AllProbes":
        """With symbols replaced by expressions."""
        if not values:
            return self
        spans = (each.changed(lambda old: substituted(old, values)) for each in self.spans)
        tabulated = []
        for each in self.tabulated:
            times, *gaps = substituted([each.times, *each.gaps], values)
            tabulated.append(Tabulated(times, tuple(gaps), each.nodes_in_a_panel))
        return AllProbes(tuple(spans), tuple(tabulated))


def probes_in(
    functions: Iterable[Expression], time: str, known: Collection[Expression] = ()
) -> tuple[tuple[Curve, ...], tuple[Switch, ...]]:
    """Find the curves and the switches that use the symbol `time`, except those already `known`."""
    curves: dict[Expression, Curve] = {}
    switches: dict[Expression, Switch] = {}
    for node in ordered(functions, lambda each: time in each.symbols):
        if node in known:
            continue
        if (curve := curve_of(node, time)) is not None:
            curves.setdefault(curve.value, curve)
        elif (switch := switch_of(node)) is not None:
            twin = switches.get(switch.gap, switch)
            switches[switch.gap] = switch._replace(jumps=switch.jumps or twin.jumps)
    return tuple(curves.values()), tuple(switches.values())


def switch_of(node: Expression) -> Switch | None:
    """The switch that a comparison, min, max, abs or floor is."""
    if not is_switch(node):
        return None
    first, last = node.arguments[0], node.arguments[-1]
    if node.operation == "floor":
        return Switch((pi * first).apply("sin"), True, node)
    gap = first if node.operation == "abs" else first - last
    return Switch(gap, node.operation in ("<", "<="))


def curve_of(node: Expression, time: str) -> Curve | None:
    """The curve that a node is, if its own operation can make a peak in `time`."""
    operation, arguments = node.operation, node.arguments
    if operation in ("exp", "moment"):
        return Curve(arguments[0].apply("exp"), Shape.EXPONENTIAL, arguments[0])
    if operation in ("erf", "erfc"):
        return Curve(node, Shape.EXPONENTIAL, -(arguments[0] ** 2))
    if operation in ("sin", "cos"):
        return Curve(node, Shape.WAVE, arguments[0])
    if operation == "/" and time in arguments[1].symbols:
        return Curve(1 / arguments[1], Shape.POWER, arguments[1], -ONE)
    if operation != "^":
        return None
    base, exponent = arguments
    if time in exponent.symbols:
        return Curve(node, Shape.EXPONENTIAL, exponent.times(base.apply("abs").apply("log")))
    is_mild = exponent.operation == "constant" and 0 <= exponent.detail <= MILD_POWER
    if is_mild and is_straight(base, time):
        return None
    return Curve(node, Shape.POWER, base, exponent)


def is_straight(function: Expression, time: str) -> bool:
    """Whether the symbol `time` passes only through sums, and products with constant factors."""

    def is_linear_step(node: Expression) -> bool:
        moving: Sequence[bool] = [time in each.symbols for each in node.arguments]
        if node.operation in ("*", "times"):
            return not all(moving)
        if node.operation == "/":
            return not moving[1]
        return node.operation in ("symbol", "+", "-", "negate")

    return all(map(is_linear_step, ordered([function], lambda each: time in each.symbols)))
