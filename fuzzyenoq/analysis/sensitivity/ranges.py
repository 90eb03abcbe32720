"""What each parameter varies over in a sensitivity analysis, kept inside the valid domain."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from fuzzyenoq.analysis.problem import FuzzyProblem, check_values
from fuzzyenoq.analysis.result import listing
from fuzzyenoq.analysis.sensitivity.inputs import Input, Random, named_distribution
from fuzzyenoq.analysis.sensitivity.items import by_parameter
from fuzzyenoq.analysis.settings import SensitivitySettings
from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError, located, unknown
from fuzzyenoq.fuzzy.number import FuzzyNumber, is_vague
from fuzzyenoq.modelling.derived import Derived
from fuzzyenoq.modelling.transforms.points import AVERAGE_DATA
from fuzzyenoq.modelling.validation import parameter_faults

# A narrowed spread may use this share of the room between two ordered parameters.
ROOM_USED = 0.9
MOST_HALVINGS = 10


@dataclass(frozen=True)
class Ranges:
    inputs: dict[str, Input]
    origins: dict[str, str]
    """For each parameter: `fuzzy`, `range`, `spread` or `distribution`."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @property
    def numbers(self) -> dict[str, FuzzyNumber]:
        """Each input's support."""
        return {name: FuzzyNumber.interval(*each.support) for name, each in self.inputs.items()}


def choose_ranges(problem: FuzzyProblem, settings: SensitivitySettings) -> Ranges:
    model = problem.model
    _check_names(problem, "ranges", settings.ranges)
    _check_names(
        problem, "parameters", set(settings.parameters or ()) - set(settings.distributions)
    )
    written = {}
    for name, ends in settings.ranges.items():
        with located(f"ranges.{name} = {list(ends)}:"):
            written[name] = FuzzyNumber.interval(*ends)

    random, notes = _distributions(problem, settings, written)
    # Validity depends on a distribution's support and middle alone.
    written |= {
        name: FuzzyNumber.triangular(*each.quantile(np.array([0, 0.5, 1])))
        for name, each in random.items()
    }
    asked = set(settings.parameters or [*written, *problem.vague])
    numbers, origins = {}, {}
    for parameter in model.parameters:
        name = parameter.name
        by_default = not (settings.parameters or parameter.integer or name in model.limit_names)
        if (
            name in AVERAGE_DATA
            or name not in problem.parameters
            or not (name in asked or by_default)
        ):
            continue
        if name in model.unused_parameters():
            if name in asked:
                notes.append(f"{name} has no effect under these options, and is not varied.")
        elif name in written:
            numbers[name], origins[name] = (
                written[name],
                "distribution" if name in random else "range",
            )
        elif name in problem.vague:
            numbers[name], origins[name] = problem.vague[name], "fuzzy"
        else:
            mode = problem.parameters[name].mode
            ends = mode - abs(mode) * settings.spread, mode + abs(mode) * settings.spread
            numbers[name], origins[name] = FuzzyNumber.interval(*ends), "spread"

    crisp = dict(problem.crisp().parameters)
    # A whole number's distribution has been checked already, and its range would be refused.
    integers = _integers(problem)
    crisp |= {n: x for n, x in numbers.items() if origins[n] != "spread" and n not in integers}
    with located("distributions and ranges:" if random else "ranges:"):
        check_values(model, crisp)
    adjustable = [name for name in numbers if origins[name] == "spread"]
    narrowed = numbers | _narrowed(problem, crisp | {n: numbers[n] for n in adjustable}, adjustable)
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
        raise InputError(
            f"{origins[name]}s.{name}: low must be below high. To hold it, use `parameters`."
        )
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
            f"Fuzzy parameters ({listing(list(by_parameter(fuzzy)))}) are sampled from their "
            "normalised membership. That is a probabilistic reading of them, which the vagueness "
            "analysis does not need."
        )
    inputs: dict[str, Input] = {name: random.get(name, each) for name, each in varied.items()}
    warnings = tuple(_far_from_the_study(problem, random))
    return Ranges(inputs, {name: origins[name] for name in varied}, tuple(notes), warnings)


