"""Bipolar montages, built from whichever electrodes or pairs a source has."""

import re
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cotside_edge.core.signals import Channel, ChannelKind, Floats
from cotside_edge.electrodes import TEN_TWENTY, canonical_electrode, electrode_direction, side_of
from cotside_edge.errors import RecordingError

_Pair = tuple[str, str]
# Electrode -> (neighbour, row of the channel between them, sign of that channel).
_Wiring = dict[str, list[tuple[str, int, float]]]


def _chains(*chains: str) -> tuple[_Pair, ...]:
    return tuple(pair for chain in chains for pair in pairwise(chain.split()))


AUTOMATIC = "auto"
MONTAGES = {
    "double-banana": _chains(
        "Fp2 F4 C4 P4 O2", "Fp1 F3 C3 P3 O1", "Fp2 F8 T4 T6 O2", "Fp1 F7 T3 T5 O1", "Fz Cz Pz"
    ),
    "cork-eight": _chains("F4 C4", "F3 C3", "C4 T4", "C3 T3", "C4 Cz C3", "C4 O2", "C3 O1"),
    "two-channel": _chains("C3 P3", "C4 P4"),
}

# This many standard pairs cover the head; more would only add cost and false alarms.
_FULL_COVER_PAIRS = 16
_MAX_CHAINED_CHANNELS = 24
_REFERENCE = ""
# Such as `7`, `E20`, `bank A3` or `Left 2`. What follows the number is part of its series too.
_NUMBERED = re.compile(r"(\D*)\d+([^\d()]*)")


@dataclass(frozen=True)
class Montage:
    """A set of derivations, and how to form them from a source's channels.

    Parameters
    ----------
    name
        Such as ``double-banana``, or ``custom`` for the user's own pairs.
    derivations
        Their names, such as ``C3-P3``.
    weights
        ``[derivation, channel]``: each derivation as a signed sum of channels.
    """

    name: str
    derivations: tuple[str, ...]
    weights: Floats

    def apply(self, samples_uv: Floats) -> Floats:
        """Form the derivations, as ``weights @ samples_uv``.

        Parameters
        ----------
        samples_uv
            ``[channel, sample]``, with a row for every channel of the source.

        Returns
        -------
        ndarray
            ``[derivation, sample]``.
        """
        return self.weights @ samples_uv


def _ends(name: str) -> _Pair:
    """The two electrodes that a channel lies between."""
    first, _, second = name.partition("-")
    if canonical_electrode(first) and canonical_electrode(second):
        return first, second
    return name, _REFERENCE


def repeats_a_place(name: str) -> bool:
    """Tell whether a channel is a second one from the same electrodes, as ``C3 (2)`` is.

    Parameters
    ----------
    name
        The channel's name.
    """
    first, bracket, _ = name.partition(" (")
    return bool(bracket) and side_of(first) is not None


def _wiring(eeg: dict[int, _Pair]) -> _Wiring:
    wiring: _Wiring = {}
    for row, (positive, negative) in eeg.items():
        wiring.setdefault(positive, []).append((negative, row, 1.0))
        wiring.setdefault(negative, []).append((positive, row, -1.0))
    return wiring


def _derive(pair: _Pair, wiring: _Wiring, channel_count: int) -> Floats | None:
    """The shortest sum of channels that runs from one electrode to the other."""
    reached: dict[str, list[tuple[int, float]]] = {pair[0]: []}
    for neighbour, row, sign in wiring.get(pair[0], []):
        if neighbour == pair[1] and sign > 0:  # Its own channel, even if its reverse comes first.
            reached.setdefault(neighbour, [(row, sign)])
    queue = deque([pair[0]])
    while queue and pair[1] not in reached:
        electrode = queue.popleft()
        for neighbour, row, sign in wiring.get(electrode, []):
            if neighbour not in reached:
                reached[neighbour] = [*reached[electrode], (row, sign)]
                queue.append(neighbour)
    if pair[1] not in reached:
        return None
    weights = np.zeros(channel_count)
    for row, sign in reached[pair[1]]:
        weights[row] += sign
    return weights


def _best_standard(electrodes: set[str]) -> tuple[str, list[_Pair]]:
    present = {
        name: [pair for pair in pairs if electrodes.issuperset(pair)]
        for name, pairs in MONTAGES.items()
    }

    def merit(name: str) -> tuple[int, float]:
        covered = {electrode for pair in present[name] for electrode in pair}
        return len(covered), len(present[name]) / len(MONTAGES[name])

    best = max(MONTAGES, key=merit)
    return best, present[best]


def _join_to_nearest(pairs: list[_Pair], directions: dict[str, Floats]) -> list[_Pair]:
    """Give each electrode that no pair uses its nearest neighbour, on its own side if it can."""
    joined = list(pairs)
    for electrode, direction in directions.items():
        if not any(electrode in pair for pair in joined):
            merit = {
                name: (other[0] * direction[0] > -1e-9, float(other @ direction))
                for name, other in directions.items()
                if name != electrode
            }
            joined.append((electrode, max(merit, key=merit.__getitem__)))
    return joined


def _placed_pairs(directions: dict[str, Floats]) -> tuple[str, list[_Pair]]:
    if len(directions) < 2:
        return "as-recorded", [(name, _REFERENCE) for name in directions]
    name, standard = _best_standard(set(directions))
    covers = len(standard) >= _FULL_COVER_PAIRS
    pairs = standard if covers else _join_to_nearest(standard, directions)
    return name if pairs == standard else "nearest-neighbours", pairs


