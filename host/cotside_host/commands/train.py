"""``cotside train``: the flags for fitting the classifiers."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cotside_edge.commands.shared import Reading, Scheduler, Workers, reads_recordings
from cotside_host.commands.shared import Labelling, reads_labels


@reads_labels
@reads_recordings
def train(
    data: Annotated[Path, typer.Argument(help="A folder of labelled recordings.")],
    out: Annotated[Path, typer.Option(help="Folder for the models; a rerun carries on in it.")],
    seizure_free: Annotated[
        Path | None,
        typer.Option(help="A folder of further EEG without seizures, with a sub-folder a set."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same model.")] = 0,
    folds: Annotated[
        int,
        typer.Option(min=0, help="Folds by person, to set thresholds and cross-validate; or 0."),
    ] = 5,
    effort: Annotated[
        float,
        typer.Option(
            min=0.001, max=10, help="Scales the work: 1 takes under an hour, 0.02 a few minutes."
        ),
    ] = 1.0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    *,
    labelling: Labelling,
    reading: Reading,
) -> None:
    """Fit the seizure network, and Greene's discriminant, to labelled recordings."""
    from cotside_edge.cohort import raise_for_failures
    from cotside_host import training
    from cotside_host.labels import load_dataset
    from cotside_host.seizure_free import load_seizure_free

    records = load_dataset(data, **labelling, reading=reading)
    result = training.train(
        records,
        out,
        seizure_free=load_seizure_free(seizure_free, reading=reading) if seizure_free else (),
        seed=seed,
        folds=folds,
        effort=effort,
        reading=reading,
        workers=workers,
        scheduler=scheduler,
        report=partial(print, flush=True),
    )
    records.write_tables(out)
    print(f"{result}\nWrote {out}. Next: cotside export {out} --out BUNDLE", flush=True)
    raise_for_failures(result.outcomes)
