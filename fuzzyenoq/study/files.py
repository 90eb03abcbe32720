"""Study files in TOML, the study inside a results.json, and the studies that ship."""

import json
import re
import tomllib
import warnings
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

from fuzzyenoq.analysis.settings import (
    HistorySettings,
    ProofSection,
    SensitivitySettings,
    VaguenessSettings,
)
from fuzzyenoq.errors import InputError, located, unknown
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.models.registry import get_model
from fuzzyenoq.study.definition import LABELS, SECTIONS, Study, column_names, problem_of
from fuzzyenoq.study.items import items_beside
from fuzzyenoq.study.toml_text import as_meant
from fuzzyenoq.tables.text import find_encoding, read_bytes, respelled, squashed

FORMAT_VERSION = 1
MOST_MEGABYTES = 50
MOST_DEPTH = 12
# The TOML parser's time and memory grow with the square of a dotted key's depth.
_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+"""
_ENDLESS_KEY = re.compile(rf"(?m)(?:^|[{{,])[ \t\[]*+(?:{_KEY_PART}){{200}}")


def load_study(path: str | PathLike[str], *, complete: bool = True) -> Study:
    """Read a study file, or the study inside a `results.json`. It never runs code.

    With `complete=False` parameters may be missing, as they may be for `batch`.
    """
    study = parse_study(study_text(Path(path)), str(path), Path(path).parent)
    if complete:
        problem_of(study)
    return study


def study_text(path: Path) -> str:
    with located(f"{path}:"):
        data = read_bytes(path, MOST_MEGABYTES)
        encoding, guessed = find_encoding(data)
    if guessed:
        message = f"{path} was read as {encoding}. If its letters look wrong, save it as UTF-8."
        warnings.warn(message, stacklevel=3)
    return re.sub(r"\r+\n?", "\n", data.decode(encoding).lstrip("\ufeff").rstrip("\x1a"))


def parse_study(text: str, source: str = "", folder: Path | None = None) -> Study:
    """A file of items is sought in `folder`."""
    with located(f"{source}:") if source else nullcontext():
        contents = _from_json(text) if text.lstrip().startswith("{") else _from_toml(text)
        _check_depth(contents)
        arguments = _arguments(contents)
        if isinstance(name := arguments.get("items"), str):
            arguments["items"] = items_beside(name, folder, arguments)
    return Study(**arguments, source=source)


def example_paths() -> dict[str, Path]:
    """The examples and starters: beside the package in a clone, inside it in a wheel."""
    package = Path(__file__).parents[1]
    folder = package / "studies" if (package / "studies").is_dir() else package.parent / "studies"
    paths = [*sorted(folder.glob("*.toml")), *sorted(folder.glob("formulas/*.toml"))]
    return {path.stem: path for path in paths}


def example_titles() -> dict[str, str]:
    texts = {name: path.read_text(encoding="utf-8") for name, path in example_paths().items()}
    return {name: tomllib.loads(text)["title"] for name, text in texts.items()}


def example_path(name: str) -> Path:
    paths = example_paths()
    if name.lower() not in paths:
        raise InputError(unknown("example", name, paths))
    return paths[name.lower()]


def example_study(name: str) -> Study:
    """A paper's example or a starter, by the name that `fuzzyenoq models` lists."""
    return load_study(example_path(name)).replace(source="")


def _from_toml(text: str) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):
        raise InputError(f"a key nests more than {MOST_DEPTH} levels deep, as no study does.")
    try:
        return tomllib.loads(as_meant(text))
    except (ValueError, RecursionError) as error:
        lines = text.split("\n")
        number = re.search(r"at line (\d+)", str(error))
        line = lines[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
        raise InputError(
            f"is not valid TOML: {error}, near `{line.strip()[:100]}`. Write each key once as "
            "key = value, with a decimal point in numbers and straight quotes around text."
        ) from None


def _from_json(text: str) -> dict[str, Any]:
    try:
        results = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}.") from None
    if "format_version" not in results or not isinstance(results.get("study"), dict):
        raise InputError("is not a results.json: it needs format_version and study.")
    return {**results["study"], "format_version": results["format_version"]}