def _unplaced_pairs(names: Sequence[str]) -> list[_Pair]:
    """Numbered inputs are paired in order, within their series. Nothing else is subtracted.

    `Left` and `Right` are differences already, and so may `1` and `2` be on a two-channel monitor.
    """
    series: dict[object, list[str]] = defaultdict(list)
    for name in names:
        found = _NUMBERED.fullmatch(name)
        series[found.groups() if found else name].append(name)
    pairs: list[_Pair] = []
    for members in series.values():
        chained = list(pairwise(members))
        if len(members) <= 2:
            chained = [(name, _REFERENCE) for name in members]
        elif len(names) > _MAX_CHAINED_CHANNELS:
            chained = chained[:-1:2] + chained[-1:]
        pairs += chained
    return pairs


def _choose_pairs(recorded: list[_Pair]) -> tuple[str, list[_Pair]]:
    bipolar = [pair for pair in recorded if pair[1] != _REFERENCE]
    single = [name for name, other in recorded if other == _REFERENCE and not repeats_a_place(name)]
    directions = {
        name: np.asarray(direction)
        for name in sorted(single)
        if (direction := electrode_direction(name)) is not None
    }
    name, pairs = _placed_pairs(directions)
    formed = set(map(frozenset, pairs))
    if more := [pair for pair in bipolar if frozenset(pair) not in formed]:
        name, pairs = "as-recorded" if name == "as-recorded" else "mixed", more + pairs
    # A few unplaced inputs beside a named cap are usually spare ones, with nothing plugged in.
    unplaced = [name for name in single if name not in directions]
    if len(unplaced) > len(directions) + len(bipolar) and len(pairs) < _FULL_COVER_PAIRS:
        more = _unplaced_pairs(unplaced)
        if len(directions) == 1 and side_of(next(iter(directions))) == "midline":
            pairs = bipolar  # A net's Cz is its reference, and flat.
        in_order = "consecutive" if any(second for _, second in more) else "as-recorded"
        name, pairs = "mixed" if pairs else in_order, pairs + more
    return name, pairs


def _parse_pair(text: str) -> _Pair:
    ends = [canonical_electrode(end.strip()) or end.strip() for end in text.split("-")]
    if len(ends) != 2 or not all(ends) or ends[0] == ends[1]:
        raise RecordingError(
            f"{text!r} is neither a montage nor a pair of two electrodes. Give {AUTOMATIC}, "
            f"{', '.join(MONTAGES)}, or pairs such as C3-P3,C4-P4."
        )
    return ends[0], ends[1]


def build_montage(channels: Sequence[Channel], choice: str | Sequence[str] = AUTOMATIC) -> Montage:
    """Build a bipolar montage from whichever electrodes or pairs a source has.

    A standard montage keeps the pairs that can be formed; the user's own must all be there.

    Parameters
    ----------
    channels
        The source's channels, in the order of its rows.
    choice
        ``auto`` for the best that fits; ``double-banana``, ``cork-eight`` or ``two-channel``; or
        pairs such as ``["C3-P3", "C4-P4"]``.

    Raises
    ------
    RecordingError
        If no channel is EEG, or the montage cannot be formed.
    """
    eeg = {
        row: _ends(channel.name)
        for row, channel in enumerate(channels)
        if channel.kind is ChannelKind.EEG
    }
    if not eeg:
        raise RecordingError(
            "no channel is EEG. `cotside info` shows how each label was understood, and --rename "
            "corrects it."
        )
    # In a file of Fp1-Cz, F3-Cz and so on, Cz has no channel, but is known: it is zero.
    references = {channels[row].reference or _REFERENCE for row in eeg}
    implied = sorted(references - {_REFERENCE, *(first for first, _ in eeg.values())})
    key = "-".join(choice.lower().replace("_", " ").split()) if isinstance(choice, str) else ""
    if key == AUTOMATIC:
        standard = [(electrode, _REFERENCE) for electrode in implied if electrode in TEN_TWENTY]
        name, pairs = _choose_pairs([*dict.fromkeys(eeg.values()), *standard])
    elif key in MONTAGES:
        name, pairs = key, list(MONTAGES[key])
    else:
        texts = choice.split(",") if isinstance(choice, str) else choice
        name, pairs = "custom", [_parse_pair(text) for text in texts]

    wiring = _wiring(eeg)
    for electrode in implied:
        wiring.setdefault(electrode, []).append((_REFERENCE, 0, 0.0))
        wiring.setdefault(_REFERENCE, []).append((electrode, 0, 0.0))
    derived = {"-".join(filter(None, pair)): _derive(pair, wiring, len(channels)) for pair in pairs}
    formed = {label: weights for label, weights in derived.items() if weights is not None}
    if not formed or (name == "custom" and len(formed) < len(derived)):
        lacking = ", ".join(label for label in derived if label not in formed)
        there = ", ".join(channels[row].name for row in eeg)
        raise RecordingError(
            f"the {name} montage needs {lacking or 'a pair'}, but the EEG channels are {there}. "
            f"Choose pairs of those, or the montage {AUTOMATIC}."
        )
    return Montage(name, tuple(formed), np.array(list(formed.values())))
