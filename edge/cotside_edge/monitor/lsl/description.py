"""What an LSL stream says of its channels, and how to record them: labels, units and scales."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cotside_bridge.errors import BoardSettingError, NoBoardError
from cotside_edge.config import BoxConfig
from cotside_edge.config.loading import channel_labels
from cotside_edge.core.signals import ChannelKind, Floats
from cotside_edge.electrodes import describe_channels
from cotside_edge.electrodes.labels import LABEL_WIDTH, fits_header
from cotside_edge.recorder import Layout, Signal
from cotside_edge.recorder.layout import HIGHEST_COUNT, LOWEST_COUNT, NUMBER_WIDTH, full_scale
from cotside_edge.recordings.units import (
    CREDIBLE_EEG_UV,
    UV_PER_UNIT,
    is_other_quantity,
    typical_sizes,
    unit_for_size,
    voltage_unit,
)

# liblsl's codes for a stream's format.
TEXT_FORMAT, _FLOAT_FORMATS = 3, (1, 2)
_CODE_TYPES = re.compile("stim|trig|marker|status|counter|event")
_OTHER_TYPES = re.compile("ecg|ekg|eog|emg|resp|aux|misc|acc|gyro|ppg|gsr|eda|temp|bio|imp")
# Such as E12, L3 or EXG1; but not Battery or Validation.
_PLACE = re.compile(r"[A-Za-z]{1,3}[ _-]?[0-9]{1,3}")
_VOLTAGE_TYPES = ("eeg", "ecg", "eog", "emg", "seeg", "ecog", "dbs")
_VOLTAGE_KINDS = (ChannelKind.EEG, ChannelKind.ECG)
_OTHER_RANGE = 32_768
# A rate this near to a whole one is within the tolerance of any amplifier's crystal.
_RATE_TOLERANCE = 1e-4
_SET_UNIT = 'Set unit under [lsl] in the box.toml, as in unit = "uV", and scale for raw counts.'


class Described(NamedTuple):
    """One channel in the stream's own words, any of which may be empty."""

    label: str = ""
    type: str = ""
    unit: str = ""
    scaling_factor: str = ""


def described_channels(info: Any) -> list[Described]:
    """Read the channels from a stream's description; an empty list if it has none.

    Parameters
    ----------
    info
        The `pylsl.StreamInfo` that an inlet gives.
    """
    found, node = [], info.desc().child("channels").child("channel")
    while not node.empty():
        label, *rest = (node.child_value(name).strip() for name in Described._fields)
        found.append(Described(label or node.child_value("name").strip(), *rest))
        node = node.next_sibling("channel")
    return found


def check_regular(uri: str, info: Any) -> None:
    """Refuse a stream that cannot be sampled EEG.

    Parameters
    ----------
    uri
        What to call it.
    info
        Its `pylsl.StreamInfo`.
    """
    rate_hz = info.nominal_srate()
    if info.channel_format() == TEXT_FORMAT or not rate_hz > 0:
        what = "text" if info.channel_format() == TEXT_FORMAT else "samples at no regular rate"
        raise BoardSettingError(
            f"{uri} is irregular: it holds {what}, as markers do. Name the amplifier's EEG stream."
        )
    if not math.isclose(rate_hz, round(rate_hz), rel_tol=_RATE_TOLERANCE):
        raise BoardSettingError(
            f"{uri} samples at {rate_hz:g} Hz. Set it to a whole rate, such as 250 Hz."
        )


@dataclass(frozen=True)
class Digitiser:
    """Turns a stream's values into the counts that are recorded.

    Parameters
    ----------
    layout
        The recording's signals and rate.
    factors
        ``[channel]``: what turns a value into its signal's unit.
    remark
        What had to be inferred, for the recording's annotations; empty if nothing.
    """

    layout: Layout
    factors: Floats
    remark: str

    def counts(self, values: Floats) -> NDArray[np.int32]:
        """The nearest counts; 0 where a value is missing.

        Parameters
        ----------
        values
            ``[channel, sample]``.
        """
        low, high = np.array([each.scale.rails for each in self.layout.signals]).T[:, :, None]
        with np.errstate(over="ignore"):
            physical = np.where(np.isfinite(values), values, 0.0) * self.factors[:, None]
        share = (physical.clip(low, high) - low) / (high - low)
        return np.asarray(np.rint(LOWEST_COUNT + share * (HIGHEST_COUNT - LOWEST_COUNT)), np.int32)


