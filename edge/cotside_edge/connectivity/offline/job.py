"""Settles the choices for one recording, and works through it a piece at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from cotside_edge.config.connectivity import HIGHEST_HZ, LOWEST_FORGETTING, Options
from cotside_edge.connectivity.offline import stimulus
from cotside_edge.connectivity.offline.estimator import Estimator
from cotside_edge.connectivity.offline.order import MAX_ORDER, select_order
from cotside_edge.connectivity.offline.result import Connectivity
from cotside_edge.connectivity.offline.screening import screen_span
from cotside_edge.connectivity.offline.stream import Stream, windows
from cotside_edge.connectivity.offline.surrogates import surrogate_thresholds
from cotside_edge.connectivity.selection import Selection, eeg_names, select
from cotside_edge.connectivity.tracker import Mvar, default_forgetting
from cotside_edge.core.signals import Floats, Recording, RecordingInfo
from cotside_edge.errors import RecordingError
from cotside_edge.preprocessing import RATE_HZ, SLOW_RATE_HZ

_PAPERS_ORDER = 4
_FEWEST_SAMPLES = 80
_MOST_REGRESSORS = 2048
_PIECE_VALUES = 250_000
# The default step grows until the result has no more values than this, which is 256 MB.
_DEFAULT_VALUES = 64_000_000
_LATENCIES = 25
# A stimulus-locked filter must forget the response before the baseline starts.
_LOCKED_MEMORY_PER_REGRESSOR = 2


class ConnectivityJob:
    """The analysis of one recording, whose result has `time_count` times.

    Parameters
    ----------
    recording, options
        What to analyse, and how.
    epoch_lead
        Says that the recording is epochs end to end, each with that many samples before its event.
    show
        Is told the share that is done of a first pass, for dependent channels and a direction.

    Raises
    ------
    RecordingError
        If the recording does not suit the options.
    """

    def __init__(
        self,
        recording: Recording,
        options: Options,
        *,
        epoch_lead: int | None = None,
        show: Callable[[float], None] = lambda _: None,
    ) -> None:
        self._options = options
        self._notes: list[str] = []
        channels = recording.info.channels
        wanted = options.channels
        if wanted is None:
            wanted = eeg_names(channels) if options.preprocess else [c.name for c in channels]
            if bad := [name for name in wanted if name in recording.info.bad_channels]:
                wanted = [name for name in wanted if name not in bad]
                self._notes.append(f"Left out as marked bad: {', '.join(bad)}")
        self._locked = options.events is not None
        rate_hz = (RATE_HZ if self._locked else SLOW_RATE_HZ) if options.preprocess else None
        selection = select(channels, wanted, options.reference)
        self._stream = Stream(recording, selection, rate_hz)
        self._start, self._stop = self._span(recording.info.duration_s)
        self._direction = self._screen(recording.info, selection, show)
        self._epoch_length = round(options.epoch_s * self._stream.rate_hz)
        self._window = round(stimulus.WINDOW_SHARE * self._epoch_length)
        self._survey = np.empty((0, 0))
        if options.surrogates or isinstance(options.order, str):
            self._survey = self._stream.survey(self._start, self._stop)
        order = self._order()
        self._lead = order if epoch_lead is None else epoch_lead
        self._onsets = [] if options.events is None else self._events(recording, options.events)
        settled = replace(
            options,
            channels=self._stream.names,
            order=order,
            forgetting=self._forgetting(order),
            freqs_hz=self._frequencies().tolist(),
        )
        self.estimator = Estimator(settled, self._stream.rate_hz)
        self._values_a_time = len(self.estimator.freqs_hz) * len(self.estimator.channels) ** 2
        self._step = self._choose_step(order)
        span = self._stop - self._start
        self.time_count = (
            math.ceil(self._window / self._step) if self._locked else span // self._step
        )

    def pieces(self, show: Callable[[float], None] = lambda _: None) -> Iterator[Connectivity]:
        """Yield the result in consecutive pieces, so that it need never be whole in memory.

        Parameters
        ----------
        show
            Is told the share that is done.
        """
        results = [self._locked_result(show)] if self._locked else self._running_results(show)
        notes = tuple(self._notes)
        return (replace(each, notes=notes, direction=self._direction) for each in results)

    def _screen(
        self, info: RecordingInfo, selection: Selection, show: Callable[[float], None]
    ) -> NDArray[np.void] | None:
        """Leave the dependent channels out of the stream, and give the directions."""
        options, span = self._options, (self._start, self._stop)
        direction = options.direction and not self._locked
        if options.keep_dependent and not direction:
            return None
        found = screen_span(self._stream, info, selection, span, direction=direction, show=show)
        if options.keep_dependent:
            self._notes += [each.replace("Left out as", "Found to be", 1) for each in found.notes]
        else:
            self._stream.leave_out(found.starts, found.dependent > 0)
            self._notes += found.notes
        return found.direction

    def _span(self, duration_s: float) -> tuple[int, int]:
        options, stream = self._options, self._stream
        if options.start_s >= duration_s:
            raise RecordingError(
                f"it ends at {duration_s:g} s, before {options.start_s:g} s. Start earlier."
            )
        stop_s = min(duration_s, math.inf if options.stop_s is None else options.stop_s)
        start = round(options.start_s * stream.rate_hz)
        stop = min(stream.length, round(stop_s * stream.rate_hz))
        if stop - start < _FEWEST_SAMPLES:
            raise RecordingError(
                f"{stop_s - options.start_s:g} s is too short for a model. Give a longer span."
            )
        return start, stop

    def _order(self) -> int:
        wanted, count = self._options.order, len(self._stream.names)
        if isinstance(wanted, str):
            highest = min(MAX_ORDER, max(1, _MOST_REGRESSORS // count))
            if self._locked:
                highest = min(highest, max(2, self._window // (3 * count)))
            try:
                order: int = getattr(select_order(self._survey, max_order=highest), wanted)
            except RecordingError:
                order = min(highest, _PAPERS_ORDER)
                self._notes.append(f"Too little good signal to choose an order; took {order}.")
            if order == MAX_ORDER:
                self._notes.append(
                    f"{wanted.upper()} chose the highest order tried, {order}. Links that change "
                    "raise it; a lower order follows them more closely."
                )
        else:
            order = int(wanted)
        if count * order > _MOST_REGRESSORS:
            raise RecordingError(
                f"{count} channels at order {order} are too many: their product may be up to "
                f"{_MOST_REGRESSORS}. Take fewer channels, or a lower order."
            )
        if self._stop - self._start < 3 * count * order:
            raise RecordingError(
                f"{self._stop - self._start} samples are too few for {count} channels at order "
                f"{order}. Give a longer span, fewer channels or a lower order."
            )
        return order

    def _forgetting(self, order: int) -> float | None:
        forgetting, regressors = self._options.forgetting, len(self._stream.names) * order
        if forgetting is None and self._locked:
            memory = max(_LOCKED_MEMORY_PER_REGRESSOR * regressors, self._window / 2)
            forgetting = max(LOWEST_FORGETTING, 1 - 1 / memory)
        if forgetting is None:
            return None
        memory = 1 / max(1 - forgetting, 1e-12)
        if memory < _LOCKED_MEMORY_PER_REGRESSOR * regressors - 1e-6:
            self._notes.append(
                f"Forgetting {forgetting:g} remembers {memory:.0f} samples for {regressors} "
                "regressors, so the result is mostly noise. Raise it, or leave it out."
            )
        if self._locked and memory > self._window:
            self._notes.append(
                f"The filter remembers {memory / self._stream.rate_hz:.2g} s, which blurs the "
                "response into the baseline. Take fewer channels, or a lower order."
            )
        return forgetting

    def _frequencies(self) -> Floats:
        nyquist_hz = self._stream.rate_hz / 2
        if self._options.freqs_hz is None:
            if self._options.preprocess:
                return np.linspace(0.5, HIGHEST_HZ, 60)
            return np.linspace(0, nyquist_hz, 65)
        freqs_hz = np.asarray(self._options.freqs_hz, dtype=np.float64).ravel()
        rising = len(freqs_hz) and np.all(np.diff(freqs_hz) > 0)
        if not (rising and freqs_hz[0] >= 0 and freqs_hz[-1] <= nyquist_hz * (1 + 1e-9)):
            raise RecordingError(
                f"the frequencies must rise, from 0 up to {nyquist_hz:g} Hz, which is half the "
                "rate that is analysed. Choose others."
            )
        return freqs_hz

    def _choose_step(self, order: int) -> int:
        span, rate_hz = self._stop - self._start, self._stream.rate_hz
        if self._options.step_s is not None:
            return min(span, max(1, round(self._options.step_s * rate_hz)))
        if self._locked:
            return max(1, self._window // _LATENCIES)
        memory = 1 / (1 - default_forgetting(len(self.estimator.channels), order))
        fine = max(1, round(min(memory / 15, rate_hz / 4)))
        return min(span, max(fine, math.ceil(span * self._values_a_time / _DEFAULT_VALUES)))

    def _events(self, recording: Recording, events: str | Sequence[float]) -> list[int]:
        rate_hz, length = self._stream.rate_hz, self._epoch_length
        if self._window < 2:
            raise RecordingError(f"an epoch has only {length} samples. Lengthen it.")
        onsets = np.rint(stimulus.event_onsets_s(recording, events) * rate_hz)
        onsets = onsets[(onsets - self._lead >= self._start) & (onsets + length <= self._stop)]
        if len(onsets) < stimulus.LEAST_EPOCHS:
            raise RecordingError(
                f"there are {len(onsets)} events with a whole epoch, and at least "
                f"{stimulus.LEAST_EPOCHS} are needed. Choose other events, or a longer span."
            )
        # The next response must not fall in this epoch's baseline; a little jitter does no harm.
        spaced = np.diff(onsets, append=np.inf) >= 0.95 * length
        if spaced.sum() < max(stimulus.LEAST_EPOCHS, len(onsets) / 2):
            raise RecordingError(
                f"the events come every {np.median(np.diff(onsets)) / rate_hz:.3g} s, and an epoch "
                f"lasts {length / rate_hz:.3g} s. Shorten the epoch."
            )
        if not spaced.all():
            self._notes.append(
                f"Left out {(~spaced).sum()} events that the next followed too soon."
            )
        return [int(each) for each in onsets[spaced]]

    def _locked_result(self, show: Callable[[float], None]) -> Connectivity:
        onsets, lead, length = self._onsets, self._lead, self._epoch_length

        def epochs() -> Iterator[Floats]:
            samples = self._stream.read(onsets[0] - lead, onsets[-1] + length)
            starts = [onset - onsets[0] for onset in onsets]
            for done, epoch in enumerate(windows(samples, starts, lead + length)):
                show(done / len(onsets))
                yield epoch

        return stimulus.stimulus_locked(
            self.estimator,
            epochs(),
            lead=lead,
            length=length,
            step=self._step,
            level=self._options.level,
        )

    def _running_results(self, show: Callable[[float], None]) -> Iterator[Connectivity]:
        options, estimator, step = self._options, self.estimator, self._step
        thresholds, before = None, 0.5 if options.surrogates else 0.0
        if options.surrogates:
            thresholds = surrogate_thresholds(
                estimator,
                self._survey,
                count=options.surrogates,
                level=options.level,
                seed=options.seed,
                workers=options.workers,
                show=lambda share: show(before * share),
            )
        tracker = estimator.tracker()

        def models() -> Iterator[Mvar]:
            due = step
            for samples in self._stream.read(self._start, self._start + self.time_count * step):
                while samples.shape[1] >= due:
                    tracker.push(samples[:, :due])
                    samples, due = samples[:, due:], step
                    yield tracker.model()
                tracker.push(samples)
                due -= samples.shape[1]

        source, done = models(), 0
        while some := list(islice(source, max(1, min(512, _PIECE_VALUES // self._values_a_time)))):
            stacked = Mvar.stack(some)
            values = estimator.values(stacked)
            newest = self._start + step * np.arange(done + 1, done + len(some) + 1) - 1
            done += len(some)
            show(before + (1 - before) * done / self.time_count)
            yield estimator.result(
                tracker,
                values=values,
                times_s=newest / estimator.rate_hz,
                usable=stacked.usable,
                significant=thresholds and thresholds.significant(stacked, values),
                threshold=thresholds and thresholds.planes[0],
            )
