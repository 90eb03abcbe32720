"""Compiles functions with Numba, once for each installation, and says so while it does."""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

NOTICE = "fuzzyenoq: compiling the engine. This happens once, and takes a minute or two."
# Division by 0 gives inf or NaN, as in NumPy. No compiled function allocates an array, so
# reference counting (_nrt) can be off: it would cost more than a small Newton step does.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For a function that Python calls. Its machine code is kept on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    # Numba reads this setting only here, so a user's own Numba code is not affected.
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(function.__module__.split(".")[1])
    try:
        with suppress(RuntimeError):  # no folder can be written: compile in each process
            dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """For a function that only compiled code calls."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """For a function inside a loop that should run on vector instructions."""
    options = {"no_cpython_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


@cache
def _cache_folder(package: str) -> str:
    """Named after a package's compiled sources and codes. Numba itself watches only one file."""
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for path in sorted((Path(__file__).parent / package).rglob("*.py")):
        source = path.read_bytes()
        if any(mark in source for mark in (b"fuzzyenoq.compiled", b"(IntEnum)")):
            digest.update(source)
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("fuzzyenoq")
    return str(Path(root, digest.hexdigest()[:16]))


class _Announcer(event.Listener):  # type: ignore[misc]  # Numba has no types
    said = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("fuzzyenoq.")
        if ours and not self.said:
            self.said = True
            print(NOTICE, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        """Nothing more needs saying."""


event.register("numba:compile", _Announcer())
