"""From the emulated chips, through the real `cotside run`, to the BDF+ file."""

import json
import subprocess
import sys
import tempfile
from dataclasses import asdict, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from cotside_bridge import LinkSettings, StreamInfo
from cotside_edge.core.signals import Floats, Recording, SignalBlock
from cotside_edge.recorder import Layout
from cotside_edge.recordings import open_recording
from cotside_hil.board.playback import blocks_at_rate, digitise
from cotside_hil.rig import Bench, EmulatedPico
from cotside_hil.scenarios.checks import Maker, bench_of, expect, known_counts

_CLIP_S, _CLIP_RATE_HZ = 30, 250
_RUN_TIMEOUT_S = 300


def board_table(settings: LinkSettings) -> str:
    """As `box.toml` has it."""
    given = {key: value for key, value in asdict(settings).items() if value is not None}
    # The file names unused inputs among its electrodes.
    given.pop("unused", None)
    return "[board]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in given.items())


def record(source: str, settings: LinkSettings, out: Path, duration_s: float) -> Recording:
    """Record a board with the real ``cotside run``, and open the result.

    Parameters
    ----------
    source
        The board: ``serial:PORT``, ``cyton:PORT`` or ``spi:BUS.CS``.
    settings
        What to ask of the board.
    out
        The folder to record to.
    duration_s
        For how long.
    """
    config = out.with_suffix(".toml")
    config.write_text(board_table(settings))
    options = ["--source", source, "--out", str(out), "--config", str(config), "--no-page"]
    command = [sys.executable, "-m", "cotside_edge", "run", *options, "--duration", str(duration_s)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=_RUN_TIMEOUT_S)
    expect(result.returncode == 0, f"cotside run failed: {result.stderr.strip()}")
    return open_recording(out)


def wrong_counts(samples_uv: Floats, recording: Recording) -> int:
    """How many of these samples the recording lacks, or holds as another count."""
    stream = StreamInfo(channel_count=len(samples_uv), rate_hz=recording.info.rate_hz, gain=24)
    counts = digitise(SignalBlock(0, samples_uv), stream).counts
    wanted_uv = Layout.of_board(stream, ["EEG"] * len(counts)).to_physical(counts)
    recorded_uv = np.hstack([block.samples_uv for block in recording.blocks()])
    if recording.info.gaps or recorded_uv.shape != wanted_uv.shape:
        return samples_uv.size
    return int(np.count_nonzero(np.abs(recorded_uv - wanted_uv) > 0.01 * stream.uv_per_count))


def _count_for_count(make: Maker, bench: Bench, rate_hz: int) -> str:
    channels, length = bench.samples_uv.shape
    with make(bench) as board, tempfile.TemporaryDirectory(prefix="cotside-hil-") as scratch:
        settings = replace(board.settings, channels=channels, rate_hz=rate_hz)
        recording = record(board.source, settings, Path(scratch, "run"), length / rate_hz)
        expect(not recording.info.gaps, f"the recording has gaps: {recording.info.gaps}")
        wrong = wrong_counts(bench.samples_uv, recording)
        expect(not wrong, f"{wrong} of {channels * length} counts differ")
        expect(not board.flags(), "; ".join(board.flags()))
    return f"all {channels * length} counts of {channels} channels at {rate_hz} Hz are recorded"


def clip_is_recorded(clip: Recording | None) -> str:
    """EEG goes from the chips through the firmware to the recording, count for count."""
    if clip is None:
        from cotside_host.simulation import simulate_baby

        clip, name = simulate_baby(duration_s=_CLIP_S, seed=1), "a simulated baby"
    else:
        name = clip.info.path.name
    pieces = islice(blocks_at_rate(clip, _CLIP_RATE_HZ, 1), _CLIP_S * _CLIP_RATE_HZ)
    samples_uv = np.nan_to_num(np.hstack([block.samples_uv[:64] for block in pieces]))
    whole = samples_uv.shape[1] // _CLIP_RATE_HZ * _CLIP_RATE_HZ
    expect(whole, f"{name} is shorter than a second")
    bench = Bench(samples_uv=samples_uv[:, :whole], clock="first", speed=20)
    return f"{name}: {_count_for_count(EmulatedPico, bench, _CLIP_RATE_HZ)}"


def channels_are_recorded(make: Maker, channels: int, rate_hz: int, **wiring: Any) -> str:
    """Every channel goes to the recording count for count, up to full scale."""
    bench = bench_of(known_counts(channels, 4 * rate_hz), speed=10, **wiring)
    return _count_for_count(make, bench, rate_hz)
