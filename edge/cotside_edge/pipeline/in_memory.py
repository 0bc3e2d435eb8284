"""Analyses a recording without writing a file, and holds what was found."""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cotside_edge.config.schema import DetectionSettings, StagesConfig
from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.plugins import import_extra
from cotside_edge.core.rhythms import Rhythm
from cotside_edge.core.signals import Floats, RecordingInfo
from cotside_edge.core.tsv import UNKNOWN, Cell, printable
from cotside_edge.errors import CotsideError
from cotside_edge.pipeline.files import results_folder, run_analysis, summary_line
from cotside_edge.recordings.inputs import check_unit
from cotside_edge.recordings.opening import RecordingLike, as_recording, read_options_of
from cotside_edge.recordings.spans import merge_spans
from cotside_edge.results.coverage import CoverageSummary
from cotside_edge.results.trends import Trend
from cotside_edge.results.writer import MemoryResults
from cotside_edge.trends.columns import EEG_TREND, OLD_SCALE
from cotside_edge.trends.grid import read_grid

_PLOTS = "cotside_host.report.trend_plots"
_MOST_LISTED_EVENTS = 20
_PLACE = ("side", "region")


class _Analysed:
    """What the results of one analysis share."""

    def __init__(self, _info: RecordingInfo, _results: MemoryResults, _row: dict[str, Cell]):
        self._results, self._row = _results, _row
        self.info = _info
        self.events: list[SeizureEvent] = _results.events.seizures()
        self.coverage: CoverageSummary = _results.coverage()
        self.threshold: float = _results.metadata["threshold"]

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the files of ``cotside analyze``, whole or not at all.

        Parameters
        ----------
        path
            A folder. Earlier results in it are replaced, but never a recording or a review.

        Returns
        -------
        pathlib.Path
            That folder.
        """
        with results_folder(self.info.path, Path(path)) as folder:
            self._results.save(folder)
        return Path(path)

    def _remarks(self) -> list[str]:
        return [printable(str(self._row[key])) for key in ("repairs", "warnings") if self._row[key]]


class Detection(_Analysed):
    """The seizures in a recording, and how much of it was watched.

    An empty `events` means "no seizure" only if ``coverage.is_conclusive``.

    Attributes
    ----------
    events : list of SeizureEvent
        Every seizure in order of onset, including one that lasts to the recording's end. Each
        has the further columns of ``events.tsv``, such as ``side``, in its ``columns``.
    rhythms : list of Rhythm
        The lasting rhythms that raised no event, each with its ``kind``, which is ``periodic`` or
        ``artefact``, and its ``reason``.
    times_s : ndarray, shape (second,)
        Each whole second, from 1.
    probability : ndarray, shape (second,)
        The probability of seizure, from the samples before that time; NaN where it is unknown.
    watched : ndarray of bool, shape (second,)
        Whether that probability rests on enough of the head for a low one to reassure.
    threshold : float
        The probability above which a seizure is declared.
    coverage : CoverageSummary
        The seconds judged (``judged_s``) and watched (``watched_s``), and what went unwatched.
    info : RecordingInfo
        How the recording was understood.
    """

    def __init__(self, _info: RecordingInfo, _results: MemoryResults, _row: dict[str, Cell]):
        super().__init__(_info, _results, _row)
        self.rhythms: list[Rhythm] = _results.rhythms.rhythms()
        seconds = _results.seconds
        self.times_s: Floats = np.array([time_s for time_s, _, _ in seconds], dtype=float)
        self.probability: Floats = np.array([value for _, value, _ in seconds], dtype=float)
        self.watched = np.array([coverage.watched for _, _, coverage in seconds], dtype=bool)

    def __repr__(self) -> str:
        lines = [summary_line(self.info.path.name, self._row, with_watched=True)]
        for event in self.events[:_MOST_LISTED_EVENTS]:
            place = (f"; {key} {event.columns[key]}" for key in _PLACE if key in event.columns)
            lines.append(printable(f"  {event}{''.join(place)}"))
        if (more := len(self.events) - _MOST_LISTED_EVENTS) > 0:
            lines.append(f"  and {more} more")
        return "\n".join([*lines, *self._remarks()])

    def plot(self) -> Any:
        """Draw the probability, the seizures and what went unwatched. It needs the host extra.

        Returns
        -------
        matplotlib.figure.Figure
            No window opens: show it in a notebook, or call its ``savefig``.
        """
        return import_extra(_PLOTS, "Plotting").detection_figure(self)

    def unwatched_spans(self) -> list[tuple[int, int]]:
        """Give the onset and the duration, in seconds, of each stretch that was not watched."""
        seconds = np.flatnonzero(~self.watched).tolist()
        return [(a, b - a) for a, b in merge_spans((each, each + 1) for each in seconds)]

    def to_annotations(self, *, unwatched: bool = False) -> Any:
        """Give the seizures as MNE's annotations, named ``seizure``. It needs the host extra.

        Parameters
        ----------
        unwatched
            Whether to add one named ``unwatched`` for each stretch that was not watched.

        Returns
        -------
        mne.Annotations
            Their onsets count from the first sample, as ``raw.set_annotations`` takes them. That
            replaces a ``Raw``'s own marks. To keep them, call ``raw.annotations.append`` with
            ``onset + raw.first_time``, ``duration`` and ``description``.
        """
        mne = import_extra("mne", "Making MNE annotations")
        rows = [(event.onset_s, event.duration_s, "seizure") for event in self.events]
        rows += [(*span, "unwatched") for span in self.unwatched_spans() if unwatched]
        return mne.Annotations(*([row[column] for row in rows] for column in range(3)))

    def to_dataframe(self) -> Any:
        """Give the table ``events.tsv``, a row for each seizure. It needs the host extra.

        Returns
        -------
        pandas.DataFrame
            What is unknown is NaN.
        """
        pandas = import_extra("pandas", "Making a table")
        text = io.StringIO(self._results.events.text(self._results.duration_s))
        # Numbered channels are names, not numbers.
        return pandas.read_csv(text, sep="\t", na_values=UNKNOWN, dtype={"channels": str})


class Trends(_Analysed):
    """The slow summaries of a recording, such as its aEEG, with a row for each 10 s.

    Attributes
    ----------
    times_s : ndarray, shape (row,)
        The time that each row describes the EEG up to.
    traces : list of str
        The one or two derivations that stand for the sides, left first.
    columns : dict of ndarray
        Each measure by name, with NaN where it is unknown. ``aeeg_lower_uv``, ``aeeg_upper_uv``,
        ``aeeg_least_uv`` and ``aeeg_most_uv`` are [row, trace]; ``spectrum_db`` is
        [row, trace, frequency]; ``good_s`` is [row, channel]. ``suppression_ratio``,
        ``inter_burst_s``, ``longest_inter_burst_s``, ``asymmetry``, ``probability``,
        ``burden_min_per_h``, ``seen_s`` and ``judged_s`` are [row].
    voltage_class : ndarray of str, shape (row, trace)
        Such as ``continuous``; ``unknown`` until there are two minutes to judge by.
    frequencies_hz : ndarray, shape (frequency,)
        Those of ``spectrum_db``, which is in decibels above 1 µV²/Hz.
    events, threshold, coverage, info
        As in a `Detection`.
    """

    def __init__(self, _info: RecordingInfo, _results: MemoryResults, _row: dict[str, Cell]):
        super().__init__(_info, _results, _row)
        stored = _results.trends.get(EEG_TREND)
        if stored is None or not len((trend := stored.trend()).rows):
            cause = _row["warnings"] or "It is shorter than a second."
            raise CotsideError(f"{_info.path} gives no trends. {cause}")
        self._trend: Trend = trend
        self.times_s: Floats = trend.rows["time_s"].astype(float)
        self.traces: list[str] = [trace["name"] for trace in trend.metadata["traces"]]
        self.frequencies_hz: Floats = np.array(trend.metadata["frequencies_hz"])
        cells = (trend.rows["time_s"] - 1) // trend.metadata["step_s"]
        grid = read_grid(trend, 0, self.times_s[-1]).columns
        self.columns: dict[str, Floats] = {
            name: values[cells][:, : len(self.traces)] if _is_by_trace(name) else values[cells]
            for name, values in grid.items()
            if name not in (OLD_SCALE, "voltage_class")
        }
        codes = trend.rows["voltage_class"][:, : len(self.traces)]
        self.voltage_class = np.array(trend.metadata["voltage_classes"])[codes]

    def __repr__(self) -> str:
        info = self.info
        lines = [f"{info.path.name}: trends of {info.duration_s:g} s in {len(self.times_s)} rows"]
        for index, name in enumerate(self.traces):
            margins = [self.columns[f"aeeg_{edge}_uv"][:, index] for edge in ("lower", "upper")]
            known = np.isfinite(margins[0])
            text = "aEEG unknown"
            if known.any():
                lower_uv, upper_uv = (np.median(each[known]) for each in margins)
                text = (
                    f"aEEG typically {lower_uv:.0f} to {upper_uv:.0f} µV, known in {known.sum()} "
                    f"rows; class at the end: {self.voltage_class[-1, index]}"
                )
            lines.append(f"  {name}: {text}")
        return "\n".join([*map(printable, lines), *self._remarks()])

    def plot(self) -> Any:
        """Draw every trend, as the report does. It needs the host extra.

        Returns
        -------
        matplotlib.figure.Figure
            No window opens: show it in a notebook, or call its ``savefig``.
        """
        return import_extra(_PLOTS, "Plotting").trends_figure(self, self._trend)

    def to_dataframe(self) -> Any:
        """Give all but the spectrum and ``good_s`` as a table. It needs the host extra.

        Returns
        -------
        pandas.DataFrame
            Indexed by ``time_s``. A measure of each trace has a column for each, such as
            ``aeeg_upper_uv C3-P3``.
        """
        pandas = import_extra("pandas", "Making a table")
        table: dict[str, Any] = {}
        for name, values in (*self.columns.items(), ("voltage_class", self.voltage_class)):
            if values.ndim == 1:
                table[name] = values
            elif name not in ("spectrum_db", "good_s"):
                table |= {f"{name} {trace}": values[:, i] for i, trace in enumerate(self.traces)}
        return pandas.DataFrame(table, index=pandas.Index(self.times_s, name="time_s"))


def _is_by_trace(column: str) -> bool:
    return column.startswith(("aeeg_", "spectrum"))


def _analyse(
    x: RecordingLike,
    model: str | os.PathLike[str] | None,
    backend: str,
    montage: str | Sequence[str],
    sensitivity: str,
) -> tuple[RecordingInfo, MemoryResults, dict[str, Cell]]:
    if not isinstance(model, str | os.PathLike | None):
        raise CotsideError("model must be the path of a bundle, or None for the shipped one.")
    settings = DetectionSettings(
        model=Path(model) if model else None,
        backend=backend,
        montage=montage,
        sensitivity=sensitivity,
    )
    recording = as_recording(x)
    check_unit(recording)
    reading = read_options_of(recording)
    path = recording.info.path if reading else None
    stages = StagesConfig(connectivity=False)
    analysis, row = run_analysis(recording, None, settings, stages, path=path, reading=reading)
    return recording.info, analysis.memory, row


def detect_seizures(
    x: RecordingLike,
    *,
    model: str | os.PathLike[str] | None = None,
    backend: str = "onnx",
    montage: str | Sequence[str] = "auto",
    sensitivity: str = "standard",
) -> Detection:
    """Find the seizures in a recording, as ``cotside analyze`` does, without writing a file.

    Parameters
    ----------
    x
        A path, a recording or an MNE ``Raw``. A ``Raw``'s bad channels and ``BAD`` spans are never
        judged, and count as unwatched.
    model
        The folder of a model bundle, or None for the shipped one.
    backend
        Which of the bundle's parts to run: ``onnx``, ``onnx-int8``, ``litert``, ``fixed`` or
        ``greene``.
    montage
        ``auto``, a standard montage's name, or pairs such as ``["C3-P3", "C4-P4"]``.
    sensitivity
        ``low``, ``standard`` or ``high``. It chooses the threshold, and changes no probability.

    Returns
    -------
    Detection
        Its `events` is the whole list of seizures, and its `coverage` says how much was watched.

    Raises
    ------
    CotsideError
        If the recording cannot be read, lacks the montage's electrodes, or is in the wrong unit.
    """
    return Detection(*_analyse(x, model, backend, montage, sensitivity))


def compute_trends(
    x: RecordingLike,
    *,
    model: str | os.PathLike[str] | None = None,
    backend: str = "onnx",
    montage: str | Sequence[str] = "auto",
    sensitivity: str = "standard",
) -> Trends:
    """Compute the aEEG and the other trends of ``cotside analyze``, without writing a file.

    Parameters
    ----------
    x
        A path, a recording or an MNE ``Raw``.
    model, backend, montage, sensitivity
        As for `detect_seizures`, since the seizure probability and burden are among the trends.

    Returns
    -------
    Trends
        A row for each 10 s.

    Raises
    ------
    CotsideError
        If the recording cannot be read, lacks the montage's electrodes, or is in the wrong unit.
    """
    return Trends(*_analyse(x, model, backend, montage, sensitivity))
