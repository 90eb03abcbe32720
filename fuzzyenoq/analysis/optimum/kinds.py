"""From fuzzy parameters of any kind, and a study's settings, to the cases that are solved."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fuzzyenoq.analysis.optimum.blended_cases import BlendedCases
from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.analysis.settings import VaguenessSettings
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.transforms.chance import Certainty, ChanceConstrained, cut_names
from fuzzyenoq.modelling.transforms.moving_points import moving_part, position_name
from fuzzyenoq.modelling.transforms.point_checks import most_steps
from fuzzyenoq.modelling.transforms.points import SHARE
from fuzzyenoq.modelling.transforms.transformed import transformed


def cases_of(
    model: Model,
    modes: Values,
    layers: Sequence[dict[str, Cuts]],
    settings: VaguenessSettings,
    degrees: Array | None = None,
) -> FuzzyCases:
    """All layers have the same parameters, on the same levels.

    `degrees` replace the study's degree of necessity or possibility, case by case.
    """
    vague, (measure, degree) = layers[0], settings.certainty
    count, moving = len(next(iter(modes.values()))), moving_part(model)
    if vague and (len(layers) > 1 or degrees is not None or (measure, degree) != ("necessity", 1)):
        degrees = np.full(count, degree) if degrees is None else degrees
        levels = degrees if measure == "possibility" else 1 - degrees
        modes = dict(modes)
        for number, layer in enumerate(layers):
            for name, cuts in layer.items():
                ends = cuts.at_each(np.arange(count), levels)
                modes |= zip(cut_names(name, number), ends, strict=True)
        recipe = Certainty(tuple(vague), len(layers), measure == "possibility")
        model = transformed(ChanceConstrained, model, recipe)
    vertex = settings.vertex if vague else None
    average = moving and moving.recipe.points.average
    if moving and not vague and all(SHARE not in x.symbols for x in moving.formulas.modes.values()):
        average = None
    if len(layers) == 1 and not average:
        return FuzzyCases(model, modes, vague, vertex)
    weights = np.array(settings.layer_weights or [1.0] * len(layers)) if layers[1:] else np.ones(1)
    cases = BlendedCases(
        model, modes, vague, vertex, tuple(layers[1:]), tuple((weights / weights.sum()).tolist())
    )
    if moving and average:
        steps = most_steps(moving, modes) if average.integer and count else 0
        cases = replace(cases, steps=steps, rule=None if average.integer else 0)
    return cases


def moving_cuts(cases: FuzzyCases, policy: Values) -> dict[str, Cuts]:
    """Under a policy, the cuts of each parameter whose points are formulas, for each member."""
    moving, members, found = moving_part(cases.model), cases.members, {}
    for name in moving.expressions if moving else ():
        assert moving
        position = position_name(name)
        point = np.repeat(members.modes[position][:, None], 2, axis=1)
        levels, *sides = members.vague.get(position) or Cuts(np.array([0.0, 1.0]), point, point)
        lower, upper = (
            moving.weighted_value(name, {**members.modes, position: x.T}, cases.repeated(policy))
            + 0 * x.T
            for x in sides
        )
        found[name] = Cuts(levels, lower.T, upper.T)
    return found


def defuzzified_at(cases: FuzzyCases, policy: Values, method: str) -> Values:
    """The defuzzified parameters, also those that depend on the policy."""
    moving = {
        x: cases.blend.defuzzify(cuts, method) for x, cuts in moving_cuts(cases, policy).items()
    }
    return {**cases.defuzzified(method), **moving}
