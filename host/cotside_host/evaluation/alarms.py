"""The detector as an alarm: what it finds, and what it costs in EEG that holds no seizure."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cotside_host.evaluation.intervals import Estimate, rate, ratio, share
from cotside_host.evaluation.scores import by_baby
from cotside_host.evaluation.stress import LEAST_KEPT_SHARE, LEAST_SEIZURE_S, LOOP_S, Trial
from cotside_host.evaluation.traces import Case, Setting
from cotside_host.simulation.lookalikes import LOOKALIKES

# Those that are met most at the cot.
_COMMON_ARTEFACTS = ("patting", "sucking", "breathing", "pulse", "ecg", "oscillator")
_TITLES = {
    "seizure": f"Clips with {LEAST_SEIZURE_S} s of unanimous seizure that get an event",
    "half gain": "The same at half the gain",
    "double gain": "The same at twice the gain",
    "other EEG": "The same with seizure-free EEG added",
    "loop": f"Clips with an event that keep {LEAST_KEPT_SHARE:.0%} of it, looped for "
    f"{LOOP_S // 60} minutes",
    "artefact": "Modelled artefacts that alarm",
    "unseen artefact": "Modelled artefacts of a family held out that alarm",
}

# The trials of each baby.
Trials = Mapping[str, Sequence[Trial]]


@dataclass(frozen=True, kw_only=True)
class AlarmRow:
    """One measure of the detector as an alarm, at one montage and sensitivity.

    Parameters
    ----------
    montage, sensitivity
        The setting that was scored.
    measure
        What was counted.
    of
        The set of seizure-free recordings or the family of artefact that it is of, if any.
    count, total, unit
        So many among so many `unit`: ``clips``, ``records`` or ``hours``.
    estimate
        Their ratio, with its interval.
    """

    montage: str
    sensitivity: str
    measure: str
    of: str = ""
    count: float
    total: float
    unit: str
    estimate: Estimate

    def __str__(self) -> str:
        title = f"{self.measure}, {self.of}" if self.of else self.measure
        if self.unit != "hours":
            return f"{title}: {self.count:g} of {self.total:g}, {self.estimate:.0%}"
        style = ".1%" if self.measure.startswith("Share") else ".2f"
        return f"{title}: {self.estimate:{style}} in {self.total:.1f} h"


def _held(trials: Trials, index: int, wanted: Collection[str]) -> list[list[bool]]:
    """For each baby that has any, the trials of those kinds or families."""
    held = (
        [
            bool(t.held[index])
            for t in own
            if t.held[index] is not None and {t.kind, t.family} & {*wanted}
        ]
        for own in trials.values()
    )
    return [each for each in held if each]


def _shares(
    labelled: Sequence[Case], trials: Trials, index: int
) -> Iterator[tuple[str, str, list[list[bool]]]]:
    quiet = [case for case in labelled if case.is_unmarked]
    raised = [[len(case.trace.events) > 0 for case in own] for own in by_baby(quiet).values()]
    yield "Unmarked records with an event", "", raised
    for kind, title in _TITLES.items():
        yield title, "", _held(trials, index, [kind])
    title = "Modelled artefacts that alarm, held out or not"
    for families in (_COMMON_ARTEFACTS, *([each] for each in LOOKALIKES)):
        yield title, " ".join(families), _held(trials, index, families)


def alarm_rows(
    setting: Setting,
    index: int,
    labelled: Sequence[Case],
    seizure_free: Mapping[str, Sequence[Case]],
    trials: Trials,
) -> Iterator[AlarmRow]:
    """The rows of one setting, which is at `index` among those of the trials."""
    names = {"montage": setting.montage, "sensitivity": setting.sensitivity}
    for title, of, held in _shares(labelled, trials, index):
        if held:
            counts, totals = (np.array(list(map(count, held)), float) for count in (sum, len))
            yield AlarmRow(
                **names,
                measure=title,
                of=of,
                count=counts.sum(),
                total=totals.sum(),
                unit="records" if title.startswith("Unmarked") else "clips",
                estimate=share(counts, totals),
            )
    for group, cases in seizure_free.items():
        sums = [np.sum([_cost(case) for case in own], axis=0) for own in by_baby(cases).values()]
        hours, alarms, minutes, judged_h = np.array(sums).T
        for title, counts, estimate in (
            ("False alarms an hour", alarms, rate),
            ("Minutes an hour wrongly marked", minutes, ratio),
            ("Share of the time judged", judged_h, ratio),
        ):
            yield AlarmRow(
                **names,
                measure=title,
                of=group,
                count=counts.sum(),
                total=hours.sum(),
                unit="hours",
                estimate=estimate(counts, hours),
            )


def _cost(case: Case) -> tuple[float, float, float, float]:
    """Every event counts apart, however close to the last, and so does each of its seconds."""
    given = case.trace.probabilities
    judged_s = np.isfinite(given).sum()
    return len(given) / 3600, len(case.trace.events), case.detected.sum() / 60, judged_s / 3600
