"""The checks of a board (link, noise, gain, impedances) and of the box (bundle, disk, speed)."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from cotside_bridge import LinkHealth, StreamInfo
from cotside_bridge.contacts import check_contacts
from cotside_bridge.measuring import Capture, capture, gain_ratio, noise_uv, read_to
from cotside_edge.config import BoxConfig
from cotside_edge.config.loading import channel_labels
from cotside_edge.core.signals import ChannelKind, SignalBlock
from cotside_edge.detection import load_model
from cotside_edge.electrodes import describe_channels
from cotside_edge.monitor.conditions import some_of
from cotside_edge.monitor.sources import open_source
from cotside_edge.pipeline.analysis import Analysis
from cotside_edge.recorder import Layout
from cotside_edge.recorder.bdf import second_bytes

CheckStatus = Literal["ok", "warning", "failed", "skipped"]
# A status, and the text of its finding.
CheckResult = tuple[CheckStatus, str]

# Long enough for the link to measure the clock.
LINK_S, _MEASURE_S = 13.0, 2.1
# The internal oscillator's tolerance at 25 °C, and over all temperatures.
_USUAL_CLOCK_PPM, WORST_CLOCK_PPM = 5000, 25_000
# The datasheet gives 0.14 µV at 250 Hz. A channel far below that is not converting.
NOISE_LIMITS_UV = (0.02, 1.0)
GAIN_TOLERANCE = 0.05
_GOOD_OHM, _USABLE_OHM = 10e3, 50e3
# For lost samples, and for a wrong clock.
_BOARD_REMEDIES = (
    "Check the cable, or the radio's range, and the box's load.",
    "an ADS1299 needs 2.048 MHz.",
)
_STREAM_REMEDIES = (
    "Check the amplifier, the network and the load of both computers.",
    "correct that in the amplifier's program.",
)
_LOST = {
    "reference": "the reference electrode is off, so no impedance can be measured. Apply it again.",
    "bias": "the bias (ground) electrode is off, so no impedance can be measured. Apply it again.",
    "everything": "every lead is off. Put the electrodes on, the reference and bias among them.",
    "reference or everything": "every input is at its rail: the reference electrode is off, or "
    "else all the others are. Apply the reference again first.",
}

# Cooling lasts 72 hours, and the EEG is watched through the rewarming.
_WANTED_H = 96
_SYNCS = 5
_WARM_UP_S, _TIMED_S = 20, 20
_MOST_LOAD = 0.5


class BoardChecks:
    """The checks that need a board. Each gives a status, and the text of its finding.

    `link` comes first, and finds the `stream` and `labels` that the others use.

    Parameters
    ----------
    source
        The board, such as ``serial:/dev/ttyACM0``.
    config
        The box's configuration.
    """

    def __init__(self, source: str, config: BoxConfig) -> None:
        self._source, self._config = source, config
        self.stream: StreamInfo | None = None
        self.labels: list[str] = []

    def link(self) -> CheckResult:
        """Stream for a while, and judge lost samples, damaged frames and the ADC's clock."""
        found = capture(self._source, self._config.board, LINK_S)
        stream = found.info
        self.labels = channel_labels(self._config, stream.channel_count, self._source)
        self.stream = stream
        what = f"{stream.channel_count} channels at {stream.rate_hz:g} Hz and gain {stream.gain}"
        return _judge_link(what, found.health, len(found.numbers), _BOARD_REMEDIES)

    def noise(self) -> CheckResult:
        """Judge each channel's noise with its inputs shorted."""
        rms_uv = noise_uv(self._capture(signal="shorted", gain=24))
        low_uv, high_uv = NOISE_LIMITS_UV
        text = f"{rms_uv.min():.2f} to {rms_uv.max():.2f} µV rms with the inputs shorted."
        if names := self._named(rms_uv > high_uv):
            return "failed", f"{text} Over {high_uv:g} µV on {names}: check the analog supply."
        if names := self._named(rms_uv < low_uv):
            return "failed", f"{text} None at all on {names}: check the chip and its reference."
        return "ok", text

    def gain(self) -> CheckResult:
        """Judge the height of the chip's own test signal on each channel."""
        ratio = gain_ratio(self._capture(signal="test"))
        text = f"the test signal reads {ratio.min():.1%} to {ratio.max():.1%} of its 1.875 mV."
        if names := self._named(abs(ratio - 1) > GAIN_TOLERANCE):
            return "failed", f"{text} Microvolts are wrong on {names}: check the chip's reference."
        return "ok", text

    def impedances(self) -> CheckResult:
        """Judge the contact of the reference, the bias electrode and each electrode in use."""
        board = self._config.board
        found = check_contacts(self._source, board, duration_s=_MEASURE_S)
        kinds = [each.kind for each in describe_channels(self.labels, 0.0)]
        used, ohm = (
            found.used & [kind is not ChannelKind.OTHER for kind in kinds],
            found.impedance_ohm,
        )
        if found.lost:
            loose = self._named(used & np.isinf(ohm)) if found.lost != "everything" else ""
            return "failed", _LOST[found.lost] + (f" Apply {loose} again too." if loose else "")
        text = ", ".join(
            f"{self.labels[n]} {_impedance_text(ohm[n])}" for n in np.flatnonzero(used)
        )
        doubt = found.doubt and f" {found.doubt}"
        if names := self._named(used & (ohm > _USABLE_OHM)):
            return "failed", f"{text}. Apply {names} again.{doubt}"
        if names := self._named(used & (ohm > _GOOD_OHM)):
            if board.for_link(self._source.partition(":")[0]).series_ohm is None:
                doubt += " The board's own resistors are included: set model or series_ohm."
            return "warning", f"{text}. Over {_GOOD_OHM / 1e3:g} kΩ on {names}: add gel.{doubt}"
        return "warning" if doubt else "ok", f"{text}.{doubt}"

    def _capture(self, **changes: Any) -> Capture:
        return capture(self._source, replace(self._config.board, **changes), _MEASURE_S)

    def _named(self, chosen: Iterable[bool]) -> str:
        return ", ".join(
            label for label, is_chosen in zip(self.labels, chosen, strict=True) if is_chosen
        )


