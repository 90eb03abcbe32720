"""A slow, plain evaluator of a formula model. It shares only the parser with the product.

Every value is a flat array with one element for each point. An integral repeats its points for
each of its nodes. Switches are found by dense sampling and bisection, and stocks by Runge-Kutta.
"""

import operator
from dataclasses import dataclass, field, replace
from functools import cache, reduce

import numpy as np
from scipy import special, stats

from fuzzyenoq.formula.parser import parse

ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
FUNCTIONS = {"exp": np.exp, "ln": np.log, "sqrt": np.sqrt, "sin": np.sin, "cos": np.cos}
FUNCTIONS |= {"erf": special.erf, "normcdf": special.ndtr, "Gamma": special.gamma}
FUNCTIONS |= {"normpdf": lambda x: np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)
# The cells of an integral inside another, and of a mean.
INNER_CELLS = 32


@cache
def tree_of(text):
    return parse("formula", text).tree


@dataclass(frozen=True)
class Scope:
    values: dict
    """Parameters and decisions, with one element for each of the original points."""
    points: np.ndarray
    """The original point of each element."""
    variables: dict = field(default_factory=dict)
    item: str | None = None
    depth: int = 0
    sides: list | None = None
    """If given, it collects on which side of each switch the elements lie."""
    stocks: dict = field(default_factory=dict)

    def taking(self, places, **variables):
        kept = {name: each[places] for name, each in self.variables.items()}
        return replace(self, points=self.points[places], variables=kept | variables, sides=None)

    def note(self, side):
        if self.sides is not None:
            self.sides.append(np.broadcast_to(side, self.points.shape))
        return side


