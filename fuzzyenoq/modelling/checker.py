"""Tells a model's author what would make its results wrong."""

from collections.abc import Callable, Iterator

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.modelling.declarations import Region
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import outcomes
from fuzzyenoq.solver.box import Box

CASES = 12
TRIALS = 200
NOT_VECTORISED = (
    "terms() is not vectorised: {}. Use NumPy's elementwise functions (np.where, np.minimum, "
    "np.exp) in place of if, min and math.exp, and never sum or index across the arguments."
)


def model_faults(model: Model, parameters: Values) -> list[str]:
    """Try the model on cases at these parameters, all over its bounds."""
    cases = {name: np.repeat(value, CASES) for name, value in parameters.items()}
    try:
        with np.errstate(all="ignore"):
            regions = [each for each in model.regions(cases, cases) if np.all(each.applies)]
    except Exception as error:
        return [
            f"bounds() failed with {type(error).__name__}: {error}. It must take arrays, and give "
            "(low, high) for every decision."
        ]
    if not regions:
        return ["bounds() leaves no feasible policy: a lower bound is above its upper bound."]
    with np.errstate(all="ignore"):
        faults = [fault for region in regions for fault in _region_faults(model, cases, region)]
    return list(dict.fromkeys(faults))


def _region_faults(model: Model, cases: Values, region: Region) -> Iterator[str]:
    for name, axis in region.axes.items():
        if not np.all(np.isfinite(axis.high - axis.low)):
            yield f"bounds() must give finite bounds for {name}."
            return
    constants = {name: np.asarray(value) for name, value in region.constants.items()}
    box = Box.of(lambda _: np.zeros(1), constants, region.axes, CASES, cost=1)
    unit = np.random.default_rng(0).uniform(1e-6, 1, (len(region.axes), TRIALS, CASES))
    placed = region.policy(box.variables(unit))
    policy = {name: np.broadcast_to(placed[name], unit.shape[1:]) for name in model.decision_names}
    try:
        together = outcomes(model, cases, policy)
        rows = {name: values[0] for name, values in policy.items()}
        alone = [
            outcomes(model, select(cases, slice(1)), select(rows, slice(i, i + 1)))
            for i in range(CASES)
        ]
    except KeyError as error:
        yield f"terms() must return order_quantity and use declared names: {error} is missing."
        return
    except Exception as error:
        yield NOT_VECTORISED.format(f"arrays raise {type(error).__name__}: {error}")
        return
    for name in (name for name in together if name != "objective"):
        values = together[name]
        # Overflow far from the optimum is harmless, and leaves other terms huge or infinite.
        overflowing = np.any([np.abs(each) > 1e150 for each in together.values()], axis=0)
        for place in np.argwhere(np.isnan(values) & ~overflowing)[:1]:
            where = ", ".join(f"{key} = {each[*place]:.6g}" for key, each in policy.items())
            yield f"{name} is NaN inside the bounds, at {where}. Mend the formula or the bounds."
        single = np.concatenate([each[name].ravel()[:1] for each in alone])
        if not np.allclose(single, values[0], rtol=1e-9, atol=0, equal_nan=True):
            yield NOT_VECTORISED.format(f"{name} of one case changes with the other cases")
    yield from _linearity_faults(model, cases, lambda moved: model.loss(moved, policy))


def _linearity_faults(
    model: Model, cases: Values, loss: Callable[[Values], Array]
) -> Iterator[str]:
    linear = [each.name for each in model.parameters if each.linear and each.name in cases]
    low, middle, high = (
        loss({**cases, **{name: cases[name] + step * (abs(cases[name]) + 1e-3) for name in linear}})
        for step in (0.0, 0.2, 0.4)
    )
    if (np.abs(low - 2 * middle + high) > 1e-7 * (np.abs(low) + np.abs(high))).any():
        yield f"the objective is not jointly linear in {', '.join(linear)}: remove linear=True."
