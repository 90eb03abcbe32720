"""Finds a model by its name: built in, installed as an entry point, or loaded on request."""

import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import fields, replace
from importlib.metadata import entry_points
from inspect import isabstract
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.formula.definitions import Supplied
from fuzzyenoq.modelling.formulas.building import formula_model
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.models.backlog import Backlog
from fuzzyenoq.models.declining import Declining
from fuzzyenoq.models.horizon import Horizon
from fuzzyenoq.models.markdown import Markdown
from fuzzyenoq.models.perishable import Perishable

ModelLike: TypeAlias = str | Model | type[Model] | Mapping[str, Any]

ENTRY_POINT_GROUP = "fuzzyenoq.models"
BUILT_IN: dict[str, type[Model]] = {
    model.name: model for model in (Markdown, Perishable, Backlog, Horizon, Declining)
}
_registered: dict[str, type[Model]] = {}


def register_model(model: type[Model]) -> type[Model]:
    """Make a model known by its name, so that study files can use it. Works as a decorator."""
    _check_declaration(model)
    if model.name in BUILT_IN:
        raise InputError(f"the name '{model.name}' belongs to a built-in model; choose another.")
    _registered[model.name] = model
    return model


def model_names() -> list[str]:
    installed = entry_points(group=ENTRY_POINT_GROUP).names
    return list(dict.fromkeys([*BUILT_IN, *_registered, *sorted(installed)]))


def with_supplied(model: ModelLike, supplied: Supplied) -> str | Model | type[Model]:
    """A table of formulas as a model, given what a study supplies to it."""
    if not isinstance(model, Mapping):
        return model
    return formula_model(model, supplied)


def get_model(model: ModelLike, **options: object) -> Model:
    """A model with these options, from its name, its class, an instance or its formulas."""
    model = with_supplied(model, Supplied())
    if isinstance(model, str):
        model = _by_name(model)
    kind = type(model) if isinstance(model, Model) else model
    _check_declaration(kind)
    known = [option.name for option in fields(kind)]
    for option in options:
        if option not in known:
            raise InputError(unknown(f"{kind.name} option", option, known))
    settings: Mapping[str, bool] = options  # type: ignore[assignment]  # the model checks them
    return replace(model, **settings) if isinstance(model, Model) else kind(**settings)


def _by_name(name: str) -> type[Model]:
    key = name.strip()
    if found := BUILT_IN.get(key.lower()) or _registered.get(key):
        return found
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=key):
        return register_model(entry.load())
    hint = " A model of your own needs --plugin FILE.py, or register_model in Python."
    raise InputError(unknown("model", name, model_names()) + hint)


def load_plugin(path: Path) -> list[type[Model]]:
    """Run a Python file, and register the models that it defines."""
    module = ModuleType(f"fuzzyenoq_plugin_{len(sys.modules)}")
    module.__file__ = str(path)
    # Dataclasses look their module up while they are being defined.
    sys.modules[module.__name__] = module
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
    except Exception as error:
        raise InputError(f"{path}: cannot load it: {type(error).__name__}: {error}") from None
    finally:
        # A class whose module cannot be imported is pickled whole, so workers need no copy.
        del sys.modules[module.__name__]
    models = [
        value
        for value in vars(module).values()
        if isinstance(value, type)
        and issubclass(value, Model)
        and value.__module__ == module.__name__
        and "name" in vars(value)
    ]
    if not models:
        raise InputError(f"{path}: defines no subclass of fuzzyenoq.Model with a `name`.")
    return [register_model(model) for model in models]


def _check_declaration(model: object) -> None:
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise InputError(f"{model!r} is neither a model's name nor a subclass of Model.")
    lacking = [
        key for key in ("name", "goal", "parameters", "decisions") if not hasattr(model, key)
    ]
    if lacking or isabstract(model):
        lacking += sorted(model.__abstractmethods__)
        raise InputError(f"model {model.__name__} must define {', '.join(lacking)}.")
    if model.goal not in ("profit", "cost"):
        raise InputError(
            f"model {model.__name__}: {unknown('goal', model.goal, ('profit', 'cost'))}"
        )
    parameters = [parameter.name for parameter in model.parameters]
    names = [*parameters, *(decision.name for decision in model.decisions)]
    names += ["objective", "order_quantity", "status", "message"]
    if repeated := {name for name, count in Counter(names).items() if count > 1}:
        raise InputError(f"model {model.__name__}: {min(repeated)} is reserved or declared twice.")
    for decision in model.decisions:
        if decision.limit and decision.limit not in parameters:
            raise InputError(f"{decision.name}: {unknown('limit', decision.limit, parameters)}")
