"""The results of an evaluation, and their text for the terminal."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from cotside_edge.cohort import Outcome
from cotside_host.evaluation.alarms import AlarmRow
from cotside_host.evaluation.events import RULES
from cotside_host.evaluation.greene import DEPLOYED, GreeneResults
from cotside_host.evaluation.intervals import Estimate
from cotside_host.evaluation.scores import Scores
from cotside_host.evaluation.traces import Case

_MOST_NAMES = 8


@dataclass(frozen=True, kw_only=True)
class Report:
    """All that `evaluate` found. Printing it gives the text of ``cotside evaluate``.

    Parameters
    ----------
    model
        Which model was scored.
    simulated
        Whether any of the babies was simulated.
    scores, cases
        For each montage and, within it, each sensitivity: the `Scores`, and each recording's marks
        beside the detector's output.
    greene
        The results of Greene's variants, if they were asked for and the data allowed them.
    warnings
        Reasons to doubt the scores, such as babies that the model was trained on.
    outcomes
        For each recording, whether it could be scored, and if not, why.
    alarms
        What the detector finds and costs as an alarm, in seizure-free and in altered recordings.
    """

    model: str
    simulated: bool
    scores: tuple[Scores, ...]
    cases: tuple[Sequence[Case], ...]
    greene: GreeneResults | None
    warnings: tuple[str, ...]
    outcomes: tuple[Outcome, ...]
    alarms: tuple[AlarmRow, ...] = ()

    @property
    def data(self) -> str:
        """The word for the data in every table: ``simulated`` or ``recorded``."""
        return "simulated" if self.simulated else "recorded"

    def __str__(self) -> str:
        return _describe(self)


def _each(estimates: Mapping[str, Estimate]) -> str:
    return ", ".join(f"{name} {each:.2f}" for name, each in estimates.items())


def _rows(scores: Scores) -> Iterator[tuple[str, str]]:
    yield "Clip score", f"{scores.clip_score:.3f}"
    yield "ROC area, pooled seconds", f"{scores.roc_area:.3f}"
    with_both = sum(baby.roc_area >= 0 for baby in scores.babies)
    yield (
        "ROC area, median baby",
        f"{scores.median_baby_roc_area:.3f}: of {with_both} with both classes",
    )
    yield "Kappa with", _each(scores.kappa)
    if scores.kappa_between_experts:
        yield "Kappa between experts", _each(scores.kappa_between_experts)
    for rule, events in scores.events.items():
        yield (
            f"Seizures found, {rule}",
            f"{events.sensitivity:.1%}: {events.found} of {events.seizures}",
        )
        yield (
            "  false alarms an hour",
            f"{events.false_alarms_per_h:.2f}: {events.false_alarms} in all",
        )
        yield "  median delay, s", f"{events.median_delay_s:.1f}"
    yield "Burden marked, min/h", f"{scores.marked_burden_min_per_h:.1f}"
    yield "  detected", f"{scores.detected_burden_min_per_h:.1f}"
    yield "  mean error a baby", f"{scores.burden_error_min_per_h:.1f}"
    raised = scores.unmarked_with_event
    names = ", ".join(raised[:_MOST_NAMES]) + ", ..." * (len(raised) > _MOST_NAMES)
    count = f"{len(raised)} of {scores.unmarked_records}"
    yield "Unmarked records with event", f"{count}: {names}" if raised else count
    yield "Seconds without a value", f"{Estimate(scores.unknown_share):.1%}"


def _greene_lines(greene: GreeneResults) -> Iterator[str]:
    validation = None
    for variant in greene.variants:
        if variant.validation != validation:
            validation = variant.validation
            yield f"\nGreene 2006, {validation}, {variant.performance.records} records"
            title = "  variant          λ    r    acc   sens   spec    ROC"
            yield title + "  clip score" * (variant is greene.variants[0])
        found = variant.performance
        rates = (found.accuracy, found.sensitivity, found.specificity, found.roc_area)
        line = f"  {variant.name:13}{variant.pooling:5.1f}{variant.shrinkage:5.1f}"
        line += "".join(f"{Estimate(rate):.3f}".rjust(7) for rate in rates)
        independent = validation == greene.variants[0].validation
        yield line + (f"  {greene.areas[variant.name][0]:.3f}" if independent else "")
    yield f"\nGreene {DEPLOYED}, by baby: clip score {greene.areas[DEPLOYED][0]:.3f}"
    yield "RD is the best point of a grid on these same folds, as in the paper: it is optimistic."


def _describe(report: Report) -> str:
    first = report.scores[0]
    babies = f"{len(first.babies)} {'simulated ' * report.simulated}"
    babies += "baby" if len(first.babies) == 1 else "babies"
    lines = [
        f"Model: {report.model}",
        f"Data: {babies}, {first.hours:.2f} h. Intervals are 95 %, resampled by baby.",
    ]
    for scores in report.scores:
        simulated = ", simulated" * report.simulated
        lines.append(f"\nMontage {scores.montage}, sensitivity {scores.sensitivity}{simulated}")
        lines += [f"  {title:29}{text}" for title, text in _rows(scores)]
        setting = scores.montage, scores.sensitivity
        if rows := [each for each in report.alarms if (each.montage, each.sensitivity) == setting]:
            lines += ["  As an alarm:", *(f"    {row}" for row in rows)]
    szcore = RULES["szcore"]
    lines += [
        "\nEvents are matched by timescoring. overlap: any overlap, nothing joined or split.",
        f"szcore: {szcore['toleranceStart']} s of tolerance before and {szcore['toleranceEnd']} s "
        f"after, joined under {szcore['minDurationBetweenEvents']} s apart, split at "
        f"{szcore['maxEventDuration']} s.",
    ]
    return "\n".join([*lines, *(_greene_lines(report.greene) if report.greene else ())])
