"""Runs a stored recording through the same `Analysis` as a live board."""

from contextlib import closing
from pathlib import Path

from cotside_edge.analysis import Analysis
from cotside_edge.atomic import staged_folder
from cotside_edge.detection import DetectionSettings
from cotside_edge.errors import RecordingError
from cotside_edge.progress import progress_bar
from cotside_edge.recordings import open_recording


def recordings_in(path: Path, out: Path) -> list[tuple[Path, Path]]:
    """Each recording with its output folder. A `run` folder is one recording."""
    files = sorted(path.glob("*.[eE][dD][fF]")) if path.is_dir() else []
    return [(file, out / file.stem) for file in files] or [(path, out)]


def analyze_recording(path: Path, out_dir: Path, *, settings: DetectionSettings) -> str:
    """Write the result files, whole or not at all, and return a line that sums them up."""
    recording = open_recording(path)
    info = recording.info
    judged_s = 0
    with staged_folder(out_dir) as folder, progress_bar(path.name, info.sample_count) as show:
        try:
            analysis = Analysis(
                info.channels, info.rate_hz, folder, settings=settings, start=info.start
            )
        except RecordingError as error:
            raise RecordingError(f"{path}: {error}") from error
        with closing(analysis):
            for block in recording.blocks():
                judged_s += sum(each.probability is not None for each in analysis.push(block))
                show(block.end_sample)
            analysis.advance(info.sample_count)
    return f"{len(analysis.events)} seizure events; {judged_s} of {info.duration_s:g} s judged"
