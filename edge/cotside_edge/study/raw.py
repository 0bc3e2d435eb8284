"""Any few seconds of the raw EEG, from a finished recording or from one that is being made."""

from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Protocol

import numpy as np

from cotside_edge.core.damage import segment_files
from cotside_edge.core.logs import file_stamp
from cotside_edge.core.signals import Channel, Floats, Recording
from cotside_edge.errors import RecordingError
from cotside_edge.recorder import Layout, Second
from cotside_edge.recordings.segments import open_segment
from cotside_edge.recordings.spans import paste_blocks, read_samples

# A screenful at the slowest speed, and what the display filter needs before it.
_KEPT_S = 36


class RawSource(Protocol):
    """Where the page and the report get the raw EEG from."""

    channels: Sequence[Channel]
    rate_hz: float

    def read(self, start: int, stop: int) -> Floats:
        """Give microvolts, [channel, sample], with NaN where there is none or a lead is off.

        Parameters
        ----------
        start, stop
            The span, in samples. It may reach past either end.
        """


class StoredSource:
    """The `RawSource` of a finished recording.

    Parameters
    ----------
    recording
        What to read.
    """

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self.channels: Sequence[Channel] = recording.info.channels
        self.rate_hz = recording.info.rate_hz

    def read(self, start: int, stop: int) -> Floats:
        """Read a span, as `RawSource.read` describes.

        Parameters
        ----------
        start, stop
            The span, in samples.
        """
        return read_samples(self._recording, start, stop)


@lru_cache(maxsize=3)
def _open_segment(path: Path, _stamp: object) -> Recording | None:
    try:
        return open_segment(path)
    except (RecordingError, FileNotFoundError):  # It is a gap, which the mending states.
        return None


class LiveSource:
    """The `RawSource` of a recording that is being made.

    Older ones come from the one segment that has them: opening three days' worth takes seconds.

    Parameters
    ----------
    folder
        Where the recorder writes its segments.
    layout
        The signals and their rate.
    """

    def __init__(self, folder: Path, layout: Layout) -> None:
        self._folder, self._layout = folder, layout
        self._seconds: deque[Second] = deque(maxlen=_KEPT_S)
        self.channels: Sequence[Channel] = layout.channels
        self.rate_hz: float = layout.rate_hz

    def add(self, second: Second) -> None:
        """Keep the newest second in memory.

        Parameters
        ----------
        second
            As the recorder hands it on.
        """
        self._seconds.append(second)

    def read(self, start: int, stop: int) -> Floats:
        """Read a span from memory, and from the disk if it is older.

        Parameters
        ----------
        start, stop
            The span, in samples.
        """
        seconds = self._seconds.copy()
        if seconds and start >= seconds[0].index * self._layout.rate_hz:
            return self.read_recent(start, stop)
        samples_uv = self.read_recent(start, stop)
        self._paste_stored(samples_uv, start, stop)
        return samples_uv

    def read_recent(self, start: int, stop: int) -> Floats:
        """Read a span from memory alone; what is older is NaN.

        Parameters
        ----------
        start, stop
            The span, in samples.
        """
        samples_uv = np.full((len(self.channels), stop - start), np.nan)
        for second in self._seconds.copy():
            if start < (second.index + 1) * self.rate_hz and second.index * self.rate_hz < stop:
                paste_blocks(samples_uv, start, second.blocks(self._layout))
        return samples_uv

    def _paste_stored(self, samples_uv: Floats, start: int, stop: int) -> None:
        files = segment_files(self._folder)
        firsts = [second * self._layout.rate_hz for second in files]
        for path, first, limit in zip(files.values(), firsts, [*firsts[1:], stop], strict=False):
            if (
                first < stop
                and start < limit
                and (segment := _open_segment(path, file_stamp(path)))
            ):
                blocks = segment.blocks(
                    start_s=max(start - first, 0) / self.rate_hz,
                    stop_s=(min(stop, limit) - first) / self.rate_hz,
                )
                paste_blocks(samples_uv, start - first, blocks)
