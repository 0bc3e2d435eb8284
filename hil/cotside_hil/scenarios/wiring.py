"""What real ADS1299 boards do that a tidy one would not: their clocks, buses and references."""

from contextlib import closing

import numpy as np

from cotside_bridge import LinkError, LinkSettings, open_link
from cotside_hil.rig import Bench, EmulatedPi, EmulatedPico
from cotside_hil.rig.bench import as_pieeg
from cotside_hil.scenarios.checks import (
    Board,
    Maker,
    bench_of,
    expect,
    expect_exact,
    known_counts,
    watching,
)


def slow_oscillator(make: Maker) -> str:
    """A chip whose oscillator is 2.5 % slow, as its datasheet allows, is set up and read."""
    counts = known_counts(8)
    with watching(make(bench_of(counts, clock_error_ppm=-25_000, speed=10))) as watch:
        watch.more(100)
        expect_exact(watch, counts)
    return "every register reads back, and every count is right"


def pieeg_registers() -> str:
    """A PiEEG, whose registers misread from 2 MHz on, is set up and read."""
    counts, board = known_counts(8), EmulatedPi(as_pieeg(bench_of(known_counts(8), speed=10)))
    board.settings = LinkSettings(preset="pieeg")
    with watching(board) as watch:
        watch.more(100)
        expect_exact(watch, counts)
    return "every register reads back, and every count is right"


def srb2_wiring(make: Maker) -> str:
    """Electrodes on the N inputs are recorded as electrode minus reference, like any others."""
    counts = known_counts(8)
    with watching(make(bench_of(counts, reference="srb2", speed=10))) as watch:
        watch.more(100)
        expect_exact(watch, counts)
    return "every count has its sign"


def own_oscillators() -> str:
    """A PiEEG-16's second chip, which gains a sample in 10 s, stays in step with the first."""
    wave_uv = 100 * np.sin(2 * np.pi * 10 * np.arange(250) / 250)
    board = EmulatedPi(Bench(samples_uv=np.tile(wave_uv, (16, 1)), clock="own", speed=50))
    board.settings = LinkSettings(preset="pieeg-16")
    with watching(board) as watch:
        watch.more(2750)
        expect(not watch.gaps, f"there are gaps: {watch.gaps}")
        samples_uv = watch.capture.samples_uv
        apart_uv = np.abs(samples_uv[8:] - samples_uv[:8]).max()
        text = f"over 11 s, the chips differ by up to {apart_uv:.1f} µV on a shared 100 µV at 10 Hz"
        expect(apart_uv < 2, text)
    return text


def _refusal(board: Board, source: str | None, settings: LinkSettings) -> str:
    try:
        with board, closing(open_link(source or board.source, settings)) as link:
            link.open()
    except LinkError as error:
        return str(error).rpartition(": ")[2]
    return "it was accepted"


def second_bus() -> str:
    """A Pi 4's second SPI controller cannot do the chip's mode, and the refusal says so."""
    said = _refusal(EmulatedPi(Bench(speed=10), pi=4), "spi:1.0", LinkSettings())
    expect("cannot do SPI mode 1" in said, said)
    return said


def too_fast() -> str:
    """32 channels at 1000 Hz, of which an RP2040 is estimated to lose some, are refused."""
    said = _refusal(EmulatedPico(Bench(chips=4, speed=10)), None, LinkSettings(rate_hz=1000))
    expect("of the processor" in said, said)
    return said
