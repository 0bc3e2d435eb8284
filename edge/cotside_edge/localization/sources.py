"""What localization finds, and `sources.tsv`."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cotside_edge.core.atomic import staged_folder
from cotside_edge.core.plugins import import_extra
from cotside_edge.core.signals import Floats
from cotside_edge.core.source_track import place_name
from cotside_edge.core.tsv import Cell, write_versioned_table
from cotside_edge.errors import CotsideError
from cotside_edge.localization.lookup import SourceGrid

SOURCES_FILE = "sources.tsv"
RESULT_FILES = (SOURCES_FILE, "regions.png", "cortex.png")
SOURCE_COLUMNS = (
    *("x_mm", "y_mm", "z_mm", "side", "region", "start_s", "stop_s", "low_hz", "high_hz"),
    *("fit", "strength", "note", "radius_mm", "p_left", "p_right"),
)

_TEXT_COLUMNS = ("side", "region", "note")
_PLOTS = "cotside_host.inverse.plots"
_MOST_LINES = 8


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Source:
    """One generator of activity on the cortex.

    Parameters
    ----------
    side
        ``left``, ``right`` or ``both``; None if the signal does not tell.
    start_s, stop_s, low_hz, high_hz
        The time span and the band in which it is active.
    strength
        Its share of the energy in the band, after levelling and whitening.
    position_m, region
        Where it is in the head frame, and its lobe. Either is None if the signal does not tell.
    radius_m
        The true source lies within this distance of the position with a probability of 90 %.
        Without it, the position is only a best fit.
    left_probability, right_probability
        That it lies on each side. What they leave of 1 is the probability of both sides.
    fit
        The share of its field that one dipole explains, from 0 to 1. It is no confidence:
        background and artefacts fit well too.
    note
        Why it has no position, or why to doubt it.
    index, cortex_map
        Its row in the head's sources, and the method's measure at each of them.
    tf_regions
        Its numbers in the time-frequency plane.
    """

    side: str | None
    start_s: float
    stop_s: float
    low_hz: float
    high_hz: float
    strength: float
    position_m: Floats | None = None
    region: str | None = None
    fit: float | None = None
    note: str | None = None
    index: int | None = None
    cortex_map: Floats | None = None
    tf_regions: tuple[int, ...] = ()
    radius_m: float | None = None
    left_probability: float | None = None
    right_probability: float | None = None

    def __repr__(self) -> str:
        return f"<Source: {self}>"

    def __str__(self) -> str:
        parts = [_place_name(self)]
        if self.position_m is not None:
            x, y, z = (round(each * 1e3) for each in self.position_m.tolist())
            within = "" if self.radius_m is None else f"within {self.radius_m * 1e3:.0f} mm of "
            parts.append(f"{within}({x}, {y}, {z}) mm")
        if self.fit is not None:
            parts.append(f"fit {self.fit:.2f}")
        parts.append(f"{self.start_s:.1f} to {self.stop_s:.1f} s")
        parts.append(f"{self.low_hz:.1f} to {self.high_hz:.1f} Hz")
        return ", ".join(parts) + (f": {self.note}" if self.note else "")

    def cells(self) -> dict[str, Cell]:
        """Its row of `sources.tsv`."""
        row: dict[str, Cell] = dict.fromkeys(SOURCE_COLUMNS)
        if self.position_m is not None:
            for axis, value_m in zip("xyz", self.position_m.tolist(), strict=True):
                row[f"{axis}_mm"] = round(value_m * 1e3, 2) + 0.0
        for name in ("start_s", "stop_s", "low_hz", "high_hz"):
            row[name] = round(float(getattr(self, name)), 2) + 0.0
        row["fit"] = None if self.fit is None else round(self.fit, 3)
        row["radius_mm"] = None if self.radius_m is None else round(self.radius_m * 1e3, 1)
        for name, chance in (
            ("p_left", self.left_probability),
            ("p_right", self.right_probability),
        ):
            row[name] = None if chance is None else round(chance, 3)
        row["strength"] = float(f"{self.strength:.3g}")
        return row | {"side": self.side, "region": self.region, "note": self.note}


def _place_name(source: Source) -> str:
    return place_name(source.side, source.region) or "cannot tell"


@dataclass(frozen=True, kw_only=True, eq=False)
class Plane:
    """The time-frequency plane in which TF-MUSIC found its regions.

    Parameters
    ----------
    image, labels
        The channels' mean distribution and its numbered regions, both [time, frequency].
    times_s, freqs_hz
        What the axes stand for.
    """

    image: Floats
    labels: NDArray[np.intp]
    times_s: Floats
    freqs_hz: Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Localization:
    """The sources of a span of EEG.

    Parameters
    ----------
    sources
        Those that the signal supports come first: a detected seizure, and then the strongest.
        There are none if nothing stands out of the background.
    channels
        Those that were used.
    plane
        The time-frequency plane, if the method has one.
    grid, method
        The head that the sources lie in, and the method that found them.
    epoch_count
        Of an evoked response, the epochs in its mean. Times then count from the stimulus.
    notes
        What a reader should know, such as the channels that were left out.
    """

    sources: tuple[Source, ...]
    channels: tuple[str, ...]
    plane: Plane | None = None
    grid: SourceGrid | None = None
    method: str = "tf-music"
    epoch_count: int = 0
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        count = len(self.sources)
        first = f"; strongest: {self.sources[0]}" if count else ""
        return (
            f"<Localization: {count} source{'s' * (count != 1)} by {self.method} from "
            f"{len(self.channels)} channels{first}>"
        )

    def __str__(self) -> str:
        lines = [f"{n}. {each}" for n, each in enumerate(self.sources[:_MOST_LINES], start=1)]
        if not self.sources:
            lines.append(
                "Nothing stands out of the background. Give --sources to have the best fits anyway."
            )
        if len(self.sources) > _MOST_LINES:
            lines.append(f"and {len(self.sources) - _MOST_LINES} weaker ones")
        return "\n".join([*self.notes, *lines])

    def to_dataframe(self) -> Any:
        """Give the rows of ``sources.tsv`` as a pandas table. It needs the host extra."""
        rows = [each.cells() for each in self.sources]
        table = import_extra("pandas", "A table").DataFrame(rows, columns=SOURCE_COLUMNS)
        return table.astype({name: float for name in SOURCE_COLUMNS if name not in _TEXT_COLUMNS})

    def to_annotations(self) -> Any:
        """Give each source's time span as ``mne.Annotations``. It needs the host extra.

        Raises
        ------
        CotsideError
            For an evoked response, whose times are not the recording's.
        """
        if self.epoch_count:
            raise CotsideError(
                "an evoked response is timed from its stimulus, so its sources have no place in "
                "the recording. Use to_dataframe instead."
            )
        return import_extra("mne", "Making MNE's annotations").Annotations(
            [each.start_s for each in self.sources],
            [each.stop_s - each.start_s for each in self.sources],
            [
                f"source {number}: {_place_name(each)}" + (f" ({each.note})" if each.note else "")
                for number, each in enumerate(self.sources, start=1)
            ],
        )

    def plot(self, kind: str | None = None) -> Any:
        """Draw one of the command's pictures. It needs the host extra.

        Parameters
        ----------
        kind
            ``cortex`` for a map of each source, or ``regions`` for the time-frequency plane. By
            default the first of these that the result has.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window: show it in a notebook, or call its ``savefig``.
        """
        return import_extra(_PLOTS, "A plot").result_figure(self, kind)

    def save(self, path: str | os.PathLike[str], *, plots: bool = True) -> Path:
        """Write the files of ``cotside localize``, whole or not at all.

        Parameters
        ----------
        path
            The folder for ``sources.tsv`` and the pictures. It is made if need be.
        plots
            Whether to draw the pictures, if the host extra is there.

        Returns
        -------
        pathlib.Path
            That folder.
        """
        out = Path(path)
        with staged_folder(out, replacing=RESULT_FILES) as folder:
            write_sources(folder / SOURCES_FILE, self.sources)
            if plots and find_spec("matplotlib"):
                import_extra(_PLOTS, "A plot").save_pictures(self, folder)
        return out


def write_sources(path: Path, sources: Iterable[Source]) -> None:
    """Write the table that ``sources.tsv`` holds.

    Parameters
    ----------
    path
        The file.
    sources
        One for each row.
    """
    rows = (each.cells().values() for each in sources)
    write_versioned_table(path, SOURCE_COLUMNS, rows, version=1)
