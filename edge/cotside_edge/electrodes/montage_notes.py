"""Says which channels a montage leaves unwatched, and which of its pairs deserve a doubt."""

from collections.abc import Collection, Iterator, Sequence

from cotside_edge.core.signals import Channel, ChannelKind
from cotside_edge.electrodes.labels import BANK, reference_named_by
from cotside_edge.electrodes.montages import Montage, repeats_a_place
from cotside_edge.electrodes.positions import side_of

_MOST_NAMED = 64
_RENAME = "give them their electrodes with --rename, as in --rename 1=C3,2=P3"


def unwatched_channels(
    channels: Sequence[Channel], montage: Montage, bad: Collection[str] = ()
) -> list[str]:
    """Give the names of the good EEG channels that are in no derivation of good channels.

    Parameters
    ----------
    channels
        The source's channels.
    montage
        What was built from them.
    bad
        The names of those that are marked as bad.
    """
    is_bad = [channel.name in bad for channel in channels]
    sound = montage.weights[~montage.weights[:, is_bad].any(axis=1)]
    used = set(sound.nonzero()[1].tolist())
    return [
        channel.name
        for row, channel in enumerate(channels)
        if channel.kind is ChannelKind.EEG and not (row in used or is_bad[row])
    ]


def montage_notes(
    channels: Sequence[Channel], montage: Montage, bad: Collection[str] = ()
) -> list[str]:
    """Give a sentence, with its remedy, for each way in which a montage may miss a seizure.

    Parameters
    ----------
    channels
        The source's channels.
    montage
        What was built from them.
    bad
        The names of those that are marked as bad.
    """
    return [
        *_unwatched(channels, montage, bad),
        *_unplaced(channels, montage),
        *_doubtful_pairs(channels, montage),
        *_not_eeg(channels),
    ]


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _unwatched(
    channels: Sequence[Channel], montage: Montage, bad: Collection[str]
) -> Iterator[str]:
    reasons: dict[str, list[str]] = {}
    unpaired = set(unwatched_channels(channels, montage))
    for name in unwatched_channels(channels, montage, bad):
        if name not in unpaired:
            reason = "Each is paired only with a bad channel; list other pairs with --montage"
        elif repeats_a_place(name):
            reason = "An earlier channel has the same name; tell them apart with --rename"
        elif side_of(name) is None:
            reason = f"Such labels give no place on the head; {_RENAME}"
        else:
            reason = f"The {montage.name} montage leaves them out; list your pairs with --montage"
        reasons.setdefault(reason, []).append(name)
    for reason, names in reasons.items():
        subject = f"{len(names)} EEG channels are" if len(names) > 1 else "1 EEG channel is"
        yield f"{subject} not watched: {_listed(names)}. {reason}."


def _unplaced(channels: Sequence[Channel], montage: Montage) -> Iterator[str]:
    is_unplaced = [side_of(channel.name) is None for channel in channels]
    alone: list[str] = []
    paired: list[str] = []
    for name, weights in zip(montage.derivations, montage.weights, strict=True):
        rows = weights.nonzero()[0]
        if any(is_unplaced[row] for row in rows):
            (paired if len(rows) > 1 else alone).append(name)
    if banks := [c.label for c in channels if c.name.startswith(BANK)]:
        yield (
            f"The labels {banks[0]} to {banks[-1]} are taken for numbered inputs, and not for "
            "10-20 names."
        )
    if paired and montage.name != "custom":
        yield (
            f"Channels with no place on the head are paired in order, as in {paired[0]}, so a "
            f"pair may cross the midline and no side is given; {_RENAME}."
        )
    if alone:
        yield (
            f"{_listed(alone)}: analysed as recorded, with no place on the head and so no side. "
            "Give the electrodes with --rename, as in --rename 1=C3-P3,2=C4-P4."
        )


def _doubtful_pairs(channels: Sequence[Channel], montage: Montage) -> Iterator[str]:
    across, unlike = [], []
    for name, weights in zip(montage.derivations, montage.weights, strict=True):
        pair = [channels[row] for row in weights.nonzero()[0]]
        if len(pair) != 2 or any("-" in each.name for each in pair):
            continue
        if {side_of(each.name) for each in pair} == {"left", "right"}:
            across.append(name)
        if len({reference_named_by(each.label) for each in pair} - {None}) > 1:
            unlike.append(name)
    if across and montage.name != "custom":
        yield (
            f"{_listed(across)}: one side is subtracted from the other, for want of a neighbour, "
            "so what both sides share is not seen. If each channel is a pair already, name both "
            "of its electrodes with --rename."
        )
    if unlike:
        yield (
            f"{_listed(unlike)}: the labels give the two electrodes different references, whose "
            "difference is in the pair too. Choose other pairs with --montage."
        )


def _not_eeg(channels: Sequence[Channel]) -> Iterator[str]:
    if others := [c.label for c in channels if c.kind is ChannelKind.OTHER and c.unit == "uV"]:
        yield (
            f"Not taken for EEG, and left out: {_listed(others)}. If one of them is EEG, give it "
            "its electrode with --rename."
        )
