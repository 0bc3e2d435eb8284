"""Puts a file's samples and marks at their true times, whatever format it came in.

Programs carry each other's marks along when they convert a file, so EEGLAB's ``boundary`` and
MNE's ``BAD_...`` mean the same here in every format.
"""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from cotside_edge.core.signals import Annotation, Gap, StoredEpoch
from cotside_edge.recordings.limits import MAX_DURATION_S
from cotside_edge.recordings.spans import merge_spans
from cotside_edge.recordings.store import BadSpan, Contents, Cut, Piece, named

# Stored filler, in the place of samples that were never taken.
SKIPPED = "BAD_ACQ_SKIP"
# EEGLAB's cut, whose duration is that of what was cut out.
BOUNDARY = "boundary"
# Stands before a channel's label in a mark of that channel alone, as MNE writes it to EDF.
ON_CHANNEL = "@@"
_JOINS = ("bad boundary", "edge boundary", "new segment", "new segment/")
# A recorder's note of a pause. If the file shows no gap, its export has closed the pause up.
_PAUSE = re.compile(
    r"(?:recording|acquisition) (?:paused|resumed|restarted|interrupted|gap)|discontinuity", re.I
)
_BAD = re.compile(r"BAD\b.*|(?i:bad(_.*| (interval|segment)\b.*)?)", re.DOTALL)
# How BrainVision's marker types show in a text.
_MARKER_TYPE = re.compile(r"^(Comment|Stimulus)/")
_EPOCHS_APART_S = 1.0
_MOST_NAMED = 5


def is_time_mark(text: str) -> bool:
    """Whether an annotation with this text marks a join, filler or a bad span."""
    text = _MARKER_TYPE.sub("", text)
    return text.lower() in (BOUNDARY, *_JOINS) or _BAD.fullmatch(text) is not None


def cuts_between(
    rows: Sequence[int], starts_s: Sequence[float | None], rate_hz: float, *, clock_s: float
) -> tuple[Cut, ...]:
    """The cuts between stretches that begin at stored `rows`, at times good to `clock_s`."""
    cuts = []
    for (row, start_s), (next_row, next_s) in pairwise(zip(rows, starts_s, strict=True)):
        missing_s = math.nan
        if start_s is not None and next_s is not None:
            missing_s = next_s - start_s - (next_row - row) / rate_hz
        cuts.append(Cut(next_row / rate_hz, max(missing_s, 0.0) if missing_s > -clock_s else None))
    return tuple(cuts)


def as_epochs(
    contents: Contents, epochs: Sequence[StoredEpoch], starts_s: Sequence[float | None] = ()
) -> Contents:
    """Make epochs of stored samples. `starts_s` are when they really began, if that is known."""
    rate_hz = contents.signals[0].rate_hz
    rows = [round(epoch.onset_s * rate_hz) for epoch in epochs]
    cuts = cuts_between(rows, starts_s or [None] * len(rows), rate_hz, clock_s=0.5 / rate_hz)
    averaged = any(epoch.trial_count != 1 for epoch in epochs)
    held = f"{len(epochs)} {'averaged ' * averaged}epoch{'s' * (len(epochs) > 1)}"
    repair = f"The file holds {held}, and not continuous EEG."
    if any(cut.missing_s is None for cut in cuts):
        cuts = tuple(Cut(cut.at_s, _EPOCHS_APART_S) for cut in cuts)
        repair += (
            f" They overlap or have no known place, so they are laid {_EPOCHS_APART_S:g} s apart, "
            "and times are not those of the original recording."
        )
        contents = replace(contents, start=None)
    elif cuts:
        repair += " They lie at their true distances from the first."
    marked = {round(note.onset_s * rate_hz) for note in contents.annotations}
    zeros = [
        Annotation(epoch.zero_s, 0.0, epoch.condition)
        for epoch in epochs
        if epoch.zero_s is not None
        and epoch.condition
        and 0 <= epoch.zero_s - epoch.onset_s < epoch.duration_s
        and round(epoch.zero_s * rate_hz) not in marked
    ]
    return replace(
        contents,
        cuts=cuts,
        epochs=tuple(epochs),
        annotations=(*contents.annotations, *zeros),
        repairs=(*contents.repairs, repair),
    )


