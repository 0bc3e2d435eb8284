"""The pipeline that `run` and `analyze` share: blocks in, decisions and result files out."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

from cotside_edge.detection import Decision, DetectionSettings, Detector, load_model
from cotside_edge.preprocessing import Epoch, Preprocessor
from cotside_edge.results import EVENTS_FILE, PROBABILITY_FILE, EventTable, ProbabilityTable
from cotside_edge.signals import Channel, SignalBlock

__all__ = ["Analysis", "DetectionSettings"]

_EVENT_REWRITE_S = 10


class Analysis:
    """Carries on from `first_second` if `out_dir` already holds results."""

    def __init__(
        self,
        channels: Sequence[Channel],
        rate_hz: float,
        out_dir: Path,
        *,
        settings: DetectionSettings | None = None,
        start: datetime | None = None,
        first_second: int = 0,
    ) -> None:
        settings = settings or DetectionSettings()
        self.model = load_model(settings.model, backend=settings.backend)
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
        self._rate_hz = rate_hz
        self._duration_s = float(first_second)
        out_dir.mkdir(parents=True, exist_ok=True)
        self.events = EventTable(out_dir / EVENTS_FILE, start=start)
        self.events.write(self._duration_s)
        self._probabilities = ProbabilityTable(out_dir / PROBABILITY_FILE)

    def push(self, block: SignalBlock) -> list[Decision]:
        return self._decide(self._preprocessor.push(block), block.end_sample)

    def advance(self, to_sample: int) -> list[Decision]:
        """Let time pass without data."""
        return self._decide(self._preprocessor.advance(to_sample), to_sample)

    def close(self) -> None:
        self._probabilities.close()
        self.events.write(self._duration_s)

    def _decide(self, epochs: Iterable[Epoch], end_sample: int) -> list[Decision]:
        self._duration_s = max(self._duration_s, end_sample / self._rate_hz)
        decisions = [self.detector.push(epoch) for epoch in epochs]
        events_are_stale = False
        for decision in decisions:
            self._probabilities.add(decision.time_s, decision.probability)
            if (event := decision.event) is not None:
                self.events.update(event)
                rewrite_due = (decision.time_s - event.detected_s) % _EVENT_REWRITE_S == 0
                events_are_stale |= rewrite_due or not event.ongoing
        self._probabilities.flush()
        if events_are_stale:
            self.events.write(self._duration_s)
        return decisions
