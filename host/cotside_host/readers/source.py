"""What the readers share: a file's companions, its text, and MNE's view of it."""

import re
import shutil
import tempfile
import warnings
import weakref
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import mne
import numpy as np

from cotside_edge.core.signals import ChannelKind, Floats
from cotside_edge.electrodes import canonical_electrode
from cotside_edge.errors import CotsideError, RecordingError
from cotside_edge.recordings import limits
from cotside_edge.recordings.code_page import CodePage
from cotside_edge.recordings.companions import beside, with_ending
from cotside_edge.recordings.mne_raw import mne_contents
from cotside_edge.recordings.store import Contents, Piece, ReadOptions, StoredSignal
from cotside_edge.text import read_text
from cotside_edge.text.decoding import check_size

Read = Callable[[Sequence[int], int, int], Floats]

# Those of MNE's warnings that tell of something lost.
_LOSS = re.compile(
    r"Omitted \d+ annot|Invalid tag|truncated|Could not parse the XML|corrupt|do(es)? not match"
    r"|stim channels are currently ignored|Inconsistent file|NEDFversion unsupported"
)
_COMPARED_BYTES = 1 << 20


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn whatever a library raises into one message about the file."""
    try:
        yield
    except CotsideError:
        raise
    except Exception as error:  # No library here has one exception for a damaged file.
        if isinstance(error, ImportError) or "module to be installed" in str(error):
            remedy = "In the Cotside checkout, run pip install '.[host]'"
        else:
            remedy = "Check that it is whole and that the files saved with it are beside it, or "
            remedy += "export it as EDF."
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        cause = f"it lacks {cause}" if isinstance(error, KeyError) else cause
        raise RecordingError(f"{path} cannot be read: {cause.rstrip('.')}. {remedy}") from None


class Source:
    """One recording while it is being opened, with the decisions made about it so far."""

    def __init__(self, path: Path, file_format: str, options: ReadOptions) -> None:
        self.path, self.file_format, self.options = path, file_format, options
        self.repairs: list[str] = []
        self._code_page: CodePage | None = None

    def refuse(self, cause: str, remedy: str = "Export it as EDF.") -> RecordingError:
        return RecordingError(f"{self.path} cannot be read: {cause}. {remedy}")

    def all_repairs(self) -> list[str]:
        if self._code_page:
            return self.repairs + self._code_page.repairs()
        unused = f"--encoding was not applied, as this {self.file_format} file sets its own."
        return self.repairs + [unused] * bool(self.options.encoding)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Keep MNE off the terminal, and take its warnings of a loss as repairs."""
        logger = mne.utils.logger
        was_disabled, logger.disabled = logger.disabled, True
        try:
            with warnings.catch_warnings(record=True) as heard, mne.use_log_level("WARNING"):
                warnings.simplefilter("always")
                yield
        finally:
            logger.disabled = was_disabled
        texts = dict.fromkeys(" ".join(str(each.message).split()).rstrip(".") for each in heard)
        self.repairs += [f"MNE reports: {text}." for text in texts if _LOSS.search(text)]

    def decode(self, raw: bytes) -> str:
        self._code_page = self._code_page or CodePage(self.options.encoding)
        return self._code_page.decode(raw)

    def text(self, path: Path) -> str:
        check_size(path)
        raw = path.read_bytes()
        if raw.startswith((b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf")):
            return read_text(path)
        if b"Codepage=UTF-8" in raw and raw == raw.decode(errors="ignore").encode():
            return read_text(path)
        return self.decode(raw).replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")

    def header(self, *endings: str) -> Path:
        """The file that describes the recording, which must be there."""
        return self.needs(with_ending(self.path, *endings), endings[0], "channel names and rate")

    def needs(self, found: Path | None, name: str, holds: str) -> Path:
        if found is None:
            name = self.path.stem + name if name.startswith(".") else name
            raise RecordingError(
                f"{self.path} cannot be read without {name}, which holds its {holds}. Put that "
                "file beside it."
            )
        return found

    def misses(self, name: str, loss: str) -> None:
        name = self.path.stem + name if name.startswith(".") else name
        self.repairs.append(f"{name} is missing, so {loss}.")

    def named_file(self, stated: str) -> Path | None:
        """The file that a header names. Renaming a set leaves the old name in its header."""
        name = PureWindowsPath(stated.strip().replace("$b", self.path.stem)).name
        below = self.path.parent / stated.strip().replace("\\", "/")
        named = beside(self.path, name) or (below if name and below.is_file() else None)
        own = with_ending(self.path, Path(name).suffix) if Path(name).suffix else None
        if named and own and named != own and not _alike(named, own):
            raise self.refuse(
                f"it names {named.name}, but {own.name} lies beside it too and differs",
                "Move away the one that does not belong to it.",
            )
        if own and not named:
            self.repairs.append(f"The header names {name}, which is missing; {own.name} was read.")
        return named or own

    def choose(self, names: Sequence[str], what: str) -> int:
        """Which of a file's recordings to read. Two may be of a mother and of her baby."""
        wanted = self.options.stream
        listed = ", ".join(f"{number} ({name})" for number, name in enumerate(names, start=1))
        if not names:
            raise self.refuse(f"it holds no {what}", "Check that it is the right file.")
        if wanted is None and len(names) == 1:
            return 0
        matches = [n for n, name in enumerate(names) if name.casefold() == str(wanted).casefold()]
        matches = matches or [n for n in range(len(names)) if str(n + 1) == str(wanted)]
        if wanted is None or len(matches) != 1:
            raise RecordingError(f"{self.path} holds {listed}. Choose one with --stream.")
        if len(names) > 1:
            self.repairs.append(f"Of {listed}, only {matches[0] + 1} was read, as --stream says.")
        return matches[0]

    def check_channel_count(self, count: int) -> None:
        limits.check_limit(self.path, "the number of signals", count, limits.MAX_CHANNELS)
        if count < 1:
            raise self.refuse("it has no channels")

    def whole_samples(self, data: Path, frame_bytes: int, stated: int | None, skip: int = 0) -> int:
        """How many samples a file of interleaved channels holds, whatever its header says."""
        count, torn = divmod(max(0, data.stat().st_size - skip), frame_bytes)
        if stated is not None and (count > stated or (torn and count == stated)):
            raise self.refuse(
                f"{data.name} is longer than the {stated} samples of its header, so it may hold "
                "other channels than those named",
                "Check that the files belong together.",
            )
        if stated is not None and count < stated:
            self.repairs.append(
                f"{data.name} is cut short: it holds {count} of the {stated} samples in its header."
            )
        elif torn:
            self.repairs.append(
                f"{data.name} ends in the middle of a sample; {torn} bytes were left out. It was "
                "cut short, or has other channels than its header names."
            )
        return count

    def contents(self, signals: Sequence[StoredSignal], count: int, read: Read) -> Contents:
        """For samples that come from another library than MNE."""
        self.check_channel_count(len(signals))
        if not signals[0].rate_hz > 0:
            raise self.refuse("its sampling rate is not above zero")
        return Contents(
            path=self.path,
            file_format=self.file_format,
            signals=tuple(signals),
            pieces=(Piece(0.0, 0.0, count / signals[0].rate_hz),),
            read=read,
            presumed_eeg=True,
        )

    def from_mne(
        self, data: Any, *, unit: str = "uV", gain: float = 1e6, placed: bool = False
    ) -> Contents:
        """MNE's object for a format without types, whose every channel it calls EEG.

        `gain` takes its voltages back to the file's own `unit`, which is what --unit replaces.
        Its positions are kept only if they are `placed` in the head frame.
        """
        contents = mne_contents(data, self.path, self.file_format)
        gains = np.array([[gain if each.unit else 1.0] for each in contents.signals])
        signals = tuple(
            replace(
                each,
                unit=each.unit and unit,
                kind=None if each.kind is ChannelKind.EEG else each.kind,
                position_m=each.position_m if placed else None,
            )
            for each in contents.signals
        )
        return replace(
            contents,
            signals=signals,
            read=lambda rows, start, stop: contents.read(rows, start, stop) * gains[list(rows)],
            presumed_eeg=True,
        )


def _alike(first: Path, second: Path) -> bool:
    with first.open("rb") as one, second.open("rb") as other:
        same_size = first.stat().st_size == second.stat().st_size
        return same_size and one.read(_COMPARED_BYTES) == other.read(_COMPARED_BYTES)


def staged(
    open_in: Callable[[Path], Any], files: Mapping[str, Path | str], ending: str = ""
) -> Any:
    """Let MNE open links to files, or texts, under the very names that it looks for.

    Their folder lasts as long as what MNE returns.
    """
    folder = Path(tempfile.mkdtemp(ending, "cotside-"))
    try:
        for name, content in files.items():
            if isinstance(content, str):
                (folder / name).write_text(content, encoding="utf-8")
                continue
            try:
                (folder / name).symlink_to(content.absolute())
            except OSError:  # Windows lets few users make links.
                shutil.copyfile(content, folder / name)
        opened = open_in(folder)
        weakref.finalize(opened, shutil.rmtree, folder, ignore_errors=True)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return opened


def sections(text: str) -> dict[str, list[str]]:
    """The lines under each [Title] of a Windows settings file, by its title in lower case."""
    found: dict[str, list[str]] = {}
    lines: list[str] = []
    for line in map(str.strip, text.split("\n")):
        if line.startswith("[") and line.endswith("]"):
            lines = found.setdefault(line[1:-1].strip().lower(), [])
        elif line and not line.startswith(";"):
            lines.append(line)
    return found


def settings(lines: Sequence[str]) -> dict[str, str]:
    """Lines of `Key=value`, by the key in lower case."""
    pairs = (line.partition("=") for line in lines)
    return {key.strip().lower(): value.strip() for key, sign, value in pairs if sign}


def interleaved(path: Path, dtype: str, width: int, offset: int = 0) -> Read:
    """Reads a file in which the `width` values of each sample follow each other."""

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        position = offset + start * width * np.dtype(dtype).itemsize
        values = np.fromfile(path, dtype, (stop - start) * width, offset=position)
        return values.reshape(stop - start, width).T[list(rows)].astype(float)

    return read


def in_parts(firsts: Sequence[int], read_part: Callable[..., Floats]) -> Read:
    """Reads across parts that start at `firsts`, with read_part(index, rows, start, stop)."""

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        parts = [
            read_part(n, rows, max(start - firsts[n], 0), min(stop, firsts[n + 1]) - firsts[n])
            for n in range(bisect_right(firsts, start) - 1, bisect_right(firsts, stop - 1))
        ]
        return np.hstack(parts)

    return read


def in_memory(values: Any) -> Read:
    """Reads an array [channel, sample]."""
    return lambda rows, start, stop: np.asarray(values[list(rows), start:stop], float)


def aligned(contents: Contents, step: int) -> Contents:
    """MNE misreads a format that is stored in blocks, unless a span starts where a block does."""
    count = round(contents.pieces[0].duration_s * contents.signals[0].rate_hz)

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        first = max(0, start // step - 1) * step
        values = contents.read(rows, first, min(count, -(-stop // step) * step))
        return values[:, start - first : stop - first]

    return replace(contents, read=read)


def against(label: str, reference: str) -> str | None:
    """The label to go by for an electrode whose reference has a field of its own."""
    is_pair = canonical_electrode(label) and canonical_electrode(reference)
    return f"{label}-{reference}" if is_pair and label.lower() != reference.lower() else None
