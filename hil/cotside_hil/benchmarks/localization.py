"""TF-MUSIC's speed, against the literal cross-distributions and MNE's RAP-MUSIC.

Run `python -m cotside_hil.benchmarks.localization`.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import mne
import numpy as np
import typer
from threadpoolctl import threadpool_limits

from cotside_edge.bundle import read_bundle
from cotside_edge.core.events import EventWindow, SeizureEvent, Stretch
from cotside_edge.electrodes.head_model import HeadModel
from cotside_edge.localization import EventLocalizer, LocalizationSettings, SourceGrid
from cotside_edge.localization.distribution import KERNELS, Distribution
from cotside_edge.localization.localizer import find_generators
from cotside_edge.localization.offline.excerpts import read_span
from cotside_edge.localization.spans import Span, prepare
from cotside_edge.localization.tf_music import RegionalSubspaces
from cotside_hil.benchmarks.localization_reference import literal_means, literal_metric
from cotside_host.head import layout_names, sphere_head
from cotside_host.head.forward import to_forward
from cotside_host.inverse.trials import THESIS_SETTINGS, thesis_trials
from cotside_host.simulation import simulate_baby


def _median_ms(work: Callable[[], object], repeats: int = 15) -> float:
    work()
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return 1e3 * float(np.median(times_s))


def _fast(span: Span, grid: SourceGrid, **choice: Any) -> None:
    """From the samples to the peaks, without the confidence regions that the others lack too."""
    settings = LocalizationSettings(**THESIS_SETTINGS | choice)
    find_generators(prepare(span, grid.electrode_names, settings), grid, settings)


def _literal(span: Span, grid: SourceGrid, kernel: str) -> tuple[float, float]:
    """Its milliseconds on the fast method's three regions, and the largest relative difference."""
    prepared = prepare(span, grid.electrode_names, LocalizationSettings(**THESIS_SETTINGS))
    analytic = prepared.signal.analytic
    regions = RegionalSubspaces(analytic, kernel=kernel).regions
    masks = [regions.mask(number) for number in (1, 2, 3)]
    fast = Distribution(analytic, kernel)
    start_s = time.process_time()
    mean, gammas = literal_means(analytic, kernel, fast.bin_count, masks)
    for gamma in gammas:
        literal_metric(gamma.real, prepared.view @ grid.gain[0])
    elapsed_ms = 1e3 * (time.process_time() - start_s)
    ours = [fast.channel_mean(), *(fast.region_mean(mask)[0] for mask in masks)]
    pairs = zip(ours, [mean, *gammas], strict=True)
    return elapsed_ms, max(np.abs(a - b).max() / np.abs(b).max() for a, b in pairs)


def _mne_rap_music_ms(span: Span, head: HeadModel) -> float:
    with mne.use_log_level("error"):
        forward = mne.convert_forward_solution(to_forward(head), surf_ori=True, force_fixed=True)
        info = mne.create_info(list(head.electrode_names), span.rate_hz, "eeg")
        evoked = mne.EvokedArray(span.samples_uv, info).set_eeg_reference(projection=True)
        noise = mne.make_ad_hoc_cov(evoked.info)
        return _median_ms(lambda: mne.beamformer.rap_music(evoked, forward, noise, n_dipoles=3), 1)


def _on_the_box(layout: str) -> str:
    baby = simulate_baby(
        duration_s=130, seed=1, seizures=[(10, 120)], electrodes=layout_names(layout)
    )
    channels, stretches = baby.info.channels, []
    for start_s in range(10, 122, 16):
        samples_uv = read_span(baby, start_s, start_s + 16).samples_uv
        quality = np.zeros((len(channels), 16), dtype=np.uint8)
        stretches.append(
            Stretch(start_s=start_s, samples_uv=samples_uv, quality=quality, derivations=())
        )
    window = EventWindow(
        event=SeizureEvent(onset_s=10, duration_s=120),
        channels=channels,
        start_s=10,
        samples_uv=stretches[0].samples_uv[:, ::2],
        usable=np.ones(len(channels), dtype=bool),
        stretches=tuple(stretches),
    )
    bundle = read_bundle()
    tracemalloc.start()
    EventLocalizer(bundle).describe(window)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    whole_ms = _median_ms(lambda: EventLocalizer(bundle).describe(window), 3)
    return (
        f"An event on the box ({layout}): {whole_ms / len(stretches):.0f} ms a stretch, "
        f"{whole_ms:.0f} ms for the longest, {held / 1e6:.0f} MB held, {peak / 1e6:.0f} at the peak"
    )


def main(
    literal: Annotated[
        list[str] | None, typer.Option(help="Kernels to time literally; up to a minute each.")
    ] = None,
) -> None:
    head = sphere_head("64")
    grid = SourceGrid.from_head(head)
    span = next(thesis_trials(head, -5)).span
    print(f"{len(span.channels)} channels, 256 samples, {len(grid.sources_m)} sources, 3 regions")
    print("| Method | Fast, ms | Literal, ms | Ratio | Difference |\n|---|---|---|---|---|")
    for kernel in KERNELS:
        fast_ms, against = _median_ms(partial(_fast, span, grid, kernel=kernel)), "| | |"
        if kernel in (literal or ("spec", "cw")):
            literal_ms, difference = _literal(span, grid, kernel)
            against = f"{literal_ms:.0f} | {literal_ms / fast_ms:.0f} | {difference:.0e} |"
        print(f"| TF-MUSIC, {kernel} | {fast_ms:.1f} | {against}", flush=True)
    rap_ms = _median_ms(partial(_fast, span, grid, method="rap-music"))
    print(f"| RAP-MUSIC | {rap_ms:.1f} | | | |")
    print(f"| MNE's RAP-MUSIC | {_mne_rap_music_ms(span, head):.0f} | | | |")
    print(_on_the_box("10-20"), _on_the_box("64"), sep="\n")


if __name__ == "__main__":
    with threadpool_limits(1):
        typer.run(main)
