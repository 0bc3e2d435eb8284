"""Every score of one detector at one setting."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cotside_host.evaluation.events import RULES, EventScores, score_events, tally
from cotside_host.evaluation.intervals import Estimate, median, ratio
from cotside_host.evaluation.seconds import (
    Babies,
    burden,
    detector_kappas,
    expert_kappas,
    labelled_rows,
    own_roc_area,
    roc_area,
)
from cotside_host.evaluation.traces import FIRST_SCORED_S, Case, Setting


@dataclass(frozen=True, kw_only=True)
class BabyScores:
    """Events are counted by overlap. NaN for what this baby's labels cannot give."""

    baby: str
    hours: float
    roc_area: float
    seizures: int
    found: int
    false_alarms: int
    marked_burden_min_per_h: float
    detected_burden_min_per_h: float


@dataclass(frozen=True, kw_only=True)
class Scores:
    """How well the detector agrees with the experts, at one montage and sensitivity.

    Parameters
    ----------
    montage, sensitivity
        The setting that was scored.
    hours
        The labelled time.
    unknown_share
        The share of the scored seconds for which the detector gave no probability.
    clip_score
        The ROC area over the seconds at which all experts marked all of the last 16 s, or none
        marked any.
    roc_area
        The ROC area over every second on which the experts agree, pooled from all babies.
    median_baby_roc_area
        The median of that area over the babies that have both classes.
    kappa, kappa_between_experts
        Cohen's kappa by second: between the detector's events and each expert, and for each pair of
        experts.
    events
        Seizures found, false alarms and delay, under each rule of matching: ``overlap`` and
        ``szcore``.
    marked_burden_min_per_h, detected_burden_min_per_h
        Minutes of seizure an hour, by the experts' mean and by the detector.
    burden_error_min_per_h
        The absolute difference between the two for each baby, averaged by its hours.
    unmarked_records, unmarked_with_event
        How many records have no marked seizure, and the names of those that raised an event.
    babies
        The main scores of each baby alone.
    """

    montage: str
    sensitivity: str
    hours: float
    unknown_share: float
    clip_score: Estimate
    roc_area: Estimate
    median_baby_roc_area: Estimate
    kappa: Mapping[str, Estimate]
    kappa_between_experts: Mapping[str, Estimate]
    events: Mapping[str, EventScores]
    marked_burden_min_per_h: Estimate
    detected_burden_min_per_h: Estimate
    burden_error_min_per_h: Estimate
    unmarked_records: int
    unmarked_with_event: tuple[str, ...]
    babies: tuple[BabyScores, ...]


def by_baby(cases: Sequence[Case]) -> Babies:
    babies: dict[str, list[Case]] = {}
    for case in cases:
        babies.setdefault(case.baby, []).append(case)
    return babies


def _score_baby(baby: str, cases: Sequence[Case]) -> BabyScores:
    events = tally(cases, RULES["overlap"])
    marked_min, detected_min, hours = burden(cases)
    return BabyScores(
        baby=baby,
        hours=events.hours,
        roc_area=own_roc_area(labelled_rows(cases, 1)),
        seizures=events.seizures,
        found=events.found,
        false_alarms=events.false_alarms,
        marked_burden_min_per_h=float(marked_min / hours) if hours else np.nan,
        detected_burden_min_per_h=float(detected_min / hours) if hours else np.nan,
    )


def pooled_area(babies: Babies, window_s: int) -> Estimate:
    return roc_area([labelled_rows(cases, window_s) for cases in babies.values()])


def score_cases(cases: Sequence[Case], setting: Setting) -> Scores:
    babies = by_baby(cases)
    each_baby = tuple(_score_baby(baby, own) for baby, own in babies.items())
    marked_min, detected_min, hours = np.array([burden(own) for own in babies.values()]).T
    given = np.concatenate([case.trace.probabilities[case.scored] for case in cases])
    unmarked = [case for case in cases if case.is_unmarked]
    areas = np.array([baby.roc_area for baby in each_baby])
    return Scores(
        montage=setting.montage,
        sensitivity=setting.sensitivity,
        hours=sum(baby.hours for baby in each_baby),
        unknown_share=float(np.isnan(given).mean()) if len(given) else np.nan,
        clip_score=pooled_area(babies, FIRST_SCORED_S),
        roc_area=pooled_area(babies, 1),
        median_baby_roc_area=median(list(areas[~np.isnan(areas), None])),
        kappa=detector_kappas(babies),
        kappa_between_experts=expert_kappas(babies),
        events={rule: score_events(babies, settings) for rule, settings in RULES.items()},
        marked_burden_min_per_h=ratio(marked_min, hours),
        detected_burden_min_per_h=ratio(detected_min, hours),
        burden_error_min_per_h=ratio(np.abs(detected_min - marked_min), hours),
        unmarked_records=len(unmarked),
        unmarked_with_event=tuple(case.name for case in unmarked if len(case.trace.events)),
        babies=each_baby,
    )
