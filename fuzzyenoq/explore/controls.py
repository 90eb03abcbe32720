"""A study's parameters as sliders, and their changes as edits to the study's text."""

from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass
from typing import Any

import tomlkit

from fuzzyenoq.errors import InputError
from fuzzyenoq.modelling.declarations import Parameter
from fuzzyenoq.report.symbols import unmarked
from fuzzyenoq.report.wording import Labels
from fuzzyenoq.study.definition import Study, checked
from fuzzyenoq.study.toml_text import as_meant
from fuzzyenoq.tables.text import squashed

# A crisp value that is made fuzzy starts out this vague.
FIRST_SPREAD = 0.1
_POINTS = {
    1: ["value"],
    2: ["low", "high"],
    3: ["low", "most plausible", "high"],
    4: ["low", "core low", "core high", "high"],
}


@dataclass(frozen=True)
class Control:
    name: str
    label: str
    knobs: dict[str, float]
    """Empty for a value that only the text can change, such as a formula."""
    shape: str
    """The name of a curved shape, whose arguments the knobs then are."""
    ends: tuple[float, float]
    integer: bool
    written: object
    start: object
    toggled: float | list[float]
    """The value that it takes when it is switched between crisp and fuzzy."""


def controls_of(study: Study, start: Mapping[str, object]) -> Iterator[Control]:
    """`start` has the parameters that the page opened with."""
    labels, declared = Labels.of_study(study), {x.name: x for x in checked(study).model.parameters}
    for name, value in study.to_dict()["parameters"].items():
        parameter, knobs, shape = declared.get(name), _knobs(value), ""
        if isinstance(value, Mapping):
            shape = next((str(each) for each in value.values() if isinstance(each, str)), "")
        points = list(knobs.values()) or [0.0]
        reach = 2 * max(map(abs, points)) or 1.0
        low, high = (parameter.low, parameter.high) if parameter else (0.0, 0.0)
        number = checked(study).numbers.get(name)
        yield Control(
            name=name,
            label=unmarked(labels.axis(name)),
            knobs=knobs if parameter else {},
            shape=shape,
            ends=(max(low, -reach if min(points) < 0 else 0.0), min(high, reach)),
            integer=bool(parameter and parameter.integer),
            written=value,
            start=start.get(name),
            toggled=number.mode if number and len(knobs) > 1 else _vaguer(points[0], parameter),
        )


def _knobs(value: Any) -> dict[str, float]:
    if isinstance(value, str) or (isinstance(value, list) and str in map(type, value)):
        return {}
    if not isinstance(value, Mapping):
        points = value if isinstance(value, list) else [value]
        numbered = [f"point {place + 1}" for place in range(len(points))]
        return dict(zip(_POINTS.get(len(points), numbered), points, strict=True))
    if value.get("alpha") == [0, 0.5, 1]:
        points = [*value["lower"], *value["upper"][::-1]]
        return {f"point {place}": each for place, each in enumerate(points, start=1)}
    arguments = {key: each for key, each in value.items() if key != "shape"}
    is_curve = "shape" in value and all(isinstance(x, int | float) for x in arguments.values())
    return arguments if is_curve else {}


def _vaguer(value: float, parameter: Parameter | None) -> list[float]:
    step = FIRST_SPREAD * (abs(value) or 1.0)
    low, high = (parameter.low, parameter.high) if parameter else (value, value)
    return [float(f"{max(value - step, low):.6g}"), value, float(f"{min(value + step, high):.6g}")]


def edited(text: str, changes: Mapping[str, Mapping[str, Any]]) -> str:
    """The text with new values in these sections. Its comments and layout stay."""
    if not changes:
        return text
    try:
        document = tomlkit.parse(as_meant(text))
        for section, values in changes.items():
            table = document.setdefault(_spelling(section, document, exact=False), {})
            # In formulas case matters.
            exact = section == "parameters" and isinstance(document.get("model"), Mapping)
            for name, value in values.items():
                if isinstance(value, Mapping):
                    (inline := tomlkit.inline_table()).update(value)
                    value = inline
                table[_spelling(name, table, exact=exact)] = value
        return tomlkit.dumps(document)
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"Mend the study's text before you move a value: {error}") from None


def _spelling(name: str, table: MutableMapping[str, Any], *, exact: bool) -> str:
    if exact or name in table:
        return name
    return next((key for key in table if squashed(key) == squashed(name)), name)
