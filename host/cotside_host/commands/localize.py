"""`cotside localize`"""

from pathlib import Path
from typing import Annotated

import typer

from cotside_edge.commands.shared import Reading, reads_recordings


@reads_recordings
def localize(
    recording: Annotated[
        Path,
        typer.Argument(
            help="A recording, a file of epochs or averages, or a folder made by `run`."
        ),
    ],
    out: Annotated[Path, typer.Option(help="Folder for the results.")],
    head: Annotated[
        Path | None, typer.Option(help="From `head build`. Default: the bundle's newborn head.")
    ] = None,
    sources: Annotated[
        int | None, typer.Option(metavar="N", help="How many to find. Default: estimated.")
    ] = None,
    start: Annotated[float, typer.Option(metavar="S", help="Seconds from the start.")] = 0.0,
    stop: Annotated[float | None, typer.Option(metavar="S", help="Default: the end.")] = None,
    method: Annotated[
        str, typer.Option(help="tf-music, music, rap-music, wmne, dspm or sloreta.")
    ] = "tf-music",
    kernel: Annotated[str, typer.Option(help="spec, wvd, pwvd, mb, cw or embd.")] = "spec",
    orientation: Annotated[
        str, typer.Option(help="fixed, free, or auto: fixed unless turning fits much better.")
    ] = "auto",
    band: Annotated[str, typer.Option(metavar="LOW:HIGH", help="In Hz, up to 48.")] = "0.5:30",
    level: Annotated[
        bool | None,
        typer.Option(help="Play down slow waves and brief artefacts. Default: unless --events."),
    ] = None,
    noise: Annotated[
        str | None, typer.Option(metavar="START:STOP", help="Seconds of background to whiten by.")
    ] = None,
    events: Annotated[
        str | None,
        typer.Option(
            help="Average about the annotations with this text, or this trigger channel; in a file "
            "of epochs, the condition."
        ),
    ] = None,
    epoch: Annotated[
        str,
        typer.Option(
            metavar="FROM:TO",
            help="With --events or a file of epochs: seconds about each stimulus.",
        ),
    ] = "-0.2:0.8",
    exclude: Annotated[str, typer.Option(help="Channels to leave out, such as F3,T4.")] = "",
    model: Annotated[Path | None, typer.Option(help="A bundle other than the shipped one.")] = None,
    plots: Annotated[bool, typer.Option(help="Draw the plots, if the host extra is there.")] = True,
    *,
    reading: Reading,
) -> None:
    """Find where on the cortex the activity of a span, or an evoked response, arises."""
    from cotside_edge.localization.sources import RESULT_FILES
    from cotside_edge.recordings import open_recording
    from cotside_host.inverse import job

    selection = job.Selection(
        start_s=start,
        stop_s=stop,
        noise_s=None if noise is None else job.parse_range("--noise", noise, "0:20"),
        events=events,
        epoch_s=job.parse_range("--epoch", epoch, "-0.2:0.8"),
        excluded=exclude.split(","),
    )
    found = job.localize_recording(
        open_recording(recording, **reading),
        selection,
        head=head,
        model=model,
        method=method,
        source_count=sources,
        kernel=kernel,
        orientation=orientation,
        band_hz=job.parse_band(band),
        level=level,
    )
    found.save(out, plots=plots)
    written = [name for name in RESULT_FILES if (out / name).exists()]
    print(found, f"Wrote {', '.join(written)} in {out}", sep="\n")
