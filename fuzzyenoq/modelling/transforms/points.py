"""The points of fuzzy numbers as formulas, and the variable over which they are averaged."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from fuzzyenoq.errors import InputError
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.plain import PlainFormulas
from fuzzyenoq.formula.tree import Formula
from fuzzyenoq.fuzzy.number import FuzzyNumber
from fuzzyenoq.kernel.expressions import ONE, ZERO, Expression, substituted, symbol
from fuzzyenoq.modelling.declarations import Parameter
from fuzzyenoq.modelling.model import Model

# The variable of the average is from + SHARE·(to − from) + STEP. An average over whole numbers
# tries STEP_COUNT steps, and gives no weight to those beyond `to`. No user's name has a space.
SHARE, STEP, STEP_COUNT = "share of the average", "step of the average", "steps of the average"
AVERAGE_DATA = {SHARE: 0.5, STEP: 0.0, STEP_COUNT: 0.0}
"""Their values outside the average."""
VARIABLE, FROM, TO = "the variable of the average", "average.from", "average.to"


class MovingNumber(NamedTuple):
    name: str
    texts: tuple[str, ...]
    """The formula of each point. With layers, those of all the layers follow each other."""
    positions: tuple[FuzzyNumber, ...]
    """For each layer, the fuzzy number whose points are the places of its own in `texts`."""
    kind: str = ""
    """Of a layered number."""

    @property
    def centre(self) -> float:
        return self.positions[0].mode


class Average(NamedTuple):
    over: str
    start: str
    stop: str
    integer: bool


class Points(NamedTuple):
    numbers: tuple[MovingNumber, ...]
    average: Average | None
    definitions: tuple[tuple[str, str], ...]
    """The derived parameters and named formulas that the points may use."""
    e_is_defined: bool

    def of(self, name: str) -> MovingNumber:
        return next(each for each in self.numbers if each.name == name)


class PointFormulas:
    """As expressions of the crisp parameters, the decisions, SHARE and STEP."""

    def __init__(self, recipe: Points, original: type[Model]) -> None:
        formulas = dict(_written(recipe))
        known = dict(recipe.definitions)
        waiting = list(formulas.values())
        while waiting:
            for name in waiting.pop().names & known.keys() - formulas.keys():
                formulas[name] = parse(name, known[name])
                waiting.append(formulas[name])
        plain = PlainFormulas(formulas, e_is_defined=recipe.e_is_defined)
        self.inputs = {name: each for name, each in plain.inputs.items() if name != VARIABLE}
        self._check(recipe, original, plain)
        own = plain.expressions
        self.ends = (own[FROM], own[TO]) if recipe.average else (ZERO, ZERO)
        self.variable, self.weight = self._averaged(recipe.average)
        self.points = {
            each.name: substituted(
                [own[f"{each.name}[{place + 1}]"] for place in range(len(each.texts))],
                {VARIABLE: self.variable},
            )
            for each in recipe.numbers
        }
        self.modes = {each.name: self._mode(each) for each in recipe.numbers}

    def _mode(self, number: MovingNumber) -> Expression:
        low, high = (self.points[number.name][round(end)] for end in number.positions[0].core)
        return low if low is high else 0.5 * (low + high)

    def _averaged(self, average: Average | None) -> tuple[Expression, Expression]:
        start, stop = self.ends
        variable = start + symbol(SHARE) * (stop - start)
        if not (average and average.integer):
            return variable, ONE
        count, steps = stop - start + 1, symbol(STEP_COUNT)
        weight = steps * (count - symbol(STEP)).clip(0.0, 1.0) / count
        return (variable + symbol(STEP)).apply("min", stop), steps.choose(weight, 1.0)

    def _check(self, recipe: Points, original: type[Model], plain: PlainFormulas) -> None:
        if not plain.are_exact:
            raise InputError("the points of a fuzzy number may not hold an integral or a mean.")
        results = {"objective", "order_quantity", *(each.name for each in original.unknowns)}
        for name, (formula, tree) in self.inputs.items():
            if name in results:
                message = f"{name} is a result. Use only crisp parameters and decisions here."
                raise formula.error(tree, message)
        if average := recipe.average:
            taken = set(_own_names(original))
            if average.over in taken | dict(recipe.definitions).keys():
                raise InputError(
                    f"average.over: the model uses the name {average.over} too. Choose another."
                )
            if VARIABLE in plain.uses[FROM] | plain.uses[TO]:
                raise InputError(f"average: from and to may not use {average.over} itself.")
            if VARIABLE not in plain.inputs:
                raise InputError(f"average.over: no point of a fuzzy number uses {average.over}.")

    def further_parameters(self, original: type[Model]) -> Iterator[Parameter]:
        own = _own_names(original)
        for name, (formula, tree) in self.inputs.items():
            if name not in own:
                advice = "To average over it, name it under [vagueness], in `average`. "
                yield Parameter(name, low=-inf, origin=advice + formula.use_of(tree, own))


def _own_names(model: type[Model]) -> list[str]:
    return [*(each.name for each in model.parameters), *(each.name for each in model.decisions)]


def _written(recipe: Points) -> Iterator[tuple[str, Formula]]:
    texts = {
        f"{each.name}[{place}]": text
        for each in recipe.numbers
        for place, text in enumerate(each.texts, start=1)
    }
    if recipe.average:
        texts |= {FROM: recipe.average.start, TO: recipe.average.stop}
    # Renamed, since papers often average over t, which in a formula is the time in the cycle.
    renaming = {recipe.average.over: VARIABLE} if recipe.average else {}
    for key, text in texts.items():
        formula = parse(key, text)
        yield key, replace(formula, tree=formula.tree.renamed(renaming))
