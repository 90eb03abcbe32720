"""Checks parameters against a model, for many cases at once."""

from collections.abc import Collection

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError
from fuzzyenoq.modelling.declarations import Parameter
from fuzzyenoq.modelling.model import Model


def is_optional(model: Model, parameter: Parameter) -> bool:
    """Whether the parameter may have no value: it has no effect, or the model derives it."""
    derived = type(model).default_limits is not Model.default_limits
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


def parameter_faults(model: Model, lowest: Values, highest: Values) -> Array:
    """The first fault of each case over the range from `lowest` to `highest`; '' if none.

    NaN stands for an absent value, which only an optional parameter may have.
    """
    faults = np.full(len(next(iter(lowest.values()))), "", dtype=object)
    clean = np.ones(len(faults), dtype=bool)

    def shown(name: str, case: np.intp) -> str:
        low, high = lowest[name][case], highest[name][case]
        return f"{name} = {low:.10g}" + (f" to {high:.10g}" if high > low else "")

    for parameter in (each for each in model.parameters if each.name in lowest):
        low, high = lowest[parameter.name], highest[parameter.name]
        valid = parameter.admits(low) & parameter.admits(high)
        if parameter.integer:
            valid &= low == high
        if is_optional(model, parameter):
            valid |= np.isnan(low)
        for case in np.flatnonzero(clean & ~valid):
            faults[case] = f"{shown(parameter.name, case)}: must be {parameter.domain}."
        clean &= valid
    for rule in model.orderings():
        if rule.larger in lowest and rule.smaller in highest:
            broken = lowest[rule.larger] <= highest[rule.smaller]
            for case in np.flatnonzero(clean & broken):
                faults[case] = (
                    f"{shown(rule.larger, case)} must be above {shown(rule.smaller, case)} "
                    f"throughout, because {rule.reason}."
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
