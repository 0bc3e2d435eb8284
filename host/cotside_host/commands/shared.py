"""Flags that the commands on labelled recordings share."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from cotside_edge.commands.shared import flag_group
from cotside_edge.errors import CotsideError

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
    not_seizure_word: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="A label that means no seizure.")
    ] = None,
    label_column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=TITLE,...",
            help="A table's column for the start, end, duration, kind or recording.",
        ),
    ] = None,
    label_clock: Annotated[
        str | None, typer.Option(help="elapsed or wall: what a label's time like 10:20:30 counts.")
    ] = None,
) -> Labelling:
    # A title may have commas of its own.
    texts = (pair for text in label_column or () for pair in re.split(r",(?=\s*\w+\s*=)", text))
    columns: dict[str, str] = {}
    for text in texts:
        role, _, title = (part.strip() for part in text.partition("="))
        if not title or columns.setdefault(role.lower(), title) != title:
            raise CotsideError(
                f"--label-column has {text!r}. Give each role one title, as in "
                "--label-column start=Onset,end=Offset."
            )
    return {
        "labels": labels,
        "seizure_words": tuple(seizure_word or ()),
        "not_seizure_words": tuple(not_seizure_word or ()),
        "columns": columns,
        "clock": label_clock,
    }


# The command takes `*, labelling: Labelling` and calls `load_dataset(folder, **labelling)`.
reads_labels = flag_group("labelling", _labelling)
