"""Tells a model's author what would make its results wrong."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.errors import InputError
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import outcomes
from fuzzyenoq.modelling.rules import constraints_of, end_at, is_broken, placement_order, slacks

CASES = 12
TRIALS = 200
NOT_VECTORISED = (
    "terms() is not vectorised: {}. Use NumPy's elementwise functions (np.where, np.minimum, "
    "np.exp) in place of if, min and math.exp, and never sum or index across the arguments."
)


def model_faults(model: Model, parameters: Values) -> list[str]:
    """Try the model on cases at these parameters, all over its bounds."""
    cases = {name: np.repeat(value, CASES) for name, value in parameters.items()}
    with np.errstate(all="ignore"):
        try:
            policy, inside = _random_policies(model, cases)
        except InputError as error:
            return [str(error)]
        return list(dict.fromkeys(_term_faults(model, cases, policy, inside)))


def _random_policies(model: Model, cases: Values) -> tuple[Values, Array]:
    """Policies all over the bounds, and which of them are feasible."""
    random = np.random.default_rng(0)
    policy: dict[str, Array] = {}
    inside = np.ones((TRIALS, CASES), dtype=bool)
    with _blaming("bounds()", "It must take arrays, and give (low, high) for every decision."):
        bounds = model.bounds(cases)
        for decision in placement_order(model, cases):
            low, high = (end_at(end, policy) for end in bounds[decision.name])
            if not np.all(np.isfinite(high - low) | ~inside):
                raise InputError(f"bounds() must give finite bounds for {decision.name}.")
            if np.ndim(high - low) < 2 and np.any(low > high):
                raise InputError(
                    f"bounds() leaves no feasible policy: the lower bound of {decision.name} is "
                    "above its upper bound."
                )
            inside &= low <= high
            policy[decision.name] = low + (high - low) * random.uniform(1e-6, 1, inside.shape)
    with _blaming("constraints() or borders()", "Each must take arrays, and give a list."):
        slacks(model.borders(cases, policy))
        for rule in constraints_of(model, cases, policy):
            inside &= ~is_broken(rule)
    return policy, inside


@contextmanager
def _blaming(method: str, mend: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{method} failed with {type(error).__name__}: {error}. {mend}") from None


def _term_faults(model: Model, cases: Values, policy: Values, inside: Array) -> Iterator[str]:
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
        for place in np.argwhere(np.isnan(values) & inside & ~overflowing)[:1]:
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
