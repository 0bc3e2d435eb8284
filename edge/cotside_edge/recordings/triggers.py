"""Counts the events on a trigger channel."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from cotside_edge.core.signals import Floats, Recording
from cotside_edge.recordings.edf import TRIGGER_BITS


def trigger_onsets_s(recording: Recording, row: int) -> Floats:
    """Find when each event on a trigger channel starts.

    On a channel of codes, every change to a code other than the resting one is an event, whether
    or not the rest came between. An analogue pulse starts where it reaches half its height, upwards
    or downwards. What is under way at the first sample has no known start, and does not count.

    Parameters
    ----------
    recording
        Any recording. The channel is read at its own rate, so no short trigger is lost.
    row
        The channel.
    """
    times_s, levels, lengths = _levels(recording, row)
    if len(levels) < 2:
        return np.empty(0)
    held: Counter[float] = Counter()
    for level, length in zip(levels.tolist(), lengths.tolist(), strict=True):
        held[level] += length
    rest = held.most_common(1)[0][0]
    passing = (lengths[:-1] == 1) & (levels[:-1] != rest) & (levels[1:] != rest)
    near = (levels - rest)[np.abs(levels - rest) < np.ptp(levels) / 20]
    if passing.mean() > 0.5 or lengths.mean() < 2 or near.min() < 0 < near.max():  # Not codes.
        order = levels.argsort()
        rest = levels[order[np.searchsorted(lengths[order].cumsum(), lengths.sum() / 2)]]
        on = np.abs(levels - rest) > np.abs(levels - rest).max() / 2
        return np.asarray(times_s[1:][on[1:] & ~on[:-1]])
    # Codes may be held for longer than the rest. Scaling to integers can leave zero a little off.
    lowest = min(held, key=abs)
    is_active_low = len(held) == 2 and levels[0] == rest
    if abs(lowest) < min(0.25, np.ptp(levels) / 1000) and not is_active_low:
        rest = lowest
    elif all(level.is_integer() and int(level) & int(lowest) == lowest for level in held):
        rest = rest if is_active_low else lowest  # Inputs that are not wired stay high.
    return np.asarray(times_s[1:][levels[1:] != rest])


def _levels(recording: Recording, row: int) -> tuple[Floats, Floats, Floats]:
    """Each run of equal values: its start in seconds, the value, and its number of samples."""
    is_status = recording.info.channels[row].label.lower() == "status"
    found, last, count = [np.empty((3, 0))], np.nan, 0
    for times_s, values in _parts(recording, row):
        known = np.isfinite(values)
        times_s, values = times_s[known], values[known]
        if is_status and np.abs(values).max(initial=0) > TRIGGER_BITS:
            values = np.round(values) % (TRIGGER_BITS + 1)  # BioSemi's, after a conversion
        changes = np.flatnonzero(np.diff(values, prepend=last) != 0)
        found.append(np.array([times_s[changes], values[changes], count + changes]))
        last, count = values[-1] if len(values) else last, count + len(values)
    times_s, levels, firsts = np.hstack(found)
    return times_s, levels, np.diff(firsts, append=count)


def _parts(recording: Recording, row: int) -> Iterator[tuple[Floats, Floats]]:
    if stored := getattr(recording, "as_stored", None):
        yield from stored(row)
        return
    for block in recording.blocks():
        samples = np.arange(block.first_sample, block.end_sample)
        yield samples / recording.info.rate_hz, block.samples_uv[row]
