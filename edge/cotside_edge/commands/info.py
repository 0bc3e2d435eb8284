"""`cotside info`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from cotside_edge.commands.shared import Reading, reading_flags


@reading_flags
def info(
    recording: Annotated[Path, typer.Argument(help="A recording, or a folder written by run.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON for scripts.")] = False,
    *,
    reading: Reading,
) -> None:
    """Show what is in a recording, how it will be read, and every repair."""
    from cotside_edge.recordings import open_recording
    from cotside_edge.recordings.summary import format_summary, summarise

    summary = summarise(open_recording(recording, **reading))
    print(json.dumps(summary, indent=2) if as_json else format_summary(summary))