def _check_depth(contents: dict[str, Any]) -> None:
    """Without recursion, since all that follows relies on this limit."""
    for key, value in contents.items():
        level = [value]
        for _ in range(MOST_DEPTH):
            inside = (
                x.values() if isinstance(x, dict) else x
                for x in level
                if isinstance(x, dict | list)
            )
            level = [each for items in inside for each in items]
        if level:
            raise InputError(f"{key} nests more than {MOST_DEPTH} levels deep, as no study does.")


def _arguments(contents: dict[str, Any]) -> dict[str, Any]:
    top = ("model", "format_version", *LABELS, *SECTIONS)
    contents = respelled(contents, top)
    if (version := contents.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"format_version = {version!r}: this release reads {FORMAT_VERSION}. Upgrade fuzzyenoq."
        )
    if not isinstance(contents.get("model"), str | dict):
        for key in contents.keys() - set(top):
            raise InputError(unknown("key", key, top))
        raise InputError(
            'model is missing or not text: start the file with, say, model = "markdown", or write '
            "its formulas under [model]."
        )
    known = {
        "options": ["entropy"],
        "vagueness": list(VaguenessSettings.model_fields),
        "sensitivity": list(SensitivitySettings.model_fields),
        "history": list(HistorySettings.model_fields),
        "proof": list(ProofSection.model_fields),
    }
    # In formulas case matters, and a parameter may have any name, even a setting's.
    if isinstance(contents["model"], str):
        known |= _keys_of(get_model(contents["model"]), contents)
    for section in (section for section in known if isinstance(contents.get(section), dict)):
        with located(f"[{section}]"):
            contents[section] = respelled(contents[section], known[section])
    _check_placement(contents, {"": list(top), **known})
    if isinstance(settings := contents.get("sensitivity"), dict):
        _respell_parameter_names(settings, known.get("parameters", []))
    return contents


def _keys_of(model: Model, contents: dict[str, Any]) -> dict[str, list[str]]:
    names = [parameter.name for parameter in model.parameters]
    if isinstance(given := contents.get("parameters"), dict):
        # Derived parameters and points may use extra ones, under any name.
        texts = json.dumps(
            [*given.values(), contents.get("vagueness")], default=str, ensure_ascii=False
        )
        spelled = set(map(squashed, names))
        names += [n for n in given if squashed(n) not in spelled and n in re.findall(r"\w+", texts)]
    return {
        "options": list(model.options),
        "parameters": names,
        "columns": column_names(model),
        "printed": model.output_names,
    }


def _check_placement(contents: dict[str, Any], known: dict[str, list[str]]) -> None:
    """A key in the wrong section is a common slip, and deserves better than 'unknown'."""
    for section, own in known.items():
        keys = contents.get(section) if section else contents
        for key in (key for key in keys if key not in own) if isinstance(keys, dict) else ():
            home = next((name for name, names in known.items() if key in names), None)
            if home is not None and section != "columns":
                place = f"under [{home}]" if home else "to the top, before the first section"
                raise InputError(f"{key} is in the wrong place: move it {place}.")
            if not section:
                raise InputError(unknown("key", key, own))


def _respell_parameter_names(settings: dict[str, Any], names: list[str]) -> None:
    proper = {squashed(name): name for name in names}

    def each_respelled(items: object) -> object:
        if not isinstance(items, list):
            return items
        return [proper.get(squashed(item), item) for item in items]

    for key in ("ranges", "distributions"):
        if isinstance(settings.get(key), dict):
            settings[key] = respelled(settings[key], names)
    if isinstance(settings.get("correlations"), list):
        settings["correlations"] = list(map(each_respelled, settings["correlations"]))
    if isinstance(settings.get("groups"), dict):
        settings["groups"] = {key: each_respelled(each) for key, each in settings["groups"].items()}
    if "parameters" in settings:
        settings["parameters"] = each_respelled(settings["parameters"])
