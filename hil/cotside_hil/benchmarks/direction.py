"""How often a seizure gets arrows without a lag, and the right leader with one.

Run `python -m cotside_hil.benchmarks.direction HELSINKI`. Each trial is written as a file and goes
through what ``cotside analyze`` runs. Trials in which no seizure is detected are counted apart.
"""

import tempfile
from collections import Counter
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from threadpoolctl import threadpool_limits

from cotside_edge.config import StagesConfig
from cotside_edge.pipeline.files import analyze_recording
from cotside_edge.results.events import read_events
from cotside_hil.benchmarks.placed_seizures import analyze_trial, place_seizure

LAGS_S = (0.03, 0.08)
_DURATIONS_S = (14.0, 26.0)
_REFERENCES = (None, "average", "Cz")
_STAGES = StagesConfig(trends=False, connectivity=False, localization=False)


def outcomes(helsinki: Path, layout: str, *, lagged: bool, events: int, seed: int) -> Counter[str]:
    """Count the verdicts on that many detected seizures, or on those among thrice as many trials.

    Without a lag, half have one source and half two. A leader is right if it is nearer to the
    leading source than to the other.
    """
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(3 * events):
            if counts.total() - counts["undetected"] == events:
                break
            trial_seed = [seed, len(layout), lagged, number]
            rng = np.random.default_rng([*trial_seed, 1])
            trial = place_seizure(
                helsinki,
                trial_seed,
                layout=layout,
                lag_s=rng.uniform(*LAGS_S) if lagged else (None, 0.0)[number % 2],
                duration_s=rng.uniform(*_DURATIONS_S),
                reference=_REFERENCES[number % 3],
            )
            if (event := analyze_trial(trial, Path(scratch), _STAGES)) is None:
                counts["undetected"] += 1
            elif not (leaders := event.names("outflow")):
                counts["none"] += 1
            else:
                counts["wrong" if trial.nearest_source(leaders[0]) else "right"] += 1
    return counts


def real_events(helsinki: Path) -> list[str]:
    """What is said of each event that is detected in the clips as they are."""
    lines = []
    with tempfile.TemporaryDirectory() as scratch:
        for path in sorted(helsinki.glob("eeg*.edf")):
            analyze_recording(path, Path(scratch), stages=_STAGES)
            for event in read_events(Path(scratch)):
                said = (event.columns.get(name) for name in ("arrows", "lag_ms", "directionNote"))
                lines.append(f"{path.stem}: {'; '.join(filter(None, said))}")
    return lines


def main(
    helsinki: Annotated[Path, typer.Argument(help="The folder of the 30 s Helsinki clips.")],
    events: Annotated[int, typer.Option(min=1, help="Detected seizures for each row.")] = 100,
    seed: int = 1789,
) -> None:
    print("| Electrodes | Lag | Events | Arrows | Leader right | Undetected |\n" + "|---" * 6 + "|")
    for layout, electrodes in (("10-20", 19), ("64", 64)):
        for lagged in (False, True):
            counts = outcomes(helsinki, layout, lagged=lagged, events=events, seed=seed)
            arrows = counts["right"] + counts["wrong"]
            lag, right = ("30 to 80 ms", counts["right"]) if lagged else ("None", "")
            cells = electrodes, lag, arrows + counts["none"], arrows, right, counts["undetected"]
            print(f"| {' | '.join(map(str, cells))} |", flush=True)
    print("\nThe clips' own events:", *real_events(helsinki), sep="\n")


if __name__ == "__main__":
    with threadpool_limits(1):
        typer.run(main)
