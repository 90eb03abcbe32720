"""Makes a subclass of FormulaModel from a table of formulas, and remembers the latest ones."""

import json
import re
import warnings
from collections.abc import Iterator, Mapping
from functools import lru_cache
from math import inf
from typing import Any

import numpy as np

from fuzzyenoq.errors import InputError
from fuzzyenoq.formula.definitions import Supplied, split_item
from fuzzyenoq.formula.resolver import FUNCTIONS
from fuzzyenoq.formula.spelling import other_spellings, respelled_formula
from fuzzyenoq.modelling.declarations import Decision, Parameter
from fuzzyenoq.modelling.formulas.equations import equations_of
from fuzzyenoq.modelling.formulas.items import definitions_of, written_out
from fuzzyenoq.modelling.formulas.model import FormulaModel
from fuzzyenoq.modelling.formulas.plan import Plan
from fuzzyenoq.modelling.formulas.table import COLUMNS, FormulaTable
from fuzzyenoq.workers.collecting import rare_collections

_WORDS = ("labels", "units")


def formula_model(table: Mapping[str, Any], supplied: Supplied) -> type[FormulaModel]:
    try:
        text = json.dumps(table, default=_plain)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"model: may hold only text, numbers, lists and tables ({error})."
        ) from None
    # Only what can change the model is kept, so that new values do not build it anew.
    names, ends = _names_that_matter(text)
    spellings = _spellings(text, supplied.names)
    ends = ends | {own for other, own in spellings if other in ends}
    while (
        more := {
            x
            for name, own in supplied.formulas
            if split_item(name)[0] in ends
            for x in re.findall(r"\w+", own)
        }
        - ends
    ):
        ends = ends | more
    needed = Supplied(
        supplied.names & {*names, *_table(text).labels, *_table(text).units},
        tuple(each for each in supplied.ranges if split_item(each[0])[0] in ends),
        supplied.formulas if supplied.items or ends else (),
        supplied.items,
        spellings,
    )
    return _built(text, needed)


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"{value!r:.40} is none of these")


def restore(recipe: tuple[str, Supplied], entropy: bool) -> FormulaModel:
    return _built(*recipe)(entropy=entropy)


@lru_cache(maxsize=32)
def _table(text: str) -> FormulaTable:
    return FormulaTable.of(json.loads(text))


@lru_cache(maxsize=32)
def _names_that_matter(text: str) -> tuple[frozenset[str], frozenset[str]]:
    """Those whose meaning changes if the study has them too; and those that end a sum."""
    definitions = definitions_of(_table(text), Supplied())
    return definitions.variables | {"e", "inf"}, frozenset(definitions.names_in_ends_of_sums())


@lru_cache(maxsize=32)
def _spellings(text: str, given: frozenset[str]) -> tuple[tuple[str, str], ...]:
    table = _table(text)
    definitions = definitions_of(table, Supplied())
    defined = {*table.homes, *definitions.variables, *(split_item(str(x))[0] for x in given)}
    used = {tree.name for tree in definitions.trees()} - {"", *FUNCTIONS}
    return tuple(other_spellings(used, defined).items())


def _respelled(value: Any, spellings: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {x: y if x in _WORDS else _respelled(y, spellings) for x, y in value.items()}
    if isinstance(value, list):
        return [_respelled(each, spellings) for each in value]
    return respelled_formula(value, spellings) if isinstance(value, str) else value


@lru_cache(maxsize=32)
@rare_collections()
def _built(text: str, supplied: Supplied) -> type[FormulaModel]:
    written = _table(json.dumps(_respelled(json.loads(text), dict(supplied.spellings))))
    definitions, has_entropy = definitions_of(written, supplied), "entropy" in written.terms
    table = written_out(written, definitions)
    try:
        plans = {each: Plan(table, definitions, entropy=each) for each in {False, has_entropy}}
    except RecursionError:
        raise InputError("model: its definitions nest too deeply. Use fewer steps.") from None
    terms = {f"{name}_term": name for name in table.terms}
    attributes = {
        "table": table,
        "plans": plans,
        "recipe": (text, supplied),
        "definition": json.loads(text),
        "goal": table.goal,
        "summary": f"{table.goal.title()}{' per unit time' * bool(table.per)}, written as formulas",
        "has_entropy": has_entropy,
        "per_unit_time": table.per is not None,
        "items": tuple(definitions.items),
        "parameters": tuple(_parameters(plans[has_entropy], written, supplied)),
        "decisions": tuple(_decision(table, n, x.integer) for n, x in table.decisions.items()),
        "unknowns": tuple(_decision(table, name, False) for name in table.unknowns),
        "shown": table.shown,
        "fuzzy_goals": tuple(each.declared for each in table.goals.values()),
        "labels": table.labels
        | {x: table.labels[n] for x, n in terms.items() if n in table.labels},
        "units": table.units | {x: table.units[n] for x, n in terms.items() if n in table.units},
        "typeset": tuple(equations_of(written, definitions)),
    }
    return type("Formula", (FormulaModel,), attributes)


def _decision(table: FormulaTable, name: str, integer: bool) -> Decision:
    return Decision(name, table.labels.get(split_item(name)[0], ""), integer=integer)


def _parameters(plan: Plan, written: FormulaTable, supplied: Supplied) -> Iterator[Parameter]:
    homes, resolver = written.homes, plan.resolver
    inputs = {x: each for x, each in resolver.inputs.items() if split_item(x)[0] not in homes}
    for name, (formula, tree) in inputs.items():
        if name in (*COLUMNS, "status", "message"):
            raise formula.error(tree, f"{name} is a result, and cannot be used here. Use a `let`.")
        base, item = split_item(name)
        origin = "" if item else formula.use_of(tree, homes)
        if formula.item and name in resolver.definitions.columns:
            origin = f"The item {formula.item} has no {name} of its own. {origin}"
        low, high = plan.domains.get(name, (-inf, inf))
        yield Parameter(
            name,
            written.labels.get(base, ""),
            symbol=name,
            low=low,
            high=high,
            integer=name in resolver.aggregates.whole_parameters,
            origin=origin,
        )
    known = {*(split_item(x)[0] for x in (*inputs, *resolver.definitions.item_formulas)), *homes}
    known |= {*written.terms, *written.goals, *resolver.definitions.variables, *COLUMNS}
    for section, names in (("labels", written.labels), ("units", written.units)):
        for name in names.keys() - known - supplied.names:
            warnings.warn(f"model.{section}.{name}: nothing has this name.", stacklevel=2)
