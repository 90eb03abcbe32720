"""The extremes of a function over a box of fuzzy parameters, for few of them or for many items.

Items bring hundreds of fuzzy values, and no search can cover such a box. There, all the items'
values of one parameter move together, each to the end that raises its loss or that lowers it.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from fuzzyenoq.analysis.optimum.fuzzy_cases import MANY_PARAMETERS
from fuzzyenoq.analysis.problem import FuzzyProblem, Policy
from fuzzyenoq.analysis.sensitivity.items import by_parameter
from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.extremes.search import BoxFunction, Extremes, box_extremes, nested

MOST_GROUPS_FOR_ALL_CORNERS = 4
NOTE = (
    "With so many items, the ranges do not come from a search of all the fuzzy values. All the "
    "items' values of one parameter move together, each to its better or its worse end. That is "
    "exact for an objective that moves one way with each value. The other ranges, and the regret, "
    "are never too wide, but can be too narrow."
)


@dataclass(frozen=True)
class BoxSearch:
    groups: dict[str, Array]
    """The places of the fuzzy parameters that move together, by their name."""
    corners: Array | None = None
    """Of shape (parameters, count): True for an upper end. None to search the whole box."""

    @classmethod
    def of(cls, problem: FuzzyProblem, policy: Policy) -> "BoxSearch":
        names, model = {name: place for place, name in enumerate(problem.vague)}, problem.model
        if not (model.is_large or (model.items and len(names) > MANY_PARAMETERS)):
            return cls({name: np.array([place]) for name, place in names.items()})
        groups = {x: np.array([names[n] for n in own]) for x, own in by_parameter(names).items()}
        count = len(groups)
        if count <= MOST_GROUPS_FOR_ALL_CORNERS:
            worse = np.array(list(product((False, True), repeat=count))).T
        else:  # all together, and each against all the others
            alone = np.c_[np.zeros(count, dtype=bool), np.eye(count, dtype=bool)]
            worse = np.c_[alone, ~alone]
        falling = np.concatenate(list(problem.cases.rises(problem.decisions(policy)))) < 0
        corners = np.empty((len(names), worse.shape[1]), dtype=bool)
        for places, row in zip(groups.values(), worse, strict=True):
            corners[places] = row ^ falling[places, None]
        return cls(groups, corners)

    def extremes(
        self,
        function: BoxFunction,
        lower: Array,
        upper: Array,
        *,
        density: int,
        jumps: bool,
        only_maxima: bool = False,
    ) -> Extremes:
        """As `box_extremes`."""
        if self.corners is None:
            return box_extremes(
                function, lower, upper, density=density, jumps=jumps, only_maxima=only_maxima
            )
        points = np.where(self.corners[:, None, None], upper[..., None], lower[..., None])
        size, cases = points.shape[:2]
        values = function(points.reshape(size, -1), np.repeat(np.arange(cases), points[0, 0].size))
        values = values.reshape(-1, *points.shape[1:]).swapaxes(0, 1)
        losses = np.stack([values, -values], axis=2)
        best = losses.argmin(axis=-1)[None, ..., None]
        places = np.take_along_axis(points[:, :, None, None], best, axis=-1)[..., 0]
        return nested(losses.min(axis=-1), places)