def _far_from_the_study(problem: FuzzyProblem, random: Mapping[str, Random]) -> Iterator[str]:
    """SciPy's arguments are often not what they seem, and the draws then miss the study's value."""
    for name in (name for name in random if name in problem.parameters):
        low, high = random[name].quantile(np.array([0.001, 0.999]))
        mode, slack = problem.parameters[name].mode, 0.01 * (high - low)
        family = getattr(getattr(random[name].distribution, "dist", None), "name", "")
        is_standardised = family in ("truncnorm", "truncexpon")
        if not low - slack <= mode <= high + slack:
            yield (
                f"distributions.{name} draws values from {low:.4g} to {high:.4g}, but the study "
                f"has {name} = {mode:.6g}. Check its arguments against scipy.stats."
                + f" The limits of {family} are counted from loc, in units of scale."
                * is_standardised
            )


def _distributions(
    problem: FuzzyProblem, settings: SensitivitySettings, ranges: Mapping[str, FuzzyNumber]
) -> tuple[dict[str, Random], list[str]]:
    """Each truncated to its parameter's valid range, with a note of what that removed."""
    random, notes, others = dict[str, Random](), [], {**problem.parameters, **ranges}
    _check_names(problem, "distributions", settings.distributions.keys() - _integers(problem))
    for parameter in (x for x in problem.model.parameters if x.name in settings.distributions):
        name = parameter.name
        with located(f"distributions.{name}:"):
            if name in ranges:
                raise InputError("it has a range too: keep one.")
            whole = named_distribution(settings.distributions[name])
            if parameter.integer and not (whole.is_discrete and whole.support[0].is_integer()):
                raise InputError("it is a whole number, so it needs a discrete distribution.")
            low = parameter.low if parameter.positive else np.nextafter(parameter.low, -np.inf)
            high = parameter.high
            for rule in (each for each in problem.model.orderings() if each.throughout):
                if rule.larger == name and rule.smaller in others:
                    low = max(low, (random.get(rule.smaller) or others[rule.smaller]).support[1])
                if rule.smaller == name and rule.larger in others:
                    top = (random.get(rule.larger) or others[rule.larger]).support[0]
                    high = min(high, np.nextafter(top, -np.inf))
            random[name] = each = whole.between(low, high)
        if (removed := 1 - (each.last - each.first)) > 1e-9:
            notes.append(
                f"The distribution of {name} was truncated to its valid range, which removed "
                f"{100 * removed:.3g}% of its mass."
            )
    return random, notes


def _integers(problem: FuzzyProblem) -> set[str]:
    return {parameter.name for parameter in problem.model.parameters if parameter.integer}


def _check_names(problem: FuzzyProblem, key: str, names: Iterable[str]) -> None:
    integers = _integers(problem)
    for name in names:
        if isinstance(problem.model, Derived) and name in problem.model.derivation.uses:
            raise InputError(f"{key}: {name} is derived. Name the parameters of its formula.")
        if name not in problem.parameters:
            raise InputError(f"{key}: {unknown('parameter', name, problem.parameters)}")
        if name in integers:
            raise InputError(f"{key}: {name} is a whole number and cannot be varied; remove it.")


def _narrowed(
    problem: FuzzyProblem, numbers: dict[str, FuzzyNumber], adjustable: list[str]
) -> dict[str, FuzzyNumber]:
    """Cut the `adjustable` intervals back to each parameter's domain and the orderings."""
    ends, own = {name: np.array(x.support) for name, x in numbers.items()}, set(adjustable)
    for parameter in (each for each in problem.model.parameters if each.name in own):
        floor, mode = parameter.low, problem.parameters[parameter.name].mode
        floor = mode - ROOM_USED * (mode - floor) if parameter.positive and floor else floor
        ends[parameter.name] = np.clip(ends[parameter.name], floor, parameter.high)
    for rule in problem.model.orderings():
        # Two parameters that may overlap are kept apart only if both are ours to adjust.
        present = ends if rule.throughout else adjustable
        if rule.larger not in present or rule.smaller not in present:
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
    if isinstance(problem.model, Derived):
        _narrow_for_formulas(problem, problem.model, ends, adjustable)
    return {name: FuzzyNumber.interval(*ends[name]) for name in adjustable}


def _narrow_for_formulas(
    problem: FuzzyProblem, model: Derived, ends: dict[str, Array], adjustable: list[str]
) -> None:
    """Halve the spreads that feed derived parameters, until those stay valid too."""
    for attempt in range(MOST_HALVINGS + 1):
        sides = ({name: each[side, None] for name, each in ends.items()} for side in (0, 1))
        if not parameter_faults(model, problem.modes, *sides)[0]:
            return
        share = 0.5 if attempt < MOST_HALVINGS else 0.0
        for name in (name for name in adjustable if name in model.derivation.inputs):
            ends[name] = problem.modes[name] + share * (ends[name] - problem.modes[name])