class StreamCheck:
    """The one check that an LSL stream allows. `link` finds its `layout`.

    Parameters
    ----------
    source
        ``lsl:NAME``.
    config
        The box's configuration.
    """

    def __init__(self, source: str, config: BoxConfig) -> None:
        self._source, self._config = source, config
        self.layout: Layout | None = None

    def link(self) -> CheckResult:
        """Read for a while, and judge lost samples and the amplifier's clock."""
        with closing(open_source(self._source, self._config)) as source:
            blocks = read_to(source.reader, round(LINK_S * source.layout.rate_hz))
            health, self.layout = source.reader.health(), source.layout
        eeg = [each.name for each in self.layout.channels if each.kind is ChannelKind.EEG]
        what = f"{len(self.layout.signals)} channels at {self.layout.rate_hz} Hz"
        count = sum(each.end_sample - each.first_sample for each in blocks)
        text = f"{what}, with EEG on {some_of(eeg)}"
        others = [each.label for each in self.layout.channels if each.kind is ChannelKind.OTHER]
        text += f" and none on {some_of(others)}" if others else ""
        return _judge_link(text, health, count, _STREAM_REMEDIES)


def _judge_link(
    what: str, health: LinkHealth, sample_count: int, remedies: tuple[str, str]
) -> CheckResult:
    text = (
        f"{what}; {health.lost_samples} samples lost and {health.corrupt_frames} frames damaged in "
        f"{LINK_S:g} s"
    )
    clock_ppm = health.clock_error_ppm
    text += "." if clock_ppm is None else f"; clock {clock_ppm:+.0f} ppm."
    remedy, clock_remedy = remedies
    if health.lost_samples > 0.01 * sample_count:
        return "failed", f"{text} {remedy}"
    if abs(clock_ppm or 0) > WORST_CLOCK_PPM:
        return "failed", f"{text} That is not its stated rate; {clock_remedy}"
    if health.lost_samples or health.corrupt_frames:
        return "warning", f"{text} {remedy}"
    if abs(clock_ppm or 0) > _USUAL_CLOCK_PPM:
        return "warning", f"{text} Times and frequencies will be off by as much."
    return "ok", text


