"""Odabaee's Table 2, a table under realistic errors, and the lookup's agreement.

Run `python -m cotside_hil.benchmarks.localization_accuracy [--helsinki FOLDER]`.
"""

from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from scipy import signal
from threadpoolctl import threadpool_limits

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes import TEN_TWENTY
from cotside_edge.electrodes.head_model import HeadModel
from cotside_edge.localization import LocalizationSettings, SourceGrid, make_lookup, read_lookup
from cotside_edge.localization.localizer import find_generators, prepare_on
from cotside_edge.localization.offline.excerpts import read_span
from cotside_edge.localization.spans import Span
from cotside_edge.preprocessing import RATE_HZ
from cotside_edge.recordings import open_recording
from cotside_hil.benchmarks.placed_seizures import QUIET_BABIES
from cotside_host.export.parts import default_head
from cotside_host.head import sphere_head
from cotside_host.inverse.job import ALL_METHODS, inverse_method
from cotside_host.inverse.table_2 import Maps, cotside_maps, mean_performance, thesis_maps
from cotside_host.inverse.trials import (
    EEG_RATE_HZ,
    Noise,
    Trial,
    errors_m,
    realistic_trials,
    thesis_trials,
)

SNRS_DB = (0, -5, -8, -10, -13, -15)
# The thesis has no row for the modified B distribution.
TABLE_2 = {
    "wvd": (0.9665, 0.8546, 0.7129, 0.5578, 0.3211, 0.2373),
    "pwvd": (0.9402, 0.9144, 0.7341, 0.6136, 0.3543, 0.2695),
    "spec": (0.9234, 0.8823, 0.7499, 0.6007, 0.3572, 0.2044),
    "cw": (0.9411, 0.9005, 0.7940, 0.6959, 0.4940, 0.3220),
    "embd": (0.8534, 0.7879, 0.6830, 0.5366, 0.3643, 0.1630),
    "mb": None,
    "music": (0.7428, 0.6329, 0.4487, 0.4484, 0.2656, 0.1613),
}


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def table_2_row(
    name: str,
    head: HeadModel,
    snrs_db: Iterable[float] = SNRS_DB,
    maps: Maps = cotside_maps,
    peaks: int = 1,
) -> list[float]:
    """The thesis's metric at each signal-to-noise ratio, for MUSIC or one kernel."""
    choice, grid = {"method" if name == "music" else "kernel": name}, SourceGrid.from_head(head)
    return [
        mean_performance(thesis_trials(head, each), grid, maps, peaks=peaks, **choice)
        for each in snrs_db
    ]


def _table_2(head: HeadModel) -> Iterator[list[str]]:
    for name, printed in TABLE_2.items():
        rows: dict[str, Sequence[float] | None] = {"printed": printed}
        if name == "music":
            rows["highest point"] = table_2_row(name, head)
            rows["three peaks"] = table_2_row(name, head, peaks=3)
        else:
            rows["the thesis's steps"] = table_2_row(name, head, maps=thesis_maps)
            rows["Cotside's steps"] = table_2_row(name, head)
        for what, scores in rows.items():
            if scores:
                yield [name, what, *(f"{each:.2f}" for each in scores)]


