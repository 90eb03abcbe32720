"""First-order differential equations as expressions: in closed form, or on a mesh."""

from collections.abc import Callable, Sequence
from math import log
from typing import NamedTuple

import numpy as np

from fuzzyenoq.kernel.expressions import (
    ZERO,
    Expression,
    constant,
    fixed_point,
    joined,
    recurrence,
    symbol,
)
from fuzzyenoq.kernel.meshes import OVERSHOOT, Mesh, running_integrals, taking

Rate = Callable[[Expression, Sequence[Expression]], Expression]
"""dI/dt, given the stock and the values in time that the rate uses."""


class Solution(NamedTuple):
    values: Expression
    """At the times of the mesh."""
    far_end: Expression


def mean_exp(x: Expression) -> Expression:
    """(eˣ − 1) / x, which is the divided difference exp[0, x]."""
    return x.apply("moment", detail=(0, 0))


def second_mean_exp(x: Expression) -> Expression:
    """(eˣ − 1 − x) / x², which is the divided difference exp[0, 0, x]."""
    return x.apply("moment", detail=(1, 0))


def flow(start: Expression, slope: Expression, rest: Expression, elapsed: Expression) -> Expression:
    """The solution of dI/dt = slope·I + rest with constant coefficients."""
    growth = slope.times(elapsed)
    return start.times(growth.apply("exp")) + rest.times(elapsed).times(mean_exp(growth))


def area(start: Expression, slope: Expression, rest: Expression, elapsed: Expression) -> Expression:
    """The integral of that solution."""
    growth = slope.times(elapsed)
    level = start.times(mean_exp(growth)) + rest.times(elapsed).times(second_mean_exp(growth))
    return level.times(elapsed)


def linear(
    mesh: Mesh, forward: bool, start: Expression, rest: Expression, slope: Expression = ZERO
) -> Solution:
    """dI/dt = slope·I + rest, by an integrating factor: one exp a node, and no time steps."""
    panels, order = mesh.panels, mesh.rule.order
    to_nodes, to_end = running_integrals(mesh.rule, panels, forward)
    # The factor starts afresh in each panel, so a finer mesh also copes with faster decay.
    factors, end_factors = (mesh.paced(slope).mapped(x).apply("exp") for x in (to_nodes, to_end))
    gains = mesh.paced(rest) / factors
    gained, end_gains = gains.mapped(to_nodes), gains.mapped(to_end)
    if panels == 1:
        return Solution((start + gained) * factors, (start + end_gains) * end_factors)

    travel = np.arange(panels) if forward else np.arange(panels)[::-1]
    growth, gain = (taking(each, travel, panels) for each in (end_factors, end_gains * end_factors))
    ends = recurrence(start, growth, gain, panels)
    entered = taking(ends, np.repeat(travel, order), panels + 1)
    return Solution((entered + gained) * factors, taking(ends, np.array([panels]), panels + 1))


def nonlinear(
    mesh: Mesh, forward: bool, start: Expression, rate: Rate, timed: Sequence[Expression], name: str
) -> Solution:
    """dI/dt = rate(I, timed), by Picard's iteration in each panel; NaN if that fails.

    The iterate is y = I^power, with the power of `_leaving_power`.
    """
    rule, nodes = mesh.rule, np.arange(mesh.rule.order)
    to_nodes, to_end = running_integrals(rule, 1, forward)
    travel = range(mesh.panels) if forward else range(mesh.panels)[::-1]
    inside = np.array([travel[0] * rule.order + (nodes[-1] if forward else 0)])
    power = _leaving_power(rate, start, [taking(x, inside, mesh.size) for x in timed], forward)
    transformed = power.below(1.0)

    def restored(y: Expression) -> Expression:
        return transformed.choose(y.apply("abs") ** (1 / power), y)

    def change(y: Expression, places: np.ndarray) -> Expression:
        level, pace = restored(y), taking(mesh.paced(constant(1.0)), places, mesh.size)
        scale = transformed.choose(
            level.at_most(0.0).choose(0.0, power * y.apply("abs") / level), 1
        )
        return pace.times(rate(level, [taking(x, places, mesh.size) for x in timed])).times(scale)

    parts = {}
    for panel in travel:
        places, y = panel * rule.order + nodes, symbol(f"{name}, panel {panel}", (rule.order,))
        update = start + change(y, places).mapped(to_nodes)
        # The rule's error must not take a stock that rises from 0 below it.
        end = start + change(y, places).mapped(to_end)
        floor = start.below(0.0).choose(0.0, -OVERSHOOT * end.apply("max", 0.0))
        update = floor.below(update).choose(update.apply("abs"), update)
        # A guess a little above 0 leads to the solution that leaves 0, and not to I = 0.
        solved = fixed_point(y, update, start + 1e-9 * transformed * start.at_most(0.0))
        parts[panel] = restored(solved)
        start += change(solved, places).mapped(to_end)
    return Solution(joined((parts[panel] for panel in sorted(parts)), rule.order), restored(start))


def _leaving_power(
    rate: Rate, start: Expression, timed: Sequence[Expression], forward: bool
) -> Expression:
    """1 − β where the stock starts at 0 and its rate is like I^β there, and 1 elsewhere.

    That power of the stock leaves 0 at a finite pace, which iteration can follow.
    """
    at_zero, near, far = (rate(constant(level), timed) for level in (0.0, 1e-120, 1e-100))
    exponent = (far / near).apply("log") / log(1e20)
    empty = start.apply("abs").at_most(0.0) * at_zero.apply("abs").at_most(0.0)
    rising = ZERO.below(far if forward else -far)
    # The stock is the same whichever power is used, so the power has no slope.
    return (empty * rising * exponent.below(0.999)).choose(1 - exponent, 1).with_slope_of(0.0)
