"""The stimulus-locked analysis of Omidvarnia et al. 2012, section 2.3."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import betaln, gammaln

from cotside_edge.connectivity.graph import known_links
from cotside_edge.connectivity.offline.estimator import Estimator
from cotside_edge.connectivity.offline.result import Connectivity
from cotside_edge.connectivity.selection import find_channel
from cotside_edge.connectivity.tracker import Mvar
from cotside_edge.core.signals import ChannelKind, Floats, Recording
from cotside_edge.errors import RecordingError
from cotside_edge.recordings.triggers import trigger_onsets_s

# The paper's first and last 400 ms of each second.
WINDOW_SHARE = 0.4
LEAST_EPOCHS = 10
# A channel that is good in fewer of the epochs than this is left out, not the epochs.
_LEAST_GOOD_SHARE = 0.5
_MOST_LISTED = 10


def event_onsets_s(recording: Recording, events: str | Sequence[float]) -> Floats:
    """Find when the stimuli came, in order.

    Parameters
    ----------
    recording
        Where to look.
    events
        An annotation's text in any case, a trigger channel's name, or the onsets themselves.

    Raises
    ------
    RecordingError
        If the recording has no such annotation or channel.
    """
    if not isinstance(events, str):
        return np.unique(np.asarray(events, dtype=np.float64))
    info = recording.info
    wanted = events.strip().casefold()
    marked = [each.onset_s for each in info.annotations if each.text.strip().casefold() == wanted]
    if marked:
        return np.unique(marked)
    row = find_channel(info.channels, events)
    if row is not None and info.channels[row].kind is not ChannelKind.EEG:
        return trigger_onsets_s(recording, row)
    common = Counter(each.text for each in info.annotations).most_common(_MOST_LISTED)
    choices = [f"{text!r} ({count} times)" for text, count in common]
    choices += [f"{each.label!r}" for each in info.channels if each.kind is ChannelKind.TRIGGER]
    raise RecordingError(
        f"no annotation or trigger channel is called {events!r}. "
        + (f"Choose from {', '.join(choices)}." if choices else "Export it again with its events.")
    )


def _chance_limit(epochs: int, rank: int, level: float) -> int:
    """How many of as many new values pass the `rank`-th highest of `epochs`, at that level.

    If response and baseline are alike, that count is beta-binomial, whatever their distribution.
    """
    counts = np.arange(epochs + 1)
    ways = gammaln(epochs + 1) - gammaln(counts + 1) - gammaln(epochs - counts + 1)
    rest = epochs - rank + 1
    chances = np.exp(ways + betaln(counts + rank, epochs - counts + rest) - betaln(rank, rest))
    return int(np.searchsorted(np.cumsum(chances), level))


def stimulus_locked(
    estimator: Estimator,
    epochs: Iterable[Floats],
    *,
    lead: int,
    length: int,
    step: int,
    level: float,
) -> Connectivity:
    """Give the mean response, and test it against the end of each epoch as its baseline.

    The model carries over from one epoch to the next. Started afresh in each, its start-up noise
    would fall in the response and not in the baseline, and pass for a response.

    Parameters
    ----------
    estimator
        The model and the measure.
    epochs
        Each is [channel, sample].
    lead, length
        The samples of an epoch before its stimulus, and from it on.
    step
        The samples between two latencies of the result.
    level
        The confidence level.
    """
    window = round(WINDOW_SHARE * length)
    latencies = np.arange(0, window, step)
    ends = (lead + 1 + np.concatenate([latencies, latencies + length - window])).tolist()
    tracker = estimator.tracker()
    looks: list[list[Mvar]] = [[] for _ in ends]
    for epoch in epochs:
        tracker.interrupt()
        for look, piece in zip(looks, np.split(epoch, ends, axis=1), strict=False):
            tracker.push(piece)
            look.append(tracker.model())
        tracker.push(epoch[:, ends[-1] :])
    good = np.all([[model.usable for model in look] for look in looks], axis=0)
    usable = good.mean(axis=0) >= _LEAST_GOOD_SHARE
    kept = np.flatnonzero(good[:, usable].all(axis=1))
    if len(kept) < LEAST_EPOCHS or usable.sum() < 2:
        raise RecordingError(
            f"only {len(kept) if usable.sum() > 1 else 0} of the {len(good)} epochs have good "
            f"signal, and {LEAST_EPOCHS} are needed. Leave out the poor channels, or add epochs."
        )
    # "The highest score at the 99th percentile": an order statistic, never between two.
    rank = len(kept) - math.ceil(level * (len(kept) - 1) - 1e-9)
    shown = np.outer(usable, usable) | np.eye(len(usable), dtype=bool)
    means, thresholds, counts = [], [], []
    for pair in zip(looks[: len(latencies)], looks[len(latencies) :], strict=True):
        response, baseline = (
            shown * np.stack([estimator.values(look[index]) for index in kept]) for look in pair
        )
        means.append(response.mean(axis=0))
        thresholds.append(np.sort(baseline, axis=0)[-rank].copy())
        counts.append((response > thresholds[-1]).sum(axis=0))
    above = np.stack(counts)
    return estimator.result(
        tracker,
        values=np.stack(means),
        times_s=latencies / estimator.rate_hz,
        usable=np.tile(usable, (len(latencies), 1)),
        threshold=np.stack(thresholds),
        significant=(above > _chance_limit(len(kept), rank, level)) & known_links(usable),
        epoch_count=len(kept),
        exceedance=(above / len(kept)).astype(np.float32),
    )
