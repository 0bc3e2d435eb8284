"""Flags that the commands on labelled recordings share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cotside_edge.commands.shared import flag_group

# Keywords of `load_dataset`.
Labelling = dict[str, Any]


def _labelling(
    *,
    labels: Annotated[
        Path | None, typer.Option(help="A table of seizure times, in place of those in the folder.")
    ] = None,
    seizure_word: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="Another label that means seizure.")
    ] = None,
    label_clock: Annotated[
        str | None, typer.Option(help="elapsed or wall: what a label's time like 10:20:30 counts.")
    ] = None,
) -> Labelling:
    return {"labels": labels, "seizure_words": tuple(seizure_word or ()), "clock": label_clock}


# The command takes `*, labelling: Labelling` and calls `load_dataset(folder, **labelling)`.
reads_labels = flag_group("labelling", _labelling)