def settle_time(contents: Contents, *, keep_times: bool = False) -> Contents:
    """Turn cuts and filler into gaps, move all later times to suit, and find the bad spans.

    With `keep_times` a cut takes no time, so that times stay those of the caller's own object.
    """
    if not (contents.signals and contents.pieces):
        return contents
    rate_hz = max(signal.rate_hz for signal in contents.signals)
    notes, marked, skipped = _sort_marks(contents, rate_hz)
    end = _sample(contents.pieces[-1].onset_s + contents.pieces[-1].duration_s, rate_hz)
    cuts = _by_sample(marked, rate_hz)
    for sample, missing_s in _by_sample(contents.cuts, rate_hz).items():
        cuts[sample] = cuts.get(sample) if missing_s is None else missing_s
    if keep_times:
        cuts = dict.fromkeys(cuts)
    cuts = {at: cuts[at] for at in sorted(cuts) if 0 < at < end or (cuts[at] and 0 <= at <= end)}
    axis = _Axis(cuts, rate_hz)
    notes = sorted(map(axis.move, notes), key=lambda note: note.onset_s)
    pieces = list(_pieces(contents.pieces, axis, skipped)) if cuts or skipped else contents.pieces
    repairs = [] if contents.epochs else list(_cut_repairs(cuts, axis))
    if skipped:
        total_s = sum(stop - start for start, stop in skipped) / rate_hz
        repairs.append(f"{total_s:g} s are marked as filler and not signal, and were left out.")
    if bad := [note for note in notes if isinstance(note, BadSpan) and note.duration_s]:
        texts = named(list(dict.fromkeys(note.text for note in bad)), _MOST_NAMED)
        repairs.append(
            f"What is marked as bad ({texts}) is read as missing: "
            f"{sum(note.duration_s for note in bad):g} s in {len(bad)} marks."
        )
    return replace(
        contents,
        pieces=tuple(pieces),
        cuts=(),
        cut_out=tuple(
            Gap(round(at / rate_hz + axis.shift_s(at / rate_hz) - missing_s, 9), missing_s)
            for at, missing_s in cuts.items()
            if missing_s
        ),
        annotations=tuple(notes),
        epochs=tuple(map(axis.move_epoch, contents.epochs)),
        repairs=(*contents.repairs, *repairs),
    )


def _sample(time_s: float, rate_hz: float) -> int:
    """A join is marked on the sample after it, or half a sample earlier."""
    return math.floor(min(max(time_s, -MAX_DURATION_S), 2 * MAX_DURATION_S) * rate_hz + 0.75)


def _sort_marks(
    contents: Contents, rate_hz: float
) -> tuple[list[Annotation], list[Cut], list[tuple[int, int]]]:
    """The annotations that stay, the cuts, and the spans of filler."""
    notes: list[Annotation] = []
    cuts, skipped = [], []
    rows = {signal.label: (row,) for row, signal in enumerate(contents.signals)}
    for mark in contents.annotations:
        text = _MARKER_TYPE.sub("", mark.text)
        if text.lower() == BOUNDARY:
            # Some formats give every mark at least one sample.
            is_known = mark.duration_s * rate_hz > 1.5
            cuts.append(Cut(mark.onset_s, mark.duration_s if is_known else None))
        elif text.lower() in _JOINS:
            cuts.append(Cut(mark.onset_s))
        elif text == SKIPPED:
            start = _sample(mark.onset_s, rate_hz)
            skipped.append((start, start + _sample(mark.duration_s, rate_hz)))
        elif _BAD.fullmatch(text) and not isinstance(mark, BadSpan):
            spoilt = rows.get(text.partition(ON_CHANNEL)[2], ())
            notes.append(BadSpan(mark.onset_s, mark.duration_s, mark.text, spoilt))
        else:
            notes.append(mark)
    if len(contents.pieces) == 1 and not (cuts or skipped or contents.cuts):
        cuts = [Cut(n.onset_s) for n in notes if _PAUSE.fullmatch(_MARKER_TYPE.sub("", n.text))]
    return notes, cuts, merge_spans(skipped)


