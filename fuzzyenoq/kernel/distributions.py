"""Expectations as integrals. Names and arguments of the distributions are those of scipy.stats."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import log, pi
from typing import NamedTuple

from fuzzyenoq.errors import InputError
from fuzzyenoq.kernel.features import UPPER
from fuzzyenoq.kernel.graph import Graph, Node

MOST_JOINT_VARIABLES = 3


@dataclass(frozen=True)
class _Term:
    """A node with arithmetic operators, so that densities can be written as they are printed."""

    graph: Graph
    node: Node

    def apply(self, operation: str, *others: "_Term | float") -> "_Term":
        arguments = (self.of(each).node for each in others)
        return _Term(self.graph, self.graph.node(operation, self.node, *arguments))

    def of(self, value: "_Term | float") -> "_Term":
        return value if isinstance(value, _Term) else _Term(self.graph, self.graph.constant(value))

    def __add__(self, other: "_Term | float") -> "_Term":
        return self.apply("+", other)

    def __sub__(self, other: "_Term | float") -> "_Term":
        return self.apply("-", other)

    def __rsub__(self, other: float) -> "_Term":
        return self.of(other) - self

    def __mul__(self, other: "_Term | float") -> "_Term":
        return self.apply("*", other)

    def __truediv__(self, other: "_Term | float") -> "_Term":
        return self.apply("/", other)

    def __rtruediv__(self, other: float) -> "_Term":
        return self.of(other) / self

    def __pow__(self, other: "_Term | float") -> "_Term":
        return self.apply("^", other)

    @property
    def tail(self) -> "_Term":
        """How many standard deviations of a normal density the quadrature rule covers."""
        return _Term(self.graph, self.graph.node("tail"))


class _Piece(NamedTuple):
    """As v goes from `low` to `high`, the standardised variable has this value and density."""

    low: _Term | float
    high: _Term | float
    value: _Term
    density: _Term | float


def _uniform(v: _Term) -> list[_Piece]:
    return [_Piece(0.0, 1.0, v, 1.0)]


def _triang(v: _Term, c: _Term) -> list[_Piece]:
    """v is the share of the way from an end to the mode."""
    return [_Piece(0.0, 1.0, c * v, c * v * 2), _Piece(0.0, 1.0, 1 - (1 - c) * v, (1 - c) * v * 2)]


def _norm(v: _Term) -> list[_Piece]:
    density = (v**2 * -0.5 - log(2 * pi) / 2).apply("density")
    upper_tail = _Term(v.graph, v.graph.node("tail", detail=UPPER))
    return [_Piece(v.tail.apply("negate"), upper_tail, v, density)]


def _lognorm(v: _Term, s: _Term) -> list[_Piece]:
    return [each._replace(value=(s * v).apply("by exp")) for each in _norm(v)]


def _expon(v: _Term) -> list[_Piece]:
    return [_Piece(0.0, v.tail**2 * 0.5 + 3, v, v.apply("negate").apply("density"))]


def _weibull_min(v: _Term, c: _Term) -> list[_Piece]:
    return [each._replace(value=v.apply("by power", 1 / c)) for each in _expon(v)]


def _power_law(
    v: _Term, a: _Term, low: _Term, high: _Term, log_rest: Callable[[_Term], _Term]
) -> _Piece:
    """The density x^(a − 1)·exp(log_rest(x)). For a < 1, v = x^a takes away its pole at 0."""
    power = a.apply("earliest", 1.0)
    x = v.apply("by power", 1 / power)
    density = ((a / power - 1) * v.apply("ln") + log_rest(x)).apply("density") / power
    return _Piece(low.apply("latest", 0.0) ** power, high**power, x, density)


def _gamma(v: _Term, a: _Term) -> list[_Piece]:
    spread = v.tail * a**0.5
    high = a + spread + v.tail**2 * 0.5 + 3
    return [_power_law(v, a, a - spread, high, lambda x: 0 - x - a.apply("log gamma"))]


def _beta(v: _Term, a: _Term, b: _Term) -> list[_Piece]:
    """From each end to the mean. The upper part is the lower one of beta(b, a), mirrored."""
    total = a + b
    log_beta = a.apply("log gamma") + b.apply("log gamma") - total.apply("log gamma")
    spread = v.tail * (a * b / (total + 1)) ** 0.5 / total + v.tail**2 / total

    def part(own: _Term, other: _Term) -> _Piece:
        def log_rest(x: _Term) -> _Term:
            return (other - 1) * (1 - x).apply("ln") - log_beta

        return _power_law(v, own, own / total - spread, own / total, log_rest)

    upper = part(b, a)
    return [part(a, b), upper._replace(value=1 - upper.value)]


class Distribution(NamedTuple):
    shapes: tuple[str, ...]
    """Its arguments beside `loc` and `scale`."""
    pieces: Callable[..., list[_Piece]]


DISTRIBUTIONS = {
    "uniform": Distribution((), _uniform),
    "norm": Distribution((), _norm),
    "expon": Distribution((), _expon),
    "lognorm": Distribution(("s",), _lognorm),
    "gamma": Distribution(("a",), _gamma),
    "beta": Distribution(("a", "b"), _beta),
    "triang": Distribution(("c",), _triang),
    "weibull_min": Distribution(("c",), _weibull_min),
}


class RandomVariable(NamedTuple):
    distribution: str
    arguments: Mapping[str, Node]

    def conditions(self, graph: Graph) -> list[tuple[str, Node, Node]]:
        """What its arguments must meet: each with its words, as smaller ≤ larger."""
        own = {name: each for name, each in self.arguments.items() if name != "loc"}
        found = [(f"{name} >= 0", graph.zero, each) for name, each in own.items()]
        if self.distribution == "triang":
            found.append(("c <= 1", own["c"], graph.one))
        return found


def expectation(graph: Graph, function: Node, variables: Mapping[int, RandomVariable]) -> Node:
    """Over independent random variables, each of which is the variable of a level."""
    used = sorted(function.levels & variables.keys())
    if len(used) > 1:
        # Nested integrals multiply the work, so sums and independent factors are taken apart.
        operation, arguments = function.operation, function.arguments
        if operation in ("+", "-", "negate"):
            return graph.node(operation, *(expectation(graph, x, variables) for x in arguments))
        if operation in ("*", "/") and not arguments[0].levels & arguments[1].levels & set(used):
            second = arguments[1] if operation == "*" else graph.divide(graph.one, arguments[1])
            return graph.multiply(
                *(expectation(graph, x, variables) for x in (arguments[0], second))
            )
    if len(used) > MOST_JOINT_VARIABLES:
        raise InputError(
            f"a mean ties {len(used)} random variables together, and the limit is "
            f"{MOST_JOINT_VARIABLES}. Sums, and products of separate ones, may have any number."
        )
    for level in reversed(used):
        function = _over(graph, function, level, variables[level])
    return function


def _over(graph: Graph, function: Node, level: int, variable: RandomVariable) -> Node:
    v, (shapes, pieces) = _Term(graph, graph.variable(level)), DISTRIBUTIONS[variable.distribution]
    given, parts = variable.arguments, []
    for piece in pieces(v, *(_Term(graph, given[name]) for name in shapes)):
        scaled = graph.multiply(given.get("scale", graph.one), piece.value.node)
        value = graph.with_variable(
            function, level, graph.add(given.get("loc", graph.zero), scaled)
        )
        integrand = graph.node("over width", value, v.of(piece.density).node)
        low, high = v.of(piece.low).node, v.of(piece.high).node
        parts.append(graph.node("integral", integrand, low, high, detail=level))
    return graph.total(parts)
