"""`cotside analyze`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from cotside_edge.commands.shared import Reading, Resume, Scheduler, Workers, reading_flags


@reading_flags
def analyze(
    recording: Annotated[
        Path, typer.Argument(help="A recording, a folder of them or a BIDS tree.")
    ],
    out: Annotated[Path, typer.Option(help="Folder for the results.")],
    model: Annotated[Path | None, typer.Option(help="A bundle other than the shipped one.")] = None,
    backend: Annotated[str, typer.Option(help="Which of the bundle's parts to run.")] = "onnx",
    montage: Annotated[
        str, typer.Option(help="auto, double-banana, cork-eight, two-channel, or C3-P3,C4-P4,...")
    ] = "auto",
    sensitivity: Annotated[str, typer.Option(help="low, standard or high.")] = "standard",
    connectivity: Annotated[
        bool, typer.Option("--connectivity", help="Add the connectivity trend, which is slower.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = True,
    *,
    reading: Reading,
) -> None:
    """Detect seizures in stored recordings, as fast as the machine goes."""
    from cotside_edge.cohort import SUMMARY_FILE, raise_for_failures
    from cotside_edge.config import StagesConfig
    from cotside_edge.config.schema import DetectionSettings
    from cotside_edge.pipeline.files import analyze_cohort, analyze_recording, summary_line
    from cotside_edge.recordings.finding import is_run_folder
    from cotside_edge.recordings.passed_over import tell
    from cotside_edge.recordings.telling import idle_flags

    options: dict[str, Any] = {
        "settings": DetectionSettings(
            model=model, backend=backend, montage=montage, sensitivity=sensitivity
        ),
        "stages": StagesConfig(connectivity=connectivity),
        "reading": reading,
    }
    if not recording.is_dir() or is_run_folder(recording):
        if scheduler or (workers or 1) > 1:
            flag = "--scheduler" if scheduler else "--workers"
            tell(f"{flag} was not applied, as one recording is analysed in this process.")
        row = analyze_recording(recording, out, **options)
        print(summary_line(str(recording), row))
        for note in filter(None, (row["repairs"], row["warnings"])):
            tell(str(note))
        print(f"Wrote {out}")
        return
    outcomes = analyze_cohort(
        recording, out, **options, workers=workers, scheduler=scheduler, resume=resume
    )
    done = [each for each in outcomes if each.error is None]
    for each in done:
        print(summary_line(each.name, each.row))
    kept = sum(each.kept for each in done)
    if done:
        print(f"Wrote {out / SUMMARY_FILE}: {len(done) - kept} analysed, {kept} already up to date")
    for sentence in idle_flags(str(each.row["repairs"] or "") for each in done):
        tell(sentence)
    if noted := sum(bool(each.row["repairs"] or each.row["warnings"]) for each in done):
        tell(f"the table lists repairs or warnings for {noted} of them.")
    raise_for_failures(outcomes)
