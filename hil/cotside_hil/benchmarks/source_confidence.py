"""Whether a source is as sure as it says: coverage, clinical sides, artefacts and quiet EEG.

Events go through what `cotside analyze` runs, and spans through what `cotside localize` runs.
Run `python -m cotside_hil.benchmarks.source_confidence --helsinki FOLDER`.
"""

import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from threadpoolctl import threadpool_limits

import cotside
from cotside_edge.config import StagesConfig
from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.signals import Floats
from cotside_edge.electrodes import TEN_TWENTY
from cotside_edge.errors import CotsideError
from cotside_edge.pipeline.files import analyze_recording
from cotside_edge.results.events import read_events
from cotside_hil.benchmarks.localization_accuracy import print_table
from cotside_hil.benchmarks.placed_seizures import (
    QUIET_BABIES,
    PlacedSeizure,
    analyze_trial,
    place_seizure,
)
from cotside_host.head import Conductivities, sphere_lead_field
from cotside_host.head.tissues import NEWBORN_RADII_M
from cotside_host.simulation.scalp import direction_of, nudge, unit

STAGES = StagesConfig(trends=False, connectivity=False, outflow=False)
LAYOUTS = {"10-20": 19, "64": 64}
_SCALP_M = NEWBORN_RADII_M[-1]

# Gives a trial another source: its position, and its field at the trial's electrodes.
Remake = Callable[[np.random.Generator, PlacedSeizure], tuple[Floats, Floats]]


def other_head(
    rng: np.random.Generator,
    trial: PlacedSeizure,
    *,
    misplacement_m: float,
    slip_m: float,
    depths_m: tuple[float, float],
    skulls: tuple[float, float],
    tilt: float,
) -> tuple[Floats, Floats]:
    """A `Remake`. The misplacement and the slip are deviations along either axis of the scalp."""
    outward = unit(trial.sources_m)
    source_m = outward * (_SCALP_M - rng.uniform(*depths_m))
    places = np.array([direction_of(name) for name in trial.names])
    places += np.cross(rng.normal(0, slip_m / _SCALP_M, 3), places)
    lead_field = sphere_lead_field(
        nudge(rng, places, misplacement_m / _SCALP_M),
        source_m,
        conductivities=Conductivities(skull=np.exp(rng.uniform(*np.log(skulls)))).shells,
    )
    return source_m, lead_field[:, 0] @ nudge(rng, outward, tilt)[0]


def one_electrode(rng: np.random.Generator, trial: PlacedSeizure) -> tuple[Floats, Floats]:
    """A `Remake`: the waveform is on one electrode that the detector reads, and on no other."""
    name = rng.choice([each for each in trial.names if each in TEN_TWENTY])
    return trial.sources_m, (np.array(trial.names) == name).astype(float)


HEADS: dict[str, Remake | None] = {
    "usual": None,
    "careful": partial(
        other_head,
        misplacement_m=0.001,
        slip_m=0.0,
        depths_m=(0.009, 0.012),
        skulls=(0.06, 0.2),
        tilt=0.0,
    ),
    "careless": partial(
        other_head,
        misplacement_m=0.005,
        slip_m=0.003,
        depths_m=(0.009, 0.022),
        skulls=(0.03, 0.3),
        tilt=0.7,
    ),
}


def make_trial(
    helsinki: Path, seed: list[int], layout: str, remake: Remake | None = None
) -> PlacedSeizure:
    """A placed seizure, whose field may be replaced by another of the same height."""
    if remake is None:
        return place_seizure(helsinki, seed, layout=layout)
    rng = np.random.default_rng([*seed, 1])
    trial, quiet = (
        place_seizure(helsinki, seed, layout=layout, snr=snr)
        for snr in (2 * 4 ** rng.random(), 1e-9)
    )
    peak = np.abs(trial.fields[0]).argmax()
    wave_uv = (trial.samples_uv - quiet.samples_uv)[peak] / trial.fields[0, peak]
    source_m, field = remake(rng, trial)
    field = field / np.abs(field).max()
    samples_uv = quiet.samples_uv + np.outer(field, wave_uv)
    return replace(trial, samples_uv=samples_uv, sources_m=source_m, fields=field[None])


def _events(
    helsinki: Path, scratch: Path, seed: int, count: int, layout: str, remake: Remake | None
) -> Iterator[tuple[PlacedSeizure, SeizureEvent]]:
    for number in range(count):
        trial = make_trial(helsinki, [seed, number], layout, remake)
        if event := analyze_trial(trial, scratch, STAGES):
            yield trial, event


