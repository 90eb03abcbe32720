"""A model's options: the fields of its dataclass, checked."""

from dataclasses import dataclass, fields
from typing import Literal, get_args, get_origin

import numpy as np

from fuzzyenoq.errors import InputError, unknown


@dataclass(frozen=True, kw_only=True)
class Options:
    def __post_init__(self) -> None:
        for declared in fields(self):
            option, value = declared.name, getattr(self, declared.name)
            choices = self.choices(option)
            if isinstance(declared.default, bool):
                if not isinstance(value, bool | np.bool_):
                    raise InputError(f"{option} = {value!r}: write true or false, without quotes.")
                object.__setattr__(self, option, bool(value))
            elif choices and value not in choices:
                raise InputError(f"{option}: {unknown('choice', value, choices)}")

    @property
    def options(self) -> dict[str, object]:
        return {option.name: getattr(self, option.name) for option in fields(self)}

    @classmethod
    def choices(cls, option: str) -> tuple[str, ...]:
        """The values of an option that is declared as a `Literal`."""
        declared = next(field.type for field in fields(cls) if field.name == option)
        return get_args(declared) if get_origin(declared) is Literal else ()
