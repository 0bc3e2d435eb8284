"""Hours of past for the demo's baby, made in seconds.

A few simulated minutes go through the real detector once. Stretches of them, with their
probabilities, are then laid end to end, and go through the real event rule, trends and describers.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cotside_bridge import StreamInfo
from cotside_edge.detection import Decision, Detector, Model, load_model
from cotside_edge.detection.events import EventTracker
from cotside_edge.pipeline.analysis import Analysis
from cotside_edge.preprocessing import Epoch, Preprocessor
from cotside_edge.recorder import Layout, RunFolder, Second, SecondCutter
from cotside_edge.recorder.segment import Segment
from cotside_hil.board.playback import digitise
from cotside_host.simulation import SeizurePlan, SimulatedBaby, simulate_baby

# A baby whose aEEG is of normal voltage both in active and in quiet sleep.
SEED = 34
_HOUR_S = 3600
_WARM_UP_S = 20
_BACKGROUND_S = 110
# A cycle of active and quiet sleep.
_CYCLE_S, _QUIET_S = 3300, 1200
_SEIZURES = (
    SeizurePlan(_WARM_UP_S + 4, 60, "sharp-and-slow", "C4", "regional", 1.8, 70),
    SeizurePlan(_WARM_UP_S + 4, 100, "delta", "C3", "regional", 1.4, 80),
)
_AFTER_SEIZURE_S = 22
# Minutes before the present, and which seizure; the pattern repeats every three hours.
_EPISODES = ((151, 0), (118, 0), (97, 1), (76, 0), (43, 1), (17, 0))


class _AnalysedSecond(NamedTuple):
    second: Second
    epoch: Epoch
    decision: Decision


def simulate(
    duration_s: float, seizures: Sequence[SeizurePlan] = (), background: str = "continuous"
) -> SimulatedBaby:
    """Simulate a stretch of the demo's baby, without artefacts.

    Parameters
    ----------
    duration_s
        Its length.
    seizures
        The seizures in it.
    background
        The kind of background EEG.
    """
    return simulate_baby(
        duration_s=duration_s, seed=SEED, background=background, seizures=seizures, artefacts=()
    )


def _analysed(
    baby: SimulatedBaby, stream: StreamInfo, layout: Layout, model: Model
) -> list[_AnalysedSecond]:
    cutter, detector = SecondCutter(layout), Detector(model, layout.channels)
    preprocessor = Preprocessor(layout.channels, layout.rate_hz)
    return [
        _AnalysedSecond(second, epoch, detector.push(epoch))
        for block in baby.blocks()
        for second in cutter.push(digitise(block, stream))
        for part in second.blocks(layout)
        for epoch in preprocessor.push(part)
    ][_WARM_UP_S:]


def _timeline(
    duration_s: int, stream: StreamInfo, layout: Layout, model: Model
) -> list[_AnalysedSecond]:
    active, quiet = (
        _analysed(simulate(_WARM_UP_S + _BACKGROUND_S, (), background), stream, layout, model)
        for background in ("continuous", "trace-alternant")
    )
    chance = np.random.default_rng(SEED)
    moments: list[_AnalysedSecond] = []
    while len(moments) < duration_s:
        pool = (
            quiet if (duration_s - len(moments) + _CYCLE_S // 2) % _CYCLE_S < _QUIET_S else active
        )
        start = int(chance.integers(len(pool)))
        moments += pool[start : start + int(chance.integers(10, 40))]
    clips = [
        _analysed(
            simulate(plan.onset_s + plan.duration_s + _AFTER_SEIZURE_S, [plan]),
            stream,
            layout,
            model,
        )
        for plan in _SEIZURES
    ]
    for end_s in range(duration_s, 0, -3 * _HOUR_S):
        for minutes_ago, which in _EPISODES:
            if (start := end_s - 60 * minutes_ago) >= 0:
                moments[start : start + len(clips[which])] = clips[which]
    return moments[:duration_s]


def _record(folder: RunFolder, layout: Layout, moments: list[_AnalysedSecond]) -> None:
    seconds: Iterator[Second] = (
        replace(moment.second, index=index) for index, moment in enumerate(moments)
    )
    for first in seconds:
        start = folder.start + timedelta(seconds=first.index)
        with closing(Segment(folder.segment_path(first.index), layout, first, start)) as segment:
            segment.extend_unsynced(islice(seconds, _HOUR_S - 1))


def _analyse(
    folder: RunFolder, layout: Layout, moments: list[_AnalysedSecond], model: Model
) -> None:
    metadata = {"simulated": True}
    analysis = Analysis(
        layout.channels,
        layout.rate_hz,
        folder.path,
        start=folder.start,
        metadata=metadata,
        model=model,
    )
    detector = analysis.detector
    events = EventTracker(model.event_rule, detector.threshold, detector.montage.derivations)
    with closing(analysis):
        for index, (_, epoch, decision) in enumerate(moments):
            event = events.push(index + 1, decision.probability, decision.derivation_probabilities)
            analysis.take(
                replace(epoch, second=index), replace(decision, time_s=index + 1, event=event)
            )


def write_history(out: Path, duration_s: int, stream: StreamInfo, labels: Sequence[str]) -> None:
    """A recording that ends now, for the monitor to carry on. One that exists is left as it is."""
    layout = replace(Layout.of_board(stream, labels), simulated=True)
    with closing(RunFolder(out, layout)) as folder:
        if folder.recorded_s:
            return
        model = load_model()
        moments = _timeline(duration_s, stream, layout, model)
        folder.backdate(duration_s)
        _record(folder, layout, moments)
        _analyse(folder, layout, moments, model)
        folder.note_time(duration_s)
