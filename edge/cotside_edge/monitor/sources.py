"""Turns `--source` into something to read blocks from, and the layout of its signals."""

import math
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Protocol

from cotside_bridge import Block, LinkError, LinkHealth, open_link
from cotside_edge.config import BoxConfig
from cotside_edge.config.loading import channel_labels
from cotside_edge.errors import RecordingError
from cotside_edge.monitor.replay import Replay, layout_of
from cotside_edge.montages import build_montage
from cotside_edge.recorder import Layout
from cotside_edge.recordings import open_recording

FILE_SCHEME = "file:"


class BlockReader(Protocol):
    def read(self, timeout_s: float) -> list[Block]:
        """What has arrived. `EOFError` says that nothing more ever will."""

    def health(self) -> LinkHealth: ...

    def close(self) -> None: ...


@dataclass(frozen=True)
class Source:
    name: str
    layout: Layout
    reader: BlockReader


def _check_montage(uri: str, layout: Layout, config: BoxConfig) -> None:
    try:
        build_montage(layout.channels, config.montage)
    except RecordingError as error:
        raise RecordingError(f"{uri.removeprefix(FILE_SCHEME)}: {error}") from None


def _open_file(uri: str, config: BoxConfig) -> Source:
    path = uri.removeprefix(FILE_SCHEME).removeprefix("//")
    recording = open_recording(path)
    count = len(recording.info.channels)
    if not count:
        raise RecordingError(f"{path} holds no signals, so no EEG. Choose another recording.")
    labels = channel_labels(config, count, path) if config.electrodes else None
    layout = layout_of(recording.info, labels)
    _check_montage(uri, layout, config)
    return Source(uri, layout, Replay(recording, layout))


def open_source(uri: str, config: BoxConfig) -> Source:
    """A board starts to stream at once, so the caller must start to read."""
    if uri.startswith(FILE_SCHEME):
        return _open_file(uri, config)
    link = open_link(uri, config.board)
    stream = link.open()
    with ExitStack() as on_error:
        on_error.callback(link.close)
        if not math.isclose(stream.rate_hz, round(stream.rate_hz)):
            raise LinkError(
                f"{uri} samples at {stream.rate_hz:g} Hz. Set it to a whole rate, such as 250 Hz."
            )
        layout = Layout.of_board(stream, channel_labels(config, stream.channel_count, uri))
        _check_montage(uri, layout, config)
        on_error.pop_all()
    return Source(uri, layout, link)
