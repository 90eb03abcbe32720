"""Loads the engine's machine code into this process, and calls it."""

import ctypes
import os
import struct
from collections.abc import Callable, Iterator
from functools import cache
from threading import Lock
from typing import Any

import numpy as np

from fuzzyenoq.arrays import Array

# Names a kind of processor whose code is to run in place of the best. It serves to test them all.
PROCESSOR_VARIABLE = "FUZZYENOQ_PROCESSOR"
# In CPython an object's id is its address, and its own fields follow this header.
_HEADER = object.__basicsize__
_loading = Lock()


def entry_name(function: str) -> str:
    return f"fuzzyenoq_{function}"


@cache
def _engine() -> Any:
    import llvmlite.binding as llvm

    from fuzzyenoq.engine.processors import all_processors
    from fuzzyenoq.engine.renewing import current_code

    code, machine = current_code(os.environ.get(PROCESSOR_VARIABLE)), all_processors()[-1].machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _leaves(arguments: tuple[Any, ...]) -> Iterator[Any]:
    for each in arguments:
        if isinstance(each, tuple):
            yield from each
        else:
            yield each


@cache
def machine_function(
    name: str, example: Callable[[], tuple[Any, ...]]
) -> Callable[[tuple[Any, ...]], int]:
    """The compiled form of a marked function. It runs without Python's global lock."""
    with _loading:
        address = _engine().get_function_address(entry_name(name))
    run = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)(address)
    examples = list(_leaves(example()))
    pack = struct.Struct(f"{len(examples)}q").pack

    def word(given: Any, wanted: Array | int) -> int:
        if not isinstance(wanted, np.ndarray):
            return int(given)
        # Machine code checks nothing, and would read another layout as garbage.
        if given.dtype != wanted.dtype or given.ndim != wanted.ndim or not given.flags.c_contiguous:
            raise TypeError(f"{name} needs a contiguous array like {wanted!r}.")
        return id(given) + _HEADER

    def call(arguments: tuple[Any, ...]) -> int:
        result: int = run(pack(*map(word, _leaves(arguments), examples)))
        if result < 0:
            raise RuntimeError(f"{name} has failed.")
        return result

    return call