def _coverage(helsinki: Path, scratch: Path, seed: int, count: int) -> Iterator[list[str]]:
    for head, remake in HEADS.items():
        for layout, electrodes in LAYOUTS.items():
            trials = count if remake is None else count // 4
            found = list(_events(helsinki, scratch, seed, trials, layout, remake))
            errors_mm, radii_mm, sides = [], [], Counter[bool]()
            for trial, event in found:
                true_mm = 1e3 * trial.sources_m[0]
                if side := event.columns.get("side"):
                    sides[side == ("left" if true_mm[0] < 0 else "right")] += 1
                if radius_mm := event.number("radius_mm"):
                    place_mm = np.array([event.number(f"{axis}_mm") for axis in "xyz"])
                    errors_mm.append(np.linalg.norm(true_mm - place_mm))
                    radii_mm.append(radius_mm)
            yield [
                *(head, str(electrodes), f"{len(found)} of {trials}", str(len(radii_mm))),
                f"{100 * np.mean(np.less_equal(errors_mm, radii_mm)):.0f} %",
                *(f"{np.median(each):.1f}" for each in (errors_mm, radii_mm)),
                f"{sides[True]}, {sides[False]}",
            ]


def _artefacts(helsinki: Path, scratch: Path, seed: int, count: int) -> Iterator[list[str]]:
    for layout, electrodes in LAYOUTS.items():
        found = [each for _, each in _events(helsinki, scratch, seed, count, layout, one_electrode)]
        given = sum(bool({"side", "x_mm"} & set(each.columns)) for each in found)
        yield [str(electrodes), f"{len(found)} of {count}", str(given)]


def clinical_sides(helsinki: Path) -> dict[int, str]:
    """The side on which each baby's seizures arise, by the data set's notes, where there is one."""
    rows = (line.split("\t") for line in (helsinki / "clips.tsv").read_text().splitlines()[1:])
    sides = {int(baby): note.replace(";", " ").split()[0] for baby, _, note in rows}
    return {baby: side for baby, side in sides.items() if side in ("left", "right")}


def _clips(helsinki: Path, scratch: Path) -> Iterator[list[str]]:
    tally = Counter[str]()
    for baby, side in clinical_sides(helsinki).items():
        analyze_recording(helsinki / f"eeg{baby}.edf", scratch / "results", stages=STAGES)
        events = read_events(scratch / "results")
        cells = max(events, key=lambda each: each.duration_s).columns if events else {}
        found = cells.get("side", "cannot tell" if events else "no event")
        tally["right" if found == side else "wrong" if found in ("left", "right") else found] += 1
        yield [
            str(baby),
            side,
            found,
            *(cells.get(each, "") for each in ("region", "radius_mm", f"p_{side}")),
        ]
    yield ["all", "", ", ".join(f"{count} {name}" for name, count in tally.items()), "", "", ""]


def _nothing(helsinki: Path) -> Iterator[list[str]]:
    seizures = list(clinical_sides(helsinki))
    for what, babies, spans_s in (
        ("quiet, 28 s", QUIET_BABIES, [(2, 30)]),
        ("quiet, 8 s", QUIET_BABIES, [(12, 20)]),
        ("quiet, 2 s", QUIET_BABIES, [(8, 10)]),
        ("quiet, 0.5 s", QUIET_BABIES, [(15, 15.5)]),
        ("seizure, 0.5 s", seizures, [(25, 25.5)]),
    ):
        confident = []
        for baby in babies:
            for start_s, stop_s in spans_s:
                try:
                    found = cotside.localize(
                        helsinki / f"eeg{baby}.edf", start_s=start_s, stop_s=stop_s
                    )
                except CotsideError:
                    continue
                if any(each.side or each.radius_m for each in found.sources):
                    confident.append(str(baby))
        yield [what, str(len(babies) * len(spans_s)), str(len(confident)), " ".join(confident)]


class Part(StrEnum):
    """The tables that can be asked for."""

    COVERAGE = "coverage"
    ARTEFACTS = "artefacts"
    CLIPS = "clips"
    NOTHING = "nothing"


def main(
    helsinki: Annotated[Path, typer.Option(help="The 30 s Helsinki clips.")],
    part: Annotated[list[Part] | None, typer.Option(help="Default: all of them.")] = None,
    trials: Annotated[
        int, typer.Option(min=6, help="For the usual cap; a quarter for others.")
    ] = 100,
    seed: int = 0,
) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        tables = {
            Part.COVERAGE: (
                "Simulated seizures over real background",
                "Cap|Electrodes|Detected|Placed|Covered|Error, mm|Radius, mm|Side true, false",
                _coverage(helsinki, scratch, seed, trials),
            ),
            Part.ARTEFACTS: (
                "The same waveforms on one electrode",
                "Electrodes|Detected|Given a side or a position",
                _artefacts(helsinki, scratch, seed, trials // 4),
            ),
            Part.CLIPS: (
                "Real seizures",
                "Baby|Clinical side|Side|Lobe|Radius, mm|Probability of the clinical side",
                _clips(helsinki, scratch),
            ),
            Part.NOTHING: (
                "Spans that should get no confident source",
                "EEG|Spans|With a side or a confidence region|Babies",
                _nothing(helsinki),
            ),
        }
        for each in part or Part:
            title, columns, rows = tables[each]
            print_table(title, columns.split("|"), rows)
    print(f"\n{time.process_time():.0f} s of CPU time")


if __name__ == "__main__":
    with threadpool_limits(1):
        typer.run(main)
