from pathlib import Path
from typing import Annotated

import typer


def analyze(
    recording: Annotated[Path, typer.Argument(help="A recording, or a folder of them.")],
    out: Annotated[Path, typer.Option(help="Folder for the results.")],
    model: Annotated[Path | None, typer.Option(help="A bundle other than the shipped one.")] = None,
    backend: Annotated[str, typer.Option(help="Which of the bundle's parts to run.")] = "onnx",
    montage: Annotated[
        str, typer.Option(help="auto, double-banana, cork-eight, two-channel, or C3-P3,C4-P4,...")
    ] = "auto",
    sensitivity: Annotated[str, typer.Option(help="low, standard or high.")] = "standard",
) -> None:
    """Detect seizures in stored recordings, as fast as the machine goes."""
    from cotside_edge.detection import DetectionSettings
    from cotside_edge.file_analysis import analyze_recording, recordings_in

    settings = DetectionSettings(
        model=model, backend=backend, montage=montage, sensitivity=sensitivity
    )
    for path, out_dir in recordings_in(recording, out):
        print(f"{path}: {analyze_recording(path, out_dir, settings=settings)}")
