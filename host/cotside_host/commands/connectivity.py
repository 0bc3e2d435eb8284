"""`cotside connectivity`"""

from pathlib import Path
from typing import Annotated

import typer

from cotside_edge.commands.shared import Reading, reads_recordings


@reads_recordings
def connectivity(
    recording: Annotated[Path, typer.Argument(help="A recording, or a folder made by `run`.")],
    out: Annotated[Path, typer.Option(help="Folder for the results.")],
    more_channels: Annotated[
        list[str] | None, typer.Argument(hidden=True, metavar="more channels")
    ] = None,
    measure: Annotated[
        str, typer.Option(help="pdc, gpdc, opdc, gopdc, dtf, ffdtf, pcoh or ddtf.")
    ] = "pdc",
    order: Annotated[
        str, typer.Option(metavar="P", help="The model's order, or sbc or aic to choose it.")
    ] = "sbc",
    forgetting: Annotated[
        float | None,
        typer.Option(metavar="L", help="Such as 0.995. By default it suits the channel count."),
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help="Such as C3,P3,Cz, pairs such as C3-P3, or a montage. Default: all EEG.",
        ),
    ] = None,
    group: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=NAMES",
            help="hemispheres, or NAME=C3,P3,O1 (repeat it). Each gets its own folder.",
        ),
    ] = None,
    reference: Annotated[
        str | None, typer.Option(help="average, or an electrode such as Cz. Default: as recorded.")
    ] = None,
    preprocess: Annotated[
        bool, typer.Option(help="Filter and resample, or keep the file's channels and rate.")
    ] = True,
    start: Annotated[float, typer.Option(metavar="S", help="Seconds from the start.")] = 0.0,
    stop: Annotated[float | None, typer.Option(metavar="S", help="Default: the end.")] = None,
    step: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds between the times of the result.")
    ] = None,
    freqs: Annotated[
        str | None, typer.Option(metavar="LOW:HIGH:STEP", help="The frequencies, in Hz.")
    ] = None,
    band: Annotated[
        str | None, typer.Option(metavar="LOW:HIGH", help="The band of the graph. Default: all.")
    ] = None,
    surrogates: Annotated[
        int, typer.Option(metavar="N", help="Test against N shuffled copies; 50 is usual.")
    ] = 0,
    events: Annotated[
        str | None,
        typer.Option(help="Lock to the annotations with this text, or to this trigger channel."),
    ] = None,
    epoch: Annotated[
        float, typer.Option(metavar="S", help="With --events: seconds after each event.")
    ] = 1.0,
    level: Annotated[float, typer.Option(help="The confidence level of either test.")] = 0.99,
    workers: Annotated[
        int | None, typer.Option(help="Threads for the surrogates. Default: one a core.")
    ] = None,
    direction: Annotated[
        bool, typer.Option(help="Test which electrode leads, by time reversal and between halves.")
    ] = True,
    keep_dependent: Annotated[
        bool, typer.Option("--keep-dependent", help="Model bridged and interpolated channels too.")
    ] = False,
    plots: Annotated[bool, typer.Option(help="Draw the plots, if the host extra is there.")] = True,
    *,
    reading: Reading,
) -> None:
    """Time-varying directed connectivity, by the dual extended Kalman filter."""
    from cotside_edge.connectivity import Options
    from cotside_edge.recordings import open_recording
    from cotside_host.connectivity import flags
    from cotside_host.connectivity.outputs import write_outputs

    options = Options(
        measure=measure,
        order=flags.order(order),
        forgetting=forgetting,
        channels=flags.channels(channels, more_channels),
        reference=reference,
        preprocess=preprocess,
        start_s=start,
        stop_s=stop,
        step_s=step,
        freqs_hz=flags.frequencies(freqs),
        surrogates=surrogates,
        events=events,
        epoch_s=epoch,
        level=level,
        workers=workers,
        direction=direction,
        keep_dependent=keep_dependent,
    )
    band_hz = flags.band(band)
    opened = open_recording(recording, **reading)
    groups = flags.groups(group, opened.info, options)
    for line in write_outputs(opened, groups, out, band_hz=band_hz, plots=plots):
        print(line)
