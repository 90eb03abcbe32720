"""A model with fuzzy parameters, for many cases: the fuzzy objective of a fixed policy."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fuzzyenoq.analysis.optimum.searched_cuts import crosses_a_switch, searched_cuts
from fuzzyenoq.arrays import BLOCK_ELEMENTS, Array, Values, select
from fuzzyenoq.fuzzy.blending import Blend
from fuzzyenoq.fuzzy.cuts import MIRRORED, Cuts
from fuzzyenoq.fuzzy.vertex import VertexArithmetic
from fuzzyenoq.modelling.compiled_model import CompiledModel, at_mode
from fuzzyenoq.modelling.derived import base_of, completed
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.monotonicity import evident_directions
from fuzzyenoq.modelling.rules import slack
from fuzzyenoq.modelling.tasks import scenario_losses
from fuzzyenoq.solver.extremes.refinement import refined
from fuzzyenoq.solver.extremes.search import BoxFunction, Extremes, box_extremes

# Levels crowd towards 0, because a pole just outside a support bends the cuts most there.
COARSE_LEVELS = np.r_[0, 0.002, 0.02, np.arange(1, 11) / 10]
FINE_LEVELS = np.r_[0.2 * (np.arange(80) / 80) ** 3.5, np.arange(24, 121) / 120]
REPORTED_LEVELS = np.r_[0.2 * (np.arange(240) / 240) ** 3.5, np.arange(96, 481) / 480]
MOST_KNOTS = 41
MANY_PARAMETERS = 8
ACCURACY = 1e-7


@dataclass(frozen=True)
class FuzzyCases:
    model: Model
    modes: Values
    """Every parameter at its most plausible value."""
    vague: dict[str, Cuts]
    """The cuts of the fuzzy parameters, of shape (cases, levels), all on the same levels."""
    vertex: VertexArithmetic | None = None

    def __post_init__(self) -> None:
        # An equality cannot hold over a whole support, so it keeps to the most plausible values.
        base = base_of(self.model)
        if self.vague and isinstance(base, CompiledModel) and base.equality_parameters():
            values = completed(self.model, self.modes)
            kept = {at_mode(name): values[name] for name in base.equality_parameters()}
            object.__setattr__(self, "modes", {**self.modes, **kept})

    @property
    def count(self) -> int:
        return len(next(iter(self.modes.values())))

    @property
    def knots(self) -> Array:
        """The levels at which the parameters' sides bend."""
        return next((cuts.levels for cuts in self.vague.values()), np.array([0.0, 1.0]))

    # Plain cases are their own members. `BlendedCases` have several members for each case.

    @cached_property
    def blend(self) -> Blend:
        return Blend()

    @cached_property
    def members(self) -> "FuzzyCases":
        return self

    @cached_property
    def member_names(self) -> tuple[str, ...]:
        """The crisp data that differ between the members of a case."""
        return ()

    def repeated(self, policy: Values) -> Values:
        return {name: self.blend.repeated(each) for name, each in policy.items()}

    def scenarios(self, points: Values) -> dict[str, Array]:
        """From the shape (points, members) to (scenarios, cases), with the members' own data."""
        shape = next((each.shape for each in points.values()), (1, self.members.count))
        own = {name: np.broadcast_to(self.members.modes[name], shape) for name in self.member_names}
        return {name: each.reshape(-1, self.count) for name, each in {**points, **own}.items()}

    def score(self, cuts: Cuts, values: Array, method: str) -> Array:
        """From the members' cuts and their defuzzified values."""
        is_weighted = self.vertex and self.vertex.weights
        if self.member_names and method in ("centroid", "bisector") and not is_weighted:
            return self.blend.defuzzify(cuts, method)
        return self.blend.mean(values)

    def layer_supports(self) -> list[tuple[Values, Values]]:
        return [(self.lowest, self.highest)]

    def accurate_at(self, policy: Values, method: str) -> tuple["FuzzyCases", Array]:
        """With a fine enough rule for any average; and the cases for which there is none."""
        return self, np.zeros(self.count, dtype=bool)

    def take(self, cases: Array | slice) -> Self:
        vague = {name: cuts.take(cases) for name, cuts in self.vague.items()}
        return replace(self, modes=select(self.modes, cases), vague=vague)

    @cached_property
    def lowest(self) -> Values:
        return {**self.modes, **{name: cuts.lower[:, 0] for name, cuts in self.vague.items()}}

    @cached_property
    def highest(self) -> Values:
        return {**self.modes, **{name: cuts.upper[:, 0] for name, cuts in self.vague.items()}}

    def defuzzified(self, method: str) -> Values:
        return {**self.modes, **{name: cuts.defuzzify(method) for name, cuts in self.vague.items()}}

    def boxes(self, levels: Array) -> tuple[Array, Array]:
        """The ends of the cuts, of shape (fuzzy parameters, cases, levels)."""
        tables = [cuts.at(levels) for cuts in self.vague.values()]
        return np.array([cuts.lower for cuts in tables]), np.array([cuts.upper for cuts in tables])

    def at(self, points: Array, cases: Array) -> Values:
        """All parameters, with the fuzzy ones at these points."""
        return {**select(self.modes, cases), **dict(zip(self.vague, points, strict=True))}

    @property
    def is_linear(self) -> bool:
        """Whether the objective of a fixed policy is linear in the fuzzy parameters."""
        return self.model.is_linear_in(self.vague)

    def reduces_to_crisp(self, method: str) -> Array:
        """The cases whose defuzzified objective is the objective at the defuzzified parameters."""
        reduces = np.full(self.count, self.is_linear and not self.vertex)
        # Which end of a flat top is the smallest depends on each parameter's sign.
        for cuts in self.vague.values() if method in MIRRORED else ():
            reduces &= cuts.lower[:, -1] == cuts.upper[:, -1]
        if method in ("centroid", "bisector") and len(self.vague) > 1:
            # Both commute with scaling one number. With sums, only a triangle's centroid does.
            for cuts in self.vague.values():
                triangle = (len(cuts.levels) == 2) & (cuts.lower[:, -1] == cuts.upper[:, -1])
                reduces &= triangle & (method == "centroid")
        return reduces

    def fixed_extremes(self, policy: Values, output: str, lower: Array, upper: Array) -> Extremes:
        """The range of `objective`, `loss` or one of the terms under a policy, over boxes."""
        # A border that the parameters move can make the output jump inside a box.
        with np.errstate(all="ignore"):
            ends = (self.model.borders(each, policy) for each in (self.lowest, self.highest))
            jumps = any(
                low.jump and not np.array_equal(slack(low), slack(high))
                for low, high in zip(*ends, strict=True)
            )
            return box_extremes(self.output(policy, output), lower, upper, density=12, jumps=jumps)

    def output(self, policy: Values, output: str) -> BoxFunction:
        def values(points: Array, cases: Array) -> Array:
            parameters, decisions = self.at(points, cases), select(policy, cases)
            if output not in ("objective", "loss"):
                value = self.model.terms(parameters, decisions)[output]
            else:
                # An undefined objective is the worst one.
                value = self.model.loss(parameters, decisions)
                value = np.where(np.isnan(value), np.inf, value)
            sign = self.model.sign if output == "objective" else 1.0
            return np.broadcast_to(sign * value, (1, len(cases)))

        return values

    def directions_at(self, low: Values, high: Values) -> Array | None:
        """Under policies from `low` to `high`: whether the loss rises with each fuzzy parameter.

        A search of the box is too slow for many parameters. None for few, or if it is not known.
        """
        if len(self.vague) <= MANY_PARAMETERS:
            return None
        box = {**self.lowest, **low}, {**self.highest, **high}
        return evident_directions(self.model, tuple(self.vague), *box)

    def loss_extremes(self, policy: Values, fine: Array | None = None) -> tuple[Cuts, Array]:
        """A policy's fuzzy loss, and the points at its ends: (parameters, cases, 2, levels).

        The boxes are searched on the coarse levels, and the result is carried over to `fine` ones.
        """
        levels = self.with_knots(COARSE_LEVELS)
        if (rising := self.directions_at(policy, policy)) is not None:
            levels = levels if fine is None else np.union1d(levels, fine.round(15))
            lower, upper = self.boxes(levels)
            ends_in_turn = [
                np.where(rising[..., None], *x) for x in ((lower, upper), (upper, lower))
            ]
            points = np.stack(ends_in_turn, axis=2)
            which = np.repeat(np.arange(self.count), points[0, 0].size)
            losses = self.output(policy, "loss")(points.reshape(len(points), -1), which)
            return Cuts(levels, *losses.reshape(self.count, 2, -1).swapaxes(0, 1)), points
        boxes = self.boxes(levels)
        ends = self.fixed_extremes(policy, "loss", *boxes)
        if fine is not None:
            finer = np.union1d(levels, fine.round(15))
            if len(knots := self.knots) > MOST_KNOTS:
                # A curve's own levels crowd where it bends.
                finer = np.union1d(finer, knots[1 :: len(knots) // MOST_KNOTS // 2 + 1])
            with np.errstate(all="ignore"):
                ends = refined(
                    self.output(policy, "loss"),
                    ends,
                    (levels, *boxes),
                    (finer, *self.boxes(finer)),
                )
            levels = finer
        return Cuts(levels, ends.values[:, 0, 0], ends.values[:, 0, 1]), ends.points[:, :, 0]

    def objective(
        self, policy: Values, method: str, *, searched: bool = False
    ) -> tuple[Cuts, Array]:
        """The fuzzy objective of a fixed policy, and its crisp value.

        With `searched`, each level is searched by itself even if the ends seem to stay at corners.
        """
        with np.errstate(all="ignore"):
            if self.vertex:
                losses = scenario_losses(self.model, self.vertices, policy)
                return self.by_vertices(self.model.sign * losses, method)
            if self.is_linear or not self.vague:
                cuts = self._linear_cuts(policy)
                return cuts, cuts.defuzzify(method)
            return self._nonlinear_objective(policy, method, searched)

    @cached_property
    def vertices(self) -> Values:
        """The parameters that vertex arithmetic tries, of shape (points, cases)."""
        if not self.vertex:
            return self.modes
        levels = self.vertex.levels(list(self.vague.values()))
        return {**self.modes, **{n: self.vertex.points(x, levels).T for n, x in self.vague.items()}}

    def by_vertices(self, objectives: Array, method: str) -> tuple[Cuts, Array]:
        """From the objectives at the `vertices`, of shape (..., points, cases)."""
        assert self.vertex
        values = np.moveaxis(objectives, -2, -1)
        return self.vertex.result(values, self.vertex.levels(list(self.vague.values())), method)

    def _nonlinear_objective(
        self, policy: Values, method: str, searched: bool
    ) -> tuple[Cuts, Array]:
        """By the extension principle."""
        losses, points = self.loss_extremes(policy, REPORTED_LEVELS)
        cuts = self._signed(losses)
        values = cuts.defuzzify(method)
        irregular = self.is_irregular(policy, losses.levels, points) | searched
        which = np.flatnonzero(irregular & np.isfinite(values))
        if not which.size:
            return cuts, values
        levels, own = self.with_knots(COARSE_LEVELS), select(policy, which)
        found = searched_cuts(self.take(which), own, levels, ACCURACY, careful=len(values) == 1)
        for case, each in zip(which, map(self._signed, found), strict=True):
            values[case], (_, cuts.lower[case], cuts.upper[case]) = (
                each.defuzzify(method),
                each.at(cuts.levels),
            )
        if len(values) == 1:
            cuts = Cuts(each.levels, each.lower[None], each.upper[None])
        return cuts, values

    def _signed(self, losses: Cuts) -> Cuts:
        return losses if self.model.sign > 0 else Cuts(losses.levels, -losses.upper, -losses.lower)

    def is_irregular(self, policy: Values, levels: Array, points: Array) -> Array:
        """The cases in which a cut may end elsewhere than at the same two corners on all levels."""
        lower, upper = (each[:, :, None] for each in self.boxes(levels))
        count = points.shape[1]
        at_low = np.where(points[..., :1] == lower[..., :1], lower, upper)
        # A parameter without effect may lie anywhere, so the losses there decide.
        corners = self.output(policy, "loss")
        which = np.repeat(np.arange(count), points[0, 0].size)
        found, expected = (
            corners(x.reshape(len(x), -1), which).reshape(count, -1) for x in (points, at_low)
        )
        apart = ~np.isclose(found, expected, rtol=1e-9, atol=0).all(axis=1)
        return np.asarray(apart | crosses_a_switch(self, policy))

    def with_knots(self, levels: Array) -> Array:
        """Add the levels at which the parameters' sides bend, unless they are a curve's many."""
        return np.union1d(levels, self.knots) if len(self.knots) <= MOST_KNOTS else levels

    def rises(self, policy: Values) -> Iterator[Array]:
        """The change in the loss as each fuzzy parameter alone goes across its support."""
        names, size = list(self.vague), max(1, BLOCK_ELEMENTS // 200 // max(self.count, 1))
        for first in range(0, len(names), size):
            some, moved = names[first : first + size], dict(self.modes)
            for place, name in enumerate(some):
                moved[name] = np.broadcast_to(self.modes[name], (2, len(some), self.count)).copy()
                moved[name][:, place] = self.lowest[name], self.highest[name]
            with np.errstate(all="ignore"):
                losses = np.broadcast_to(self.model.loss(moved, policy), moved[some[0]].shape)
                changes = losses[1] - losses[0]
            yield from changes

    def _linear_cuts(self, policy: Values) -> Cuts:
        """Closed form (2010 paper, eq. 19): each cost takes the end that its sign calls for."""

        with np.errstate(all="ignore"):
            at_modes = self.model.sign * self.model.loss(self.modes, policy)[:, None]
        levels = self.knots
        lower = upper = at_modes + np.zeros((self.count, len(levels)))
        for (name, cuts), change in zip(self.vague.items(), self.rises(policy), strict=True):
            low, high, rise = (
                self.lowest[name],
                self.highest[name],
                self.model.sign * change[:, None],
            )
            slope = rise / np.where(high > low, high - low, 1.0)[:, None]
            shifts = [slope * (ends - self.modes[name][:, None]) for ends in cuts[1:]]
            lower, upper = lower + np.minimum(*shifts), upper + np.maximum(*shifts)
        return Cuts(levels, lower, upper)