def _by_sample(cuts: Sequence[Cut], rate_hz: float) -> dict[int, float | None]:
    """Neighbouring stretches that were cut out one by one add up."""
    merged: dict[int, float | None] = {}
    for cut in cuts:
        at = _sample(cut.at_s, rate_hz)
        known = [each for each in (merged.get(at), cut.missing_s) if each is not None]
        merged[at] = sum(known) if known else None
    return merged


class _Axis:
    """From times with the cuts closed up to true times."""

    def __init__(self, cuts: dict[int, float | None], rate_hz: float) -> None:
        self.rate_hz, self.cuts = rate_hz, list(cuts)
        self._shifts_s = [0.0, *accumulate(missing_s or 0.0 for missing_s in cuts.values())]

    def shift_s(self, time_s: float, *, is_end: bool = False) -> float:
        sample = time_s * self.rate_hz + (-0.25 if is_end else 0.25)
        return self._shifts_s[bisect_right(self.cuts, sample)]

    def move(self, note: Annotation) -> Annotation:
        if not self.cuts:
            return note
        shift_s = self.shift_s(note.onset_s)
        spanned_s = max(0.0, self.shift_s(note.onset_s + note.duration_s, is_end=True) - shift_s)
        onset_s, duration_s = note.onset_s + shift_s, note.duration_s + spanned_s
        return replace(note, onset_s=round(onset_s, 9), duration_s=round(duration_s, 9))

    def move_epoch(self, epoch: StoredEpoch) -> StoredEpoch:
        shift_s = self.shift_s(epoch.onset_s)
        zero_s = None if epoch.zero_s is None else round(epoch.zero_s + shift_s, 9)
        return replace(epoch, onset_s=round(epoch.onset_s + shift_s, 9), zero_s=zero_s)


def _pieces(
    pieces: Sequence[Piece], axis: _Axis, skipped: Sequence[tuple[int, int]]
) -> Iterator[Piece]:
    rate_hz = axis.rate_hz
    skip_edges = [edge for span in skipped for edge in span]
    edges = sorted({*axis.cuts, *skip_edges})
    fresh = set(edges)
    for piece in pieces:
        start = round(piece.onset_s * rate_hz)
        stop = start + round(piece.duration_s * rate_hz)
        inside = edges[bisect_right(edges, start) : bisect_left(edges, stop)]
        for first, last in pairwise([start, *inside, stop]):
            if bisect_right(skip_edges, first) % 2 == 0:
                yield Piece(
                    first / rate_hz + axis.shift_s(first / rate_hz),
                    piece.stored_onset_s + (first - start) / rate_hz,
                    (last - first) / rate_hz,
                    first in fresh or piece.follows_cut,
                )
    if axis.cuts and axis.cuts[-1] >= stop:  # The end was cut off, and is a gap too.
        end_s = piece.stored_onset_s + piece.duration_s
        yield Piece(stop / rate_hz + axis.shift_s(stop / rate_hz), end_s, 0.0, True)


def _cut_repairs(cuts: dict[int, float | None], axis: _Axis) -> Iterator[str]:
    if known := [missing_s for missing_s in cuts.values() if missing_s]:
        places = f"{len(known)} places" if len(known) > 1 else "one place"
        yield (
            f"The recording was paused or cut in {places}. The {sum(known):g} s that are missing "
            "are gaps, and later times count them."
        )
    joins_s = [at / axis.rate_hz for at, missing_s in cuts.items() if missing_s is None]
    times = ", ".join(f"{at_s + axis.shift_s(at_s):g}" for at_s in joins_s[:_MOST_NAMED])
    if len(joins_s) == 1:
        yield f"Two stretches are joined at {times} s; the time between is unknown."
    elif joins_s:
        yield (
            f"Stretches are joined in {len(joins_s)} places, first at {times} s; the time between "
            "them is unknown."
        )