def check_bundle(config: BoxConfig) -> CheckResult:
    """Load the configured model, which checks its checksums and test vectors.

    Parameters
    ----------
    config
        The box's configuration.
    """
    model = load_model(config.detection.model, backend=config.detection.backend)
    return "ok", f"{model.identity}: its checksums and test vectors hold."


def check_disk(folder: Path, layout: Layout, config: BoxConfig) -> CheckResult:
    """Judge the disk's free space, and how long it takes to store a second.

    Parameters
    ----------
    folder
        Where recordings will go. It need not exist yet.
    layout
        The recording's signals and rate.
    config
        The box's configuration.
    """
    folder = next(each for each in (folder.absolute(), *folder.absolute().parents) if each.exists())
    size_bytes = second_bytes(layout)
    free_bytes = shutil.disk_usage(folder).free
    hours = free_bytes / size_bytes / 3600
    try:
        sync_ms = _slowest_sync_ms(folder, size_bytes)
    except OSError as error:
        return "failed", f"{folder} cannot be written ({error.strerror}). Check its permissions."
    text = (
        f"{folder} has {free_bytes / 1e9:.1f} GB free, for {hours:.0f} h of "
        f"{len(layout.signals)} channels; a second takes up to {sync_ms:.0f} ms to store."
    )
    if hours < max(1, config.alarms.disk_low_h):
        return "failed", f"{text} Make room."
    if hours < _WANTED_H:
        return "warning", f"{text} Make room for {_WANTED_H} h."
    if sync_ms > config.budgets.recording_ms:
        return "warning", f"{text} Use a faster card or disk."
    return "ok", text


def check_speed(layout: Layout, config: BoxConfig) -> CheckResult:
    """Time the box's own analysis on noise, with the stages that are configured.

    Parameters
    ----------
    layout
        The recording's signals and rate.
    config
        The box's configuration.
    """
    shape = (len(layout.signals), layout.rate_hz)
    random = np.random.default_rng(0)
    spent_s, decided_s = [], []
    with (
        tempfile.TemporaryDirectory(prefix="cotside-doctor-") as scratch,
        closing(
            Analysis(
                layout.channels,
                layout.rate_hz,
                Path(scratch),
                settings=config.detection,
                stages=config.stages,
                connectivity=config.connectivity,
            )
        ) as analysis,
    ):
        for second in range(_WARM_UP_S + _TIMED_S):
            block = SignalBlock(second * layout.rate_hz, random.normal(0, 30, shape))
            analysis.timings.clear()
            began_s = time.perf_counter()
            analysis.push(block)
            spent_s.append(time.perf_counter() - began_s)
            deciding = ("preprocessing", "detection")
            decided_s.append(
                sum(wall_s for name, wall_s, _ in analysis.timings if name in deciding)
            )
    load, decision_ms = np.mean(spent_s[_WARM_UP_S:]), 1e3 * np.median(decided_s[_WARM_UP_S:])
    text = (
        f"a decision on {shape[0]} channels takes {decision_ms:.1f} ms, and all analysis "
        f"{load:.1%} of one core."
    )
    if decision_ms > config.budgets.decision_ms:
        limit = f"The budget is {config.budgets.decision_ms:g} ms"
        return "failed", f"{text} {limit}: stop other programs, and check the cooling and supply."
    if analysis.faults:
        faults = "; ".join(f"{name}: {why}" for name, why in analysis.faults.items())
        return "warning", f"{text} Some stages cannot run here ({faults})."
    if load > _MOST_LOAD:
        return "warning", f"{text} Stages may be shed: turn some off under [stages]."
    return "ok", text


def _impedance_text(ohm: float) -> str:
    return "off" if np.isinf(ohm) else "not measured" if np.isnan(ohm) else f"{ohm / 1e3:.1f} kΩ"


def _slowest_sync_ms(folder: Path, size: int) -> float:
    spent_s = []
    with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
        for _ in range(_SYNCS):
            began_s = time.perf_counter()
            file.write(os.urandom(size))
            os.fsync(file.fileno())
            spent_s.append(time.perf_counter() - began_s)
    return 1e3 * max(spent_s)
