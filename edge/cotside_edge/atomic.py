"""Outputs that appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cotside_edge.errors import CotsideError


def write_atomically(path: Path, content: bytes, *, mode: int = 0o666) -> None:
    """Write, sync, rename: a reader or a power cut sees the old file or the new one."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode), "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _nearest_existing(path: Path) -> Path:
    return next(each for each in (path, *path.absolute().parents) if each.exists())


def check_is_folder(target: Path) -> None:
    """Refuse an output folder whose name a file has taken."""
    if not (home := _nearest_existing(target)).is_dir():
        raise CotsideError(f"{home} is a file, but the output is a folder. Choose another --out.")


@contextmanager
def staged_folder(target: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `target` only if the block ends without an error."""
    check_is_folder(target)
    # The nearest folder that exists is on the target's file system, so the moves are renames.
    home = _nearest_existing(target)
    scratch = Path(tempfile.mkdtemp(prefix=".cotside-partial-", dir=home))
    try:
        yield scratch
        target.mkdir(parents=True, exist_ok=True)
        for file in sorted(each for each in scratch.rglob("*") if each.is_file()):
            destination = target / file.relative_to(scratch)
            destination.parent.mkdir(parents=True, exist_ok=True)
            file.replace(destination)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
