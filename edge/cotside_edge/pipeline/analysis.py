"""The pipeline that `run` and `analyze` share: blocks in, decisions and result files out."""

import time
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from operator import methodcaller
from pathlib import Path
from typing import Any

from cotside_edge.bundle import Bundle, read_bundle
from cotside_edge.config.connectivity import ConnectivitySettings
from cotside_edge.config.schema import DetectionSettings, StagesConfig
from cotside_edge.core.events import EventWindow
from cotside_edge.core.signals import Channel, SignalBlock
from cotside_edge.detection import Decision, Detector, Model, load_model
from cotside_edge.pipeline.event_windows import EventWindows
from cotside_edge.pipeline.runners import StageRunner, ThreadedStageRunner, Timings, timed
from cotside_edge.pipeline.stages import DESCRIBERS, STAGES, EventDescriber, StageInputs
from cotside_edge.preprocessing import Epoch, Preprocessor
from cotside_edge.results.writer import MemoryResults, Results

_STORE = methodcaller("store")
_FILE_STORE_EVERY_S = 600
_MOST_DEFERRED_EVENTS = 8
_CLOSE_TIMEOUT_S = 10.0
_LONGEST_REPORTED_GAP_S = 120


def _build(load: Callable[[], Callable[[StageInputs], Any]], inputs: StageInputs) -> Any:
    return load()(inputs)


