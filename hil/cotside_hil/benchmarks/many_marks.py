"""CPU time to read a recording with a hundred times the usual channels, annotations or cuts.

Run ``python -m cotside_hil.benchmarks.many_marks``. It needs the dev extra, for the writers.
"""

import tempfile
import time
from pathlib import Path

import mne
import numpy as np

from cotside_edge.errors import CotsideError
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.summary import summarise

_RATE_HZ = 128
# Channels, seconds, and the text and number of the marks: the usual, then a hundred times as many.
_CASES = {
    "channels": [(10, 10, "note", 1), (1000, 10, "note", 1)],
    "channels over the limit": [(21, 2, "note", 1), (2100, 2, "note", 1)],
    "annotations": [(4, 600, "note", 200), (4, 600, "note", 20_000)],
    "bad spans": [(4, 600, "BAD_move", 200), (4, 600, "BAD_move", 20_000)],
    "cuts": [(4, 600, "boundary", 50), (4, 600, "boundary", 5000)],
}


def _write(path: Path, channels: int, seconds: int, text: str, marks: int) -> None:
    volts = np.random.default_rng(0).normal(0, 30e-6, (channels, seconds * _RATE_HZ))
    info = mne.create_info([f"EEG {n + 1}" for n in range(channels)], _RATE_HZ, "eeg")
    raw = mne.io.RawArray(volts, info)
    onsets_s = np.linspace(0.5, seconds - 1, marks)
    raw.set_annotations(mne.Annotations(onsets_s, 2 / _RATE_HZ, text))
    (raw.save if path.suffix == ".fif" else raw.export)(path, overwrite=True)


def _reading(path: Path) -> str:
    began_s, outcome = time.process_time(), ""
    try:
        summarise(recording := open_recording(path))
        for _ in recording.blocks():
            pass
    except CotsideError:
        outcome = ", refused"
    return f"{time.process_time() - began_s:.3f} s{outcome}"


def main() -> None:
    """Print the two times for each case and format."""
    mne.set_log_level("ERROR")
    with tempfile.TemporaryDirectory() as folder:
        for name in ("a.edf", "a.vhdr", "a.set", "a_raw.fif"):
            _write(path := Path(folder, name), 2, 2, "note", 1)
            _reading(path)  # Imports are not reading.
            for case, sizes in _CASES.items():
                times = []
                for size in sizes:
                    _write(path, *size)
                    times.append(_reading(path))
                print(f"{name}, {case}: {' and '.join(times)}", flush=True)


if __name__ == "__main__":
    main()
