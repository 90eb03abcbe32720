"""The kinds of processor for which the engine is compiled, and which of them this one is."""

from typing import Any, NamedTuple

import llvmlite.binding as llvm


class Processor(NamedTuple):
    name: str
    """As LLVM knows it."""
    needs: tuple[str, ...] = ()
    """The features that a processor must have to run its code."""
    has_fma: bool = True

    def machine(self) -> Any:
        """LLVM's description of it, with the settings under which llvmlite can load the code."""
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        return target.create_target_machine(
            cpu=self.name,
            features="-prefer-256-bit" if "avx512f" in self.needs else "",
            opt=3,
            reloc="static" if target.name.startswith("x86") else "default",
            codemodel="jitdefault",
            jit=True,
        )


# The levels of the x86-64 ABI, the best first.
_AVX2 = ("avx2", "fma", "bmi", "bmi2", "f16c", "lzcnt", "movbe")
_X86 = (
    Processor("x86-64-v4", (*_AVX2, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl")),
    Processor("x86-64-v3", _AVX2),
    Processor("x86-64", has_fma=False),
)
# Every 64-bit Arm processor has vector instructions and a fused multiply-add.
_ARM = (Processor("generic"),)
_OTHER = (Processor("", has_fma=False),)


def architecture() -> str:
    return str(llvm.get_process_triple()).partition("-")[0]


def all_processors() -> tuple[Processor, ...]:
    """The kinds that share this machine's architecture."""
    return {"x86_64": _X86, "aarch64": _ARM, "arm64": _ARM}.get(architecture(), _OTHER)


def usable_processors() -> list[Processor]:
    """Those whose code this processor can run, the best first."""
    kinds = all_processors()
    features = llvm.get_host_cpu_features() if len(kinds) > 1 else {}
    return [each for each in kinds if all(features.get(name) for name in each.needs)]
