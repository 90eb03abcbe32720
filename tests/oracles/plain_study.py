"""What a study means, in the plainest way: the formulas on grids over the α-cuts."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from oracles.plain_formulas import PlainFormulas, Scope, tree_of


class PlainStudy:
    """A higher `fineness` makes all grids finer, so two of them show the error."""

    def __init__(self, study, cells, fineness=1):
        self.model, self.settings, self.fineness = study["model"], study["vagueness"], fineness
        items = study.get("items") or {}
        self.formulas = PlainFormulas(self.model, list(items), cells * fineness)
        given = dict(study["parameters"])
        given |= {f"{x}[{item}]": y for item, own in items.items() for x, y in own.items()}
        self.crisp = {x: float(y) for x, y in given.items() if not isinstance(y, list | dict)}
        fuzzy = {name: each for name, each in given.items() if name not in self.crisp}
        layered = next((each for each in fuzzy.values() if isinstance(each, dict)), [None])
        self.layers = [
            {name: each[layer] if isinstance(each, dict) else each for name, each in fuzzy.items()}
            for layer in layered
        ]
        self.sign = -1 if self.model["goal"] == "profit" else 1

    def _scope(self, layer, policies, levels, shares, ticks):
        """At each policy, share of the average, level and grid point, in that order of axes."""
        grid = np.array(list(product(np.linspace(0, 1, ticks), repeat=len(layer))))
        count = len(next(iter(policies.values())))
        shape = (count, len(shares), len(levels), len(grid))

        def spread(values, axis):
            values = np.reshape(values, [-1 if each == axis else 1 for each in range(4)])
            return np.broadcast_to(values, shape).astype(float).ravel()

        values = {name: spread(each, 0) for name, each in (self.crisp | policies).items()}
        scope = Scope(values, np.arange(np.prod(shape)))
        if average := self.settings.get("average"):
            start, stop = (self.formulas(average[end], scope) for end in ("from", "to"))
            values[average["over"]] = start + spread(shares, 1) * (stop - start)
        alpha = spread(levels, 2)
        for place, (name, texts) in enumerate(layer.items()):
            points = [self.formulas(each, scope) for each in texts]
            low = points[0] + alpha * (points[1] - points[0])
            high = points[-1] + alpha * (points[-2] - points[-1])
            values[name] = low + spread(grid[:, place], 3) * (high - low)
        return self.formulas.scope_at(values), shape

    def _objective(self, scope):
        terms = {x: self.formulas(y, scope) for x, y in self.model["terms"].items()}
        net_cost = -terms.pop("revenue", 0.0) + sum(terms.values())
        return self.sign * net_cost / self.formulas(self.model.get("per", 1), scope)

    def value(self, policies, formula="objective"):
        """The defuzzified objective, or any other formula, for each policy."""
        levels, weights = _rule(3 * self.fineness if self.layers[0] else 1)
        if self.fineness > 2 and self.layers[0]:  # a jump may lie under only the lowest levels
            levels, weights = levels**2, 2 * levels * weights
        # A centroid may rest on the lowest levels alone, if only they reach across a jump.
        levels, weights = np.r_[0, levels], np.r_[1e-8, weights]
        shares = _rule(4 * self.fineness)
        if not (average := self.settings.get("average")):
            shares = _rule(1)
        elif average.get("integer"):
            count = average["to"] - average["from"] + 1
            shares = np.linspace(0, 1, count), np.full(count, 1 / count)
        else:  # crowded towards the start
            shares = shares[0] ** 2, 2 * shares[0] * shares[1]
        (shares, share_weights), scores = shares, []
        for layer in self.layers:
            ticks = 1 + 2 ** min(self.fineness, 5 - len(layer))
            scope, shape = self._scope(layer, policies, levels, shares, ticks)
            values = (
                self._objective(scope) if formula == "objective" else self.formulas(formula, scope)
            )
            values = values.reshape(shape)
            low, high = (share_weights @ end(values, axis=3) for end in (np.min, np.max))
            by_level = {"signed_distance": 1 + 0 * low, "graded_mean": levels + 0 * low}
            emphasis = by_level.get(self.settings["defuzzification"], high - low + 1e-200) * weights
            scores.append((emphasis * (low + high) / 2).sum(axis=1) / emphasis.sum(axis=1))
        return np.mean(scores, axis=0)

    def satisfaction(self, policies):
        goals = self.model["goals"].values()
        grades = [
            (x["none"] - self.value(policies, x["of"])) / (x["none"] - x["full"]) for x in goals
        ]
        return np.minimum(np.min(grades, axis=0), 1)

    def room(self, policies, points=None):
        """For each policy, the least relative slack of any rule. Below 0, it is not allowed."""
        measure, degree = next(iter(self.settings.get("constraints", {"necessity": 1}).items()))
        level = degree if measure == "possibility" else 1 - degree
        shares, average = [0.0], self.settings.get("average")
        if average:
            count = average["to"] - average["from"] + 1 if average.get("integer") else 7
            shares = np.linspace(0, 1, count)
        rooms = []
        for layer in self.layers:
            ticks = round((points or 20 * self.fineness**2) ** (1 / max(len(layer), 1))) | 1
            scope, shape = self._scope(layer, policies, [0.0], shares, ticks)
            rooms += [each.reshape(shape).min(axis=3) for each in self._firm_rooms(scope)]
            scope, shape = self._scope(layer, policies, [level], shares, ticks)
            over_the_cut = np.max if measure == "possibility" else np.min
            for text, item in product(
                self.model.get("constraints", ()), self.formulas.items or [None]
            ):
                room = self._room_of(tree_of(text), replace(scope, item=item))
                rooms.append(over_the_cut(room.reshape(shape), axis=3))
        return np.nan_to_num(np.min(rooms, axis=(0, 2, 3)), nan=-1.0)

    def _firm_rooms(self, scope):
        """Of the rules that always hold over the whole support."""
        for name, each in (self.model["decisions"] | self.model.get("unknowns", {})).items():
            for item in self.formulas.items if each.get("each") else [None]:
                own = replace(scope, item=item)
                low, value, high = (self.formulas(x, own) for x in (each["min"], name, each["max"]))
                yield from (_room(low, value), _room(value, high))
        for name in self.model.get("stocks", {}):
            yield from (_room(*pair) for pair in pairwise(self.formulas.phase_ends(name, scope)))

    def _room_of(self, tree, scope):
        if tree.kind in ("and", "or"):
            combine = np.minimum if tree.kind == "and" else np.maximum
            return combine(*(self._room_of(each, scope) for each in tree.children))
        sides = [self.formulas.value(each, scope) + 0 * scope.points for each in tree.children]
        smaller, larger = sides[::-1] if ">" in tree.kind else sides
        is_strict = "=" not in tree.kind
        return np.where(
            is_strict & np.isclose(smaller, larger, 1e-13, 0), -1.0, _room(smaller, larger)
        )


def _room(smaller, larger):
    return np.where(smaller == larger, 0.0, (larger - smaller) / (np.abs(larger) + np.abs(smaller)))


def _rule(count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
