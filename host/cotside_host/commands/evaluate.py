"""``cotside evaluate``: the flags for scoring the detector."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from cotside_edge.commands.shared import Reading, Resume, Scheduler, Workers, reads_recordings
from cotside_host.commands.shared import Labelling, reads_labels


@reads_labels
@reads_recordings
def evaluate(
    out: Annotated[Path, typer.Option(help="Folder for the tables and plots.")],
    data: Annotated[Path | None, typer.Argument(help="A folder of labelled recordings.")] = None,
    simulated_hours: Annotated[
        float | None, typer.Option(metavar="HOURS", help="Score simulated babies instead of DATA.")
    ] = None,
    seizure_free: Annotated[
        Path | None,
        typer.Option(help="A folder of EEG without seizures, to count false alarms in by set."),
    ] = None,
    stress: Annotated[
        bool,
        typer.Option(
            "--stress", help="Also try clips at other gains, looped, and under modelled artefacts."
        ),
    ] = False,
    seed: Annotated[int, typer.Option(help="Chooses the simulated babies.")] = 0,
    model: Annotated[Path | None, typer.Option(help="A bundle other than the shipped one.")] = None,
    backend: Annotated[str, typer.Option(help="Which of the bundle's parts to run.")] = "onnx",
    trained: Annotated[
        Path | None,
        typer.Option(help="Cross-validate by baby, with the --out of `cotside train --folds K`."),
    ] = None,
    montage: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="auto (the default), double-banana, cork-eight, two-channel, or C3-P3,C4-P4,... "
            "Repeat it for several.",
        ),
    ] = None,
    sensitivity: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="low, standard (the default) or high. Repeat it for more."
        ),
    ] = None,
    greene: Annotated[
        bool, typer.Option("--greene", help="Also train and validate Greene's variants.")
    ] = False,
    shuffled_folds: Annotated[
        bool,
        typer.Option(
            "--shuffled-folds",
            help="With --greene, use the paper's random folds within a record. They leak.",
        ),
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = True,
    *,
    labelling: Labelling,
    reading: Reading,
) -> None:
    """Score the seizure detector on labelled recordings, or on simulated babies."""
    from cotside_edge.cohort import raise_for_failures
    from cotside_host import evaluation
    from cotside_host.evaluation.records import Record, choose_records
    from cotside_host.labels import Dataset
    from cotside_host.seizure_free import load_seizure_free

    records: Sequence[Record] = ()
    if data or simulated_hours is not None or not seizure_free:
        records = choose_records(
            data, simulated_hours, seed=seed, trained=trained, labelling=labelling, reading=reading
        )
    report = evaluation.evaluate(
        records,
        out,
        seizure_free=load_seizure_free(seizure_free, reading=reading) if seizure_free else (),
        stress=stress,
        model=model,
        backend=backend,
        trained=trained,
        montages=montage or ["auto"],
        sensitivities=sensitivity or ["standard"],
        greene=greene or shuffled_folds,
        shuffled_folds=shuffled_folds,
        reading=reading,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
    )
    if isinstance(records, Dataset):
        records.write_tables(out)
    print(f"{report}\n\nWrote {out}", flush=True)
    for warning in report.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    raise_for_failures(report.outcomes)