def real_background(helsinki: Path) -> Noise:
    """Stretches of the seizure-free clips that have all 19 electrodes, at `EEG_RATE_HZ`."""
    clips = []
    for baby in QUIET_BABIES:
        span = read_span(open_recording(helsinki / f"eeg{baby}.edf"), 2, 30)
        names = [each.name for each in span.channels]
        rows = [names.index(name) for name in TEN_TWENTY]
        if span.usable is not None and span.usable[rows].all() and not span.silenced_s:
            factor = round(RATE_HZ / EEG_RATE_HZ)
            clips.append(signal.resample_poly(span.samples_uv[rows], 1, factor, axis=1))

    def draw(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        clip = clips[rng.integers(len(clips))]
        start = rng.integers(clip.shape[1] - shape[1])
        return np.asarray(clip[:, start : start + shape[1]])

    return draw


def _realistic(cases: Sequence[tuple[SourceGrid, list[Trial]]]) -> Iterator[list[str]]:
    for name in ALL_METHODS:
        method = inverse_method(name, source_count=3)
        errors_mm = (1e3 * errors_m(trials, grid, method) for grid, trials in cases)
        yield [name, *(f"{np.median(each):.1f} ({np.mean(each <= 10):.0%})" for each in errors_mm)]


def lookup_agreement(head: HeadModel, trials: Iterable[Trial]) -> Floats:
    """For each source that the float model finds, metres to the lookup's nearest."""
    exact, fixed = SourceGrid.from_head(head), read_lookup(make_lookup(head))
    settings, distances_m = LocalizationSettings(source_count=3), []

    def peaks(span: Span, grid: SourceGrid) -> list[int]:
        generators, _ = find_generators(prepare_on(span, grid, settings), grid, settings)
        return [each.index for each in generators]

    for trial in trials:
        ours, theirs = (head.sources_m[peaks(trial.span, grid)] for grid in (exact, fixed))
        distances_m += np.linalg.norm(ours[:, None] - theirs, axis=2).min(axis=1).tolist()
    return np.array(distances_m)


def _lookups(count: int) -> Iterator[list[str]]:
    cap, shipped = sphere_head("64"), default_head()
    for name, head, used in (("64 electrodes", cap, cap), ("shipped, 19", shipped, sphere_head())):
        distances_m = lookup_agreement(head, realistic_trials(used, -10, count=count, seed=1))
        size = f"{len(make_lookup(head)) / 1e6:.2f}"
        shares = (f"{np.mean(distances_m <= limit_m):.1%}" for limit_m in (0, 0.002))
        yield [name, size, str(len(distances_m)), *shares]


class Part(StrEnum):
    """The tables that can be asked for."""

    TABLE_2 = "table-2"
    REALISTIC = "realistic"
    LOOKUP = "lookup"


def _realistic_table(helsinki: Path | None, count: int) -> None:
    dense, sparse = sphere_head("64"), sphere_head("10-20")
    heads = {"64, white": dense, "19, white": sparse}
    sets = {name: list(realistic_trials(head, -10, count=count)) for name, head in heads.items()}
    if helsinki is not None:
        real = list(realistic_trials(sparse, -10, count=count, noise=real_background(helsinki)))
        sets |= {"19, real": real, "19, real, baseline": [each.with_baseline() for each in real]}
    cases = [(SourceGrid.from_head(heads.get(name, sparse)), each) for name, each in sets.items()]
    title = "A wrong head model at -10 dB: median error in mm (share within 10 mm)"
    print_table(title, ["Method", *sets], _realistic(cases))


def main(
    part: Annotated[list[Part] | None, typer.Option(help="Default: all of them.")] = None,
    helsinki: Annotated[
        Path | None, typer.Option(help="The 30 s Helsinki clips, for the parts on real EEG.")
    ] = None,
    trials: Annotated[int, typer.Option(min=1, help="For each cell of the realistic table.")] = 16,
    lookup_trials: Annotated[int, typer.Option(min=1, help="For each lookup.")] = 100,
) -> None:
    parts = part or list(Part)
    if Part.TABLE_2 in parts:
        columns = ["Kernel", "Row", *(f"{snr_db} dB" for snr_db in SNRS_DB)]
        title = "Table 2: performance by equation 57"
        print_table(title, columns, _table_2(sphere_head("64")))
    if Part.LOOKUP in parts:
        columns = ["Lookup", "MB", "Sources", "The same", "Within 2 mm"]
        print_table("The lookup against the float model", columns, _lookups(lookup_trials))
    if Part.REALISTIC in parts:
        _realistic_table(helsinki, trials)


if __name__ == "__main__":
    with threadpool_limits(1):
        typer.run(main)
