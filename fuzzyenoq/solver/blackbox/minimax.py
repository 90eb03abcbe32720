"""Minimises the greatest of several functions, for one case."""

from dataclasses import replace

import numpy as np

from fuzzyenoq.arrays import Values
from fuzzyenoq.solver.blackbox.search import Minimum, improve, search
from fuzzyenoq.solver.blackbox.space import Assessment, Axis, Space

SOFTNESS = 3e-3
# No variable can have a space in its name.
LEVEL = "the level"


def search_worst(space: Space, scale: float) -> Minimum:
    """The space's objective has shape (..., functions, 1); `scale` is a difference that matters.

    The optimum usually lies on a kink, where Newton's method stalls. So a soft maximum finds the
    basin, and the exact problem is then finished as: the least level that no function exceeds.
    """

    def soft_maximum(variables: Values) -> Assessment:
        found = space.assess(variables)
        values = np.asarray(found.value) / (SOFTNESS * scale)
        top = values.max(axis=-2)
        soft = top + np.log(np.exp(values - top[..., None, :]).sum(axis=-2))
        return found._replace(value=SOFTNESS * scale * soft)

    def below_level(variables: Values) -> Assessment:
        found, level = space.assess(variables), variables[LEVEL]
        room = [level - each for each in np.moveaxis(np.asarray(found.value), -2, 0)]
        return Assessment(level, [*found.constraints, *room], found.borders)

    def exact(found: Minimum) -> Minimum:
        worst = np.max(space.assess(found.variables).value, axis=-2)
        return found._replace(value=np.where(np.isfinite(found.value + worst), worst, np.inf))

    with np.errstate(all="ignore"):
        soft = exact(search(replace(space, assess=soft_maximum, softened=True)))
        if not np.isfinite(soft.value).all():
            return soft
        axes = {**space.axes, LEVEL: Axis(soft.value - scale, soft.value + scale)}
        levelled = Space.of(below_level, space.data, axes, 1, smooth=space.smooth, cost=space.cost)
        start = {**soft.variables, LEVEL: soft.value + SOFTNESS * scale}
        finished = exact(improve(levelled, start))
    return finished if finished.value[0] < soft.value[0] else soft
