"""Turns `--source` into something to read blocks from, and the layout of its signals."""

import math
import threading
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from cotside_bridge import Block, LinkError, LinkHealth, open_link
from cotside_bridge.blocks import BlockReader, Link
from cotside_bridge.errors import BoardSettingError
from cotside_bridge.errors import NoBoardError as NoBoardError
from cotside_bridge.spi.wiring import wiring_of
from cotside_edge.config import BoxConfig
from cotside_edge.config.loading import ConfigError, channel_labels
from cotside_edge.core.signals import ChannelKind
from cotside_edge.electrodes.montages import build_montage
from cotside_edge.errors import RecordingError
from cotside_edge.monitor.lsl.inlet import SCHEME as LSL_SCHEME
from cotside_edge.monitor.lsl.inlet import Inlet, stream_name
from cotside_edge.monitor.replay import Replay, layout_of
from cotside_edge.recorder import Layout
from cotside_edge.recordings import open_recording

FILE_SCHEME = "file:"
_MOST_EARLY_BLOCKS = 1500


@dataclass(frozen=True)
class Source:
    name: str
    layout: Layout
    reader: BlockReader
    reverses_sign: bool = False

    def close(self) -> None:
        self.reader.close()


class _ReadAhead:
    """A board streams from the moment it is opened, and a folder can take seconds to set up. So a
    thread takes the board's samples until the first `read`."""

    def __init__(self, link: BlockReader) -> None:
        self._link = link
        self._early: list[Block] = []
        self._handed_over = False
        self._thread = threading.Thread(target=self._work, name="read ahead", daemon=True)
        self._thread.start()

    def _work(self) -> None:
        with suppress(Exception):  # The next read meets the same fault.
            while not self._handed_over and len(self._early) < _MOST_EARLY_BLOCKS:
                self._early += self._link.read(0.05)

    def _hand_over(self) -> list[Block]:
        self._handed_over = True
        self._thread.join()
        early, self._early = self._early, []
        return early

    def read(self, timeout_s: float) -> list[Block]:
        return (not self._handed_over and self._hand_over()) or self._link.read(timeout_s)

    def health(self) -> LinkHealth:
        return self._link.health()

    def close(self) -> None:
        self._hand_over()
        self._link.close()


def _check_montage(uri: str, layout: Layout, config: BoxConfig) -> None:
    name = uri.removeprefix(FILE_SCHEME)
    if not any(each.kind is ChannelKind.EEG for each in layout.channels):
        first = ", ".join(
            f"{each.label} in {each.unit or 'no unit'}" for each in layout.signals[:4]
        )
        raise RecordingError(
            f"{name}: no channel is EEG (the first are {first}). Check the source, or list its "
            "electrodes in the box.toml."
        )
    try:
        build_montage(layout.channels, config.montage)
    except RecordingError as error:
        raise RecordingError(f"{name}: {error}") from None


def _open_file(uri: str, config: BoxConfig) -> Source:
    path = uri.removeprefix(FILE_SCHEME).removeprefix("//")
    recording = open_recording(path)
    count = len(recording.info.channels)
    if not count:
        raise RecordingError(f"{path} holds no signals, so no EEG. Choose another recording.")
    labels = channel_labels(config, count, path) if config.electrodes else None
    layout = replace(layout_of(recording.info, labels), simulated=recording.info.simulated)
    _check_montage(uri, layout, config)
    return Source(uri, layout, Replay(recording, layout))


def _open_stream(uri: str, config: BoxConfig) -> Source:
    inlet = Inlet(uri, config)
    with ExitStack() as on_error:
        on_error.callback(inlet.close)
        _check_montage(uri, inlet.layout, config)
        on_error.pop_all()
    return Source(uri, inlet.layout, _ReadAhead(inlet))


def _board_link(uri: str, config: BoxConfig) -> Link:
    """A model brings pins that its user has never typed, and the alarms may have taken one."""
    link, (scheme, _, address) = open_link(uri, config.board), uri.partition(":")
    if scheme == "spi":
        wiring = wiring_of(address, config.board.for_link(scheme))
        for key in ("gpio_pin", "gpio_button_pin"):
            pin = getattr(config.alarms, key)
            if pin in wiring.pins and config.alarms.gpio_chip == wiring.gpio_chip:
                raise ConfigError(
                    f"{config.origin}: alarms.{key} is {pin}, but the board uses the lines "
                    f"{sorted(wiring.pins)}. Choose another."
                )
    return link


def check_live_source(uri: str, config: BoxConfig) -> None:
    """Refuse a source that is misspelt or does not suit the settings, without touching it."""
    if uri.startswith(LSL_SCHEME):
        stream_name(uri)
    else:
        _board_link(uri, config)


def open_source(uri: str, config: BoxConfig) -> Source:
    if uri.startswith(LSL_SCHEME):
        return _open_stream(uri, config)
    if uri.startswith(FILE_SCHEME):
        return _open_file(uri, config)
    if Path(uri).is_file():
        raise RecordingError(f"{uri} is a file. To play it, write --source {FILE_SCHEME}{uri}.")
    link = _board_link(uri, config)
    try:
        stream = link.open()
    except BoardSettingError:
        raise
    except LinkError as error:
        raise NoBoardError(str(error)) from error
    with ExitStack() as on_error:
        on_error.callback(link.close)
        if not math.isclose(stream.rate_hz, round(stream.rate_hz)):
            raise LinkError(
                f"{uri} samples at {stream.rate_hz:g} Hz. Set it to a whole rate, such as 250 Hz."
            )
        layout = Layout.of_board(stream, channel_labels(config, stream.channel_count, uri))
        _check_montage(uri, layout, config)
        on_error.pop_all()
    return Source(uri, layout, _ReadAhead(link), stream.reverses_sign)
