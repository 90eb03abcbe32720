"""A study: a model, its parameters, and the settings of the analyses."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from reprlib import Repr
from types import MappingProxyType
from typing import Any

from fuzzyenoq.analysis.audit.printed import Printed, printed_values
from fuzzyenoq.analysis.problem import FuzzyProblem, check_values
from fuzzyenoq.analysis.result import plain
from fuzzyenoq.analysis.sensitivity.items import default_samples
from fuzzyenoq.analysis.settings import (
    HistorySettings,
    ProofSection,
    SensitivitySettings,
    VaguenessSettings,
)
from fuzzyenoq.errors import InputError, located, unknown
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.plain import PlainFormulas
from fuzzyenoq.fuzzy.layered import Layers
from fuzzyenoq.fuzzy.number import FuzzyNumber
from fuzzyenoq.modelling.checker import model_faults
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.transforms.moving_points import is_internal
from fuzzyenoq.modelling.transforms.transformed import untransformed
from fuzzyenoq.models.registry import BUILT_IN, ModelLike, get_model, with_supplied
from fuzzyenoq.solver.proof.prove import ProofSettings
from fuzzyenoq.study.items import item_rows, item_values
from fuzzyenoq.study.mending import check_backslashes, offering_mends
from fuzzyenoq.study.notebook import study_html
from fuzzyenoq.study.parameters import Parameters, written

LABELS = ("title", "time_unit", "currency")
SECTIONS = (
    "options",
    "parameters",
    "vagueness",
    "sensitivity",
    "columns",
    "printed",
    "history",
    "proof",
    "items",
)
ENDS = ("_low", "_high")


@dataclass(frozen=True)
class Study:
    """The contents of a study file, section for section. What is given is checked at once.

    Parameters may be missing until an analysis needs them, as an item table can supply them.
    """

    model: ModelLike
    parameters: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    options: Mapping[str, Any] = field(default_factory=dict)
    vagueness: Mapping[str, Any] = field(default_factory=dict)
    sensitivity: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    printed: Mapping[str, Any] = field(default_factory=dict)
    history: Mapping[str, Any] = field(default_factory=dict)
    proof: Mapping[str, Any] = field(default_factory=dict)
    items: Any = field(default_factory=dict)
    """Each item's own values by its name, or a DataFrame with a row an item."""
    title: str = ""
    time_unit: str = ""
    currency: str = ""
    source: str = field(default="", compare=False)
    """The file that error messages name."""

    def __post_init__(self) -> None:
        with blame(self):
            for key in LABELS:
                if not isinstance(getattr(self, key), str):
                    raise InputError(f"{key} = {getattr(self, key)!r}: write text in quotes.")
            object.__setattr__(self, "items", item_rows(self.items, vars(self)))
            for key in SECTIONS:
                if not isinstance(section := getattr(self, key), Mapping):
                    raise InputError(
                        f"{key} = {Repr().repr(section)}: write it as a section, [{key}]."
                    )
                object.__setattr__(self, key, MappingProxyType(dict(section)))
        with offering_mends(vars(self)):
            with blame(self):
                check_backslashes(vars(self))
            definition = self._checked.model.definition
        if isinstance(self.model, Mapping):
            # A copy, so that later changes to the caller's dict cannot reach this study.
            object.__setattr__(self, "model", deepcopy(definition))

    @cached_property
    def _checked(self) -> "Checked":
        with blame(self, "parameters"):
            values = Parameters.of(self.parameters)
        with blame(self, "items"):
            if self.items and not isinstance(self.model, Mapping):
                raise InputError(
                    "items that share something need a model that is written as formulas. To "
                    "solve each item by itself, use `batch`."
                )
            if self.items:
                values = Parameters.of({**self.parameters, **item_values(self.items)})
        with blame(self):
            model = get_model(with_supplied(self.model, values.supplied(self.columns, self.items)))
        with blame(self, "options"):
            model = get_model(model, **self.options)
        with blame(self, "vagueness"):
            vagueness = VaguenessSettings.parse(self.vagueness)
        with blame(self, "parameters"):
            model = values.applied_to(model, vagueness)
            check_values(model, values.numbers)
        with blame(self, "vagueness"):
            vagueness.check_weights(values.numbers)
            vagueness.check_layers(values.layered)
        with blame(self, "sensitivity"):
            sensitivity = SensitivitySettings.parse({**default_samples(model), **self.sensitivity})
        with blame(self, "columns"):
            _check_columns(
                self.columns,
                [
                    *(split_item(x)[0] for x in column_names(model)),
                    *column_names(model),
                    *model.output_names,
                ],
            )
            column_formulas = dict(_column_formulas(self.columns))
        with blame(self, "history"):
            history = HistorySettings.parse(self.history)
        with blame(self, "printed"):
            printed = printed_values(self.printed)
        with blame(self, "proof"):
            proof = ProofSection.parse(self.proof).settings
        return Checked(
            model,
            values.numbers,
            values.layered,
            vagueness,
            sensitivity,
            printed,
            column_formulas,
            history,
            proof,
        )

    def replace(self, **changes: Any) -> "Study":
        """A copy with changes. A section's keys are merged, and a value of None removes one."""
        values = {key: getattr(self, key) for key in ("model", "source", *LABELS, *SECTIONS)}
        for key, change in changes.items():
            if key not in values:
                raise InputError(unknown("part of a study", key, values))
            if key in SECTIONS and not (key == "items" and not isinstance(change, Mapping)):
                merged = {**values[key], **change}
                change = {name: value for name, value in merged.items() if value is not None}
            values[key] = change
        return Study(**values)

    def to_dict(self) -> dict[str, Any]:
        """The study with every default filled in, in the layout of a study file."""
        parts, numbers = checked(self), dict(problem_of(self).parameters)
        given = Parameters.of(self.parameters)
        numbers |= {name: each for name, each in given.numbers.items() if name not in numbers}
        numbers = {
            name: each
            for name, each in numbers.items()
            if not (is_internal(name) or split_item(name)[1])
        }
        rows = {item: {x: written(y) for x, y in row.items()} for item, row in self.items.items()}
        # What a study does not use is left out, so that earlier releases can still read it.
        unsaid = set() if parts.vagueness.vertex else {"arithmetic"}
        unsaid |= {key for key in ("distributions", "correlations") if key not in self.sensitivity}
        return {
            **{key: getattr(self, key) for key in LABELS},
            "model": deepcopy(parts.model.definition) or parts.model.name,
            "options": plain(parts.model.options),
            "parameters": {
                **{n: written(self.parameters.get(n), each) for n, each in numbers.items()},
                **{name: written(self.parameters[name]) for name in given.moving},
                **{name: each.text for name, each in given.formulas.items()},
            },
            "vagueness": plain(parts.vagueness.model_dump(exclude_none=True, exclude=unsaid)),
            "sensitivity": plain(parts.sensitivity.model_dump(exclude_none=True, exclude=unsaid)),
            "columns": dict(self.columns),
            **({"printed": {n: x.text for n, x in parts.printed.items()}} if self.printed else {}),
            **({"history": plain(self.history)} if self.history else {}),
            **({"proof": plain(self.proof)} if self.proof else {}),
            **({"items": rows} if rows else {}),
        }

    def _repr_html_(self) -> str:
        return study_html(self.title, checked(self).model, self.parameters, self.items)

    def __reduce__(self) -> tuple[Any, ...]:
        sections = {key: dict(getattr(self, key)) for key in SECTIONS}
        labels = {key: getattr(self, key) for key in ("model", "source", *LABELS)}
        return _restore, (sections | labels,)


