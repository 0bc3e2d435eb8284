"""What can go wrong around a board, one fault a scenario."""

import time
from collections.abc import Callable

import numpy as np

from cotside_bridge.blocks import FULL_SCALE_COUNTS
from cotside_hil.chips.inputs import BIAS
from cotside_hil.rig import Bench, EmulatedCyton, EmulatedPico, Fault, LeadOff
from cotside_hil.scenarios.checks import (
    UV_PER_COUNT,
    Counts,
    Maker,
    Watch,
    bench_of,
    expect,
    expect_exact,
    known_counts,
    shifts,
    watching,
)

CableMaker = Callable[[Bench], EmulatedPico | EmulatedCyton]

_DRIFT_PPM, _DRIFT_TOLERANCE_PPM = 20_000, 4000
_SILENCE_LIMIT_S = 2.0
# A gap that only time can size is off by as much as the first samples after it are late.
_ESTIMATE_TOLERANCE_S = 1.0


def _expect_silence_noticed(watch: Watch) -> float:
    """Seconds from the last sample to the report. A late look is not held against the link."""
    heard_s, end_sample = time.monotonic(), watch.end_sample
    while not watch.health.silent:
        asked_s = time.monotonic()
        watch.read()
        if watch.end_sample != end_sample:
            heard_s, end_sample = time.monotonic(), watch.end_sample
        expect(watch.health.silent or asked_s - heard_s < _SILENCE_LIMIT_S, "silence went unseen")
    expect(watch.health.problem, "the silence is not explained")
    return time.monotonic() - heard_s


def _expect_restart(watch: Watch, counts: Counts) -> str:
    watch.until(lambda: watch.health.restarts, "a restart")
    watch.more(50)
    found, length = shifts(watch.blocks, counts), max(each for _, each in watch.gaps)
    error = abs(found[-1] - found[0])
    expect(len(found) <= 2, f"samples are misplaced by {found}")
    expect(error <= _ESTIMATE_TOLERANCE_S * watch.info.rate_hz, f"the gap is {error} samples off")
    return f"it streams again after a gap of {length} samples, sized by time to within {error}"


def unplug(make: CableMaker) -> str:
    """A pulled cable is noticed within 2 s, and leaves an exact gap."""
    counts = known_counts(8)
    board = make(bench_of(counts, patient=False))
    with watching(board) as watch:
        watch.more(100)
        board.unplug()
        noticed_s = _expect_silence_noticed(watch)
        board.plug()
        watch.until(lambda: not watch.health.silent, "a sample")
        watch.more(100)
        if watch.health.restarts:
            # A Cyton is started afresh after 3 s, which an overloaded machine may take for this.
            return _expect_restart(watch, counts)
        expect_exact(watch, counts)
        expect(watch.gaps and watch.health.reconnects, f"nothing was lost: {watch.health}")
        lost = watch.health.lost_samples
        return f"noticed after {noticed_s:.2f} s; the gap of {lost} samples is exact"


def reboot(make: CableMaker) -> str:
    """A board that has lost its power is set up and started again."""
    counts = known_counts(8)
    board = make(bench_of(counts * 2))
    # At half the default gain, samples that came before the setup would show.
    with watching(board, gain=12) as watch:
        watch.more(100)
        board.reboot()
        return _expect_restart(watch, counts)


def hang(make: Maker) -> str:
    """A reader that hangs is noticed within 2 s, and restarted by its watchdog."""
    counts = known_counts(8)
    with watching(make(bench_of(counts, faults=(Fault(100, "hang"),)))) as watch:
        watch.until(lambda: watch.end_sample >= 90, "a sample")
        noticed_s = _expect_silence_noticed(watch)
        return f"noticed after {noticed_s:.2f} s; {_expect_restart(watch, counts)}"


def brown_out(make: Maker, *, daisy_chain: bool = False) -> str:
    """A chip that resets itself gives no false sample, and is set up again."""
    counts = known_counts(24)
    bench = bench_of(counts, daisy_chain=daisy_chain, faults=(Fault(100, "brown-out", 2),))
    with watching(make(bench)) as watch:
        return _expect_restart(watch, counts)


