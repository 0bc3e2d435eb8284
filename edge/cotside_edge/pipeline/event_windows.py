"""Chooses what an event's describers see: its clearest 32 s, and stretches from its onset on."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from cotside_edge.core.events import EventWindow, SeizureEvent, Stretch, involved_derivations
from cotside_edge.core.signals import Bools, Channel, ChannelKind, Floats
from cotside_edge.detection import Decision
from cotside_edge.preprocessing import Epoch, Quality
from cotside_edge.preprocessing.quality import Flags

WINDOW_S = 32
STRETCH_S = 16
# So that a live description has one new stretch to work on.
_REFRESH_S = STRETCH_S
# An onset lies this far back at most when its event is declared.
_HISTORY_S = 3 * STRETCH_S
_MOST_STRETCHES = 7
_SHORTEST_STRETCH_S = STRETCH_S // 2


class _Stretches:
    """Cuts an event into stretches. As it goes on, ever more are passed over, to bound the work."""

    def __init__(self, derivations: Sequence[str]) -> None:
        self._derivations = derivations
        self._recent: deque[tuple[int, Floats, Flags, Floats]] = deque(maxlen=_HISTORY_S)
        self.reset()

    def reset(self) -> None:
        self._kept: list[Stretch] = []
        self._latest: list[Stretch] = []
        self._next_s: int | None = None
        self._count, self._stride = 0, 1

    def push(self, epoch: Epoch, decision: Decision) -> None:
        if self._recent and self._recent[-1][0] != epoch.second - 1:
            self._recent.clear()
        evidence = np.nan_to_num(decision.derivation_probabilities)
        self._recent.append((epoch.second, epoch.signal_uv, epoch.quality, evidence))
        if decision.event is None:
            return
        first_s = int(decision.event.onset_s) if self._next_s is None else self._next_s
        self._next_s = max(first_s, self._recent[0][0])
        while self._next_s + STRETCH_S <= epoch.second + 1:
            self._keep(self._cut(self._next_s, decision.event))
            self._next_s += STRETCH_S

    def of(self, event: SeizureEvent, *, is_over: bool) -> tuple[Stretch, ...]:
        """Those so far. The detector lets go late, so the last may lie past the event's end."""
        found = [*self._kept, *self._latest]
        if self._next_s is not None and self._next_s <= self._recent[-1][0]:
            rest = self._cut(self._next_s, event)
            if not found or (is_over and rest.quality.shape[1] >= _SHORTEST_STRETCH_S):
                found.append(rest)
        last_s = event.onset_s + event.duration_s - _SHORTEST_STRETCH_S
        return (*found[:1], *(each for each in found[1:] if each.start_s <= last_s))

    def _keep(self, stretch: Stretch) -> None:
        is_due = self._count % self._stride == 0
        self._count += 1
        self._kept, self._latest = (
            ([*self._kept, stretch], []) if is_due else (self._kept, [stretch])
        )
        if len(self._kept) >= _MOST_STRETCHES:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def _cut(self, start_s: int, event: SeizureEvent) -> Stretch:
        seconds = [each for each in self._recent if start_s <= each[0] < start_s + STRETCH_S]
        _, samples_uv, quality, evidences = zip(*seconds, strict=True)
        # A decision looks back, so only the later ones are about this stretch.
        evidence = np.mean(evidences[len(seconds) // 2 :], axis=0)
        return Stretch(
            start_s=start_s,
            samples_uv=np.hstack(samples_uv),
            quality=np.column_stack(quality),
            derivations=involved_derivations(evidence, self._derivations) or event.channels,
        )


class EventWindows:
    """Keeps the best 32 s of the event under way, and its stretches.

    Parameters
    ----------
    channels
        Every channel of the source.
    early
        Whether to give a window while the event lasts, and not only when it ends.
    derivations
        The detector's, in the order of its probabilities.
    """

    def __init__(
        self, channels: tuple[Channel, ...], *, early: bool, derivations: Sequence[str] = ()
    ) -> None:
        self._stretches = _Stretches(derivations)
        self._channels, self._early = channels, early
        self._is_eeg = np.array([each.kind is ChannelKind.EEG for each in channels])
        self._recent: deque[tuple[int, Floats, Flags]] = deque(maxlen=WINDOW_S)
        self._best: list[tuple[int, Floats, Flags]] = []
        self._best_merit = 0.0
        self._event: SeizureEvent | None = None
        self._given: EventWindow | None = None

    def push(self, epoch: Epoch, decision: Decision) -> EventWindow | None:
        """Take a second, and give a window if one is due.

        Parameters
        ----------
        epoch
            One second of the filtered signal.
        decision
            The detector's decision on it.
        """
        self._recent.append((epoch.second, epoch.slow_uv, epoch.quality))
        self._stretches.push(epoch, decision)
        if (event := decision.event) is None:
            return None
        self._event = event
        if not event.ongoing:
            return self.finish()
        seconds = [each for each in self._recent if each[0] >= event.onset_s]
        good = _is_sound([quality for _, _, quality in seconds])
        evidence = float(np.nan_to_num(decision.derivation_probabilities).max())
        # A long window and good electrodes count too: one lost second would leave none usable.
        merit = evidence * len(seconds) * float(good[self._is_eeg].mean())
        if not self._best or merit > self._best_merit:
            self._best, self._best_merit = seconds, merit
        if self._early and (decision.time_s - event.detected_s) % _REFRESH_S == 0:
            return self._window(event, is_over=False)
        return None

    def finish(self) -> EventWindow | None:
        """The last word on the event under way, unless it has been given already."""
        event = self._event
        window = self._window(event, is_over=True) if event and self._best else None
        self._event, self._best, self._given = None, [], None
        self._stretches.reset()
        return window

    def _window(self, event: SeizureEvent, *, is_over: bool) -> EventWindow | None:
        seconds, samples_uv, quality = zip(*self._best, strict=True)
        window = EventWindow(
            event=event,
            channels=self._channels,
            start_s=seconds[0],
            samples_uv=np.hstack(samples_uv),
            usable=self._is_eeg & _is_sound(quality),
            stretches=self._stretches.of(event, is_over=is_over),
        )
        given, self._given = self._given, window
        is_same = given is not None and _essence(given) == _essence(window)
        return None if is_same else window


def _is_sound(seconds: Sequence[Flags]) -> Bools:
    """Quiet EEG can look bridged for a moment, so that flag counts only if it holds for half."""
    flags, bridged = np.array(seconds), np.uint8(Quality.BRIDGED)
    return np.asarray(~(flags & ~bridged).any(axis=0) & ((flags & bridged > 0).mean(axis=0) < 0.5))


def _essence(window: EventWindow) -> object:
    stretches = [(each.start_s, each.samples_uv.shape) for each in window.stretches]
    return window.start_s, window.samples_uv.shape, window.event.channels, stretches
