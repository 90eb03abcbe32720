"""Replaces stocks and integrals by arithmetic on meshes, cut wherever they are not smooth."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from fuzzyenoq.errors import InputError
from fuzzyenoq.kernel.features import (
    SWITCHES,
    Cut,
    Features,
    cut_of,
    features_of,
    is_at_a_tail,
    is_plain,
    uncut_switches_at_limits,
)
from fuzzyenoq.kernel.graph import COMPARISONS, Graph, Node, Stock
from fuzzyenoq.kernel.nonlinear_rates import bernoulli_parts, captured_by
from fuzzyenoq.kernel.order import Order, product_with_sign_of
from fuzzyenoq.kernel.pieces import Exponential, Piece, Powered, Span, Tabulated, minus
from fuzzyenoq.kernel.traversal import ordered
from fuzzyenoq.kernel.unknowns import root_of

# The value of the stock whose nonlinear rate is being computed. No user's name has a space.
OWN = "own value"
# The details of flags that are never raised. They ask for the rules of a density, and for a mesh
# without breakpoints.
DENSITY, PLAIN = "density", "plain"
# In the variable of an endless integral, this far from an end is still near it.
NEAR_AN_END = 0.25


@dataclass(frozen=True)
class Context:
    """What the variables stand for at one place."""

    known: dict[Node, Node] = field(default_factory=dict)
    """The lowered form of each variable, and of each node met so far."""
    ranks: Mapping[int, int] = field(default_factory=dict)
    """For each variable, the number of mesh axes that its value has."""
    pieces: Mapping[Node, Piece] = field(default_factory=dict)
    """For a stock at a variable's time, the piece in which that time lies."""

    def within(self, stock: Node, piece: Piece) -> "Context":
        return replace(self, pieces={**self.pieces, stock: piece})

    def binding(self, variable: Node, time: Node, rank: int) -> "Context":
        kept = {k: v for k, v in self.known.items() if variable.detail not in k.levels}
        return Context({**kept, variable: time}, {**self.ranks, variable.detail: rank}, self.pieces)


