"""The [parameters] of a study: numbers of every kind, and formulas."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from reprlib import Repr
from typing import Any

import numpy as np

from fuzzyenoq.analysis.result import listing, plain
from fuzzyenoq.analysis.settings import VaguenessSettings
from fuzzyenoq.errors import InputError, located, unknown
from fuzzyenoq.formula.definitions import TIME, Supplied, is_sum_of_items, split_item
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.plain import PlainFormulas
from fuzzyenoq.formula.resolver import FUNCTIONS
from fuzzyenoq.formula.spelling import NAME, other_spellings, respelled_formula
from fuzzyenoq.formula.tree import Formula
from fuzzyenoq.fuzzy.layered import KINDS, LayeredNumber, Layers, layered_number, layers_written
from fuzzyenoq.fuzzy.number import FuzzyNumber, is_vague
from fuzzyenoq.fuzzy.values import fuzzy_value
from fuzzyenoq.modelling.derived import with_derived
from fuzzyenoq.modelling.formulas.model import FormulaModel
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.transforms.moving_points import Moving, MovingPoints, position_name
from fuzzyenoq.modelling.transforms.points import MovingNumber, Points
from fuzzyenoq.modelling.transforms.transformed import transformed


@dataclass
class Parameters:
    e_is_defined: bool
    numbers: dict[str, FuzzyNumber] = field(default_factory=dict)
    """The free ones. Of a layered number, its first layer."""
    layered: dict[str, Layers] = field(default_factory=dict)
    formulas: dict[str, Formula] = field(default_factory=dict)
    """Of the derived ones."""
    moving: dict[str, MovingNumber] = field(default_factory=dict)
    """Those whose points are formulas."""

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Parameters":
        read, faults = cls("e" in given), []
        for name, value in given.items():
            if isinstance(value, str):
                value = respelled_formula(
                    value, other_spellings(set(NAME.findall(value)) - set(FUNCTIONS), given)
                )
            try:
                read._add(name, value)
            except InputError as error:
                faults.append(str(error))
        if faults:
            raise InputError("\n".join(faults))
        kinds = {each.kind: name for name, each in read.layered.items()}
        kinds |= {each.kind: name for name, each in read.moving.items()}
        if len(named := [f"{name} is {kind}" for kind, name in kinds.items() if kind]) > 1:
            raise InputError(f"{listing(named)}. A study can have only one kind of layered number.")
        return read

    @property
    def computed(self) -> list[str]:
        return [*self.formulas, *self.moving]

    def _add(self, name: str, given: object) -> None:
        if isinstance(given, str) and self._uses_others(name, given):
            self.formulas[name] = parse(name, given)
            return
        value = self._constant(name, given)
        with located(f"{name} = {Repr().repr(given)}:"):
            kind, layers = layers_written(value) or ("", [value])
            if any(map(_has_formulas, layers)):
                if split_item(name)[1]:
                    raise InputError("an item's fuzzy number must have plain numbers as points.")
                self.moving[name] = _moving_number(name, kind, layers)
            elif kind or isinstance(value, LayeredNumber):
                own = value if isinstance(value, LayeredNumber) else layered_number(kind, layers)
                self.layered[name] = Layers(own.kind, own.numbers)
                self.numbers[name] = own.numbers[0]
            else:
                self.numbers[name] = fuzzy_value(value)

    def _uses_others(self, name: str, text: str) -> bool:
        adds_items = any(map(is_sum_of_items, parse(name, text).tree.parts()))
        return adds_items or bool(self._plain(name, text).inputs)

    def supplied(self, columns: Iterable[str], items: Mapping[str, Iterable[str]]) -> Supplied:
        """What a formula model is told. `columns` are the names that an item table will give."""
        ends = {name: np.array(each.support) for name, each in self.numbers.items()}
        for name, each in self.layered.items():
            ends[name] = np.array([layer.support for layer in each.numbers])
        ends = {name: np.array([each.min(), each.max()]) for name, each in ends.items()}
        with suppress(InputError), np.errstate(all="ignore"):  # errors are reported later
            shared = {x: each for x, each in self.formulas.items() if not split_item(x)[1]}
            ends |= PlainFormulas(shared, e_is_defined=self.e_is_defined)(ends) if shared else {}
        return Supplied(
            frozenset([*self.numbers, *self.computed, *columns]),
            tuple(
                (x, float(np.min(y)), float(np.max(y)))
                for x, y in ends.items()
                if np.isfinite(y).all()
            ),
            tuple((name, each.text) for name, each in self.formulas.items()),
            tuple((item, frozenset(names)) for item, names in items.items()),
        )

    def _plain(self, name: str, text: str) -> PlainFormulas:
        return PlainFormulas({"": parse(name, text)}, e_is_defined=self.e_is_defined)

    def _constant(self, name: str, value: object) -> object:
        """With each formula that depends on nothing, such as "1/7", replaced by its number."""
        if isinstance(value, str):
            if TIME in parse(name, value).names and "integral" not in value:
                return value  # t may be the variable of the average
            formula = self._plain(name, value)
            return value if formula.inputs else float(formula({})[""])
        if isinstance(value, list | tuple):
            return [self._constant(name, each) for each in value]
        if isinstance(value, Mapping) and "shape" not in map(str.lower, map(str, value)):
            return {key: self._constant(name, each) for key, each in value.items()}
        return value

    def applied_to(self, model: Model, settings: VaguenessSettings) -> Model:
        """The model with the derived parameters and the moving points. Drops what is not used."""
        uses = {name: each.names for name, each in self.formulas.items()}
        uses |= {name: _names_in(each.texts) for name, each in self.moving.items()}
        average = settings.averaging
        ends = _names_in(average[1:3]) if average else set()
        lets = model.table.lets if isinstance(model, FormulaModel) else {}
        if isinstance(model, FormulaModel):
            used = set(model.used_parameters([*self.numbers, *uses], uses, ends))
            for part in (self.numbers, self.layered, self.formulas, self.moving):
                for name in part.keys() - used:
                    del part[name]
        if average and not self.moving:
            raise InputError("no fuzzy number has formulas as points, so nothing can be averaged.")
        texts = {name: each.text for name, each in self.formulas.items()}
        for_model = _reached((each.name for each in model.parameters), self.formulas)
        for_points = _reached(ends.union(*(uses[name] for name in self.moving)), self.formulas)
        derived = {x: text for x, text in texts.items() if x in for_model or x not in for_points}
        model = with_derived(model, derived, e_is_defined=self.e_is_defined)
        if not self.moving:
            return model
        definitions = tuple({**{name: each.text for name, each in lets.items()}, **texts}.items())
        points = Points(tuple(self.moving.values()), average, definitions, self.e_is_defined)
        return self._with_points(model, points)

    def _with_points(self, model: Model, points: Points) -> Model:
        moved = transformed(MovingPoints, model, Moving(points))
        for name, (formula, tree) in moved.formulas.inputs.items():
            if name in self.moving or name in self.layered or self._is_vague(name):
                message = f"{name} is fuzzy. Use only crisp parameters and decisions here."
                raise formula.error(tree, message)
        known = [each.name for each in model.parameters]
        for name, number in self.moving.items():
            if name not in known:
                raise InputError(unknown(f"{model.name} parameter", name, known))
            self.numbers[position_name(name)] = number.positions[0]
            if number.kind:
                self.layered[position_name(name)] = Layers(number.kind, number.positions)
        return moved

    def _is_vague(self, name: str) -> bool:
        return name in self.numbers and is_vague(self.numbers[name])


def _names_in(texts: Iterable[Any]) -> set[str]:
    return set[str]().union(*(parse("a point", text).names for text in texts))


def _reached(names: Iterable[str], formulas: Mapping[str, Formula]) -> set[str]:
    found, waiting = set[str](), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += formulas[name].names if name in formulas else ()
    return found


def _has_formulas(value: object) -> bool:
    if isinstance(value, Mapping):
        return "shape" not in map(str.lower, map(str, value)) and any(
            map(_has_formulas, value.values())
        )
    return isinstance(value, str) or (isinstance(value, list) and any(map(_has_formulas, value)))


def _moving_number(name: str, kind: str, layers: list[object]) -> MovingNumber:
    texts, positions = list[str](), []
    for layer in layers:
        points, memberships = _points_of(layer)
        own = [parse(name, each).text for each in points]
        places = [float(len(texts) + place) for place in range(len(own))]
        shape = places if memberships is None else {"points": places, "memberships": memberships}
        positions.append(fuzzy_value(shape))
        texts += own
    return MovingNumber(name, tuple(texts), tuple(positions), kind)


def _points_of(layer: object) -> tuple[list[Any], object]:
    if isinstance(layer, list):
        return layer, None
    table = {str(x).lower(): y for x, y in layer.items()} if isinstance(layer, Mapping) else {}
    if table.keys() == {"points", "memberships"} and isinstance(table["points"], list):
        return table["points"], table["memberships"]
    if table.keys() == {"value", "below", "above"}:
        value, below, above = (table[key] for key in ("value", "below", "above"))
        return [f"({value}) - ({below})", value, f"({value}) + ({above})"], None
    raise InputError(
        "formulas may stand in a list of points, in { points, memberships } and in "
        "{ value, below, above }."
    )


def written(given: object, number: FuzzyNumber | None = None) -> Any:
    """A value as a study file holds it. A plain `number` is written in its simplest form."""
    if isinstance(given, LayeredNumber):
        return dict(zip(KINDS[given.kind], map(written, given.numbers), strict=True))
    keys = set(map(str.lower, map(str, given))) if isinstance(given, Mapping) else set()
    if isinstance(given, Mapping) and layers_written(given):
        return {key: written(each) for key, each in given.items()}
    number = given if isinstance(given, FuzzyNumber) else number
    if number is None or keys & {"shape", "points"}:
        return plain(given)
    return plain(number) if is_vague(number) else number.mode
