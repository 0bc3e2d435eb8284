"""``cotside spatial``: the flags for measuring how EEG spreads over the scalp."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from cotside_edge.commands.shared import ElectrodeUnit, Reading, reads_recordings


@reads_recordings
def spatial(
    recordings: Annotated[list[Path], typer.Argument(help="One recording, or several to compare.")],
    out: Annotated[Path, Option(help="Folder for the tables and plots.")],
    electrodes: Annotated[
        Path | None, Option(help="A file of positions, or a net's name.  [default: by 10-5 name]")
    ] = None,
    electrode_unit: ElectrodeUnit = None,
    circumference_cm: Annotated[
        float | None, Option(help="[default: from the electrode table, else 35.8]")
    ] = None,
    start: Annotated[float, Option(min=0, metavar="S", help="Where to begin.")] = 0.0,
    stop: Annotated[float | None, Option(metavar="S", help="[default: 20 minutes on]")] = None,
    marks: Annotated[
        str | None, Option(metavar="TEXT", help="Take transients from annotations with this text.")
    ] = None,
    threshold: Annotated[
        float, Option(min=1, help="A transient's least height, in deviations of its electrode.")
    ] = 6.0,
    reach_cm: Annotated[
        float, Option(min=0.5, max=30, help="Fit slopes out to here; 10 for an adult.")
    ] = 5.0,
    depth_mm: Annotated[
        str | None,
        Option(metavar="D|LOW-HIGH", help="The sources' depth, if known.  [default: 8.2-20]"),
    ] = None,
    array_mm: Annotated[
        float | None,
        Option(min=0.5, max=50, help="The channels are a linear array with this spacing."),
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Measure how EEG spreads over the scalp, and fit the skull's conductivity to it."""
    from cotside_host.spatial.runs import analyse_recordings

    lines = analyse_recordings(
        recordings,
        out,
        electrodes=electrodes,
        electrode_unit=electrode_unit,
        circumference_cm=circumference_cm,
        start_s=start,
        stop_s=stop,
        marks=marks,
        threshold=threshold,
        reach_cm=reach_cm,
        depth_mm=depth_mm,
        array_mm=array_mm,
        reading=reading,
    )
    print("\n".join([*lines, f"Wrote {out}"]))
