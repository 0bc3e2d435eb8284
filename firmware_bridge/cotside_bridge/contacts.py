"""Checks the contact of every electrode, the reference and the bias electrode among them.

A lost reference, a lost bias electrode, or a current into one loose lead each give believable but
false impedances on all the others. So those are looked for first, with no alternating current.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cotside_bridge.measuring import (
    IMPEDANCE_HZ,
    IMPEDANCE_NA,
    Capture,
    Floats,
    amplitude_uv,
    capture,
    impedance_ohm,
    railed,
)
from cotside_bridge.settings import LinkSettings

Bools = NDArray[np.bool_]
Lost = Literal["reference", "bias", "everything", "reference or everything"]

# Without its reference a board drifts by 12 mV a second. Settling electrodes drift far less.
_ADRIFT_UV_A_SECOND = 1000.0
_MOST_UNSHARED_DRIFT = 0.2
# An input without current shows 0.2 µV of the others' while that has a way back, and else 9 µV
# for each of them. Muscle raises the neighbouring frequencies as well.
_MOST_STRAY_UV, _STRAY_OVER_NOISE = 4.0, 4.0
_NEIGHBOURS_HZ = (IMPEDANCE_HZ - 2.5, IMPEDANCE_HZ + 2.5)
_OPEN_OHM = 1e6


@dataclass(frozen=True, kw_only=True)
class Contacts:
    """What `check_contacts` found.

    Parameters
    ----------
    impedance_ohm
        ``[channel]``: infinite for a lead that is off, and NaN where nothing could be measured.
    used
        ``[channel]``: the inputs that should have an electrode.
    lost
        What is off and leaves no impedance to measure, if anything: the ``reference``, the
        ``bias`` electrode or ``everything``. A board that flags no leads may only be able to say
        ``reference or everything``.
    doubt
        What else could not be checked and why, as a sentence; empty if all was.
    """

    impedance_ohm: Floats
    used: Bools
    lost: Lost | None = None
    doubt: str = ""


def check_contacts(source: str, settings: LinkSettings, *, duration_s: float = 2.1) -> Contacts:
    """Find what is off, and measure the impedances of the rest.

    It opens the board two to four times, so no other link may hold it meanwhile. It leaves the
    board stopped, with every current off.

    Parameters
    ----------
    source
        The board: ``serial:PORT``, ``cyton:PORT`` or ``spi:BUS.CS``.
    settings
        The settings with which it records.
    duration_s
        How much signal to read each time.
    """
    settings = replace(settings, signal="electrodes", lead_off=None)
    resting = capture(source, settings, duration_s)
    info = resting.info
    used = ~np.isin(np.arange(1, info.channel_count + 1), settings.unused or ())
    lost, loose = _find_what_is_off(resting, used)
    found = Contacts(impedance_ohm=np.where(loose, np.inf, np.nan), used=used, lost=lost)
    if lost or not (used & ~loose).any():
        return found
    if not info.selective and (loose | railed(resting)).any():
        return replace(
            found,
            doubt="This board sends its current into open inputs too, which spoils the other "
            "readings. Attach them all, or update a Pico with cotside firmware.",
        )
    meter = _Meter(source, settings, duration_s)
    # Without flags, only an input that has no current shows whether the others' has a way back.
    in_halves = info.selective and not info.senses_leads and (used & ~loose).sum() > 1
    ohm = meter.measure(used & ~loose, in_halves=in_halves)
    if info.selective and (is_open := ohm > _OPEN_OHM).any():
        # It did not show at rest, and has spoilt the others.
        loose = loose | is_open
        ohm = meter.measure(used & ~loose, in_halves=in_halves)
    if meter.has_strayed:
        return replace(found, lost="bias")
    doubt = ""
    if not (info.senses_leads or in_halves):
        doubt = "This board cannot show a loose bias electrode, which would falsify these figures."
        doubt += "" if info.selective else " Update a Pico with cotside firmware."
    elif np.isnan(ohm[used & ~loose]).any():
        doubt = (
            "The chips of a daisy chain share their settings, so an input is measured only if the "
            "same input of every chip has an electrode on."
        )
    return replace(found, impedance_ohm=np.where(loose, np.inf, ohm), doubt=doubt)


def _find_what_is_off(resting: Capture, used: Bools) -> tuple[Lost | None, Bools]:
    at_rail, flagged = railed(resting), resting.lead_off.mean(axis=1) > 0.5
    in_range, all_flagged = used & ~at_rail, bool(flagged[used].all())
    if not in_range.any():
        if all_flagged:
            return "everything", used
        can_tell = resting.info.senses_leads
        return "reference" if can_tell else "reference or everything", used & flagged
    if _drift_as_one(resting, in_range):
        # An input may be at its rail merely because the drift has taken it there.
        return "reference", used & flagged & at_rail
    if all_flagged:
        return "bias", used & at_rail
    return None, used & (at_rail | flagged)


def _drift_as_one(resting: Capture, chosen: Bools) -> bool:
    # A mean over 0.2 s holds whole cycles of the mains, of which a poor reference lets in much.
    length = round(0.2 * resting.info.rate_hz)
    samples_uv = resting.samples_uv[chosen]
    count = samples_uv.shape[1] // length
    courses_uv = samples_uv[:, : count * length].reshape(len(samples_uv), count, -1).mean(axis=2)
    courses_uv -= courses_uv[:, :1]
    shared_uv = np.median(courses_uv, axis=0)
    own_uv = np.median(np.ptp(courses_uv - shared_uv, axis=1))
    is_large = np.ptp(shared_uv) > _ADRIFT_UV_A_SECOND * 0.2 * count
    return bool(
        is_large and len(samples_uv) > 1 and own_uv < _MOST_UNSHARED_DRIFT * np.ptp(shared_uv)
    )


class _Meter:
    def __init__(self, source: str, settings: LinkSettings, duration_s: float) -> None:
        self._source, self._duration_s = source, duration_s
        self._settings = settings.for_link(source.partition(":")[0])
        self.has_strayed = False

    def measure(self, attached: Bools, *, in_halves: bool) -> Floats:
        """The impedances of these inputs, with no current into any other."""
        ohm, self.has_strayed = np.full(len(attached), np.nan), False
        is_odd = np.cumsum(attached) % 2 == 1
        for excited in (attached & is_odd, attached & ~is_odd) if in_halves else (attached,):
            if not excited.any():
                continue
            idle = tuple((np.flatnonzero(~excited) + 1).tolist())
            settings = replace(self._settings, signal="impedance", unused=idle)
            driven = capture(self._source, settings, self._duration_s)
            # While it measures, a board flags the inputs that it has left without current.
            measured = excited & ~driven.lead_off.any(axis=1)
            ohm[measured] = impedance_ohm(
                driven,
                series_ohm=settings.series_ohm or 0.0,
                current_na=settings.current_na or IMPEDANCE_NA,
            )[measured]
            if (witnesses := attached & ~excited).any():
                self.has_strayed |= _has_strayed(driven, witnesses)
        return ohm


def _has_strayed(driven: Capture, witnesses: Bools) -> bool:
    stray_uv, *noise_uv = (
        np.median(amplitude_uv(driven, hz)[witnesses]) for hz in (IMPEDANCE_HZ, *_NEIGHBOURS_HZ)
    )
    return bool(stray_uv > max(_MOST_STRAY_UV, _STRAY_OVER_NOISE * np.mean(noise_uv)))
