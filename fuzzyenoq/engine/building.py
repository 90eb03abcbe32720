"""Compiles the marked functions into an archive of object files, one for each kind of processor.

    python -m fuzzyenoq.engine.building ARCHIVE [--this-processor]

Numba translates them into LLVM's intermediate form. LLVM then optimises that as one module, and
writes the machine code. No C compiler or linker is needed.
"""

import os
import sys
from collections.abc import Collection, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

from fuzzyenoq.engine.archive import PACKAGE, write_archive
from fuzzyenoq.engine.intrinsics import COMPILED_PRIMITIVES, HAS_FMA, unpacker
from fuzzyenoq.engine.loading import entry_name
from fuzzyenoq.engine.marks import MARKED, Marked
from fuzzyenoq.engine.processors import Processor, all_processors, usable_processors

MOST_PROCESSES = 4
# No compiled function allocates an array, so reference counting (_nrt) can be off.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_OPTIONS |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# Numba calls a helper of its own for this function of the C library.
_RENAMED = {"numba_gamma": "tgamma"}
# Every Python process has these, on every system.
_C_LIBRARY = {"erf", "erfc", "sinh", "asinh", "lgamma", "tgamma", "exp", "log", "pow", "sin", "cos"}
_C_LIBRARY |= {"sqrt"}
# From Numba's calling convention to C's. The result is −1 if the function raised an error.
_WRAPPER = """
declare i32 @NAME_itself(ptr, ptr, i64)
define i64 @NAME(i64 %words) {
  %result = alloca i64
  %error = alloca ptr
  %status = call i32 @NAME_itself(ptr %result, ptr %error, i64 %words)
  %failed = icmp sgt i32 %status, 0
  %value = load i64, ptr %result
  %returned = select i1 %failed, i64 -1, i64 %value
  ret i64 %returned
}
"""


def build(path: Path, processors: Sequence[Processor]) -> None:
    """Compile the entries side by side, and then their machine code for each kind of processor."""
    names = list(_entries())
    with ProcessPoolExecutor(min(os.cpu_count() or 1, MOST_PROCESSES)) as pool:
        whole, *others = map(llvm.parse_assembly, pool.map(_entry_module, names))
        for module in others:
            whole.link_in(module)
        codes = pool.map(partial(_machine_code, str(whole)), processors)
        named = {each.name: code for each, code in zip(processors, codes, strict=True)}
    write_archive(path, named, _sources())


@cache
def _entries() -> dict[str, tuple[Marked, Any]]:
    """The functions that Python calls, each with Numba's form of it."""
    # Optimising each function by itself would be wasted work. The user's settings must not count.
    for name in [each for each in os.environ if each.startswith("NUMBA_")]:
        del os.environ[name]
    os.environ["NUMBA_OPT"] = "0"
    numba.config.reload_config()
    llvm.add_symbol(HAS_FMA, 1)  # Numba links what it has compiled, though that never runs
    for source in sorted(PACKAGE.rglob("*.py")):
        if "\n@compiled(" in source.read_text(encoding="utf-8"):
            import_module(".".join(source.relative_to(PACKAGE.parent).with_suffix("").parts))
    forms = _with_compiled_forms().items()
    return {each.function.__name__: (each, form) for each, form in forms if each.example}


def _our_modules() -> list[Any]:
    return [each for name, each in sys.modules.items() if name.startswith("fuzzyenoq.")]


def _sources() -> list[str]:
    """All files that were imported, since compiled code may take a constant from any of them."""
    files = [__file__, *(each.__file__ for each in _our_modules())]
    return [Path(each).relative_to(PACKAGE).as_posix() for each in files]


def _with_compiled_forms() -> dict[Marked, Any]:
    """Put Numba's form of each marked function wherever a module has the plain one."""
    forms = {
        each: numba.njit(forceinline=each.is_inlined, **_OPTIONS)(each.function) for each in MARKED
    }
    by_function = COMPILED_PRIMITIVES | {each.function: form for each, form in forms.items()}
    by_identity = {id(function): form for function, form in by_function.items()}
    for module in _our_modules():
        own = vars(module)
        own.update({name: by_identity[id(x)] for name, x in own.items() if id(x) in by_identity})
    return forms


def _entry_module(function: str) -> str:
    """The module of one entry, which takes the address of its arguments' words."""
    marked, form = _entries()[function]
    assert marked.example
    unpack = unpacker(numba.typeof(marked.example()))
    if marked.function.__annotations__["return"] is int:

        def entry(words: int) -> int:
            return int(form(*unpack(words)))
    else:

        def entry(words: int) -> int:
            form(*unpack(words))
            return 0

    signature, name = (numba.int64,), entry_name(function)
    compiled = numba.njit(signature, **_OPTIONS)(entry)
    module = llvm.parse_assembly(compiled.inspect_llvm(signature))
    module.get_function(compiled.overloads[signature].fndesc.mangled_name).name = f"{name}_itself"
    module.link_in(_module_like(module, _WRAPPER.replace("NAME", name)))
    _keep_private(module, {name})
    return str(module)


def _keep_private(module: Any, but: Collection[str]) -> None:
    """Let LLVM rename, inline and drop all that the module defines, `but` these names."""
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in but:
            value.linkage = "internal"


def _module_like(other: Any, text: str) -> Any:
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = other.triple, other.data_layout
    return module


def _machine_code(text: str, processor: Processor) -> bytes:
    if not processor.has_fma:  # LLVM may then multiply and add, and calls no slow emulation
        text = text.replace("@llvm.fma.", "@llvm.fmuladd.")
    module, machine = llvm.parse_assembly(text), processor.machine()
    answer = f"define i1 @{HAS_FMA}() {{ ret i1 {int(processor.has_fma)} }}"
    module.link_in(_module_like(module, answer))
    _keep_private(module, set(map(entry_name, _entries())))
    for old, new in _RENAMED.items():
        module.get_function(old).name = new

    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)

    values = (*module.functions, *module.global_variables)
    needed = {x.name for x in values if x.is_declaration and not x.name.startswith("llvm.")}
    if missing := sorted(needed - _C_LIBRARY):
        raise RuntimeError(f"compiled code may call only the C library, but it needs {missing}.")
    return bytes(machine.emit_object(module))


if __name__ == "__main__":
    is_local = "--this-processor" in sys.argv
    build(Path(sys.argv[1]), usable_processors()[:1] if is_local else all_processors())
