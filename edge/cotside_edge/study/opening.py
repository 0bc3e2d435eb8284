"""A recording together with its results: all that the page and the report show."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from cotside_edge.core.clock import WallClock
from cotside_edge.core.damage import Problem, is_box_folder
from cotside_edge.core.signals import Gap, Recording, RecordingInfo, SignalBlock
from cotside_edge.electrodes import describe_channels
from cotside_edge.errors import CotsideError, RecordingError
from cotside_edge.recorder.mending import recorded_layout
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.clock_table import read_clock, read_readings
from cotside_edge.recordings.passed_over import tell
from cotside_edge.recordings.segments import NoSegmentsError, SegmentedRecording
from cotside_edge.results.events import load_events
from cotside_edge.results.mending import reached_s
from cotside_edge.results.metadata import METADATA_FILE, read_metadata
from cotside_edge.results.review import read_review
from cotside_edge.results.shortfall import SLACK_S
from cotside_edge.study.problems import all_problems, sign_changes, signal_problems, unset_clock
from cotside_edge.study.raw import RawSource, StoredSource

# For a recording of which nothing says the rate, and no sample is left to have one.
_NOMINAL_RATE_HZ = 250.0
_NAME_BOTH = "Name the recording itself, and give this folder with --results."


@dataclass(kw_only=True)
class Study:
    """A recording together with its results. A live one changes when the board or disk turns up.

    Parameters
    ----------
    name
        What to call it.
    folder
        Where the results are.
    raw
        What reads its raw EEG.
    start
        The clock time of the first sample, if that is known.
    simulated
        Whether the simulator made it.
    info
        None while the recording is still being made.
    of_signal
        What EEG is lost and what the tables lack, as found when a stored recording was opened.
    """

    name: str
    folder: Path
    raw: RawSource
    start: datetime | None
    simulated: bool
    info: RecordingInfo | None = None
    of_signal: list[Problem] | None = None

    @property
    def clock(self) -> WallClock | None:
        """What dates every second; None if the recording does not say when it began."""
        if not self.info and not self.start:  # There is no board yet, so time stands at 0.
            return None
        table = read_clock(self.info.path if self.info else self.folder)
        return table or (WallClock.starting_at(self.start) if self.start else None)

    @property
    def problems(self) -> list[Problem]:
        """What is missing or in doubt, for whoever shows the results to say."""
        own, marks = (self.info.path, self.info.annotations) if self.info else (self.folder, ())
        return [
            *all_problems(self.folder, self.of_signal),
            *sign_changes(own, marks),
            *filter(None, [unset_clock(self.clock)]),
        ]


class _LostRecording:
    """Stands for a box's recording of which no sample can be read, since its results may be."""

    def __init__(self, folder: Path) -> None:
        layout, clock = recorded_layout(folder), read_clock(folder)
        rate_hz = float(layout.rate_hz) if layout else _NOMINAL_RATE_HZ
        names = read_metadata(folder).get("channels") or ()
        self.info = RecordingInfo(
            path=folder,
            channels=layout.channels if layout else describe_channels(names, rate_hz),
            rate_hz=rate_hz,
            sample_count=0,
            start=clock.start if clock else None,
            repairs=("No segment of the signal can be read.",),
            simulated=bool(layout and layout.simulated),
        )

    def blocks(self, *, start_s: float = 0.0, stop_s: float | None = None) -> Iterator[SignalBlock]:
        return iter(())


def open_own_recording(folder: Path, options: Mapping[str, Any]) -> Recording:
    """Open the signal in a box's folder, even if all of it is lost.

    Parameters
    ----------
    folder
        Written by ``cotside run``.
    options
        Keywords of `open_recording`.
    """
    try:
        return open_recording(folder, **options)
    except NoSegmentsError:
        return _LostRecording(folder)


def _up_to_results(info: RecordingInfo, folder: Path) -> RecordingInfo:
    """Where the last of the signal is lost, its seizures and notes are still to be shown."""
    ends_s = [each.onset_s + each.duration_s for each in load_events(folder).seizures]
    ends_s += (note.time_s for note in read_review(folder).notes)
    end_s = max(reached_s(folder), *ends_s, 1)
    if end_s <= info.duration_s + SLACK_S and info.sample_count:
        return info
    gap = Gap(info.duration_s, end_s - info.duration_s)
    return replace(info, sample_count=round(end_s * info.rate_hz), gaps=(*info.gaps, gap))


def has_results(folder: Path) -> bool:
    """Tell whether an analysis has begun in a folder.

    Parameters
    ----------
    folder
        Any path.
    """
    if (folder / METADATA_FILE).is_file():
        return True
    return is_box_folder(folder) and bool(reached_s(folder) or read_metadata(folder))


def default_results(recording: Path) -> Path:
    """Give the folder in which ``view`` keeps the results and notes of a recording that has none.

    Parameters
    ----------
    recording
        Its path.
    """
    return Path(f"{recording.resolve().stem}-results")


