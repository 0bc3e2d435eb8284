"""Gives a parser spoilt inputs, and tells a clear refusal from a fault."""

import random
import re
import signal
import tempfile
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from cotside_edge.errors import CotsideError
from cotside_hil.benchmarks.fuzzing.mutations import mutate
from cotside_hil.benchmarks.fuzzing.targets import TARGETS, Target

PARSERS = tuple(TARGETS)
# The inputs have a few kilobytes, and take milliseconds.
_HANG_S = 5.0
_LONGEST_MESSAGE = 3000
_MOST_KEPT = 400
_PARTICULARS = re.compile(r"'[^']*'|\"[^\"]*\"|\S*[\d/]\S*")


class _Hang(BaseException):
    """No `except Exception` of a parser can swallow it."""


@dataclass
class Tally:
    """What came of a run. `faults` has a file's name and content for each kind of fault."""

    read: int = 0
    refused: int = 0
    slowest_s: float = 0.0
    faults: dict[str, tuple[str, bytes]] = field(default_factory=dict)


def fuzz(parser: str, *, seed: int, seconds: float = float("inf"), count: int = 1 << 62) -> Tally:
    """Try inputs until the CPU time or the count is spent.

    An input with an outcome not seen before is kept to be spoilt further, which leads deeper.

    Parameters
    ----------
    parser
        One of `PARSERS`.
    seed
        The same seed gives the same inputs.
    seconds, count
        The most CPU time, and the most inputs.
    """
    target, tally, rng = TARGETS[parser], Tally(), random.Random(seed)
    places, outcomes = set(), set()
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="error"):
        inputs = list(target.prepare(Path(scratch)).items())
        sound, deadline_s = list(inputs), time.process_time() + seconds
        for number in range(count):
            if (began_s := time.process_time()) > deadline_s:
                break
            name, data = sound[number] if number < len(sound) else _spoilt(rng, sound, inputs)
            try:
                outcome, is_read = _attempt(target, Path(scratch, name), data)
                assert is_read or number >= len(sound), f"a sound input was refused: {outcome}"
            except (Exception, _Hang) as error:
                frames = traceback.extract_tb(error.__traceback__)
                last = [each for each in frames if "cotside" in each.filename][-1]
                if (
                    place := f"{type(error).__name__} at {last.filename}:{last.lineno}"
                ) not in places:
                    places.add(place)
                    tally.faults[f"{place}: {str(error)[:200]!r}"] = name, data
                continue
            tally.read, tally.refused = tally.read + is_read, tally.refused + (not is_read)
            tally.slowest_s = max(tally.slowest_s, time.process_time() - began_s)
            key = name, _PARTICULARS.sub("", outcome)
            if key not in outcomes and len(inputs) < _MOST_KEPT:
                outcomes.add(key)
                inputs.append((name, data))
    return tally


def _spoilt(
    rng: random.Random, sound: list[tuple[str, bytes]], kept: list[tuple[str, bytes]]
) -> tuple[str, bytes]:
    name, data = rng.choice(rng.choice((sound, kept)))
    return name, mutate(rng, data, rng.choice(kept)[1])


def _attempt(target: Target, path: Path, data: bytes) -> tuple[str, bool]:
    """What the parser said, and whether it read the input."""
    path.write_bytes(data)
    try:
        with _time_limit():
            return target.read(path), True
    except CotsideError as error:
        message = str(error)
        assert str(path.parent) in message, f"names no file: {message}"
        assert len(message) < _LONGEST_MESSAGE, f"too long: {message}"
        assert re.search(r"[.;] \S", message), f"gives no remedy: {message}"
        return message, False
    finally:
        path.unlink()


@contextmanager
def _time_limit() -> Iterator[None]:
    def stop(*_: object) -> None:
        raise _Hang

    earlier = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, _HANG_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, earlier)
