"""Decides what each stored signal is, and what turns its values into microvolts."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cotside_edge.core.signals import Channel, ChannelKind
from cotside_edge.electrodes import describe_channels
from cotside_edge.electrodes.labels import kind_named_by
from cotside_edge.errors import RecordingError
from cotside_edge.recordings.store import Contents, ReadOptions, named
from cotside_edge.recordings.units import (
    CREDIBLE_EEG_UV,
    PROBE_COUNT,
    PROBE_S,
    UV_PER_UNIT,
    is_mangled,
    is_other_quantity,
    typical_sizes,
    unit_for_size,
    voltage_unit,
)

_PROBE_CHANNELS = 32
_MOST_NAMED = 64


def interpret_channels(
    contents: Contents, options: ReadOptions, repairs: list[str]
) -> tuple[tuple[Channel, ...], list[float]]:
    """The channels, and for each the factor from its stored values to its own unit."""
    stored = [signal.label for signal in contents.signals]
    new = new_labels(contents.path, stored, options.rename)
    labels = [new.get(row, each.alias or each.label) for row, each in enumerate(contents.signals)]
    described = describe_channels(labels, math.nan, exact=new)
    kinds = _kinds(contents, labels, described, new, repairs)
    units = _units(contents, kinds, options, repairs)
    channels, gains = [], []
    for signal, channel, kind, unit in zip(contents.signals, described, kinds, units, strict=True):
        gain = UV_PER_UNIT[unit] if unit else 1.0
        gains.append(math.nan if signal.bad else gain)
        channels.append(
            replace(
                channel,
                label=signal.label,
                kind=kind,
                rate_hz=_tidy_rate(signal.rate_hz),
                unit="uV" if unit else signal.unit,
                rails_uv=signal.rails and (signal.rails[0] * gain, signal.rails[1] * gain),
            )
        )
    if bad := [c.name for c, signal in zip(channels, contents.signals, strict=True) if signal.bad]:
        repairs.append(f"Marked as bad, and read as missing: {', '.join(bad)}.")
    if options.unit is None:
        mangled = sorted(filter(is_mangled, {signal.unit for signal in contents.signals}))
        repairs.extend(f"The garbled unit {unit!r} was read as uV." for unit in mangled)
    repairs.extend(
        f"{channel.label!r} repeats an earlier channel and is named {channel.name!r}."
        for channel in channels
        if channel.kind is ChannelKind.EEG and channel.name.endswith(")")
    )
    return tuple(channels), gains


def _tidy_rate(rate_hz: float) -> float:
    """A record of 0.333333 s with 100 samples means 300 Hz."""
    return float(round(rate_hz)) if math.isclose(rate_hz, round(rate_hz), rel_tol=1e-5) else rate_hz


def new_labels(path: Path, labels: Sequence[str], rename: Mapping[str, str]) -> dict[int, str]:
    """Find the channels that a user has renamed.

    Parameters
    ----------
    path
        The recording, for messages.
    labels
        Its own labels.
    rename
        New labels, by the old label in any case or by channel number from 1.

    Returns
    -------
    dict
        The new label of each such row.
    """
    keys = [label.casefold() for label in labels]
    renamed: dict[int, str] = {}
    for old in rename:
        if old.casefold() in keys:
            row = keys.index(old.casefold())
        elif old.isdecimal() and 1 <= int(old) <= len(labels):
            row = int(old) - 1
        else:
            raise RecordingError(
                f"{path} has no channel {old!r} to rename. Give --rename a label or a "
                "channel number as `cotside info` shows them."
            )
        if renamed.setdefault(row, old) != old:
            raise RecordingError(
                f"{path}: {renamed[row]!r} and {old!r} are the same channel. Give "
                "--rename the labels as `cotside info` shows them."
            )
    return {row: rename[old] for row, old in renamed.items()}


def _kinds(
    contents: Contents,
    labels: Sequence[str],
    described: Sequence[Channel],
    renamed: Collection[int],
    repairs: list[str],
) -> list[ChannelKind]:
    """The user's word comes first, then a label such as `EOG`, then the file's type."""
    presume = contents.presumed_eeg and all(each.kind is not ChannelKind.EEG for each in described)
    kinds, retyped = [], []
    for row, (signal, channel) in enumerate(zip(contents.signals, described, strict=True)):
        kind = channel.kind
        is_open = not kind_named_by(labels[row])
        if is_open and is_other_quantity(signal.unit):
            is_typed = signal.kind not in (None, ChannelKind.EEG)
            kind = signal.kind if signal.kind and is_typed else ChannelKind.OTHER
        elif is_open and not (row in renamed and kind is ChannelKind.EEG):
            kind = signal.kind or (ChannelKind.EEG if presume else kind)
        if channel.kind is ChannelKind.EEG and kind is not ChannelKind.EEG:
            retyped.append(signal.label)
        kinds.append(kind)
    if retyped:
        repairs.append(
            f"{named(retyped, _MOST_NAMED)}: left out of the EEG, as the file's channel type or "
            "unit is not that of EEG."
        )
    return kinds


def _units(
    contents: Contents, kinds: Sequence[ChannelKind], options: ReadOptions, repairs: list[str]
) -> list[str | None]:
    """Each signal's voltage unit, or None if it is not a voltage."""
    signals = contents.signals
    units = [voltage_unit(signal.unit) for signal in signals]
    eeg = [row for row, kind in enumerate(kinds) if kind is ChannelKind.EEG]
    if unit := voltage_unit(options.unit or ""):
        doubtful = eeg or [row for row, signal in enumerate(signals) if not signal.unit]
        if not doubtful:
            repairs.append("--unit was not applied, as no channel is EEG; --rename can name one.")
    elif doubtful := [row for row in eeg if units[row] is None]:
        unit = _missing_unit(contents, doubtful, [units[row] for row in eeg], repairs)
    elif (doubtful := [row for row in eeg if units[row] == "V"]) and (
        unit_for_size(_typical_size(contents, doubtful)) == "uV"
    ):
        unit = "uV"
        repairs.append("The EEG's unit is V, which no EEG reaches: read as uV with the µ lost.")
    else:
        repairs.extend(_doubts(contents, eeg, units))
        return units
    # An export that spells the EEG's unit badly spells that of the ECG beside it the same way.
    spellings = {signals[row].unit for row in doubtful}
    for row, (signal, kind) in enumerate(zip(signals, kinds, strict=True)):
        beside = kind in (ChannelKind.ECG, ChannelKind.RESPIRATION) and signal.unit in spellings
        if beside or row in doubtful:
            units[row] = unit
    return units


