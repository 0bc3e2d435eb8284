"""Writes what `cotside connectivity` makes: the result, its graph as tables, and the pictures."""

import shutil
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from cotside_edge.connectivity import Connectivity, Options, graph
from cotside_edge.connectivity.graph import Band
from cotside_edge.connectivity.offline.job import ConnectivityJob
from cotside_edge.connectivity.offline.result import (
    describe_direction,
    describe_links,
    describe_model,
    write_pieces,
)
from cotside_edge.core.atomic import staged_folder
from cotside_edge.core.progress import progress_bar
from cotside_edge.core.signals import Recording
from cotside_edge.core.tsv import write_table
from cotside_edge.errors import CotsideError, RecordingError
from cotside_host.connectivity.overview import Overview

RESULT_FILE = "connectivity.npz"
_DIRECTION_FILE = "connectivity_direction.tsv"
_PICTURES = ("connectivity_matrix.png", "connectivity_graph.png", "connectivity_graph.gif")


def write_outputs(
    recording: Recording,
    groups: Mapping[str, Options],
    out: Path,
    *,
    band_hz: Band | None,
    plots: bool,
) -> list[str]:
    """Analyse a recording, and write every group's files or none.

    Parameters
    ----------
    recording, groups
        What to analyse, and the options of each group by its folder's name.
    out, band_hz, plots
        As in `save_result`.

    Returns
    -------
    list of str
        Lines that sum the results up.
    """
    try:
        jobs = {name: _start_job(recording, options) for name, options in groups.items()}
        for job in jobs.values():
            graph.in_band(job.estimator.freqs_hz, band_hz)
        writers = {name: partial(_write_job, job, out) for name, job in jobs.items()}
        return _write_folders(writers, out, band_hz, plots)
    except RecordingError as error:
        path = str(recording.info.path)
        raise RecordingError(str(error) if path in str(error) else f"{path}: {error}") from None


def save_result(result: Connectivity, out: Path, *, band_hz: Band | None, plots: bool) -> None:
    """Write the files of a result that is already in memory.

    Parameters
    ----------
    result, out
        The result, and the folder.
    band_hz
        The band of the tables and the graph; None is every frequency.
    plots
        Whether to draw the pictures, if Matplotlib is there.
    """

    def write(folder: Path) -> Overview:
        write_pieces(folder / RESULT_FILE, [result], len(result.times_s))
        return Overview.of(result)

    _write_folders({"": write}, out, band_hz, plots)


def _write_folders(
    writers: Mapping[str, Callable[[Path], Overview]], out: Path, band_hz: Band | None, plots: bool
) -> list[str]:
    """Each writer puts a result in the folder of its name; the tables and pictures join it."""
    lines = []
    optional = [Path(name, file) for name in writers for file in (*_PICTURES, _DIRECTION_FILE)]
    with staged_folder(out, replacing=optional) as staged:
        for name, write in writers.items():
            folder = staged / name
            folder.mkdir(exist_ok=True)
            overview = write(folder)
            result = overview.result()
            headline = describe_model(result, overview.time_count)
            lines.append(f"{out / name / RESULT_FILE}: {headline}")
            lines += [f"  {line}" for line in _write_graph(overview, result, folder, band_hz)]
            lines += [f"  {line}" for line in _write_direction(result, folder)]
            lines += [f"  {note}" for note in result.notes]
            if plots and not _write_pictures(result, folder, band_hz, overview.title):
                lines.append("  No plots: they need the host extra, pip install '.[host]'.")
    return lines


def _start_job(recording: Recording, options: Options) -> ConnectivityJob:
    with progress_bar("Checking channels", 1.0) as show:
        return ConnectivityJob(recording, options, show=show)


def _write_job(job: ConnectivityJob, out: Path, folder: Path) -> Overview:
    frequencies, channels = len(job.estimator.freqs_hz), len(job.estimator.channels)
    needed, free = 4 * job.time_count * frequencies * channels**2, shutil.disk_usage(folder).free
    if needed > free:
        raise CotsideError(
            f"{out}: the result needs {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB are free. "
            "Give a longer --step, or fewer --channels or --freqs."
        )
    overview = Overview(job.time_count, frequencies, channels)
    with progress_bar("Connectivity", 1.0) as show:
        write_pieces(folder / RESULT_FILE, map(overview.add, job.pieces(show)), job.time_count)
    return overview


def _write_graph(
    overview: Overview, result: Connectivity, folder: Path, band_hz: Band | None
) -> list[str]:
    names, links = result.channels, overview.links(band_hz)
    shares = overview.mean_of(overview.significant_counts, band_hz)
    ranked = np.argsort(-links, axis=None, kind="stable")
    write_table(
        folder / "connectivity_links.tsv",
        ("from", "to", "strength", "significant_share"),
        (
            (
                names[j],
                names[i],
                round(links[i, j], 6),
                round(shares[i, j], 4) if overview.tested else None,
            )
            for i, j in (divmod(int(index), len(names)) for index in ranked)
            if i != j
        ),
    )
    outflow, inflow, usable = graph.outflow(links), graph.inflow(links), overview.usable_share
    write_table(
        folder / "connectivity_flow.tsv",
        ("channel", "outflow", "inflow", "usable_share"),
        zip(names, outflow.round(6), inflow.round(6), usable.round(4), strict=True),
    )
    return describe_links(links, names, usable > 0)


def _write_direction(result: Connectivity, folder: Path) -> list[str]:
    if (table := result.direction) is not None:
        rows = (
            [round(cell, 3) if isinstance(cell, float) else cell or None for cell in row]
            for row in table.tolist()
        )
        write_table(folder / _DIRECTION_FILE, table.dtype.names or (), rows)
    return describe_direction(table)


def _write_pictures(result: Connectivity, folder: Path, band_hz: Band | None, title: str) -> bool:
    try:
        from cotside_host.connectivity import plots
        from cotside_host.plotting import save
    except ImportError:
        return False
    matrix, still, animation = (folder / name for name in _PICTURES)
    save(plots.matrix_figure(result, title=title), matrix)
    save(plots.graph_figure(result, band_hz=band_hz, title=title), still)
    plots.save_animation(result, animation, band_hz=band_hz, title=title)
    return True