def is_analysis_of(folder: Path, recording: Path) -> bool:
    """Tell whether a folder holds the results of a recording.

    Parameters
    ----------
    folder, recording
        Their paths.
    """
    return read_metadata(folder).get("recording") == str(recording.resolve())


def open_study(path: Path, results: Path, reading: Mapping[str, Any]) -> Study:
    """Open a stored recording with its results, and check that they belong together.

    Parameters
    ----------
    path
        A recording, or a folder of results.
    results
        The folder of results. It is filled if it holds none yet.
    reading
        Keywords of `open_recording`. Those of the analysis count where it gives none.
    """
    metadata = read_metadata(results)
    given = {name: value for name, value in reading.items() if value}
    if path.is_dir() and (named := read_metadata(path).get("recording")):
        if named.startswith("<"):
            raise RecordingError(
                f"{path} holds the results of {named}, whose samples were never stored. In Python, "
                "give cotside.report that recording itself."
            )
        if not Path(named).exists():
            raise RecordingError(f"{path} holds the results of {named}, now gone. {_NAME_BOTH}")
        path = Path(named)
    options = dict(metadata.get("read_options") or {}) | given
    if metadata and options.get("unit") != (metadata.get("read_options") or {}).get("unit"):
        tell(
            "--unit applies to the traces, but not to the results, which were made in another "
            "unit. Analyse the recording again with it."
        )
    is_own = path.resolve() == results.resolve() and is_box_folder(path) and has_results(path)
    recording = open_own_recording(path, options) if is_own else open_recording(path, **options)
    if not (metadata or is_own):
        _analyse(path, results, options)
        metadata = read_metadata(results)
    _check_match(recording, results, metadata)
    info = _up_to_results(recording.info, results) if is_own else recording.info
    return Study(
        name=path.resolve().name,
        folder=results,
        raw=StoredSource(recording),
        start=info.start,
        simulated=info.simulated or bool(metadata.get("simulated")),
        info=info,
        of_signal=signal_problems(results, recording),
    )


def new_study(recording: Recording, results: Path) -> Study:
    """Analyse a recording that is no file, such as an array or a simulated baby.

    Parameters
    ----------
    recording
        The EEG.
    results
        A new or empty folder. Earlier results are refused, since nothing could show them to be
        this recording's.
    """
    from cotside_edge.pipeline.in_memory import detect_seizures  # It needs SciPy.

    if results.is_dir() and any(results.iterdir()):
        raise CotsideError(
            f"{results} is not empty, and only a file can be matched with earlier results. Give "
            "results a new folder."
        )
    info = recording.info
    detect_seizures(recording).save(results)
    return Study(
        name=info.path.name,
        folder=results,
        raw=StoredSource(recording),
        start=info.start,
        simulated=info.simulated,
        info=info,
    )


def _analyse(path: Path, results: Path, options: dict[str, Any]) -> None:
    # Imported here, since the box's page process has no room for SciPy.
    from cotside_edge.pipeline.files import analyze_recording

    if results.is_dir() and any(results.iterdir()):
        raise CotsideError(
            f"{results} holds other files, and no {METADATA_FILE}. Give --results a new folder, or "
            "one made by `cotside analyze`."
        )
    analyze_recording(path, results, reading=options)


def _has_begun_at(recording: Recording, stored: str | None) -> bool:
    """A box's clock may have been corrected since its recording was analysed."""
    start = recording.info.start
    if stored == (start.isoformat(timespec="seconds") if start else None):
        return True
    if not (stored and start and isinstance(recording, SegmentedRecording)):
        return False
    readings = read_readings(recording.info.path)
    steps_s = {
        round(a.boot_utc_s - readings[0].boot_utc_s)
        for a in readings[1:]
        if a.boot_id == readings[0].boot_id
    }
    with suppress(ValueError, TypeError):
        earlier = (recording.header_start or start) - datetime.fromisoformat(stored)
        return any(abs(earlier.total_seconds() + step_s) <= SLACK_S for step_s in {0, *steps_s})
    return False


def _check_match(recording: Recording, results: Path, metadata: Mapping[str, Any]) -> None:
    """A recording may have been moved since, but one baby's events must never lie on another."""
    info = recording.info
    named, own = metadata.get("recording"), info.path.resolve()
    names = [channel.name for channel in info.channels]
    if named is None:
        is_same = own == results.resolve() and metadata.get("channels", names) == names
    else:
        is_moved = not Path(named).exists() and Path(named).name == own.name
        is_same = (named == str(own) or is_moved) and metadata.get("channels") == names
        is_same = is_same and _has_begun_at(recording, metadata.get("start"))
    if not is_same:
        raise CotsideError(
            f"{results} holds the results of {named or 'its own recording'} as it was read then, "
            f"which is not {info.path} as it is read now. Give --results another folder."
        )
