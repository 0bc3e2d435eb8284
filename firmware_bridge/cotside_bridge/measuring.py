"""What the chip's own signals tell of a board: its noise, its gain, its electrodes' impedance."""

import time
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cotside_bridge.blocks import FULL_SCALE_COUNTS, Block, BlockReader, LinkHealth, StreamInfo
from cotside_bridge.errors import LinkError
from cotside_bridge.opening import open_link
from cotside_bridge.settings import LinkSettings

Floats = NDArray[np.float64]

IMPEDANCE_HZ, IMPEDANCE_NA = 31.25, 6.0
_TIMEOUT_S = 15.0


@dataclass(frozen=True)
class Capture:
    """A few seconds of a stream.

    Parameters
    ----------
    info
        What the board said about itself.
    blocks
        What it sent.
    health
        The link's state at the end.
    """

    info: StreamInfo
    blocks: list[Block]
    health: LinkHealth

    @property
    def numbers(self) -> NDArray[np.int64]:
        """The number of each sample; they skip any gaps."""
        return np.concatenate(
            [np.arange(each.first_sample, each.end_sample) for each in self.blocks]
        )

    @property
    def counts(self) -> NDArray[np.int32]:
        """The ADC's values, ``[channel, sample]``."""
        return np.hstack([each.counts for each in self.blocks])

    @property
    def lead_off(self) -> NDArray[np.bool_]:
        """Where a lead was off, ``[channel, sample]``."""
        return np.hstack([each.lead_off for each in self.blocks])

    @property
    def samples_uv(self) -> Floats:
        """The values in microvolts, ``[channel, sample]``."""
        return self.counts.astype(np.float64) * self.info.uv_per_count


def read_to(link: BlockReader, end_sample: int, *, timeout_s: float = _TIMEOUT_S) -> list[Block]:
    """Read blocks up to a sample, or past it.

    Parameters
    ----------
    link
        An open link.
    end_sample
        The sample to reach.
    timeout_s
        It raises `LinkError` if nothing comes for this long.
    """
    blocks: list[Block] = []
    heard_s = time.monotonic()
    while not blocks or blocks[-1].end_sample < end_sample:
        if arrived := link.read(0.1):
            blocks += arrived
            heard_s = time.monotonic()
        elif time.monotonic() - heard_s > timeout_s:
            raise LinkError(link.health().problem or "The board sends no samples.")
    return blocks


def capture(uri: str, settings: LinkSettings, duration_s: float) -> Capture:
    """Open a board, read it for a while, and close it.

    Parameters
    ----------
    uri
        The board: ``serial:PORT``, ``cyton:PORT`` or ``spi:BUS.CS``.
    settings
        What to ask of the board.
    duration_s
        How much signal to read.
    """
    with closing(open_link(uri, settings)) as link:
        info = link.open()
        return Capture(info, read_to(link, round(duration_s * info.rate_hz)), link.health())


def noise_uv(shorted: Capture) -> Floats:
    """Each channel's rms about its offset.

    Parameters
    ----------
    shorted
        A capture with the inputs shorted.
    """
    return np.asarray(shorted.samples_uv.std(axis=1))


def gain_ratio(test: Capture) -> Floats:
    """The test signal's height over the datasheet's, reference / 2400 either way.

    Parameters
    ----------
    test
        A capture of the test signal.
    """
    low_uv, high_uv = np.percentile(test.samples_uv, [20, 80], axis=1)
    return np.asarray((high_uv - low_uv) / 2 / (test.info.reference_v * 1e6 / 2400))


def railed(found: Capture) -> NDArray[np.bool_]:
    """Tell which channels are at a rail for a tenth of the time or more.

    Parameters
    ----------
    found
        Any capture.
    """
    return np.asarray((np.abs(found.counts) > 0.99 * FULL_SCALE_COUNTS).mean(axis=1) >= 0.1)


def amplitude_uv(found: Capture, frequency_hz: float) -> Floats:
    """Each channel's amplitude at one frequency, by least squares, so that gaps do no harm.

    Parameters
    ----------
    found
        Any capture.
    frequency_hz
        The frequency.
    """
    times_s = found.numbers / found.info.rate_hz
    phase = 2 * np.pi * frequency_hz * times_s
    # The polynomial takes up the electrodes' offset and drift, and the taper keeps out the mains.
    drift = np.vander(times_s / times_s[-1] - 0.5, 4)
    taper = np.sin(np.pi * times_s / times_s[-1])[:, None]
    model = np.column_stack([np.cos(phase), np.sin(phase), drift])
    weights = np.linalg.lstsq(model * taper, found.samples_uv.T * taper, rcond=None)[0]
    return np.asarray(np.hypot(weights[0], weights[1]))


def impedance_ohm(
    driven: Capture, *, series_ohm: float = 0.0, current_na: float = IMPEDANCE_NA
) -> Floats:
    """Estimate each electrode's impedance from the amplitude that a current at 31.25 Hz gives.

    ``Z = amplitude / (response × current) - series_ohm``, where the response is the square wave's
    fundamental, 4/π of its height, less the droop of the sinc³ filter. The figures hold only if
    the other contacts are sound, which `cotside_bridge.contacts.check_contacts` sees to.

    Parameters
    ----------
    driven
        A capture with that current on.
    series_ohm
        The board's own resistance in each input.
    current_na
        The current. The datasheet's 6 nA are good to ±20 %.

    Returns
    -------
    ndarray
        ``[channel]``; infinite where an input is at its rail.
    """
    rate_hz = driven.info.rate_hz
    # A Daisy's 125 Hz are means of two samples at 250 Hz.
    averaging = np.cos(np.pi * IMPEDANCE_HZ / 250) if rate_hz == 125 else 1.0
    response = 4 / np.pi * np.sinc(IMPEDANCE_HZ / max(rate_hz, 250)) ** 3 * averaging
    ohm = amplitude_uv(driven, IMPEDANCE_HZ) / response / current_na * 1e3 - series_ohm
    return np.where(railed(driven), np.inf, np.maximum(ohm, 0.0))