def _doubts(contents: Contents, eeg: Sequence[int], units: Sequence[str | None]) -> list[str]:
    """A stated unit is kept, but not in silence if it makes the EEG a size that none has."""
    stated = units[eeg[0]] if eeg else None
    size = _typical_size(contents, [row for row in eeg if units[row] == stated]) if stated else 0
    low_uv, high_uv = CREDIBLE_EEG_UV
    if not (stated and size) or low_uv <= size * UV_PER_UNIT[stated] <= high_uv:
        return []
    return [
        f"In the file's unit, {stated}, the EEG is typically {size * UV_PER_UNIT[stated]:.3g} uV. "
        "If that unit is wrong, give --unit."
    ]


def _missing_unit(
    contents: Contents, rows: Sequence[int], eeg_units: Sequence[str | None], repairs: list[str]
) -> str:
    stated = contents.signals[rows[0]].unit
    fault = f"the unknown unit {stated!r}" if stated else "no unit"
    subject = f"{len(rows)} EEG channels have" if len(rows) > 1 else "One EEG channel has"
    others = Counter(unit for unit in eeg_units if unit)
    if len(others) == 1:
        repairs.append(f"{subject} {fault}: read as {next(iter(others))}, like the rest.")
        return next(iter(others))
    size = _typical_size(contents, rows)
    if size == 0:
        repairs.append(f"{subject} {fault} and no signal to tell it by: read as uV.")
        return "uV"
    if unit := unit_for_size(size):
        repairs.append(f"{subject} {fault}: read as {unit}, the only unit that fits the size.")
        return unit
    raise RecordingError(
        f"{contents.path}: the EEG has {fault}, and its typical size of {size:.3g} does not "
        "settle it. Give the unit with --unit V, mV, uV or nV."
    )


def _typical_size(contents: Contents, rows: Sequence[int]) -> float:
    """The median over short probes spread through the file; 0 if all of them are flat."""
    rows = [row for row in rows if not contents.signals[row].bad] or rows
    rate_hz = contents.signals[rows[0]].rate_hz
    rows = [row for row in rows if contents.signals[row].rate_hz == rate_hz][:_PROBE_CHANNELS]
    count = round(
        max((p.stored_onset_s + p.duration_s for p in contents.pieces), default=0) * rate_hz
    )
    length = min(count, math.ceil(PROBE_S * rate_hz))
    if not length:
        return 0.0
    starts = np.linspace(0, count - length, PROBE_COUNT).astype(int).tolist()
    sizes = np.concatenate(
        [typical_sizes(contents.read(rows, start, start + length), rate_hz) for start in starts]
    )
    return float(np.median(sizes)) if len(sizes) else 0.0
