"""The one file that holds the engine's machine code, with a record of the sources behind it."""

import hashlib
import json
import os
import sys
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from fuzzyenoq.engine.processors import architecture, usable_processors

PACKAGE = Path(__file__).parents[1]
ARCHIVE = PACKAGE / "engine" / "machine_code.zip"
_MANIFEST = "manifest.json"


class Unusable(Exception):
    """The archive cannot serve. The message completes "The compiled engine …"."""


def _digest(source: str) -> str:
    return hashlib.sha256((PACKAGE / source).read_bytes()).hexdigest()


def _platform() -> str:
    return f"{sys.platform} on {architecture()}"


def write_archive(path: Path, codes: Mapping[str, bytes], sources: Iterable[str]) -> None:
    """Store the object file for each kind of processor. The file appears whole or not at all."""
    manifest = {
        "platform": _platform(),
        "sources": {each: _digest(each) for each in sorted(sources)},
        "processors": list(codes),
    }
    partial = path.with_suffix(f".{os.getpid()}.partial")
    try:
        with ZipFile(partial, "w", ZIP_DEFLATED) as archive:
            archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
            for name, each in codes.items():
                archive.writestr(f"{name}.o", each)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_archive(path: Path, processor: str | None = None) -> bytes:
    """The object file for one kind of `processor`, by default the best that this one can run.

    Raises Unusable if the file is missing or damaged, or if a source has changed since the build.
    """
    try:
        with ZipFile(path) as archive:  # it checks each part against its checksum
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["platform"] != _platform():
                raise Unusable(f"was built for {manifest['platform']}")
            for source, digest in manifest["sources"].items():
                if not (PACKAGE / source).exists() or _digest(source) != digest:
                    raise Unusable(f"is older than its source {source}")
            wanted = (each.name for each in usable_processors() if processor in (None, each.name))
            if (name := next((x for x in wanted if x in manifest["processors"]), None)) is None:
                raise Unusable("was built for another kind of processor")
            return archive.read(f"{name}.o")
    except FileNotFoundError:
        raise Unusable("has not been built") from None
    except (OSError, BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError):
        raise Unusable("is damaged") from None
