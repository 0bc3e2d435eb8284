"""A measure over time and frequency, and `connectivity.npz`, which holds one."""

import os
import shutil
import tempfile
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from cotside_edge.config.connectivity import MEASURES
from cotside_edge.connectivity import graph
from cotside_edge.connectivity.graph import Arrow, Band
from cotside_edge.core.atomic import staged_folder
from cotside_edge.core.plugins import import_extra
from cotside_edge.core.signals import Bools, Floats
from cotside_edge.core.versions import check_version
from cotside_edge.errors import CotsideError

VERSION = 1
_OVER_TIME = ("values", "times_s", "usable", "significant")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Connectivity:
    """A measure of directed connectivity over time and frequency.

    Where a channel is not usable its links are stored as zero, and the methods give NaN. After a
    test, they count what is not significant as zero.

    Parameters
    ----------
    values
        [time, frequency, to, from], always finite.
    times_s, freqs_hz, channels
        What its axes stand for. Stimulus-locked times count from the stimulus.
    usable
        [time, channel].
    measure
        Its key, such as ``pdc``.
    order, forgetting, drift, rate_hz
        The model's settings, as in `MvarTracker`, and the rate that was analysed.
    significant
        After a test, whether each of `values` passed it.
    threshold
        After a test, the level to pass: [frequency, to, from] from surrogates, or like `values`
        from the baselines of epochs.
    epoch_count, exceedance
        Of a stimulus-locked analysis: the number of epochs, and the share of them over the
        threshold.
    direction
        The test that instant mixing fails, with a row for each stretch of up to 32 s: ``start_s``,
        ``stop_s``, ``leader``, ``follower``, ``lag_ms``, ``correlation``, ``z`` and ``note``. Where
        the note says "no direction found", the names are empty and the numbers NaN.
    notes
        What a reader should know of how the analysis went.
    """

    values: NDArray[np.float32]
    times_s: Floats
    freqs_hz: Floats
    channels: tuple[str, ...]
    usable: Bools
    measure: str
    order: int
    forgetting: float
    drift: float
    rate_hz: float
    significant: Bools | None = None
    threshold: NDArray[np.float32] | None = None
    epoch_count: int = 0
    exceedance: NDArray[np.float32] | None = None
    direction: NDArray[np.void] | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        times_s, freqs_hz = self.times_s, self.freqs_hz
        extent = f" from {times_s[0]:.2f} to {times_s[-1]:.2f} s" if len(times_s) else ""
        return (
            f"<Connectivity: {MEASURES.get(self.measure, self.measure)} of {len(self.channels)} "
            f"channels, {len(times_s)} times{extent}, {freqs_hz[0]:g} to {freqs_hz[-1]:g} Hz, "
            f"order {self.order}>"
        )

    def __str__(self) -> str:
        links = graph.mean_of_known(self.band_mean(), 0)
        lines = describe_links(links, self.channels, np.asarray(self.usable.any(axis=0)))
        lines += describe_direction(self.direction)
        return "\n".join([describe_model(self, len(self.times_s)), *lines, *self.notes])

    def band_mean(self, band_hz: Band | None = None) -> Floats:
        """Give each link's mean over a band, [time, to, from], with NaN on the diagonal.

        Parameters
        ----------
        band_hz
            The lower and upper edge of the band; by default every frequency.
        """
        inside = graph.in_band(self.freqs_hz, band_hz)
        values = self.values[:, inside]
        if self.significant is not None:
            values = values * self.significant[:, inside]
        return np.where(graph.known_links(self.usable), values.mean(axis=1, dtype=float), np.nan)

    def outflow(self, band_hz: Band | None = None) -> Floats:
        """Give the mean of each channel's links to the others, [time, channel].

        Parameters
        ----------
        band_hz
            The lower and upper edge of the band; by default every frequency.
        """
        return graph.outflow(self.band_mean(band_hz))

    def inflow(self, band_hz: Band | None = None) -> Floats:
        """Give the mean of the others' links to each channel, [time, channel].

        Parameters
        ----------
        band_hz
            The lower and upper edge of the band; by default every frequency.
        """
        return graph.inflow(self.band_mean(band_hz))

    def arrows(self, band_hz: Band | None = None, *, count: int = 10) -> list[Arrow]:
        """Give the directed graph: the strongest links of the mean over time.

        Parameters
        ----------
        band_hz
            The lower and upper edge of the band; by default every frequency.
        count
            The most to give.
        """
        links = graph.mean_of_known(self.band_mean(band_hz), 0)
        return graph.strongest_arrows(links, self.channels, count)

    def to_dataframe(self, band_hz: Band | None = None) -> Any:
        """Give the links as a pandas table. It needs the host extra.

        Parameters
        ----------
        band_hz
            The lower and upper edge of the band; by default every frequency.

        Returns
        -------
        pandas.DataFrame
            A row for each time and link: ``time_s``, ``from``, ``to`` and ``strength``, which is
            NaN where it is unknown.
        """
        pandas = import_extra("pandas", "A table")
        targets, sources = np.nonzero(~np.eye(len(self.channels), dtype=bool))
        names, count = np.array(self.channels, dtype=object), len(self.times_s)
        return pandas.DataFrame(
            {
                "time_s": np.repeat(self.times_s, len(sources)),
                "from": np.tile(names[sources], count),
                "to": np.tile(names[targets], count),
                "strength": self.band_mean(band_hz)[:, targets, sources].ravel(),
            }
        )

    def plot(self, kind: str = "graph", *, band_hz: Band | None = None) -> Any:
        """Draw one of the command's pictures. It needs the host extra.

        Parameters
        ----------
        kind
            ``graph`` for the strongest links on a head, or ``matrix`` for every link over time and
            frequency.
        band_hz
            The band of the graph; by default every frequency.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window: show it in a notebook, or call its ``savefig``.
        """
        plots = import_extra("cotside_host.connectivity.plots", "A plot")
        return plots.result_figure(self, kind, band_hz)

    def save_folder(
        self, folder: str | os.PathLike[str], *, band_hz: Band | None = None, plots: bool = True
    ) -> None:
        """Write all the files of ``cotside connectivity``: the result, tables and pictures.

        Parameters
        ----------
        folder
            It is made if need be.
        band_hz
            The band of the tables and the graph; by default every frequency.
        plots
            Whether to draw the pictures, if the host extra is there.
        """
        outputs = import_extra("cotside_host.connectivity.outputs", "Saving")
        outputs.save_result(self, Path(folder), band_hz=band_hz, plots=plots)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the result as ``connectivity.npz`` holds it, for `load` to read.

        Parameters
        ----------
        path
            The file. An existing folder, or a text that ends in a slash, gets all the command's
            files, as from `save_folder`. An earlier result is replaced, but no other kind of file.

        Returns
        -------
        pathlib.Path
            That file or folder.
        """
        if Path(path).is_dir() or os.fspath(path).endswith(("/", os.sep)):
            self.save_folder(path)
            return Path(path)
        path = Path(path)
        if path.is_file() and path.stat().st_size and not _holds_result(path):
            raise CotsideError(
                f"{path} exists and is not a connectivity result. Choose another name."
            )
        with staged_folder(path.parent) as folder:
            write_pieces(folder / path.name, [self], len(self.times_s))
        return path

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Connectivity":
        """Read what `save` or ``cotside connectivity`` wrote.

        Parameters
        ----------
        path
            The file, such as ``connectivity.npz``.

        Raises
        ------
        CotsideError
            If it is damaged, or from a newer Cotside.
        """
        try:
            with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as archive:
                check_version(path, archive["version"].item(), VERSION)
                stored = {f.name: archive[f.name] for f in fields(cls) if f.name in archive}
            plain = {name: each.item() for name, each in stored.items() if each.ndim == 0}
            texts = {name: tuple(stored[name].tolist()) for name in ("channels", "notes")}
            everything: dict[str, Any] = stored | plain | texts
            return cls(**everything)
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise CotsideError(
                f"{path} is damaged, or is no result of `cotside connectivity`. Make it again."
            ) from None


def _holds_result(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return {"values.npy", "measure.npy"}.issubset(archive.namelist())
    except zipfile.BadZipFile:
        return False


def describe_model(result: Connectivity, time_count: int) -> str:
    """Say in one line what was estimated, and how.

    Parameters
    ----------
    result
        The result, or a part or a summary of it.
    time_count
        The number of times in the whole.
    """
    epochs = f", the mean of {result.epoch_count} epochs" if result.epoch_count else ""
    return (
        f"{MEASURES[result.measure]} of {len(result.channels)} channels at {time_count} times"
        f"{epochs}; order {result.order}, forgetting {result.forgetting:.5g}"
    )


def describe_links(links: Floats, names: Sequence[str], ever_usable: Bools) -> list[str]:
    """Name the strongest links, and the channels of which nothing is known.

    Parameters
    ----------
    links
        Their means, [to, from].
    names, ever_usable
        Each channel's name, and whether it was usable at any time.
    """
    if np.isnan(links).all():
        return ["No two channels had usable signal at the same time: every link is unknown."]
    arrows = graph.strongest_arrows(links, names, 3)
    listed = ", ".join(f"{each.source} > {each.target} {each.strength:.2g}" for each in arrows)
    lines = [f"Strongest: {listed}" if arrows else "No link is significant."]
    if dead := [name for name, usable in zip(names, ever_usable, strict=True) if not usable]:
        lines.append(f"No usable signal, so unknown: {', '.join(dead)}")
    return lines


def describe_direction(direction: NDArray[np.void] | None) -> list[str]:
    """Sum up the test of direction in a line, if it was made.

    Parameters
    ----------
    direction
        As in `Connectivity`.
    """
    if direction is None:
        return []
    found = direction[direction["leader"] != ""]
    if not len(found):
        notes = set(direction["note"].tolist())
        # The shortest is that of a stretch that could be tested, if any could.
        return [f"Direction: {min(sorted(notes), key=len)}"]
    parts = []
    pairs = Counter(zip(found["leader"].tolist(), found["follower"].tolist(), strict=True))
    for (leader, follower), count in pairs.most_common(3):
        lags_ms = found["lag_ms"][(found["leader"] == leader) & (found["follower"] == follower)]
        share = f" in {count} of {len(direction)} stretches" * (len(direction) > 1)
        parts.append(f"{leader} leads {follower} by {np.median(lags_ms):.0f} ms{share}")
    return [f"Direction: {'; '.join(parts)}"]


def join_pieces(pieces: Iterable[Connectivity], time_count: int) -> Connectivity:
    """Make one result from consecutive ones.

    Parameters
    ----------
    pieces, time_count
        The results, and the number of times in them all.
    """
    rest = iter(pieces)
    first, done = next(rest), 0
    whole: dict[str, Any] = {
        name: np.empty((time_count, *part.shape[1:]), part.dtype)
        for name in _OVER_TIME
        if (part := getattr(first, name)) is not None
    }
    for piece in chain([first], rest):
        for name, array in whole.items():
            array[done : done + len(piece.times_s)] = getattr(piece, name)
        done += len(piece.times_s)
    return replace(first, **whole)


def write_pieces(path: Path, pieces: Iterable[Connectivity], time_count: int) -> None:
    """Write the file of the joined result, with only one piece in memory.

    Parameters
    ----------
    path
        The file.
    pieces, time_count
        The results, and the number of times in them all.
    """
    rest = iter(pieces)
    first = next(rest)
    with (
        zipfile.ZipFile(path, "w") as archive,
        tempfile.TemporaryDirectory(dir=path.parent) as scratch,
    ):
        # An archive takes one member at a time, so all but the largest wait in files.
        waiting = [name for name in _OVER_TIME[1:] if getattr(first, name) is not None]
        with _member(archive, "values", first.values, time_count) as member:
            for piece in chain([first], rest):
                member.write(piece.values.tobytes())
                for name in waiting:
                    with Path(scratch, name).open("ab") as file:
                        file.write(getattr(piece, name).tobytes())
        for name in waiting:
            with (
                _member(archive, name, getattr(first, name), time_count) as member,
                Path(scratch, name).open("rb") as kept,
            ):
                shutil.copyfileobj(kept, member)
        fixed = {f.name: getattr(first, f.name) for f in fields(first) if f.name not in _OVER_TIME}
        for name, value in (fixed | {"version": VERSION}).items():
            if value is not None:
                array = np.array(value, dtype=str if isinstance(value, tuple) else None)
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)


def _member(archive: zipfile.ZipFile, name: str, like: NDArray[Any], length: int) -> IO[bytes]:
    member = archive.open(f"{name}.npy", "w", force_zip64=True)
    header = {"descr": like.dtype.str, "fortran_order": False, "shape": (length, *like.shape[1:])}
    np.lib.format.write_array_header_1_0(member, header)
    return member
