"""Scenarios for an amplifier that streams over Lab Streaming Layer."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np

from cotside_bridge import Block, CotsideError, LinkSettings
from cotside_bridge.measuring import read_to
from cotside_edge.config import BoxConfig
from cotside_edge.core.signals import Floats
from cotside_edge.monitor.sources import Source, open_source
from cotside_hil.rig.lsl import EmulatedAmplifier
from cotside_hil.scenarios.checks import UV_PER_COUNT, expect
from cotside_hil.scenarios.recording import record

LABELS = ("C3", "C4", "O1", "O2")
SIGNAL_UV = np.random.default_rng(0).normal(0, 50, (len(LABELS), 8191))
_AWAY_S = 2.0


def expect_in_place(source: Source, blocks: list[Block], samples_uv: Floats) -> None:
    """Fail unless every sample has its value at its number, to within half a count."""
    for block in blocks:
        wanted_uv = samples_uv.take(range(block.first_sample, block.end_sample), 1, mode="wrap")
        error_uv = np.abs(source.layout.to_physical(block.counts) - wanted_uv).max()
        expect(error_uv < 0.51 * UV_PER_COUNT, f"the block at {block.first_sample} is misplaced")


def stream_is_recorded() -> str:
    """A stream in millivolts is recorded in microvolts, with its labels, losses and markers."""
    with (
        EmulatedAmplifier(SIGNAL_UV / 1000, LABELS, unit="millivolts", speed=2) as amplifier,
        tempfile.TemporaryDirectory(prefix="cotside-hil-") as scratch,
        ThreadPoolExecutor() as pool,
    ):
        amplifier.lost = {700, *range(1000, 1100)}
        run = pool.submit(record, amplifier.source, LinkSettings(), Path(scratch, "run"), 16)
        while not (amplifier.sent_to or run.done()):
            time.sleep(0.05)
        if not run.done():
            amplifier.mark("fed", 1500)
        info, blocks = run.result().info, list(run.result().blocks())
    expect(tuple(each.label for each in info.channels) == LABELS, "the labels differ")
    gaps = [(round(250 * each.onset_s), round(250 * each.duration_s)) for each in info.gaps]
    expect(gaps == [(700, 1), (1000, 100)], f"the gaps are {gaps}")
    error_uv = max(
        np.abs(each.samples_uv - SIGNAL_UV[:, each.first_sample : each.end_sample]).max()
        for each in blocks
    )
    expect(error_uv < 0.51 * UV_PER_COUNT, f"a value is off by {error_uv:.3g} µV")
    marked = [round(250 * each.onset_s) for each in info.annotations if each.text == "Marker: fed"]
    expect(marked == [1500], f"the marker is at samples {marked}")
    return f"values within {error_uv:.3f} µV; gaps of 1 and 100 samples and a marker, all exact"


def sender_returns() -> str:
    """A sender that dies and returns is taken up again, after an exact gap."""
    with (
        EmulatedAmplifier(SIGNAL_UV, LABELS) as amplifier,
        closing(open_source(amplifier.source, BoxConfig())) as source,
    ):
        blocks = read_to(source.reader, 600)
        amplifier.end_program()
        back_s = time.monotonic() + _AWAY_S
        while time.monotonic() < back_s:
            blocks += source.reader.read(0.05)
        expect(source.reader.health().silent, "the silence went unseen")
        amplifier.source_id = "another each time"
        amplifier.start_program()
        blocks += read_to(source.reader, amplifier.sent_to + 1)
        expect_in_place(source, blocks, SIGNAL_UV)
        lost = source.reader.health().lost_samples
        expect(lost >= 250 * _AWAY_S - 32, f"only {lost} samples are counted as lost")
        return f"the gap of {lost} samples is exact"


def _refusal(source: str) -> str:
    try:
        open_source(source, BoxConfig()).close()
    except CotsideError as error:
        return str(error)
    return "it was accepted"


def refusals() -> str:
    """An irregular stream is refused as such, and so is a name that two streams have."""
    with EmulatedAmplifier(SIGNAL_UV, LABELS, 0) as amplifier:
        expect("is irregular" in (said := _refusal(amplifier.source)), said)
    with (
        EmulatedAmplifier(SIGNAL_UV, LABELS, source_id="cot-3") as one,
        EmulatedAmplifier(SIGNAL_UV, LABELS, source_id="cot-4", name=one.name),
    ):
        said = _refusal(one.source)
        expect(all(word in said for word in ("ambiguous", "cot-3", "cot-4")), said)
    return "both are refused, with the cause"