def late_reads(make: Maker) -> str:
    """Data-ready edges that the reader is too late for become exact gaps."""
    counts = known_counts(24)
    delays_us = [*range(200, 13_000, 230), 100_000]
    faults = tuple(Fault(20 + 12 * n, "hold-up", each) for n, each in enumerate(delays_us))
    with watching(make(bench_of(counts, faults=faults, speed=10, clock_error_ppm=4000))) as watch:
        watch.more(faults[-1].sample + 500)
        expect_exact(watch, counts)
        lost = watch.health.lost_samples
        expect(lost >= sum(each // 4000 for each in delays_us), f"only {lost} samples were lost")
        expect(watch.health.overruns == lost, f"the overruns are miscounted: {watch.health}")
        return f"{len(faults)} delays of 0.2 to 100 ms left {len(watch.gaps)} exact gaps"


def stall() -> str:
    """While the box does not read, the firmware's ring overruns; the gap is exact and counted."""
    counts = known_counts(64)
    with watching(EmulatedPico(bench_of(counts, patient=False)), rate_hz=500) as watch:
        for stall_s in (3, 9, 27):
            watch.more(50)
            time.sleep(stall_s)
            watch.more(1500)
            if watch.gaps:
                break
        expect(watch.gaps, "no stall was long enough to lose a sample")
        watch.until(lambda: watch.health.overruns == watch.health.lost_samples, "the count")
        expect_exact(watch, counts)
        return f"a stall of {stall_s} s lost {watch.health.lost_samples} samples, all counted"


def clock_drift(make: Maker) -> str:
    """An ADC clock that is 2 % fast is measured as such, and costs no sample."""
    counts = known_counts(8)
    with watching(make(bench_of(counts, clock_error_ppm=_DRIFT_PPM))) as watch:
        watch.until(lambda: watch.health.clock_error_ppm is not None, "a measurement")
        expect_exact(watch, counts)
        expect(not watch.gaps, f"there are gaps: {watch.gaps}")
        watch.until(
            lambda: abs((watch.health.clock_error_ppm or 0) - _DRIFT_PPM) < _DRIFT_TOLERANCE_PPM,
            "the right measurement",
        )
        return f"{_DRIFT_PPM:+} ppm is measured as {watch.health.clock_error_ppm:+.0f}"


def leads_off(make: Maker) -> str:
    """A loose lead is flagged on its channel and samples, a loose bias electrode on all."""
    counts = known_counts(16)
    leads = (LeadOff(0, 20, 40), LeadOff(7, 30, 90), LeadOff(12, 60, 61), LeadOff(BIAS, 120, 130))
    wanted = np.zeros((16, 200), bool)
    for channel, first, end in leads:
        wanted[slice(None) if channel == BIAS else channel, first:end] = True
    with watching(make(bench_of(counts, leads_off=leads, speed=10))) as watch:
        watch.more(200)
        found = watch.capture
        flags = found.lead_off[:, :200]
        expect(
            np.array_equal(flags, wanted), f"{flags.sum()} values are flagged, not {wanted.sum()}"
        )
    expect((found.counts[:, :200] == counts[:, :200])[~wanted].all(), "the other leads suffered")
    return f"{wanted.sum()} of {wanted.size} values are flagged, and no others"


def saturation(make: Maker) -> str:
    """An input past the range stays at the rail, and never wraps to the other sign."""
    ramp = np.linspace(-2, 2, 200) * FULL_SCALE_COUNTS * np.ones((8, 1))
    with watching(make(Bench(samples_uv=ramp * UV_PER_COUNT, speed=10))) as watch:
        watch.more(200)
    wanted = np.rint(ramp).clip(-FULL_SCALE_COUNTS, FULL_SCALE_COUNTS - 1)
    expect(np.array_equal(watch.capture.counts[:, :200], wanted), "the counts differ")
    return "a ramp to twice the range is clipped at both rails"


def deaf_cyton() -> str:
    """A Cyton that is streaming already and answers no command is read as it is."""
    counts = known_counts(8)
    with watching(EmulatedCyton(bench_of(counts), streaming=True, deaf=True)) as watch:
        watch.more(600)
        expect_exact(watch, counts, from_start=False)
        expect(not watch.gaps, f"there are gaps: {watch.gaps}")
        return f"{watch.end_sample} samples in a row"