class PlainFormulas:
    def __init__(self, model, items=(), cells=128):
        self.model, self.items, self.cells = model, items, cells

    def scope_at(self, values):
        """With the unknowns solved, in the order in which they are written."""
        count = len(next(iter(values.values())))
        scope = Scope(dict(values), np.arange(count))
        for name, unknown in self.model.get("unknowns", {}).items():
            scope.values[name] = self._root(name, unknown, scope)
        return scope

    def __call__(self, formula, scope):
        return self.value(tree_of(formula), scope) + np.zeros(len(scope.points))

    def value(self, tree, scope):
        kind, children = tree.kind, tree.children
        if kind == "number":
            return np.float64(tree.value)
        if kind == "name":
            return self._name(tree.name, scope)
        if kind == "call":
            return self._call(tree.name, children, scope)
        parts = [self.value(each, scope) for each in children]
        if kind in RELATIONS:
            return scope.note(RELATIONS[kind](*parts))
        if kind in ("and", "or"):
            return parts[0] & parts[1] if kind == "and" else parts[0] | parts[1]
        return -parts[0] if kind == "negate" else ARITHMETIC[kind](*parts)

    def _name(self, name, scope):
        if name in scope.variables:
            return scope.variables[name]
        for key in (f"{name}[{scope.item}]", name):
            if key in scope.values:
                return scope.values[key][scope.points]
        if name in self.model.get("stocks", {}):
            return self._stock(name, scope.variables["t"], scope)
        return self(self.model["let"][name], scope)

    def _call(self, name, children, scope):
        if name in ("integral", "sum", "mean"):
            return getattr(self, f"_{name}")(children, scope)
        if name == "ln" and (logarithm := self._logarithm(children[0], scope)) is not None:
            return logarithm
        parts = [self.value(each, scope) + np.zeros(len(scope.points)) for each in children]
        if name == "if":
            return np.where(*parts)
        if name in ("min", "max"):
            scope.note(np.argmin(parts, axis=0) if name == "min" else np.argmax(parts, axis=0))
            return reduce(np.minimum if name == "min" else np.maximum, parts)
        if name == "abs":
            return np.where(scope.note(parts[0] < 0), -parts[0], parts[0])
        if name in ("floor", "ceil"):
            return scope.note(getattr(np, name)(parts[0].round(11)))
        if name in FUNCTIONS:
            return FUNCTIONS[name](*parts)
        return self._name(name, replace(scope, variables=scope.variables | {"t": parts[0]}))

    def _logarithm(self, tree, scope):
        """ln(Gamma(x)) and ln(1 + exp(x)), which must not overflow."""
        if tree.name == "Gamma":
            return special.gammaln(self.value(tree.children[0], scope))
        if tree.kind == "+" and tree.children[0].value == 1 and tree.children[1].name == "exp":
            return np.logaddexp(0, self.value(tree.children[1].children[0], scope))
        return None

    def _sum(self, children, scope):
        if len(children) == 1:
            return sum(self.value(children[0], replace(scope, item=x)) for x in self.items)
        first, last = (self.value(each, scope) for each in children[2:])
        total = np.zeros(len(scope.points))
        for index in range(int(np.min(first)), int(np.max(last)) + 1):
            own = np.flatnonzero((first <= index) & (index <= last) & (scope.points >= 0))
            inside = scope.taking(own, **{children[1].name: np.full(len(own), float(index))})
            total[own] += self.value(children[0], inside)
        return total

    def _integral(self, children, scope):
        name = children[1].name if len(children) == 4 else "t"
        low = self.value(children[-2], scope)

        def integrand(time, own):
            return self.value(children[0], replace(own, variables=own.variables | {name: time}))

        if children[-1].name != "inf":
            return self._area(integrand, low, self.value(children[-1], scope), scope, self.cells)

        def endless(z, own):
            return integrand(self.value(children[-2], own) + np.exp(z), own) * np.exp(z)

        return self._area(endless, -25.0, 35.0, scope, self.cells)

    def _mean(self, children, scope):
        """Over the normal score z of one variable, and inside that over the others."""
        used = {part.name for part in children[0].parts()} - scope.variables.keys()
        name = next((each for each in self.model["random"] if each in used), None)
        if name is None:
            return self.value(children[0], scope)
        law = dict(self.model["random"][name])
        distribution = getattr(stats, law.pop("name"))

        def integrand(z, own):
            arguments = {key: self(each, own) for key, each in law.items()}
            loc, scale = arguments.pop("loc", 0.0), arguments.pop("scale", 1.0)
            standard = distribution.ppf(special.ndtr(z), **arguments)
            inside = replace(own, variables=own.variables | {name: loc + scale * standard})
            return self._mean(children, inside) * FUNCTIONS["normpdf"](z)

        return self._area(integrand, -7.5, 7.5, scope, INNER_CELLS)

    def _area(self, function, low, high, scope, cells):
        for limit in (low, high) if scope.sides is not None else ():
            # The integral around this one has a kink where a switch passes a limit.
            function(limit + np.zeros(len(scope.points)), scope)
        cells = INNER_CELLS if scope.depth else cells
        scope = replace(scope, depth=scope.depth + 1)
        edges = self._edges(function, low, high, scope, cells)
        owners, places = np.nonzero(np.diff(edges) != 0)
        starts, widths = edges[owners, places], np.diff(edges)[owners, places]
        inside, total = scope.taking(owners), 0.0
        for node, weight in zip(NODES, WEIGHTS, strict=True):
            total = total + weight / 2 * widths * function(starts + widths * (node + 1) / 2, inside)
        return np.bincount(owners, total, len(scope.points))

    def _edges(self, function, low, high, scope, cells):
        """Of shape (elements, edges): equal cells, finer ones at both ends, and all switches."""
        count, ends = len(scope.points), 0.35 ** np.arange(1, 14) / cells
        shares = np.sort(np.r_[np.linspace(0, 1, cells + 1), ends, 1 - ends[:3]])
        grid = np.multiply.outer(high - low + np.zeros(count), shares) + np.reshape(low, (-1, 1))

        def sides_at(times, owners):
            own = replace(scope.taking(owners), sides=[])
            function(times, own)
            return np.array(own.sides, dtype=float).reshape(len(own.sides), len(times))

        if not sides_at(grid[:1, 0], np.zeros(1, dtype=int)).size:
            return grid
        sides = sides_at(grid.ravel(), np.repeat(np.arange(count), len(shares)))
        owners, places = np.nonzero(np.diff(sides.reshape(-1, *grid.shape)).any(axis=0))
        starts, stops, columns = grid[owners, places], grid[owners, places + 1], [grid]
        while owners.size and len(columns) < 6:  # a cell may hold several switches
            before, first, last = sides_at(starts, owners), starts, stops
            for _ in range(34):
                middle = (first + last) / 2
                is_same = (sides_at(middle, owners) == before).all(axis=0)
                first, last = np.where(is_same, middle, first), np.where(is_same, last, middle)
            ranks = np.arange(len(owners)) - np.searchsorted(owners, owners)
            columns.append(np.repeat(grid[:, :1], ranks.max() + 1, axis=1))
            columns[-1][owners, ranks] = last
            more = (sides_at(last, owners) != sides_at(stops, owners)).any(axis=0)
            owners, starts, stops = owners[more], last[more], stops[more]
        edges = np.sort(np.concatenate(columns, axis=1))
        return np.where(np.reshape(high < low, (-1, 1)), edges[:, ::-1], edges)

    def phase_ends(self, name, scope):
        phases = self.model["stocks"][name]["phases"]
        return [np.zeros(len(scope.points)), *(self(each["until"], scope) for each in phases)]

    def _rate(self, name, time, level, scope):
        scope = replace(scope, variables={"t": time, name: level})
        phases, ends = self.model["stocks"][name]["phases"], self.phase_ends(name, scope)[1:]
        rate = self(phases[-1]["rate"], scope)
        for phase, end in zip(phases[-2::-1], ends[-2::-1], strict=True):
            rate = np.where(scope.note(time < end), self(phase["rate"], scope), rate)
        return rate

    def _step(self, name, time, level, width, scope):
        """One step of the classical Runge-Kutta method, which stays just inside its cell."""
        first = self._rate(name, time + 1e-7 * width, level, scope)
        second = self._rate(name, time + width / 2, level + width / 2 * first, scope)
        third = self._rate(name, time + width / 2, level + width / 2 * second, scope)
        last = self._rate(name, time + (1 - 1e-7) * width, level + width * third, scope)
        return level + width * (first + 2 * second + 2 * third + last) / 6

    def _solved_stock(self, name, scope):
        """Its edges and its levels there, from the known value, which is at one end."""
        count = len(next(iter(scope.values.values())))
        scope, stock = Scope(scope.values, np.arange(count)), self.model["stocks"][name]
        at, known = tree_of(stock["known"]).children
        end = self.phase_ends(name, scope)[-1]
        edges = self._edges(
            lambda t, own: self._rate(name, t, 0 * t, own), 0, end, scope, self.cells
        )
        edges = edges if at.children[0].kind == "number" else edges[:, ::-1]
        levels = [self.value(known, scope) + np.zeros(count)]
        for time, width in zip(edges.T, np.diff(edges).T, strict=False):
            levels.append(self._step(name, time, levels[-1], width, scope))
        return edges, np.array(levels).T

    def _stock(self, name, time, scope):
        if name not in scope.stocks:
            scope.stocks[name] = self._solved_stock(name, scope)
        (edges, levels), points = scope.stocks[name], scope.points
        direction = np.sign(edges[points, -1] - edges[points, 0])
        low, high = np.zeros(len(points), dtype=int), np.full(len(points), edges.shape[1] - 1)
        while (high - low > 1).any():
            middle = (low + high) // 2
            is_passed = (time - edges[points, middle]) * direction >= 0
            low, high = np.where(is_passed, middle, low), np.where(is_passed, high, middle)
        self._rate(name, time, 0 * time, scope)  # the stock has a kink where its rate switches
        start, quiet = edges[points, low], replace(scope, sides=None)
        return self._step(name, start, levels[points, low], time - start, quiet)

    def _root(self, name, unknown, scope):
        """By the Illinois method. NaN unless the signs differ at the bounds."""
        left, right = tree_of(unknown["where"]).children

        def residual(value):
            own = Scope(scope.values | {name: value}, scope.points)
            return self.value(left, own) - self.value(right, own)

        a, b = self(unknown["min"], scope), self(unknown["max"], scope)
        at_a, at_b = residual(a), residual(b)
        has_root, size = at_a * at_b <= 0, np.abs(at_a) + np.abs(at_b)
        for _ in range(60):
            x = np.where(has_root & (at_a != at_b), b - at_b * (b - a) / (at_b - at_a), b)
            at_x = residual(x)
            crossed = at_x * at_b < 0
            a, at_a = np.where(crossed, b, a), np.where(crossed, at_b, at_a / 2)
            b, at_b = x, at_x
            if not (has_root & (np.abs(at_x) > 1e-13 * size)).any():
                break
        return np.where(has_root, b, np.nan)
