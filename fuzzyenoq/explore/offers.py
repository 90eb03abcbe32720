"""The mends that the page offers for an error, each as the whole text after one click."""

import re
from contextlib import suppress
from typing import Any

import tomlkit

from fuzzyenoq.errors import InputError
from fuzzyenoq.explore.controls import edited
from fuzzyenoq.study.mending import mend_for
from fuzzyenoq.study.toml_text import as_meant

FIRST_VALUE = 1
_MISSING = re.compile(r"^\[parameters\] (\w+) is missing", re.MULTILINE)


def offers_for(error: str, text: str) -> dict[str, str]:
    """By the words on each button."""
    offers = {}
    with suppress(InputError, ValueError, RecursionError):
        document = tomlkit.parse(as_meant(text))
        if mend := mend_for(error, document.unwrap()):
            place: Any = document
            for key in mend.path[:-1]:
                place = place[key]
            for reading in mend.readings:
                place[mend.path[-1]] = reading
                offers[f"Use {reading}"] = tomlkit.dumps(document)
        names = _MISSING.findall(error)
        choices = {f"Give {name} a slider": [name] for name in names}
        if len(names) > 1:
            choices["Give each new name a slider"] = names
        for label, chosen in choices.items():
            offers[label] = edited(text, {"parameters": dict.fromkeys(chosen, FIRST_VALUE)})
    return offers
