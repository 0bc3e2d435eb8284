"""``cotside labels``: shows how a folder's labels are understood."""

from pathlib import Path
from typing import Annotated

import typer

from cotside_edge.commands.shared import Reading, reads_recordings
from cotside_host.commands.shared import Labelling, reads_labels


@reads_labels
@reads_recordings
def labels(
    data: Annotated[Path, typer.Argument(help="A folder of labelled recordings, or one of them.")],
    out: Annotated[
        Path | None, typer.Option(help="Folder for tables of the wordings and the unused files.")
    ] = None,
    *,
    labelling: Labelling,
    reading: Reading,
) -> None:
    """Show the seizures that `evaluate` and `train` will find labelled, and why."""
    from cotside_edge.core.atomic import check_is_folder
    from cotside_host.labels import load_dataset

    if out:
        check_is_folder(out)
    dataset = load_dataset(data, **labelling, reading=reading)
    if out:
        dataset.write_tables(out)
    print(dataset.describe())