def _restore(values: dict[str, Any]) -> Study:
    return Study(**values)


@dataclass(frozen=True)
class Checked:
    """A study's sections, converted once."""

    model: Model
    numbers: dict[str, FuzzyNumber]
    layered: dict[str, Layers]
    vagueness: VaguenessSettings
    sensitivity: SensitivitySettings
    printed: dict[str, Printed]
    column_formulas: dict[str, PlainFormulas]
    history: HistorySettings
    proof: ProofSettings | None


def with_room_for(study: Study, ranges: Mapping[str, tuple[float, float]]) -> Model:
    """The study's model, whose sums have room for a table's values as well."""
    if not isinstance(study.model, Mapping):
        return checked(study).model
    values = Parameters.of({**study.parameters, **item_values(study.items)})
    supplied = values.supplied(study.columns, study.items)
    wider = {name: (low, high) for name, low, high in supplied.ranges} | dict(ranges)
    supplied = supplied._replace(ranges=tuple((name, *ends) for name, ends in wider.items()))
    with warnings.catch_warnings(action="ignore"):  # the study has given them already
        model = get_model(with_supplied(study.model, supplied), **study.options)
        return values.applied_to(model, checked(study).vagueness)


def checked(study: Study) -> Checked:
    if not isinstance(study, Study):
        raise InputError(f"expected a Study, not {study!r}: read a file with load_study(path).")
    return study._checked


def problem_of(study: Study, *, check_model: bool = True) -> FuzzyProblem:
    """The study as one complete item. A user's model in Python is tried out first."""
    parts = checked(study)
    with offering_mends(vars(study)), blame(study, "parameters"):
        problem = FuzzyProblem.of(
            parts.model, parts.numbers, parts.vagueness, parts.proof, parts.layered
        )
    trusted = type(untransformed(parts.model)) in BUILT_IN.values() or parts.model.definition
    if check_model and not trusted:
        with located(f"model '{parts.model.name}':"):
            if faults := model_faults(parts.model, problem.modes):
                raise InputError("\n".join(faults))
    return problem


@contextmanager
def blame(study: Study, section: str = "") -> Iterator[None]:
    """Name the study's file and this section in any InputError."""
    place = " ".join(
        filter(None, (study.source and f"{study.source}:", section and f"[{section}]"))
    )
    with located(place) if place else nullcontext():
        yield


def column_names(model: Model) -> list[str]:
    """What a column of an item table can hold."""
    names = (
        each.name + end
        for each in model.parameters
        if not is_internal(each.name)
        for end in ("", *ENDS)
    )
    return list(dict.fromkeys(names))


def _check_columns(columns: Mapping[str, object], known: Iterable[str]) -> None:
    names = list(known)
    for name, header in columns.items():
        if name not in names and not name.endswith("_term") and name != "revenue":
            raise InputError(unknown("parameter", name, [n for n in names if not n.endswith(ENDS)]))
        if not isinstance(header, str) or not header.strip():
            raise InputError(f"{name} = {header!r}: write the column's header in quotes.")


def _column_formulas(columns: Mapping[str, str]) -> Iterator[tuple[str, PlainFormulas]]:
    for name, text in columns.items():
        # A header such as "Price {EUR}" has braces, and is no formula.
        if "{" in text and not re.fullmatch(r"[^\W\d][\w ]*\{[^{}]*\}", text):
            formulas = PlainFormulas({f"columns.{name}": parse(name, text, headers=True)})
            for key, (formula, tree) in formulas.inputs.items():
                if not key.startswith("{"):
                    raise formula.error(tree, f"write a header in braces, as {{{key}}}.")
            yield name, formulas
