"""The analysis process: answers the monitor's requests, one at a time."""

import logging
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from cotside_edge.detection import Decision, load_model
from cotside_edge.errors import CotsideError
from cotside_edge.monitor.child import Pipe, pipe_to_parent
from cotside_edge.monitor.messages import (
    Begin,
    Done,
    Finish,
    Prepare,
    Ready,
    Refused,
    Shed,
    Silence,
    Verdict,
)
from cotside_edge.monitor.moving import move_results
from cotside_edge.pipeline.analysis import Analysis
from cotside_edge.pipeline.stages import check_connectivity, import_stages
from cotside_edge.preprocessing.quality import describe
from cotside_edge.recorder import Layout, Second
from cotside_edge.results.mending import mend_results


def _verdict(decision: Decision, analysis: Analysis, arrived_s: float) -> Verdict:
    quality, report = decision.quality, None
    if event := decision.event:
        report = replace(event, columns=analysis.events.added_columns(event.onset_s))
    return Verdict(
        time_s=decision.time_s,
        arrived_s=arrived_s,
        probability=decision.probability,
        reason=decision.reason,
        event=report,
        coverage=decision.coverage,
        faults={int(row): describe(int(quality[row])) for row in np.flatnonzero(quality)},
    )


def _done(analysis: Analysis) -> Done:
    timings = tuple(analysis.timings.popleft() for _ in range(len(analysis.timings)))
    return Done(timings=timings, faults=analysis.faults, lag_s=analysis.lag_s)


def _follow(pipe: Pipe, analysis: Analysis, layout: Layout, next_second: int) -> None:
    """No second is pushed twice: one that may yet be completed is held until it is given up."""
    held: Second | None = None

    def push(second: Second | None) -> list[Decision]:
        nonlocal next_second
        if second is None or second.index < next_second:
            return []
        next_second = second.index + 1
        return [decision for block in second.blocks(layout) for decision in analysis.push(block)]

    request: Second | Silence | Shed | Finish
    while not isinstance(request := pipe.receive(), Finish):
        if isinstance(request, Shed):
            analysis.shed = request.stages
            pipe.send(_done(analysis))
            continue
        if isinstance(request, Silence):
            second, to_second = request.partial, request.to_second
        else:
            second, to_second = request, request.index + 1
        if second and second.index >= to_second:
            held, second = second, None
        decisions = push(second)
        next_second = max(next_second, to_second)
        decisions += analysis.advance(next_second * layout.rate_hz)
        for decision in decisions:
            pipe.send(_verdict(decision, analysis, request.arrived_s))
        pipe.send(_done(analysis))
    push(held)  # The recording's length counts its last part of a second.


def _mend(folder: Path, time_s: int, *, moving: bool) -> None:
    """Here, since nothing else writes these files, and the recording does not wait for it."""
    try:
        for mending in mend_results(folder, time_s, moving=moving):
            logging.getLogger(__name__).warning("Mended %s", mending)
    except OSError as error:  # No reason not to watch the baby. Every reader skips the damage.
        logging.getLogger(__name__).warning("The results could not be mended: %s", error)


def _serve(pipe: Pipe) -> None:
    prepare: Prepare = pipe.receive()
    config = prepare.config
    if prepare.move:
        _mend(prepare.move.folder, prepare.move.shift_s, moving=True)
        move_results(prepare.move)
    check_connectivity(config)
    settings = config.detection
    model = load_model(settings.model, backend=settings.backend)
    pipe.send(Ready(model.identity, model.threshold(settings.sensitivity)))
    import_stages(config.stages)
    pipe.send(Done())
    begin: Begin = pipe.receive()
    if not prepare.move:
        _mend(begin.folder, begin.first_second, moving=False)
    analysis = Analysis(
        begin.layout.channels,
        begin.layout.rate_hz,
        begin.folder,
        settings=settings,
        stages=config.stages,
        connectivity=config.connectivity,
        start=begin.start,
        first_second=begin.first_second,
        metadata={"simulated": begin.layout.simulated, "from_s": begin.first_second},
        live=True,
        model=model,
    )
    with closing(analysis):
        pipe.send(Done())
        _follow(pipe, analysis, begin.layout, begin.first_second)
    pipe.send(_done(analysis))


def main() -> None:
    with closing(pipe_to_parent(niceness=2)) as pipe, suppress(ConnectionError):
        try:
            _serve(pipe)
        except CotsideError as error:
            pipe.send(Refused(str(error)))
        except ModuleNotFoundError as error:
            pipe.send(Refused(f"the backend needs {error.name}. Install it, or choose another."))


if __name__ == "__main__":
    main()
