"""Lets a command print the repairs of whichever recordings its work opens."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from cotside_edge.recordings.passed_over import tell

_MOST_RECORDINGS, _MOST_SENTENCES = 5, 12
_IDLE_FLAG = re.compile(r"--\w+ (?:was not applied|does not apply).*?\.(?= |$)")


def idle_flags(repairs: Iterable[str]) -> list[str]:
    """The sentences, among some repairs, which say that a flag had no effect."""
    return list(dict.fromkeys(x for text in repairs for x in _IDLE_FLAG.findall(text)))


class _Teller:
    """Tells of the first few recordings in full, and of the rest only which flags were idle."""

    def __init__(self) -> None:
        self._paths: set[Path] = set()
        self._flags: set[str] = set()

    def __call__(self, path: Path, repairs: tuple[str, ...]) -> None:
        if not repairs or path.resolve() in self._paths:
            return
        self._paths.add(path.resolve())
        shown = repairs[:_MOST_SENTENCES] if len(self._paths) <= _MOST_RECORDINGS else ()
        self._flags.update(idle_flags(shown))
        flags = [each for each in idle_flags(repairs) if each not in self._flags]
        self._flags.update(flags)
        for text in (*shown, *flags):
            tell(f"{path}: {text}")
        if shown and len(shown) < len(repairs):
            tell(f"{path}: `cotside info` lists its other repairs.")
        if len(self._paths) == _MOST_RECORDINGS + 1:
            tell("more recordings have repairs, which `cotside info` lists.")


_teller: ContextVar[_Teller | None] = ContextVar("teller", default=None)


@contextmanager
def telling_repairs() -> Iterator[None]:
    """Print on standard error the repairs of each recording that is opened meanwhile."""
    token = _teller.set(_Teller())
    try:
        yield
    finally:
        _teller.reset(token)


def tell_repairs(path: Path, repairs: tuple[str, ...]) -> None:
    """Does nothing outside `telling_repairs`, so that the library stays quiet."""
    if teller := _teller.get():
        teller(path, repairs)
