"""How often a simulated visual response is found, over the real background of newborns.

python -m cotside_hil.benchmarks.evoked HELSINKI_FOLDER
"""

import argparse
from collections import Counter
from pathlib import Path

import mne
import numpy as np

from cotside import localize
from cotside_edge.core.signals import Floats
from cotside_edge.electrodes import TEN_TWENTY
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.spans import read_samples
from cotside_host.head import Conductivities, sphere_head

_BEFORE_S, _LENGTH_S = 0.2, 0.8


def _background_uv(path: Path) -> tuple[Floats, float]:
    """A clip cut into epochs, [epoch, electrode, sample], and its rate."""
    recording = open_recording(path)
    info = recording.info
    names = [each.name for each in info.channels]
    rows = [names.index(name) for name in TEN_TWENTY]
    samples_uv = read_samples(recording, 0, info.sample_count, rows=rows)
    samples_uv = mne.filter.filter_data(samples_uv, info.rate_hz, 1, 30, verbose="error")
    length = round(_LENGTH_S * info.rate_hz)
    starts = range(0, info.sample_count - length, length)
    return np.array([samples_uv[:, at : at + length] for at in starts]), info.rate_hz


def main() -> None:
    """Print, for each size of response, what became of it in epochs and in their average."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=2, help="Use every so many clips.")
    arguments = parser.parse_args()
    # Another skull, depth and grid than those of the head that is inverted.
    head = sphere_head(conductivities=Conductivities(skull=0.06), depth_m=0.012, source_count=500)
    gain = head.fixed_lead_field
    counts: Counter[tuple[int, str, str]] = Counter()
    for number, path in enumerate(sorted(arguments.folder.glob("eeg*.edf"))[:: arguments.every]):
        trials_uv, rate_hz = _background_uv(path)
        at = gain[TEN_TWENTY.index(("O1", "O2")[number % 2])].argmax()
        lags_s = np.arange(trials_uv.shape[2]) / rate_hz - _BEFORE_S - 0.2
        wave = np.exp(-((lags_s / 0.08) ** 2)) * np.cos(2 * np.pi * 4 * lags_s)
        response = np.outer(gain[:, at] / gain[:, at].max(), wave)
        info = mne.create_info(list(TEN_TWENTY), rate_hz, "eeg")
        for peak_uv in (0, 10, 30):
            volts = (trials_uv + peak_uv * response) * 1e-6
            epochs = mne.EpochsArray(volts, info, tmin=-_BEFORE_S, verbose="error")
            for kind, given in (("epochs", epochs), ("average", epochs.average())):
                placed = [each for each in localize(given).sources if each.side is not None]
                outcome = "no side"
                if placed and (place_m := placed[0].position_m) is not None:
                    is_near = np.linalg.norm(place_m - head.sources_m[at]) < 0.015
                    outcome = "within 15 mm" if is_near else "elsewhere"
                counts[peak_uv, kind, outcome] += 1
    for (peak_uv, kind, outcome), count in sorted(counts.items()):
        print(f"{peak_uv:3} uV  {kind:8} {outcome:13} {count}")


if __name__ == "__main__":
    main()
