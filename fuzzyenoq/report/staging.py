"""Writes output so that a failure leaves what was there whole, and a user's file is never lost."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from fuzzyenoq.errors import InputError

MANIFEST = ".fuzzyenoq-files.json"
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


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """Inside `folder`, so that moving a file out of it is one atomic step."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".fuzzyenoq-", dir=folder) as name:
        yield Path(name)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """A place to write, which replaces `path` only if the block succeeds."""
    with _scratch(path.parent) as scratch:
        yield scratch / path.name
        (scratch / path.name).replace(path)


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
        (new / MANIFEST).write_text(json.dumps(files, indent=1), encoding="utf-8")
        ours, moves = _our_files(folder), []
        for number, name in enumerate(dict.fromkeys([*ours, *files, MANIFEST])):
            target = folder / name
            if os.path.lexists(target) and (name in ours or name == MANIFEST):
                moves.append((target, old / str(number)))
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
    """The files of the last run that nobody has changed since."""
    try:
        listed = dict(json.loads((folder / MANIFEST).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return []
    return [
        name
        for name, digest in listed.items()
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
