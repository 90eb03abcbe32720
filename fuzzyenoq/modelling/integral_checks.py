"""Checks that one quadrature rule computes a model's integrals accurately under all policies.

This is the one assumption behind a proof: where intervals show an integrand smooth and without a
peak, two rules that agree are accurate.
"""

from functools import lru_cache

from fuzzyenoq.arrays import Array
from fuzzyenoq.kernel.probes import AllProbes, Probes
from fuzzyenoq.kernel.quadrature import fewest_nodes
from fuzzyenoq.kernel.smoothness import Smoothness, in_shares
from fuzzyenoq.modelling.coordinates import Coordinates
from fuzzyenoq.modelling.posing import Posed, can_swap, free_probes
from fuzzyenoq.modelling.tasks import varying_names


def is_smooth(posed: Posed, level: int) -> Array:
    """The cases in which no policy or fuzzy value brings a peak or a switch between the nodes.

    The breakpoints serve the probes that stay in place. The others are checked by intervals.
    """
    task, smooth = posed.task, posed.breakpoints_cover_all_policies.copy()
    probes = posed.model.probes(posed.resolution)
    if probes.is_empty:
        return smooth
    lowest, highest = task.supports or ({}, {})
    fuzzy = varying_names(lowest, highest)
    if fuzzy and not can_swap(task.model):
        return smooth & False
    probes = free_probes(task.model, posed.resolution) if fuzzy else probes
    checks = _checks(probes, posed.coordinates, fuzzy)
    if checks is None:
        return smooth & False
    problem = posed.base
    ends = problem.low[:, : task.cases], problem.high[:, : task.cases]
    box = dict(zip(posed.coordinates.variables, zip(*ends, strict=True), strict=True))
    box |= {name: (lowest[name], highest[name]) for name in fuzzy}
    inputs = {name: each[0] if each.ndim > 1 else each for name, each in posed.data.items()}
    for check in checks:
        smooth &= check.holds(inputs, task.cases, box, fewest_nodes(level))
    return smooth


@lru_cache(maxsize=64)
def _checks(
    probes: AllProbes, coordinates: Coordinates, fuzzy: frozenset[str]
) -> list[Smoothness] | None:
    """None if a switch on a tabulated value moves, since intervals cannot follow that."""
    decisions = frozenset(coordinates.names)
    moving = decisions | fuzzy
    for each in probes.tabulated:
        if any(not moving.isdisjoint(part.symbols) for part in (each.times, *each.gaps)):
            return None
    parts = (
        each.moved_by(decisions) if each.cut_once else _moving_part(each, decisions, moving)
        for each in probes.spans
    )
    return [
        Smoothness(in_shares(each).changed(coordinates.in_variables))
        for each in parts
        if not each.is_empty
    ]


def _moving_part(probes: Probes, decisions: frozenset[str], moving: frozenset[str]) -> Probes:
    """A proof follows the cut at a crossing only if a decision moves that crossing."""
    part = probes.moved_by(moving | probes.outer_times)
    switches = tuple(
        each._replace(has_own_cut=each.has_own_cut and not decisions.isdisjoint(each.gap.symbols))
        for each in part.switches
    )
    return Probes(part.limits, part.curves, switches, part.weight)
