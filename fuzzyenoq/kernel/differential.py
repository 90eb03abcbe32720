"""First-order differential equations on a mesh. Each gives the values, and that at the far end."""

from collections.abc import Callable

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.kernel.meshes import Mesh, tables

MOST_ITERATIONS = 60
CONVERGED = 1e-12


def linear(
    mesh: Mesh, forward: bool, start: Array, rest: Array, slope: Array | None = None
) -> tuple[Array, Array]:
    """dI/dt = slope·I + rest, by an integrating factor: one exp a node, and no time steps."""
    running = tables(mesh.rule).running * (1 if forward else -1)
    gains, factors = mesh.panels(mesh.paced(rest), forward), None
    if slope is not None:
        factors = np.exp(running @ mesh.panels(mesh.paced(slope), forward))
        gains = gains / factors[:, :-1]
    panels = []
    # The factor starts afresh in each panel, so a finer mesh also copes with faster decay.
    for index, gained in enumerate(running @ gains):
        values = start + gained if factors is None else (start + gained) * factors[index]
        panels.append(values[:-1])
        start = values[-1]
    return _joined(panels, forward), start


def _joined(panels: list[Array], forward: bool) -> Array:
    values = panels[0] if len(panels) == 1 else np.concatenate(panels)
    return values if forward else values[::-1]


def nonlinear(
    mesh: Mesh,
    forward: bool,
    start: Array,
    rate: Callable[..., Array],
    captured: list[Array],
) -> tuple[Array, Array]:
    """dI/dt = rate(I, *captured), by Picard's iteration in each panel; NaN if that fails."""
    arrays = [mesh.paced(np.ones(1)) * (1 if forward else -1), *captured]
    (cases,) = np.broadcast_shapes(np.shape(start), *(np.shape(each)[-1:] for each in arrays))
    timed = [mesh.panels(np.broadcast_to(x, (mesh.rule.size, cases)), forward) for x in arrays]
    start, running = np.broadcast_to(start, cases), tables(mesh.rule).running
    power = _leaving_power(rate, start, [each[0, -1] for each in timed])
    transformed, panels = (power != 1).any(), []

    def restored(values: Array, power: Array) -> Array:
        return (
            np.where(power == 1, values, np.abs(values) ** (1 / power)) if transformed else values
        )

    for panel in range(mesh.rule.panels):
        # A guess a little above 0 leads to the solution that leaves 0, and not to I = 0.
        values = np.tile(start + 1e-9 * (power != 1) * (start == 0), (mesh.rule.order + 1, 1))
        active = np.arange(cases)
        for _ in range(MOST_ITERATIONS):
            pace, *inputs = (each[panel][:, active] for each in timed)
            old, own = values[:, active], power[active]
            level = restored(old[:-1], own)
            change = np.where(pace == 0, 0.0, pace * rate(level, *inputs))
            if transformed:
                change *= np.where(own == 1, 1.0, np.nan_to_num(own * np.abs(old[:-1]) / level))
            new = start[active] + running @ change
            size = np.abs(new).max(axis=0)
            # The rule's error must not take a stock that rises from 0 below it.
            rising = (start[active] >= 0) & (new[-1] > 0)
            values[:, active] = new = np.where(rising & (new > -1e-5 * size), np.abs(new), new)
            active = active[np.abs(new - old).max(axis=0) > CONVERGED * size]
            if not active.size:
                break
        values[:, active] = np.nan
        panels.append(restored(values[:-1], power))
        start = values[-1]
    return _joined(panels, forward), restored(start, power)


def _leaving_power(rate: Callable[..., Array], start: Array, arrays: list[Array]) -> Array:
    """1 − β where the stock starts at 0 and its rate is like I^β there, and 1 elsewhere.

    That power of the stock leaves 0 at a finite pace, which iteration can follow.
    """
    pace, *inputs = arrays
    at_zero, near, far = (rate(np.full(len(start), x), *inputs) for x in (0.0, 1e-120, 1e-100))
    exponent = np.log(far / near) / np.log(1e20)
    leaves = (start == 0) & (at_zero == 0) & (pace * far > 0) & (exponent < 0.999)
    return np.where(leaves, 1 - exponent, 1.0)
