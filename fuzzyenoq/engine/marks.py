"""The decorators that mark a function for compiling. Using the package needs no Numba.

A marked function may use only numbers, arrays, named tuples of arrays, and other marked functions.
It allocates no array and raises no error. Division by 0 gives inf or NaN, as in NumPy.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.loading import machine_function

Function = TypeVar("Function", bound=Callable[..., Any])
Example = Callable[[], tuple[Any, ...]]


class Marked(NamedTuple):
    function: Callable[..., Any]
    is_inlined: bool = False
    example: Example | None = None
    """For a function that Python calls: gives arguments of the types that it takes."""


MARKED: list[Marked] = []


def compiled(example: Example) -> Callable[[Function], Function]:
    """Mark a function that Python calls. It returns a whole number, or nothing."""

    def mark(function: Function) -> Function:
        MARKED.append(Marked(function, example=example))

        @wraps(function)
        def call(*arguments: Any) -> int:
            return machine_function(function.__name__, example)(arguments)

        return cast(Function, call)

    return mark


def inner(function: Function) -> Function:
    """Mark a function that compiled code calls. Called from Python, it runs as Python."""
    MARKED.append(Marked(function))
    return function


def inlined(function: Function) -> Function:
    """The same for a function inside a loop that should run on vector instructions."""
    MARKED.append(Marked(function, is_inlined=True))
    return function


def array(axes: int, dtype: Any = float) -> Array:
    """An example of an argument that is an array."""
    return np.zeros((1,) * axes, dtype)
