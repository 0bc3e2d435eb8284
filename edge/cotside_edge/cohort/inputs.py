"""What a job depends on, boiled down to a key that changes whenever any of it does."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from datetime import date
from enum import Enum
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np


def with_absolute_paths(value: Any) -> Any:
    """Copy a value so that it means the same on a worker with another working folder.

    Parameters
    ----------
    value
        A path, or a partial, dataclass or container that may hold some.
    """
    if isinstance(value, Path):
        return value.absolute()
    if isinstance(value, partial):
        arguments, keywords = map(with_absolute_paths, (value.args, value.keywords))
        return partial(value.func, *arguments, **keywords)
    if is_dataclass(value) and not isinstance(value, type):
        given = {each.name: getattr(value, each.name) for each in fields(value) if each.init}
        return replace(value, **with_absolute_paths(given))
    if type(value) is dict:
        return {key: with_absolute_paths(each) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(with_absolute_paths, value))
    return value


class CacheKeys:
    """Makes the keys by which a later run tells whether a job's inputs have changed.

    A file counts by its size and its two time stamps, so a resume need not read the cohort.

    The time of the last status change catches an edit that put the modification time back.
    """

    def __init__(self) -> None:
        self._version = version("cotside")

    def key(self, *values: object) -> str:
        """Hash some values, the files that they name and Cotside's version.

        Parameters
        ----------
        values
            Top-level functions, paths, numbers, text, arrays, and dataclasses or containers of
            them.
        """
        text = json.dumps([self._version, *values], default=self._plain, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def _plain(self, value: Any) -> object:
        # Imported here, so that a worker loads only what its own work needs.
        from cotside_edge.bundle.store import shipped_bundle_path
        from cotside_edge.config.schema import DetectionSettings

        if isinstance(value, DetectionSettings) and value.model is None:
            value = replace(value, model=shipped_bundle_path())
        if isinstance(value, Path):
            return [str(value), *map(_state, _files_of(value))]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if is_dataclass(value) and not isinstance(value, type):
            return [type(value), {each.name: getattr(value, each.name) for each in fields(value)}]
        if isinstance(value, np.ndarray | np.generic):
            return [str(value.dtype), value.shape, value.tobytes()]
        if isinstance(value, bytes):
            return hashlib.sha256(value).hexdigest()
        if isinstance(value, Mapping):
            return dict(value)
        if isinstance(value, set | frozenset):
            return sorted(map(self.key, value))
        if isinstance(value, date | Enum | range):
            return repr(value)
        if "<" not in getattr(value, "__qualname__", "<"):
            return f"{value.__module__}.{value.__qualname__}"
        raise TypeError(
            f"{value!r} cannot be part of a cohort's job. Use top-level functions, paths, "
            "numbers, text, arrays, and dataclasses or containers of them."
        )


def _files_of(path: Path) -> list[Path]:
    """A folder's files, or a file and its companions: `a.eeg` and `a.vmrk` for `a.vhdr`."""
    from cotside_edge.recordings.formats import companions_of, format_of

    try:
        if path.is_dir() and not format_of(path):
            return sorted(each for each in path.iterdir() if each.is_file())
        return [path, *companions_of(path)]
    except OSError:
        return [path]


def _state(path: Path) -> list[object]:
    try:
        status = path.stat()
    except OSError:
        return [path.name]
    return [path.name, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