class Lowering:
    def __init__(self, graph: Graph, stocks: Mapping[str, Stock]) -> None:
        self.graph, self.order = graph, Order(graph)
        self.phase_orders: list[tuple[str, int, Node, Node]] = []
        """Phases whose start ≤ end does not follow from the rest: stock, number, start, end."""
        self.steps: dict[tuple[Node, Node], None] = {}
        """Each time at which an integrand or a rate jumps, with an end that may pass it."""
        self.gaps_at_ends: list[Node] = []
        """Each is 0 where a jump that a root finder places enters or leaves its span."""
        self._stocks, self._closed = stocks, Context()
        self._pieces: dict[str, list[Piece]] = {}
        self._crossings = 0
        self._false = graph.node("<", graph.one, graph.zero)

    def lower(self, node: Node, context: Context | None = None) -> Node:
        context = context if context and node.levels else self._closed
        if node not in context.known:
            context.known[node] = self._lowered(node, context)
        return context.known[node]

    def _lowered(self, node: Node, context: Context) -> Node:
        graph = self.graph
        if node.operation == "integral":
            return self._integral(node, context)
        arguments = [self.lower(each, context) for each in node.arguments]
        if node.operation == "stock":
            if piece := context.pieces.get(node):
                return piece.at(*arguments)
            (time,), cut = arguments, self._cut_of_stock(node)
            value = self._anywhere(node.detail, time, cut)
            if cut or not node.levels:
                return value
            ends = (graph.zero, self.pieces(node.detail)[-1].span.high)
            return _with_probes(graph, value, [graph.node("max", time, end) for end in ends])
        if node.operation == "-" and node.levels:
            return minus(graph, *arguments)
        if node.operation in COMPARISONS and node.levels:
            arguments = [minus(graph, *arguments), graph.zero]
        if node.operation in SWITCHES and node.levels:
            return graph.node(node.operation, *arguments, detail=self._cut_of(node, context))
        return graph.node(node.operation, *arguments, detail=node.detail)

    def _cut_of(self, switch: Node, context: Context) -> Cut | None:
        """How `_spans` has cut the span at this switch. The probes find all other crossings."""
        level = max(switch.levels)
        cut = cut_of(self.graph, switch, level)
        return cut if cut is Cut.EXACTLY or context.ranks.get(level) == 1 else None

    def _cut_of_stock(self, stock: Node) -> Cut | None:
        """The same for the ends of the phases, where a stock is taken at a function of time."""
        time = self.graph.variable(max(stock.levels, default=1))
        is_shifted = stock.levels and self.graph.linear_parts(stock.arguments[0], time)
        return Cut.EXACTLY if is_shifted else None

    def _anywhere(self, name: str, time: Node, cut: Cut | None) -> Node:
        """Before its first phase and after its last, a stock keeps its value."""
        pieces, value = self.pieces(name), None
        for piece in pieces:
            if time in (piece.span.low, piece.span.high):
                return piece.at(time)
        for piece in reversed(pieces):
            low, high = piece.span.low, piece.span.high
            if piece is not pieces[0] and self.order.at_most(time, low):
                continue
            own = piece.at(self.order.clip(time, low, high))
            overshoot = self.graph.subtract(time, high)
            inside = self.graph.node("<=", overshoot, self.graph.zero, detail=cut)
            value = own if value is None else self.graph.node("if", inside, own, value)
            if self.order.at_most(low, time):
                break
        assert value is not None
        return value

    def _integral(self, node: Node, context: Context) -> Node:
        graph, (integrand, *limits), level = self.graph, node.arguments, node.detail
        first, last = (self.lower(each, context) for each in limits)
        if is_at_a_tail(first) or is_at_a_tail(last):
            self.order.assume(first, last)  # endless ranges are always built from low to high
        low, high = self.order.earliest(last, first), self.order.latest(first, last)
        width = graph.subtract(last, first)
        is_simple = low not in (first, last) and not (
            node.levels or integrand.names & self._stocks.keys()
        )
        if is_simple and first is not graph.zero and (signed := product_with_sign_of(graph, width)):
            width, backwards = signed, graph.node("<", signed, graph.zero)
            low, high = (
                graph.node("if", backwards, last, first),
                graph.node("if", backwards, first, last),
            )
            self.order.assume(low, high)
        rank = 1 + max((context.ranks[each] for each in node.levels), default=0)
        total = graph.zero
        for span, inside in self._spans(integrand, level, low, high, context, rank):
            total = graph.add(total, self._over(integrand, level, span, inside, rank))
        total = total if low is first else graph.multiply(graph.node("sign", width), total)
        # A cut of an inner integral may meet its limit again and again, as the outer time goes on.
        uncut = uncut_switches_at_limits(graph, node) if node.levels else []
        return _with_probes(graph, total, [self.lower(each, context) for each in uncut])

    def _over(self, integrand: Node, level: int, span: Span, context: Context, rank: int) -> Node:
        graph, width = self.graph, self.graph.subtract(span.high, span.low)
        if level not in integrand.levels:
            return graph.node("over width", self.lower(integrand, context), width)
        for stock, piece in context.pieces.items():
            # A constant times an exponential stock needs no mesh.
            parts = graph.linear_parts(integrand, stock) if level in stock.levels else None
            if parts and isinstance(piece, Exponential) and not _uses(level, *parts):
                slope, rest = (self.lower(each, context) for each in parts)
                area = graph.node("over width", slope, piece.area(span.low, span.high))
                return (
                    area
                    if rest is graph.zero
                    else graph.add(area, graph.node("over width", rest, width))
                )
        if is_plain(graph, integrand, level):
            span = self._marked(span, PLAIN)
        mesh = span.mesh(graph, rank)
        times = graph.node("times", mesh)
        if any(each.operation == "integral" for each in ordered([integrand])):
            self.order.assume(span.low, times)  # so that an inner range need not be turned round
            self.order.assume(times, span.high)
        inside = context.binding(graph.variable(level), times, rank)
        return graph.node("total", mesh, self.lower(integrand, inside))

    def _spans(
        self,
        function: Node,
        level: int,
        low: Node,
        high: Node,
        context: Context,
        rank: int,
        own: str = "",
    ) -> Iterator[tuple[Span, Context]]:
        """Cut from low to high into spans, in order, on each of which the function is smooth.

        `own` is the stock whose rate it is, and which is not known yet.
        """
        graph, time = self.graph, self.graph.variable(level)
        features = features_of(graph, function, level)
        parts = [(low, high, context)] if low is not high else []
        for name in (name for name in features.stocks if name != own):
            stock = graph.node("stock", time, detail=name)
            parts = [each for part in parts for each in self._by_piece(stock, *part)]
        for kink in self._kinks(features, context, low, high):
            parts = [each for part in parts for each in self._cut(kink, *part)]
        crossings = (gap for gap in features.crossings if own not in gap.names and rank == 1)
        for gap in crossings:
            if features.crossings[gap] and gap.levels == {level}:
                ends = [(end, inside) for start, stop, inside in parts for end in (start, stop)]
                self.gaps_at_ends += [self.lower(gap, x.binding(time, end, 0)) for end, x in ends]
            parts = [
                each
                for part in parts
                for each in self._cut(self._crossing(gap, time, *part), *part)
            ]
        bases = {base: root for base, root in features.bases.items() if own not in base.names}
        for start, stop, inside in parts:
            span = Span(start, stop, self._grading(bases, time, start, stop, inside, rank))
            yield (self._marked(span, DENSITY) if features.has_density else span), inside

    def _marked(self, span: Span, detail: str) -> Span:
        flag = self.graph.node("<", self.graph.one, self.graph.zero, detail=detail)
        return self._graded(span, (flag, self._false))

    def _by_piece(
        self, stock: Node, low: Node, high: Node, context: Context
    ) -> Iterator[tuple[Node, Node, Context]]:
        pieces = self.pieces(stock.detail)
        ends = [pieces[0].span.low, *(piece.span.high for piece in pieces)]
        before, after = (
            self._constant(end, piece.at(end))
            for end, piece in ((ends[0], pieces[0]), (ends[-1], pieces[-1]))
        )
        cuts = [low, *(self.order.clip(end, low, high) for end in ends), high]
        for piece, (start, stop) in zip([before, *pieces, after], pairwise(cuts), strict=True):
            if start is not stop:
                yield start, stop, context.within(stock, piece)

    def _constant(self, time: Node, value: Node) -> Exponential:
        zero, span = self.graph.zero, Span(time, time, (self._false, self._false))
        return Exponential(self.graph, span, time, value, zero, zero)

    def _kinks(self, features: Features, context: Context, *ends: Node) -> Iterator[Node]:
        for source, jumps in features.kinks.items():
            yield (kink := self.lower(source, context))
            for end in ends if jumps and not source.levels and not context.ranks else ():
                if not (self.order.at_most(kink, end) or self.order.at_most(end, kink)):
                    self.steps[kink, end] = None
        for name, *parts in features.shifted:
            slope, rest = (self.lower(each, context) for each in parts)
            for end in [self.graph.zero, *(piece.span.high for piece in self.pieces(name))]:
                yield self.graph.divide(self.graph.subtract(end, rest), slope)

    def _cut(
        self, time: Node, low: Node, high: Node, context: Context
    ) -> list[tuple[Node, Node, Context]]:
        cuts = (low, self.order.clip(time, low, high), high)
        return [(start, stop, context) for start, stop in pairwise(cuts) if start is not stop]

    def _crossing(self, gap: Node, time: Node, low: Node, high: Node, context: Context) -> Node:
        self._crossings += 1
        name = f"crossing {self._crossings}"
        equation = self.lower(gap, context.binding(time, self.graph.input(name), 0))
        return root_of(self.graph, name, equation, low, high, first=True)

    def _grading(
        self,
        bases: Mapping[Node, bool],
        time: Node,
        low: Node,
        high: Node,
        context: Context,
        rank: int,
    ) -> tuple[Node, Node]:
        """An end is graded if a base nearly vanishes there, or if a stock's own mesh is."""
        graph = self.graph
        near_low = near_high = graph.multiply(graph.constant(0.5), graph.add(low, high))
        if is_at_a_tail(low, "reach") or is_at_a_tail(high, "reach"):
            # Along an endless range, any base is small at one end beside its value in the middle.
            step = graph.constant(NEAR_AN_END)
            near_low, near_high = graph.add(low, step), graph.subtract(high, step)
        places = [context.binding(time, x, rank - 1) for x in (low, near_low, near_high, high)]
        flags = [
            piece.span.graded
            for stock, piece in context.pieces.items()
            if stock.arguments[0] is time
        ]
        for base, is_root in bases.items():
            at_low, beside_low, beside_high, at_high = (self.lower(base, each) for each in places)
            low_end = graph.node("vanishes", at_low, beside_low, detail=is_root)
            high_end = graph.node("vanishes", at_high, beside_high, detail=is_root)
            if graph.zero in (at_low, at_high) and graph.linear_parts(base, time):
                # A straight line that is 0 at one end is far from 0 at the other.
                low_end = low_end if at_low is graph.zero else self._false
                high_end = high_end if at_high is graph.zero else self._false
            flags.append((low_end, high_end))
        low_end, high_end = (self._any([each[end] for each in flags]) for end in (0, 1))
        return low_end, high_end

    def _any(self, flags: list[Node]) -> Node:
        # Flags that are there already are not added again, so that equal meshes stay one node.
        distinct = [flag for flag in dict.fromkeys(single_flags(flags)) if flag is not self._false]
        if len(distinct) < 2:
            return distinct[0] if distinct else self._false
        return self.graph.node("any", *distinct)

    def pieces(self, name: str) -> list[Piece]:
        """The stock over all its phases, solved outwards from its known value."""
        if name in self._pieces:
            return self._pieces[name]
        stock, order = self._stocks[name], self.order
        ends = [self.graph.zero, *(self.lower(end) for end, _ in stock.phases)]
        for number, (start, end) in enumerate(pairwise(ends), start=1):
            if not order.at_most(start, end):
                self.phase_orders.append((name, number, start, end))
                order.assume(start, end)
        known = order.clip(self.lower(stock.known_time), ends[0], ends[-1])
        pieces: list[Piece] = []
        for forward, nearest in ((False, order.earliest), (True, order.latest)):
            spans = [
                (rate, *each)
                for (_, rate), limits in zip(stock.phases, pairwise(ends), strict=True)
                for low, high in [[nearest(end, known) for end in limits]]
                for each in self._spans(rate, 1, low, high, Context(), 1, name)
            ]
            value = self.lower(stock.known_value)
            for rate, span, context in spans if forward else reversed(spans):
                piece = self._solved(name, rate, span, context, value, forward)
                value = piece.at(span.high if forward else span.low)
                pieces.insert(len(pieces) if forward else 0, piece)
        self._pieces[name] = pieces or [self._constant(known, self.lower(stock.known_value))]
        return self._pieces[name]

    def _solved(
        self, name: str, rate: Node, span: Span, context: Context, start: Node, forward: bool
    ) -> Piece:
        graph, time = self.graph, self.graph.variable(1)
        own = graph.node("stock", time, detail=name)
        if parts := graph.linear_parts(rate, own):
            return self._linear(*parts, span, context, start, forward)
        if found := bernoulli_parts(graph, rate, own):
            # For dI/dt = a·I + b·I^β, the power y = I^(1 − β) follows a linear equation.
            power = graph.node("not zero", graph.subtract(graph.one, found[0]))
            slope, rest = (graph.multiply(power, each) for each in found[1:])
            power = self.lower(power)
            inner = self._linear(slope, rest, span, context, graph.node("^", start, power), forward)
            at_low, at_high = inner.at(span.low), inner.at(span.high)
            greatest = graph.node("max", at_low, at_high)
            low, high = (
                graph.node("vanishes", x, greatest, detail=True) for x in (at_low, at_high)
            )
            flags = low, high
            return Powered(graph, self._graded(span, flags), inner, graph.divide(graph.one, power))
        # Any other rate is solved by iteration. It may be singular where the stock starts at 0.
        if any(root and name in x.names for x, root in features_of(graph, rate, 1).bases.items()):
            empty = graph.node("<=", graph.node("abs", start), graph.zero, detail=True)
            span = self._graded(span, (empty, self._false) if forward else (self._false, empty))
        mesh = span.mesh(graph)
        inside = context.binding(time, graph.node("times", mesh), 1)
        inside.known[own] = graph.input(OWN)
        function = self.lower(rate, inside)
        captured = captured_by(function, OWN)
        if any(each.operation == "mesh" for each in captured):
            raise InputError(
                f"model.stocks.{name}: a rate may not use its own stock in an integral."
            )
        solution = graph.node(
            "nonlinear", mesh, start, *captured, detail=(function, forward, captured)
        )
        # The probes need the rate at the solution, where it may switch on the stock's own level.
        values = graph.node("part", solution, detail=0)
        at_solution = graph.replaced(function, {graph.input(OWN): values})
        solution = _with_probes(graph, solution, [at_solution])
        return Tabulated(graph, span, span.low if forward else span.high, start, solution)

    def _graded(self, span: Span, flags: tuple[Node, Node]) -> Span:
        low, high = (self._any(list(each)) for each in zip(span.graded, flags, strict=True))
        return replace(span, graded=(low, high))

    def _linear(
        self, slope: Node, rest: Node, span: Span, context: Context, start: Node, forward: bool
    ) -> Exponential | Tabulated:
        graph, anchor = self.graph, span.low if forward else span.high
        if not _uses(1, slope, rest):
            return Exponential(graph, span, anchor, start, self.lower(slope), self.lower(rest))
        mesh = span.mesh(graph)
        inside = context.binding(graph.variable(1), graph.node("times", mesh), 1)
        coefficients = [self.lower(each, inside) for each in (rest, slope)]
        coefficients = coefficients[: 1 if slope is graph.zero else 2]
        solution = graph.node("linear", mesh, start, *coefficients, detail=forward)
        return Tabulated(graph, span, anchor, start, solution)


def _with_probes(graph: Graph, value: Node, others: list[Node]) -> Node:
    """The value, with further nodes that it does not need, but whose switches must be cut."""
    return graph.node("with probes", value, *others) if others else value


def single_flags(flags: Iterable[Node]) -> list[Node]:
    """With each `any` replaced by the flags that it joins."""
    return [x for flag in flags for x in (flag.arguments if flag.operation == "any" else [flag])]


def _uses(level: int, *nodes: Node) -> bool:
    return any(level in node.levels for node in nodes)
