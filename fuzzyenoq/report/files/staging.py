"""Writes output so that a failure leaves what was there whole, and a user's file is never lost."""

import hashlib
import json
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from fuzzyenoq.errors import InputError

MANIFEST = ".fuzzyenoq-files.json"
SCRATCH = ".fuzzyenoq-"
SUBFOLDERS = ("tables", "figures")


def check_folder(folder: Path, subfolders: tuple[str, ...] = ()) -> None:
    """Refuse, before any work, a folder that cannot be written."""
    for wanted in (folder, *(folder / name for name in subfolders)):
        existing = next(
            path for path in (wanted, *wanted.absolute().parents) if os.path.lexists(path)
        )
        if not existing.is_dir():
            raise InputError(f"{existing} is not a folder: choose another --out.")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise InputError(f"{existing} cannot be written to: choose another --out.")


def check_file(path: Path) -> None:
    """Refuse, before any work, a file that cannot be written."""
    try:
        target = path.resolve()
        check_folder(target.parent)
        if target.exists():
            if not target.is_file() or not target.stat().st_mode & 0o222:
                raise InputError(f"{path} is read-only, or no plain file: choose another --out.")
            target.open("r+b").close()  # Excel locks a file that it has open
        folder = next(each for each in target.parents if each.exists())
        with _scratch(folder) as scratch:
            (scratch / target.name).touch()
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be written ({reason}): choose another --out.") from None


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """Inside `folder`, so that moving a file out of it is one atomic step."""
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder) as alone, tempfile.TemporaryDirectory(prefix=SCRATCH, dir=folder) as name:
        yield Path(name)
        # Any other scratch folder is a killed run's. Without a lock, only its age can tell.
        for other in (each for each in folder.glob(f"{SCRATCH}*/") if each.name != Path(name).name):
            with suppress(OSError):
                dead = alone or time.time() - other.stat().st_mtime > 3600
                # A manifest in it is needed until a whole folder has been written again.
                needed = (other / "new" / MANIFEST).exists() and not Path(name, "new").exists()
                if dead and not needed and re.fullmatch(r"\w{8}", other.name.removeprefix(SCRATCH)):
                    shutil.rmtree(other)


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Other runs wait their turn. False where the system cannot lock a folder, as on Windows."""
    with ExitStack() as stack:
        try:
            import fcntl

            stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            fcntl.flock(handle, fcntl.LOCK_EX)
            locked = True
        except (ImportError, OSError):
            locked = False
        yield locked


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """A place to write, which replaces `path` only if the block succeeds.

    The file keeps its permissions, and any link to it shows the new content.
    """
    target = path.resolve()
    with _scratch(target.parent) as scratch:
        yield (stage := scratch / target.name)
        if target.exists() and target.stat().st_nlink > 1:
            shutil.copyfile(stage, target)
            return
        if target.exists():
            shutil.copymode(target, stage)
        stage.replace(target)


@contextmanager
def staged_folder(folder: Path, remarks: list[str]) -> Iterator[Path]:
    """A folder to fill, whose files replace those of the last run only if the block succeeds.

    A manifest tells the product's files from the user's. A user's file in the way, or one that
    the user edited, is renamed and noted in `remarks`.
    """
    with _scratch(folder) as scratch:
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        old.mkdir()
        yield new
        files = {
            path.relative_to(new).as_posix(): _digest(path)
            for path in sorted(new.rglob("*"))
            if path.is_file()
        }
        ours, moves = _our_files(folder), []
        (new / MANIFEST).write_text(json.dumps(files, indent=1), encoding="utf-8")
        for number, name in enumerate(dict.fromkeys([*ours, *files])):
            target = folder / name
            if os.path.lexists(target) and name in ours:
                moves.append((target, old / str(number)))
                if name in files:
                    shutil.copymode(target, new / name)
            elif os.path.lexists(target):
                backups = (
                    target.with_name(f"{target.stem}.kept-{n}{target.suffix}") for n in count(1)
                )
                moves.append((target, next(path for path in backups if not os.path.lexists(path))))
                remarks.append(
                    f"{target} was not as fuzzyenoq wrote it, so it is kept as {moves[-1][1].name}."
                )
        _move_all_or_none(moves + [(new / name, folder / name) for name in (*files, MANIFEST)])


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _our_files(folder: Path) -> list[str]:
    """The files of the last run, and of any killed since, that nobody has changed."""
    listed: list[tuple[str, object]] = []
    for manifest in (folder / MANIFEST, *folder.glob(f"{SCRATCH}*/new/{MANIFEST}")):
        with suppress(OSError, ValueError, TypeError):
            listed += dict(json.loads(manifest.read_text(encoding="utf-8"))).items()
    return [
        name
        for name, digest in listed
        if (path := folder / name).resolve().is_relative_to(folder.resolve())
        and path.is_file()
        and _digest(path) == digest
    ]


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            done.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(done):
            with suppress(OSError):
                if not os.path.lexists(source):
                    target.replace(source)
        raise
