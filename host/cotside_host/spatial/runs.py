"""All of ``cotside spatial``: from recordings to a folder of tables and plots."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cotside_edge.core.atomic import staged_folder
from cotside_edge.core.progress import progress_bar
from cotside_edge.errors import CotsideError
from cotside_edge.recordings import open_recording
from cotside_host.head.electrode_files import read_places
from cotside_host.spatial import outputs
from cotside_host.spatial.scalp_signals import scalp_signals
from cotside_host.spatial.spectrum import array_spectrum
from cotside_host.spatial.study import marked_spans, study_scalp


def analyse_recordings(
    recordings: Sequence[Path],
    out: Path,
    *,
    electrodes: Path | None,
    electrode_unit: str | None,
    circumference_cm: float | None,
    start_s: float,
    stop_s: float | None,
    marks: str | None,
    threshold: float,
    reach_cm: float,
    depth_mm: str | None,
    array_mm: float | None,
    reading: Mapping[str, Any],
) -> list[str]:
    """Write the results of each recording, and of all together, and give the lines to show.

    The keywords are the command's flags. Nothing is written unless every recording succeeds.
    """
    if not all(map(math.isfinite, (start_s, stop_s or 0, threshold, reach_cm, array_mm or 0))):
        raise CotsideError("A flag is nan or inf. Give it a number.")
    folders = [Path(path.stem) for path in recordings] if len(recordings) > 1 else [Path()]
    if len(set(folders)) < len(folders):
        raise CotsideError("Two recordings have the same name, and each needs its own folder.")
    depth_range_m = _depth_range_m(depth_mm)
    places = read_places(electrodes, table_unit=electrode_unit) if electrodes else None
    notes = (*places.notes, *(() if circumference_cm else places.size_notes())) if places else ()
    lines, decays = [f"Note: {note}" for note in notes], []
    names = [folder / name for folder in {Path(), *folders} for name in outputs.OUTPUT_NAMES]
    with (
        staged_folder(out, replacing=names) as scratch,
        progress_bar("Recordings", len(recordings)) as progress,
    ):
        for done, (path, folder) in enumerate(zip(recordings, folders, strict=True), start=1):
            recording = open_recording(path, **reading)
            if array_mm is not None:
                spectrum = array_spectrum(recording, array_mm / 1e3, start_s=start_s, stop_s=stop_s)
                said = outputs.write_spectrum(scratch / folder, spectrum)
            else:
                scalp = scalp_signals(
                    recording,
                    positions_m=places.positions_m if places else None,
                    circumference_m=None if circumference_cm is None else circumference_cm / 100,
                    start_s=start_s,
                    stop_s=stop_s,
                )
                study = study_scalp(
                    scalp,
                    marks_s=None if marks is None else marked_spans(recording.info, marks),
                    threshold=threshold,
                    reach_cm=reach_cm,
                    depth_range_m=depth_range_m,
                )
                said = outputs.write_study(scratch / folder, study)
                decays += study.decays
            lines += [str(path), *(f"  {line}" for line in said)]
            progress(done)
        if len(recordings) > 1 and decays:
            said = outputs.write_decays(scratch, decays, reach_cm)
            lines += ["Together", *(f"  {line}" for line in said)]
    return lines


def _depth_range_m(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    low, _, high = text.partition("-")
    try:
        return float(low) / 1e3, float(high or low) / 1e3
    except ValueError:
        raise CotsideError(
            f"--depth-mm is {text!r}. Write one depth or a range: 10, 9-13."
        ) from None
