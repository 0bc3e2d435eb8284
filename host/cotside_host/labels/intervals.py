"""From stretches of time that somebody described in words to a mark for every second."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cotside_edge.core.signals import Annotation, Floats
from cotside_host.labels.wording import BACKGROUND, SEIZURE, UNKNOWN, Edge, Sense, Vocabulary

SOLE_EXPERT = "labels"
# Some formats give an instant the length of one sample, or of one second.
_SAMPLE_S, _MARKER_S = 0.1, 1.0
# By the usual definition. A start or an end that is shorter may be a marker of some width.
_SHORTEST_SEIZURE_S = 10.0


@dataclass(frozen=True, kw_only=True)
class Interval:
    onset_s: float
    duration_s: float
    mark: float = SEIZURE
    expert: str = SOLE_EXPERT
    channels: tuple[str, ...] = ()
    edge: Edge | None = None


@dataclass(frozen=True)
class Labels:
    """What one source says of one recording, and how often it has each wording."""

    intervals: Sequence[Interval] = ()
    wordings: Counter[tuple[str, Sense]] = field(default_factory=Counter)

    @property
    def has_seizures(self) -> bool:
        """Whether any time is a seizure, or may be one."""
        return any(each.mark != BACKGROUND for each in self.intervals)

    @property
    def are_of_other_things(self) -> bool:
        """Whether there are labels, and none speaks of a seizure or of background."""
        senses = {sense for _, sense in self.wordings}
        return bool(senses) and senses <= {Sense.OTHER, Sense.UNRELATED}


def join_ends(marked: Iterable[Interval], duration_s: float) -> list[Interval]:
    """Pair the instants marked "seizure start" and "seizure end". Without its partner, the time
    from one up to the next mark, or back to the last, is unknown."""
    intervals, by_expert = [], defaultdict(list)
    for each in sorted(marked, key=lambda each: (each.onset_s, each.edge is not Edge.END)):
        if each.mark == BACKGROUND:
            intervals.append(each)
        else:
            by_expert[each.expert].append(each)
    for own in by_expert.values():
        intervals += _joined(own, duration_s)
    return intervals


def _joined(marked: Sequence[Interval], duration_s: float) -> Iterator[Interval]:
    def until(start: Interval, stop_s: float, mark: float = UNKNOWN) -> Interval:
        return replace(start, duration_s=stop_s - start.onset_s, mark=mark)

    begun: Interval | None = None
    last_s = 0.0
    for each, end_follows in zip(marked, _ends_follow(marked), strict=True):
        is_instant = each.duration_s <= _MARKER_S if each.edge else each.duration_s < _SAMPLE_S
        may_be_marker = each.duration_s < _SHORTEST_SEIZURE_S
        if each.edge is Edge.END and begun:
            yield until(begun, each.onset_s, begun.mark * each.mark)
            begun = None
        elif each.edge is Edge.END:
            # With a length, it may be the seizure itself, as in "seizure stopped by midazolam".
            first_s = min(last_s, each.onset_s) if may_be_marker else each.onset_s
            stop_s = each.onset_s + (0 if is_instant else each.duration_s)
            yield until(replace(each, onset_s=first_s), stop_s)
        elif not is_instant and not (each.edge and may_be_marker and end_follows):
            yield each
        elif not (begun and begun.edge and each.edge is None and end_follows):
            # Otherwise it is a remark between a start and its end.
            if begun:
                yield until(begun, each.onset_s)
            begun = each
        last_s = max(last_s, each.onset_s + each.duration_s)
    if begun:
        yield until(begun, duration_s)


def _ends_follow(marked: Sequence[Interval]) -> list[bool]:
    """For each mark, whether the next that names an edge names an end."""
    follows, edge = [], None
    for each in reversed(marked):
        follows.append(edge is Edge.END)
        edge = each.edge or edge
    return follows[::-1]


def from_annotations(
    annotations: Iterable[Annotation], duration_s: float, vocabulary: Vocabulary
) -> Labels:
    marked, wordings = [], Counter[tuple[str, Sense]]()
    for note in annotations:
        meaning = vocabulary.meaning(note.text)
        wordings[note.text, meaning.sense] += 1
        if (mark := meaning.mark) is not None:
            marked.append(
                Interval(
                    onset_s=note.onset_s, duration_s=note.duration_s, mark=mark, edge=meaning.edge
                )
            )
    return Labels(join_ends(marked, duration_s), wordings)


def marks_of(
    intervals: Iterable[Interval], experts: Sequence[str], duration_s: float, *, rest: float
) -> Floats:
    """[expert, second]. A second takes the mark that covers most of it; seizure outranks doubt."""
    marks = np.full((len(experts), int(duration_s + 1e-6)), rest)
    for each in sorted(intervals, key=lambda i: (i.mark == SEIZURE, i.mark != BACKGROUND)):
        first = math.floor(each.onset_s + 0.5)
        stop = math.floor(min(each.onset_s + each.duration_s, duration_s) + 0.5)
        if stop == first and each.duration_s > 0:
            first = math.floor(each.onset_s)
            stop = first + 1
        marks[experts.index(each.expert), max(first, 0) : max(stop, 0)] = each.mark
    return marks