def digitiser_for(uri: str, info: Any, config: BoxConfig, first_values: Floats) -> Digitiser:
    """Settle how to record a stream, or refuse one whose microvolts cannot be known.

    Parameters
    ----------
    uri
        What to call it.
    info
        The `pylsl.StreamInfo` that an inlet gives.
    config
        The box's configuration.
    first_values
        ``[channel, sample]``: its first seconds.
    """
    count, rate_hz, lsl = info.channel_count(), round(info.nominal_srate()), config.lsl
    described = described_channels(info) or [Described()] * count
    if len(described) != count:
        if not config.electrodes:
            raise BoardSettingError(
                f"{uri} describes {len(described)} channels, but sends {count}, so its labels "
                "cannot be trusted. Mend the sender, or list the electrodes in the box.toml."
            )
        described = [Described()] * count
    labels = channel_labels(config, count, uri) if config.electrodes else _labels(described)
    kinds = [each.kind for each in describe_channels(labels, rate_hz)]
    is_eeg = np.array([kind is ChannelKind.EEG for kind in kinds])
    is_float = info.channel_format() in _FLOAT_FORMATS
    stated = np.array([_uv_per_value(uri, each) for each in described])
    has_no_unit = np.array([not each.unit for each in described])
    is_other = np.array([is_other_quantity(each.unit) for each in described])
    is_voltage = np.isfinite(stated) | ~is_other & [kind in _VOLTAGE_KINDS for kind in kinds]
    remark = ""
    if lsl.unit:
        stated[is_voltage] = UV_PER_UNIT[voltage_unit(lsl.unit) or ""] * lsl.scale
    elif (unknown := is_eeg & is_voltage & np.isnan(stated)).any():
        if not (is_float and has_no_unit[unknown].all()):
            unit = max(described[row].unit for row in np.flatnonzero(unknown))
            said = f"is in {unit[:20]!r}" if unit else "is in whole numbers of no stated unit"
            raise BoardSettingError(f"{uri}: its EEG {said}. {_SET_UNIT}")
        if not (unit := unit_for_size(_size(first_values[unknown], rate_hz)) or ""):
            raise NoBoardError(f"{uri} states no unit, and its size does not tell. {_SET_UNIT}")
        stated[is_voltage & has_no_unit] = UV_PER_UNIT[unit]
        remark = f"The stream states no unit; {unit} is inferred from its size"
    is_voltage = np.isfinite(stated)
    if (eeg := is_eeg & is_voltage).any():
        _check_size(uri, first_values[eeg], stated[eeg], rate_hz, config)
    signals = []
    for label, each, in_volts in zip(labels, described, is_voltage, strict=True):
        if in_volts:
            signals.append(Signal(label, full_scale(-1e3 * lsl.range_mv, 1e3 * lsl.range_mv)))
            continue
        is_code = not is_float or _CODE_TYPES.search(f"{each.type} {label}".lower())
        rails = (LOWEST_COUNT, HIGHEST_COUNT) if is_code else (-_OTHER_RANGE, _OTHER_RANGE)
        is_unit = fits_header(each.unit, NUMBER_WIDTH) and not each.unit.lstrip("-").isdigit()
        signals.append(Signal(label, full_scale(*rails), each.unit if is_unit else ""))
    return Digitiser(Layout(tuple(signals), rate_hz), np.where(is_voltage, stated, 1.0), remark)


def _labels(described: list[Described]) -> list[str]:
    """The recording keeps only labels, so a type that the label does not show goes before it."""
    labels = [
        "".join(letter if fits_header(f"_{letter}_", 3) else "_" for letter in each.label)
        or f"EEG {number}"
        for number, each in enumerate(described, start=1)
    ]
    for row, channel in enumerate(describe_channels(labels, 0.0)):
        kind = described[row].type.lower()
        found = _OTHER_TYPES.match(kind) or _CODE_TYPES.match(kind)
        if found and channel.kind is ChannelKind.EEG:
            word = found[0].upper() if found[0] in ("ecg", "ekg", "eog", "emg", "resp") else "Aux"
            labels[row] = f"{word} {labels[row] if described[row].label else row + 1}"
        elif kind == "eeg" and channel.kind is ChannelKind.OTHER:
            # Some senders call every channel EEG, so a label that names another signal prevails.
            typed = f"EEG {labels[row]}"
            if _PLACE.fullmatch(labels[row]) and _is_eeg(typed):
                labels[row] = typed
        if "annotation" in labels[row].lower():
            labels[row] = f"Aux {row + 1}"
    return [label[:LABEL_WIDTH].strip() for label in labels]


def _is_eeg(label: str) -> bool:
    return describe_channels([label], 0.0)[0].kind is ChannelKind.EEG


def _uv_per_value(uri: str, channel: Described) -> float:
    """NaN unless the channel is stated to be a voltage."""
    try:
        factor = float(channel.scaling_factor or 1)
    except ValueError:
        factor = math.nan
    if not 0 < abs(factor) < math.inf:
        raise BoardSettingError(
            f"{uri}: a scaling_factor is {channel.scaling_factor[:20]!r}. Mend the sender."
        )
    # mne-lsl gives a power of ten of the SI unit.
    if re.fullmatch(r"-?[0-9]", channel.unit) and channel.type.lower() in _VOLTAGE_TYPES:
        return float(factor * 10.0 ** (int(channel.unit) + 6))
    return factor * UV_PER_UNIT.get(voltage_unit(channel.unit) or "", math.nan)


def _size(values: Floats, rate_hz: int) -> float:
    whole = values[np.isfinite(values).all(axis=1)]
    sizes = typical_sizes(whole, rate_hz) if whole.size else np.empty(0)
    return float(np.median(sizes)) if len(sizes) else math.nan


def _check_size(uri: str, values: Floats, factors: Floats, rate_hz: int, config: BoxConfig) -> None:
    """What is refused here may pass once the electrodes are on."""
    values_uv = values * factors[:, None]
    size_uv, likely = _size(values_uv, rate_hz), unit_for_size(_size(values, rate_hz))
    if likely and not config.lsl.unit and not CREDIBLE_EEG_UV[0] <= size_uv <= CREDIBLE_EEG_UV[1]:
        raise NoBoardError(
            f"{uri}: in its stated unit its EEG would be {size_uv:.2g} µV, but it has the size of "
            f"EEG in {likely}. Are the electrodes on? {_SET_UNIT}"
        )
    if (np.abs(values_uv) > 1e3 * config.lsl.range_mv).mean() > 0.5:
        raise NoBoardError(
            f"{uri}: most of its EEG lies beyond ±{config.lsl.range_mv:g} mV. Put the electrodes "
            "on, or raise range_mv under [lsl] in the box.toml."
        )
