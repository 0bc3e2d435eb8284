"""Seizure burden: the minutes of seizure in a stretch of time."""

from collections.abc import Iterable

HOUR_S = 3600


def seizure_minutes(events: Iterable[tuple[float, float]], start_s: float, stop_s: float) -> float:
    """`events` are (onset, duration) in seconds. Time that two of them share counts once."""
    total_s, counted_to_s = 0.0, start_s
    for onset_s, duration_s in sorted(events):
        end_s = min(onset_s + duration_s, stop_s)
        total_s += max(0.0, end_s - max(onset_s, counted_to_s))
        counted_to_s = max(counted_to_s, end_s)
    return total_s / 60
