"""Builds the engine again where its archive is missing, damaged or older than its sources."""

import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from fuzzyenoq.engine.archive import ARCHIVE, PACKAGE, Unusable, read_archive
from fuzzyenoq.errors import FuzzyEnoqError


def current_code(processor: str | None = None, path: Path = ARCHIVE) -> bytes:
    """The machine code of the sources as they are now."""
    try:
        return read_archive(path, processor)
    except Unusable as fault:
        state = f"The compiled engine {fault}."
    if find_spec("numba") is None:
        raise FuzzyEnoqError(f"{state} Install the package again, with: {_install_command()}")
    from filelock import FileLock

    with suppress(OSError, subprocess.CalledProcessError), FileLock(path.with_suffix(".lock")):
        with suppress(Unusable):  # another process has built it while this one waited
            return read_archive(path, processor)
        return _built(path, processor, state)
    # The package's folder is read-only or full, so this process builds for itself.
    try:
        with TemporaryDirectory() as folder:
            return _built(Path(folder, path.name), processor, state)
    except (OSError, subprocess.CalledProcessError) as error:
        raise FuzzyEnoqError(f"{state} Building it again has failed: {error}") from None


def _install_command() -> str:
    is_clone = (PACKAGE.parent / "pyproject.toml").exists()
    source = f'--editable "{PACKAGE.parent}"' if is_clone else "THE_WHEEL_OR_THE_CLONE"
    return f"pip install --force-reinstall --no-deps {source}"


def _built(path: Path, processor: str | None, state: str) -> bytes:
    print(f"fuzzyenoq: {state} Building it takes half a minute.", file=sys.stderr, flush=True)
    # A process of its own, since the build puts compiled functions in place of the marked ones.
    command = [sys.executable, "-m", "fuzzyenoq.engine.building", str(path)]
    subprocess.run(command, cwd=PACKAGE.parent, check=True)
    return read_archive(path, processor)
