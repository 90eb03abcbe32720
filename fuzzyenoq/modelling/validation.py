"""Checks parameters against a model, for many cases at once."""

from collections.abc import Collection, Iterator
from itertools import islice, product

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError
from fuzzyenoq.modelling.declarations import Parameter
from fuzzyenoq.modelling.derived import Derived, completed
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.transforms.moving_points import MovingPoints
from fuzzyenoq.modelling.transforms.point_checks import point_faults
from fuzzyenoq.modelling.transforms.transformed import untransformed

# Derived parameters are checked on about this many points of the free ones' box.
LATTICE_POINTS = 256


def is_optional(model: Model, parameter: Parameter) -> bool:
    """Whether the parameter may have no value: it has no effect, or the model derives it."""
    derived = type(untransformed(model)).default_limits is not Model.default_limits
    return parameter.name in model.unused_parameters() or (
        derived and parameter.name in model.limit_names
    )


def require_parameters(model: Model, given: Collection[str]) -> None:
    missing = [
        f"{parameter.name} is missing: add it ({parameter.description or parameter.domain}). "
        f"{parameter.origin}".strip()
        for parameter in model.parameters
        if parameter.name not in given
        and parameter.default is None
        and not is_optional(model, parameter)
    ]
    if missing:
        raise InputError("\n".join(missing))


def parameter_faults(
    model: Model, modes: Values, lowest: Values | None = None, highest: Values | None = None
) -> Array:
    """The first fault of each case over the range from `lowest` to `highest`; '' if none.

    NaN stands for an absent value, which only an optional parameter may have.
    """
    lowest, highest = lowest or modes, highest or modes
    faults = _direct_faults(model, modes, lowest, highest)
    if isinstance(model, MovingPoints):
        return np.where(faults == "", _moving_faults(model, modes, lowest, highest), faults)
    if isinstance(model, Derived):
        whole = model.complete(modes)
        for point in _lattice(model, lowest, highest):
            ends = (model.complete({**each, **point}) for each in (lowest, highest))
            found = _direct_faults(model.base, whole, *ends)
            for case in np.flatnonzero((faults == "") & (found != "")):
                place = ", ".join(f"{name} = {each[case]:.6g}" for name, each in point.items())
                faults[case] = f"{found[case]} The formulas give that at {place}."
    return faults


def _moving_faults(model: MovingPoints, modes: Values, lowest: Values, highest: Values) -> Array:
    """Those of the points, and of the values that they take. They need all the parameters."""
    names = {each.name for each in model.parameters} - model.unused_parameters()
    if model.recipe.held or not names <= modes.keys():
        return parameter_faults(model.base, modes, lowest, highest)
    faults, least, greatest = point_faults(model, modes)
    middle = {name: (least[name] + greatest[name]) / 2 for name in least}
    ends = {**modes, **middle}, {**lowest, **least}, {**highest, **greatest}
    tried = np.isfinite(list(middle.values())).all(axis=0)
    return np.where((faults == "") & tried, parameter_faults(model.base, *ends), faults)


def _lattice(model: Derived, lowest: Values, highest: Values) -> Iterator[Values]:
    """Values of the parameters that the formulas use: the corners, and more if they are few."""
    used = {name: lowest[name] for name in model.derivation.inputs if name in lowest}
    moving = [name for name in used if (highest[name] > lowest[name]).any()]
    ticks = max(2, min(9, int(LATTICE_POINTS ** (1 / max(len(moving), 1)))))
    rows = np.array(
        list(islice(product(np.linspace(0, 1, ticks), repeat=len(moving)), LATTICE_POINTS))
    )
    if ticks ** len(moving) > LATTICE_POINTS:
        rows = np.random.default_rng(0).integers(0, 2, rows.shape)
    for row in rows:
        shares = zip(moving, row, strict=True)
        yield used | {n: (1 - share) * lowest[n] + share * highest[n] for n, share in shares}


def _direct_faults(model: Model, modes: Values, lowest: Values, highest: Values) -> Array:
    faults = np.full(len(next(iter(lowest.values()))), "", dtype=object)
    clean = np.ones(len(faults), dtype=bool)

    def shown(name: str, case: np.intp) -> str:
        low, high = lowest[name][case], highest[name][case]
        return f"{name} = {low:.10g}" + (f" to {high:.10g}" if high > low else "")

    for parameter in (each for each in model.parameters if each.name in lowest):
        low, high = lowest[parameter.name], highest[parameter.name]
        if (
            low.size == 1
            and not parameter.integer
            and parameter.low < low.item() <= high.item() < parameter.high
        ):
            continue  # a short cut, for the thousands of parameters that items can have
        valid = parameter.admits(low) & parameter.admits(high)
        if parameter.integer:
            valid &= low == high
        if is_optional(model, parameter):
            valid |= np.isnan(low)
        for case in np.flatnonzero(clean & ~valid):
            faults[case] = f"{shown(parameter.name, case)}: must be {parameter.domain}."
            if parameter.at_low and modes[parameter.name][case] == parameter.low:
                faults[case] += f" {parameter.at_low}"
        clean &= valid
    for rule in model.orderings():
        if rule.larger in lowest and rule.smaller in highest:
            broken = modes[rule.larger] <= modes[rule.smaller]
            if rule.throughout:
                broken = lowest[rule.larger] <= highest[rule.smaller]
            where = "throughout" if rule.throughout else "at their most plausible values"
            for case in np.flatnonzero(clean & broken):
                faults[case] = (
                    f"{shown(rule.larger, case)} must be above {shown(rule.smaller, case)} "
                    f"{where}, because {rule.reason}."
                )
            clean &= ~broken
    return faults


def with_defaults(model: Model, parameters: Values) -> dict[str, Array]:
    """Add the default of each absent parameter, and derive each limit that is absent or NaN."""
    size = len(next(iter(parameters.values())))
    complete = dict(parameters)
    for parameter in model.parameters:
        if parameter.default is not None:
            complete.setdefault(parameter.name, np.full(size, parameter.default))
    with np.errstate(all="ignore"):
        for name, derived in model.default_limits(complete).items():
            given = complete.get(name, np.full(size, np.nan))
            complete[name] = np.where(np.isnan(given), derived, given)
    return complete


def overlaps(model: Model, lowest: Values, highest: Values) -> dict[str, Array]:
    """A sentence for each ordering that may fail away from the modes, with the cases that do."""
    points = list(_lattice(model, lowest, highest)) if isinstance(model, Derived) else [{}]
    found: dict[str, Array] = {}
    for rule in (each for each in untransformed(model).orderings() if each.overlap):
        text = rule.overlap
        for point in points:
            low, high = (completed(model, {**each, **point}) for each in (lowest, highest))
            if rule.larger in low and rule.smaller in high:
                found[text] = found.get(text, False) | (low[rule.larger] <= high[rule.smaller])
    return found
