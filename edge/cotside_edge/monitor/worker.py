"""The analysis process: answers the monitor's requests, one at a time."""

from contextlib import closing, suppress
from dataclasses import asdict

import numpy as np

from cotside_edge.analysis import Analysis
from cotside_edge.config import BoxConfig
from cotside_edge.detection import Decision, DetectionSettings, load_model
from cotside_edge.errors import CotsideError
from cotside_edge.monitor.child import Pipe, pipe_to_parent
from cotside_edge.monitor.messages import (
    Begin,
    Done,
    EventReport,
    Finish,
    Refused,
    Silence,
    Verdict,
)
from cotside_edge.preprocessing.quality import describe
from cotside_edge.recorder import Layout, Second


def detection_settings(config: BoxConfig) -> DetectionSettings:
    return DetectionSettings(
        model=config.detection.model,
        backend=config.detection.backend,
        montage=config.montage,
        sensitivity=config.detection.sensitivity,
        mains_hz=config.notches_hz,
    )


def _verdict(decision: Decision) -> Verdict:
    quality = decision.quality
    return Verdict(
        time_s=decision.time_s,
        probability=decision.probability,
        reason=decision.reason,
        event=EventReport(**asdict(decision.event)) if decision.event else None,
        faults={int(row): describe(int(quality[row])) for row in np.flatnonzero(quality)},
    )


def _follow(pipe: Pipe, analysis: Analysis, layout: Layout, next_second: int) -> None:
    request: Second | Silence | Finish
    while not isinstance(request := pipe.receive(), Finish):
        second = request.partial if isinstance(request, Silence) else request
        decisions = []
        if second and second.index >= next_second:
            for block in second.blocks(layout):
                decisions += analysis.push(block)
        if isinstance(request, Silence):
            next_second = max(next_second, request.to_second)
        else:
            next_second = max(next_second, request.index + 1)
        decisions += analysis.advance(next_second * layout.rate_hz)
        for decision in decisions:
            pipe.send(_verdict(decision))
        pipe.send(Done())


def _serve(pipe: Pipe) -> None:
    settings = detection_settings(pipe.receive().config)
    load_model(settings.model, backend=settings.backend).threshold(settings.sensitivity)
    pipe.send(Done())
    begin: Begin = pipe.receive()
    analysis = Analysis(
        begin.layout.channels,
        begin.layout.rate_hz,
        begin.folder,
        settings=settings,
        start=begin.start,
        first_second=begin.first_second,
    )
    with closing(analysis):
        pipe.send(Done())
        _follow(pipe, analysis, begin.layout, begin.first_second)
    pipe.send(Done())


def main() -> None:
    with closing(pipe_to_parent(niceness=0)) as pipe, suppress(ConnectionError):
        try:
            _serve(pipe)
        except CotsideError as error:
            pipe.send(Refused(str(error)))


if __name__ == "__main__":
    main()
