"""`cotside report`"""

from pathlib import Path
from typing import Annotated

import typer

from cotside_edge.commands.shared import Reading, reads_recordings


@reads_recordings
def report(
    recording: Annotated[
        Path, typer.Argument(help="A folder from run or analyze, or any recording.")
    ],
    out: Annotated[Path, typer.Option(help="The HTML file to write, or a folder for it.")] = Path(
        "report.html"
    ),
    results: Annotated[
        Path | None,
        typer.Option(help="The folder with its results and notes; made if it does not exist."),
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Write a report for the neurologist: one HTML file that prints well."""
    from cotside_host.report import write_report

    print(f"Wrote {write_report(recording, out, results=results, reading=reading)}.")
