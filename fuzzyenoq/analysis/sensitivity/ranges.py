"""What each parameter varies over in a sensitivity analysis, kept inside the valid domain."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fuzzyenoq.analysis.problem import Problem, check_values
from fuzzyenoq.analysis.result import listing
from fuzzyenoq.analysis.settings import SensitivitySettings
from fuzzyenoq.errors import InputError, located, unknown
from fuzzyenoq.fuzzy.number import FuzzyNumber, is_vague

# A narrowed spread may use this share of the room between two ordered parameters.
ROOM_USED = 0.9


@dataclass(frozen=True)
class Ranges:
    numbers: dict[str, FuzzyNumber]
    origins: dict[str, str]
    """For each parameter: `fuzzy`, `range` or `spread`."""
    notes: tuple[str, ...]


def choose_ranges(problem: Problem, settings: SensitivitySettings) -> Ranges:
    model = problem.model
    _check_names(problem, "ranges", settings.ranges)
    _check_names(problem, "parameters", settings.parameters or ())
    written = {}
    for name, ends in settings.ranges.items():
        with located(f"ranges.{name} = {list(ends)}:"):
            written[name] = FuzzyNumber.interval(*ends)

    asked = settings.parameters or [*written, *problem.vague]
    numbers, origins, notes = {}, {}, []
    for parameter in model.parameters:
        name = parameter.name
        by_default = not (settings.parameters or parameter.integer or name in model.limit_names)
        if name not in problem.parameters or not (name in asked or by_default):
            continue
        if name in model.unused_parameters():
            if name in asked:
                notes.append(f"{name} has no effect under these options, and is not varied.")
        elif name in written:
            numbers[name], origins[name] = written[name], "range"
        elif name in problem.vague:
            numbers[name], origins[name] = problem.vague[name], "fuzzy"
        else:
            mode = problem.parameters[name].mode
            ends = mode - abs(mode) * settings.spread, mode + abs(mode) * settings.spread
            numbers[name], origins[name] = FuzzyNumber.interval(*ends), "spread"

    crisp = dict(problem.crisp().parameters)
    with located("ranges:"):
        check_values(
            model, crisp | {n: each for n, each in numbers.items() if origins[n] != "spread"}
        )
    narrowed = _narrowed(problem, crisp | numbers, [n for n in numbers if origins[n] == "spread"])
    notes += [
        "The spread of {} was narrowed to {:.6g} to {:.6g}, to stay valid.".format(
            n, *narrowed[n].support
        )
        for n in numbers
        if narrowed[n] != numbers[n]
    ]
    varied = {name: narrowed[name] for name in numbers if is_vague(narrowed[name])}
    if not varied:
        raise InputError("no parameter varies: set spread above 0, give ranges, or make one fuzzy.")
    # A range of no width still moves its parameter away from the study's value.
    for name in written.keys() & numbers.keys() - varied.keys():
        raise InputError(f"ranges.{name}: low must be below high. To hold it, use `parameters`.")
    if (still := [name for name in numbers if name not in varied]) and settings.spread:
        notes.append(
            f"A spread leaves 0 at 0, so these are not varied: {listing(still)}. Give ranges."
        )
    if ignored := [name for name in written if name not in asked]:
        notes.append(
            f"These have ranges but are not in `parameters`, and stay fixed: {listing(ignored)}."
        )
    if fuzzy := [name for name in varied if origins[name] == "fuzzy"]:
        notes.append(
            f"Fuzzy parameters ({listing(fuzzy)}) are sampled from their normalised membership. "
            "That is a probabilistic reading of them, which the vagueness analysis does not need."
        )
    return Ranges(varied, {name: origins[name] for name in varied}, tuple(notes))


def _check_names(problem: Problem, key: str, names: Iterable[str]) -> None:
    integers = [parameter.name for parameter in problem.model.parameters if parameter.integer]
    for name in names:
        if name not in problem.parameters:
            raise InputError(f"{key}: {unknown('parameter', name, problem.parameters)}")
        if name in integers:
            raise InputError(f"{key}: {name} is a whole number and cannot be varied; remove it.")


def _narrowed(
    problem: Problem, numbers: dict[str, FuzzyNumber], adjustable: list[str]
) -> dict[str, FuzzyNumber]:
    """Cut the `adjustable` intervals back to each parameter's domain and the orderings."""
    ends = {name: np.array(number.support) for name, number in numbers.items()}
    for parameter in (each for each in problem.model.parameters if each.name in adjustable):
        floor, mode = parameter.low, problem.parameters[parameter.name].mode
        floor = mode - ROOM_USED * (mode - floor) if parameter.positive and floor else floor
        ends[parameter.name] = np.clip(ends[parameter.name], floor, parameter.high)
    for rule in problem.model.orderings():
        if rule.larger not in ends or rule.smaller not in ends:
            continue
        sides = ((rule.larger, 0), (rule.smaller, 1))
        top, bottom = (
            problem.parameters[name].mode if name in adjustable else ends[name][side]
            for name, side in sides
        )
        used = (top - ends[rule.larger][0]) + (ends[rule.smaller][1] - bottom)
        if used >= (top - bottom) * (1 - 1e-9):
            for (name, side), anchor in zip(sides, (top, bottom), strict=True):
                share = ROOM_USED * (top - bottom) / used
                ends[name][side] = anchor + share * (ends[name][side] - anchor)
    return numbers | {name: FuzzyNumber.interval(*ends[name]) for name in adjustable}
