"""Cases whose score blends several fuzzy objectives: those of layers, and of an average's nodes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.fuzzy.blending import Blend
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.kernel.breakpoints import Box
from fuzzyenoq.kernel.quadrature import Rule, tables
from fuzzyenoq.modelling.transforms.point_checks import smoothness_along_average
from fuzzyenoq.modelling.transforms.points import SHARE, STEP, STEP_COUNT

# Graded towards the start, where a cloudy number narrows fastest. Each is checked by the next.
RULES = (Rule(1, 10, 2), Rule(1, 20, 3), Rule(2, 22, 4), Rule(8, 16, 5), Rule(24, 16, 6))
AGREEMENT = 5e-8


@dataclass(frozen=True)
class BlendedCases(FuzzyCases):
    """`vague` and `modes` are those of the first layer."""

    other_layers: tuple[dict[str, Cuts], ...] = ()
    layer_weights: tuple[float, ...] = (1.0,)
    rule: int | None = None
    """For an average over an interval, a place in RULES."""
    steps: int = 0
    """For an average over whole numbers, the most that there can be."""

    def take(self, cases: Array | slice) -> Self:
        layers = tuple({n: x.take(cases) for n, x in each.items()} for each in self.other_layers)
        return replace(super().take(cases), other_layers=layers)

    @cached_property
    def _nodes(self) -> tuple[dict[str, Array], Array]:
        """The data that differ between the nodes of the average, and their weights."""
        if self.rule is not None:
            table = tables(RULES[self.rule])
            weights = table.weights * table.pace[:, 1]
            return {SHARE: table.elapsed[:, 1]}, weights / weights.sum()
        if not self.steps:
            return {}, np.ones(1)
        steps = np.arange(float(self.steps))
        data = {SHARE: 0 * steps, STEP: steps, STEP_COUNT: 0 * steps + self.steps}
        return data, np.full(self.steps, 1 / self.steps)

    @cached_property
    def blend(self) -> Blend:
        return Blend(self.layer_weights, tuple(self._nodes[1].tolist()))

    @cached_property
    def member_names(self) -> tuple[str, ...]:
        return tuple(self._nodes[0])

    @cached_property
    def members(self) -> FuzzyCases:
        layers, (nodes, weights) = (self.vague, *self.other_layers), self._nodes
        modes = {name: self.blend.repeated(each) for name, each in self.modes.items()}
        modes |= {x: np.tile(np.repeat(each, self.count), len(layers)) for x, each in nodes.items()}
        vague = {}
        for name, first in self.vague.items():
            lower, upper = (
                np.concatenate([np.tile(each[name][side], (len(weights), 1)) for each in layers])
                for side in (1, 2)
            )
            vague[name] = Cuts(first.levels, lower, upper)
        return FuzzyCases(self.model, modes, vague, self.vertex)

    def layer_supports(self) -> list[tuple[Values, Values]]:
        found: list[tuple[Values, Values]] = []
        for layer in (self.vague, *self.other_layers):
            lowest = {**self.modes, **{name: x.lower[:, 0] for name, x in layer.items()}}
            highest = {**self.modes, **{name: x.upper[:, 0] for name, x in layer.items()}}
            if self.member_names:
                zeros = np.zeros(self.count)
                lowest[SHARE], highest[SHARE] = zeros, zeros + (self.rule is not None)
                lowest[STEP], highest[STEP] = zeros, zeros + max(self.steps - 1, 0)
            found.append((lowest, highest))
        return found

    @cached_property
    def lowest(self) -> Values:
        return {
            x: np.min([ends[0][x] for ends in self.layer_supports()], axis=0) for x in self.modes
        }

    @cached_property
    def highest(self) -> Values:
        return {
            x: np.max([ends[1][x] for ends in self.layer_supports()], axis=0) for x in self.modes
        }

    def defuzzified(self, method: str) -> Values:
        own = {name: self.blend.defuzzify(x, method) for name, x in self.members.vague.items()}
        return {**self.modes, **own}

    def reduces_to_crisp(self, method: str) -> Array:
        each = self.members.reduces_to_crisp(method).reshape(-1, self.count)
        return np.asarray(each.all(axis=0) & (not self.member_names))

    def objective(
        self, policy: Values, method: str, *, searched: bool = False
    ) -> tuple[Cuts, Array]:
        """The cuts are those of the first layer."""
        cuts, values = self.members.objective(self.repeated(policy), method, searched=searched)
        return self.blend.layers(cuts)[0], self.score(cuts, values, method)

    def accurate_at(self, policy: Values, method: str) -> tuple[FuzzyCases, Array]:
        if self.rule is None:
            return super().accurate_at(policy, method)
        own, coarse = self, self._roughly(policy, method)
        box = {name: (each, each) for name, each in policy.items()}
        for rule in range(self.rule + 1, len(RULES)):
            finer = replace(self, rule=rule)
            fine = finer._roughly(policy, method)
            inaccurate = np.abs(fine - coarse) > AGREEMENT * np.abs(fine)
            inaccurate |= ~own.is_smooth_along_average(box)
            if not inaccurate.any() or rule == len(RULES) - 1:
                break
            own, coarse = finer, fine
        return own, inaccurate

    def is_smooth_along_average(self, policies: Box, *, with_switches: bool = False) -> Array:
        """The cases in which, under these policies, no point has a switch or a narrow peak.

        `with_switches`, no switch of the loss may flip along the average either.
        """
        assert self.rule is not None
        box = {name: (low, self.highest[name]) for name, low in self.lowest.items()} | dict(
            policies
        )
        test = smoothness_along_average(self.model, RULES[self.rule].power, with_switches)
        return test.holds({}, self.count, box, RULES[self.rule].size)

    def _roughly(self, policy: Values, method: str) -> Array:
        """On few α-levels, which is enough to compare two rules."""
        if not self.vague:
            return self.objective(policy, method)[1]
        return self.blend.defuzzify(self.members.loss_extremes(self.repeated(policy))[0], method)