class Analysis:
    """The whole pipeline: blocks of samples go in, and decisions and result files come out.

    It filters the signal, detects seizures, and hands each second and each event to the optional
    stages. Any chunking of the same samples gives the same results. Call `close` at the end.

    Parameters
    ----------
    channels, rate_hz
        The source's channels, and the rate of its blocks.
    out_dir
        The folder for the result files, which are carried on if it holds some. With None no file is
        written, and the results gather in the attribute ``memory``.
    settings
        How seizures are looked for.
    stages
        Which optional stages run; by default all but the connectivity trend.
    connectivity
        The settings of the connectivity stages.
    start
        The clock time of the first sample, if that is known.
    first_second
        The second to carry on from, after a restart.
    about
        The released name of `metadata`.
    live
        Whether all that follows a decision runs in threads of its own, so that no call waits for
        the disk or for an optional stage.
    model
        The model that `settings` names, if it is loaded already.
    metadata
        Further entries for ``analysis.json``.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        rate_hz: float,
        out_dir: Path | None,
        *,
        settings: DetectionSettings | None = None,
        stages: StagesConfig | None = None,
        connectivity: ConnectivitySettings | None = None,
        start: datetime | None = None,
        first_second: int = 0,
        about: Mapping[str, Any] | None = None,
        live: bool = False,
        model: Model | None = None,
        metadata: Mapping[str, Any] | None = None,
    ) -> None:
        settings = settings or DetectionSettings()
        self.model = model or load_model(settings.model, backend=settings.backend)
        self.detector = Detector(
            self.model,
            channels,
            montage=settings.montage,
            sensitivity=settings.sensitivity,
            first_second=first_second,
        )
        self._preprocessor = Preprocessor(
            channels, rate_hz, mains_hz=settings.mains_hz, first_second=first_second
        )
        self._rate_hz, self._live, self._closed = rate_hz, live, False
        bundle = read_bundle(settings.model)
        described = self._describe(channels, bundle, settings, start)
        described |= metadata or about or {}
        # The results so far, if there is no folder for them.
        self.memory = MemoryResults(described, start=start)
        self._results: Results | MemoryResults = self.memory
        if out_dir is not None:
            out_dir.mkdir(parents=True, exist_ok=True)
            self._results = Results(out_dir, described, start=start)
        self._results.duration_s = float(first_second)
        self.events, self.rhythms = self._results.events, self._results.rhythms
        inputs = StageInputs(
            channels=tuple(channels),
            montage=self.detector.montage,
            bundle=bundle,
            out=out_dir or self.memory.trends,
            connectivity=connectivity or ConnectivitySettings(),
        )
        # How long each step took, for whoever takes them.
        self.timings: Timings = deque(maxlen=1000)
        # The optional stages that are to do no work for now.
        self.shed: Collection[str] = ()
        self._windows = EventWindows(
            inputs.channels, early=live, derivations=inputs.montage.derivations
        )
        self._start_runners(inputs, stages or StagesConfig(connectivity=False))

    @property
    def faults(self) -> dict[str, str]:
        """Why each failing stage fails; after `close`, each that ever did."""
        found = {
            each.name: each.last_fault if self._closed else each.fault for each in self._runners
        }
        return {name: reason for name, reason in found.items() if reason}

    @property
    def lag_s(self) -> float:
        """How far behind the slowest stage is that still works."""
        return max((each.lag_s for each in self._stages if not each.fault), default=0.0)

    def push(self, block: SignalBlock) -> list[Decision]:
        """Take the next block of samples.

        Parameters
        ----------
        block
            It may follow a gap.

        Returns
        -------
        list of Decision
            One for each second that it completes. Of a gap of minutes, only the start and the end.
        """
        return self._decide(self._preprocessor.push(block), block.end_sample)

    def advance(self, to_sample: int) -> list[Decision]:
        """Let time pass without data, and give the decisions of those seconds.

        Parameters
        ----------
        to_sample
            The sample number that time has reached.
        """
        return self._decide(self._preprocessor.advance(to_sample), to_sample)

    def take(self, epoch: Epoch, decision: Decision) -> None:
        """Do all that follows a decision: store it, and hand it to the optional stages.

        `push` calls this. Call it yourself only with decisions that were made elsewhere.

        Parameters
        ----------
        epoch
            One second of the filtered signal.
        decision
            The detector's decision on it.
        """
        self._results.add_probability(decision.time_s, decision.probability, decision.coverage)
        if (event := decision.event) is not None:
            self.events.update(event)
            self.events.is_stale = True  # Each second, so that a kill does not shorten it.
        if decision.rhythm:
            self.rhythms.update(decision.rhythm)
        if self._live or decision.time_s % _FILE_STORE_EVERY_S == 0:
            self._results.duration_s = max(self._results.duration_s, decision.time_s)
            self._store.submit(_STORE)
        for stage in self._stages:
            if stage.name not in self.shed:
                stage.submit(methodcaller("push", epoch, decision))
        if self._describers:
            self._hand_out(self._windows.push(epoch, decision))

    def close(self) -> None:
        """Describe the event under way, finish every stage and write what is left."""
        self.shed = ()
        self._hand_out(self._windows.finish())
        deadline_s = time.monotonic() + _CLOSE_TIMEOUT_S
        for runner in (*self._stages, *self._describers):
            runner.close(max(0.0, deadline_s - time.monotonic()))
        self.events.is_stale = self._results.is_finished = True
        self._store.submit(_STORE)
        self._store.close(_CLOSE_TIMEOUT_S)
        self._closed = True

    def _start_runners(self, inputs: StageInputs, wanted: StagesConfig) -> None:
        kind: Callable[..., StageRunner[Any]] = ThreadedStageRunner if self._live else StageRunner
        self._store = kind("results", lambda: self._results, self.timings)
        self._stages, self._describers = (
            [
                kind(name, partial(_build, load, inputs), self.timings, pause=loaders is STAGES)
                for name, load in loaders.items()
                if getattr(wanted, name)
            ]
            for loaders in (STAGES, DESCRIBERS)
        )
        self._runners = [self._store, *self._stages, *self._describers]
        self._deferred: dict[str, dict[float, EventWindow]] = {
            runner.name: {} for runner in self._describers
        }
        self._store.submit(_STORE)
        for runner in self._runners if self._live else self._stages:
            runner.prepare()

    def _decide(self, epochs: Iterator[Epoch], end_sample: int) -> list[Decision]:
        decisions: list[Decision] = []
        unjudged_s = 0
        while True:
            with timed("preprocessing", spent := Timings()):
                epoch = next(epochs, None)
            if epoch is None:
                break
            self.timings += spent
            with timed("detection", self.timings):
                decision = self.detector.push(epoch)
            self.take(epoch, decision)
            unjudged_s = unjudged_s + 1 if decision.probability is None else 0
            if unjudged_s > _LONGEST_REPORTED_GAP_S:
                decisions.pop()
            decisions.append(decision)
        self._results.duration_s = max(self._results.duration_s, end_sample / self._rate_hz)
        return decisions

    def _hand_out(self, window: EventWindow | None) -> None:
        """A describer that is shed gets the last few events once it is back."""
        for runner in self._describers:
            deferred = self._deferred[runner.name]
            if window:
                deferred[window.event.onset_s] = window
            while deferred and (
                runner.name not in self.shed or len(deferred) > _MOST_DEFERRED_EVENTS
            ):
                oldest = deferred.pop(min(deferred))
                if runner.name not in self.shed:
                    runner.submit(partial(self._annotate, oldest))

    def _annotate(self, window: EventWindow, describer: EventDescriber) -> None:
        self.events.annotate(window.event.onset_s, describer.describe(window))
        self.events.is_stale = True

    def _describe(
        self,
        channels: Sequence[Channel],
        bundle: Bundle,
        settings: DetectionSettings,
        start: datetime | None,
    ) -> dict[str, Any]:
        manifest, montage = bundle.manifest, self.detector.montage
        description = manifest["models"][manifest["backends"][settings.backend]["model"]]
        points = description.get("operating_points", {})
        return {
            "model": {
                "identity": self.model.identity,
                "name": manifest.get("name"),
                "sha256": manifest["sha256"],
                "backend": settings.backend,
                "training": description.get("training_data"),
                "scores": description.get("scores"),
                "operating_point": points.get(settings.sensitivity),
            },
            "threshold": self.detector.threshold,
            "sensitivity": settings.sensitivity,
            "montage": {"name": montage.name, "derivations": montage.derivations},
            "regions": self.detector.regions,
            "mains_hz": list(settings.mains_hz),
            "channels": [channel.name for channel in channels],
            "start": start.isoformat(timespec="seconds") if start else None,
            "simulated": False,
        }
