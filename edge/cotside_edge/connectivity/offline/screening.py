"""A first pass over a recording, in stretches: which channels are dependent, and who leads."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cotside_edge.connectivity.dependence import Codes, Dependence, describe_dependent, screen
from cotside_edge.connectivity.direction import Direction, find_direction
from cotside_edge.connectivity.offline.stream import Stream
from cotside_edge.connectivity.selection import Selection, eeg_rows, shown_name
from cotside_edge.core.signals import RecordingInfo

_LONGEST_S, _FEWEST_IN_LONGEST = 32, 2048


@dataclass(frozen=True, kw_only=True)
class Screening:
    """What the pass found.

    Parameters
    ----------
    starts
        The first sample of each stretch.
    dependent
        [stretch, channel]: the `Dependence` of each of the recording's channels.
    direction
        The rows of `Connectivity.direction`, if the test was asked for.
    notes
        They name the dependent channels among those selected.
    """

    starts: NDArray[np.int64]
    dependent: Codes
    direction: NDArray[np.void] | None
    notes: list[str]


def screen_span(
    stream: Stream,
    info: RecordingInfo,
    selection: Selection,
    span: tuple[int, int],
    *,
    direction: bool,
    show: Callable[[float], None],
) -> Screening:
    """Look at a span in equal stretches of up to 32 s.

    All the EEG is read, since a selected channel may copy others that were not selected.

    Parameters
    ----------
    stream, info, selection
        The signal, what its recording holds, and the channels that are modelled.
    span
        Its start and stop, in the stream's samples.
    direction
        Whether to test each stretch for a direction between the selected electrodes.
    show
        Is told the share that is done.
    """
    channels = info.channels
    chosen = np.array(selection.rows)[selection.weights.any(axis=0)].tolist()
    rows = [
        row
        for row in eeg_rows(channels)
        if row in chosen or channels[row].name not in info.bad_channels
    ]
    if len(set(rows) & set(chosen)) < 2:
        rows = chosen
    names = [shown_name(channels[row]) for row in rows]
    among = {shown_name(channels[row]) for row in chosen}

    count = math.ceil((span[1] - span[0]) / max(_LONGEST_S * stream.rate_hz, _FEWEST_IN_LONGEST))
    edges = np.linspace(*span, count + 1).round().astype(np.int64)
    dependent = np.zeros((count, len(channels)), dtype=np.uint8)
    verdicts = []
    for index, (start, stop) in enumerate(pairwise(edges.tolist())):
        show(index / count)
        samples_uv, flags = stream.read_channels(start, stop, rows)
        dependent[index, rows], fit_uv = screen(samples_uv, flags, names)
        if direction:
            verdicts.append(find_direction(fit_uv, names, stream.rate_hz, among=among))
    return Screening(
        starts=edges[:-1],
        dependent=dependent,
        direction=_table(verdicts, edges / stream.rate_hz) if direction else None,
        notes=_notes({shown_name(channels[row]): dependent[:, row] for row in chosen}),
    )


def _notes(dependent: dict[str, Codes]) -> list[str]:
    notes = []
    for kind in (Dependence.BRIDGED, Dependence.INTERPOLATED):
        shares = {name: np.mean(codes == kind) for name, codes in dependent.items()}
        notes += describe_dependent(
            {
                name + (f" ({max(share, 0.01):.0%} of the time)" if share < 1 else ""): kind
                for name, share in shares.items()
                if share
            }
        )
    return [note[0].upper() + note[1:] for note in notes]


def _table(verdicts: list[Direction], edges_s: NDArray[np.float64]) -> NDArray[np.void]:
    rows: list[tuple[float, float, str, str, float, float, float, str]] = []
    for verdict, (start_s, stop_s) in zip(verdicts, pairwise(edges_s), strict=True):
        rows += [
            (start_s, stop_s, each.source, each.target, 1e3 * each.lag_s, each.strength, each.z, "")
            for each in verdict.leads[:1]
        ] or [(start_s, stop_s, "", "", np.nan, np.nan, np.nan, verdict.note)]
    text = f"U{max(len(each) for row in rows for each in (row[2], row[3], row[7]))}"
    numbers = [(name, "f8") for name in ("lag_ms", "correlation", "z")]
    names = [("leader", text), ("follower", text)]
    return np.array(rows, [("start_s", "f8"), ("stop_s", "f8"), *names, *numbers, ("note", text)])
