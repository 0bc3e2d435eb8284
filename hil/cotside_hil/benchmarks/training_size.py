"""Trains on a stand-in for the full Helsinki data set, and measures the memory that it takes.

The stand-in has the real labels and lengths. Its signal is made of the clips, so that its seizures
lie where the experts marked them. Its scores mean nothing. It takes 4.3 GB of disk.
"""

import argparse
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
from edfio import Edf, EdfSignal

from cotside_edge.core.signals import Floats
from cotside_edge.electrodes import TEN_TWENTY
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.spans import read_samples
from cotside_host.labels import LabelledRecord, load_dataset
from cotside_host.labels.helsinki import find_helsinki_files, read_helsinki_marks

_RATE_HZ, _CLIP_S, _RANGE_UV = 256, 30, 5000


def _samples_uv(record: LabelledRecord) -> Floats:
    """[second, channel, sample]"""
    recording = open_recording(record.path)
    names = [each.name for each in recording.info.channels]
    rows = [names.index(name) for name in TEN_TWENTY]
    rows += [row for row in range(len(names)) if row not in rows]
    samples_uv = read_samples(recording, 0, _CLIP_S * _RATE_HZ, rows=rows, dtype=np.float32)
    samples_uv = np.clip(samples_uv - samples_uv.mean(axis=1, keepdims=True), -_RANGE_UV, _RANGE_UV)
    return np.asarray(samples_uv.reshape(len(rows), _CLIP_S, _RATE_HZ).transpose(1, 0, 2))


def _write_stand_in(clips: Path, labels: Path, folder: Path) -> float:
    records = load_dataset(clips, report=lambda _: None)
    seizures = [_samples_uv(each) for each in records if each.marks.all()]
    quiet = [_samples_uv(each) for each in records if not each.marks.any()]
    folder.mkdir(parents=True)
    files = [Path(shutil.copy(each, folder)) for each in find_helsinki_files(labels)]
    total_s = 0
    for index, (baby, experts) in enumerate(read_helsinki_marks(files).items()):
        length_s = min(map(len, experts.values()))
        is_seizure = np.mean([each[:length_s] for each in experts.values()], axis=0) > 0.5
        both = np.concatenate([quiet[index % len(quiet)], seizures[index % len(seizures)]])
        seconds = both[np.arange(length_s) % _CLIP_S + _CLIP_S * is_seizure]
        names = [*(f"EEG {name}-Ref" for name in TEN_TWENTY), "ECG EKG", "Resp Effort"]
        signals = [
            EdfSignal(
                seconds[:, row].ravel(),
                _RATE_HZ,
                label=name,
                physical_dimension="uV",
                physical_range=(-_RANGE_UV - 1, _RANGE_UV + 1),
            )
            for row, name in enumerate(names)
        ]
        Edf(signals).write(folder / f"eeg{baby}.edf")
        total_s += length_s
    return total_s / 3600


def main() -> None:
    """Write the stand-in, run ``cotside train`` on it, and print the peak memory and the time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="The folder of the Helsinki clips.")
    parser.add_argument("labels", type=Path, help="The folder of the full set's labels.")
    parser.add_argument("work", type=Path, help="A new folder, for the stand-in and the model.")
    arguments, flags = parser.parse_known_args()
    data = arguments.work / "data"
    if not data.exists():
        print(f"Wrote {_write_stand_in(arguments.clips, arguments.labels, data):.0f} h", flush=True)
    command = ["train", str(data), "--out", str(arguments.work / "trained"), *flags]
    started_s, peak_bytes = time.monotonic(), 0
    child = subprocess.Popen([sys.executable, "-m", "cotside_edge", *command])
    while child.poll() is None:
        try:
            tree = [root := psutil.Process(child.pid), *root.children(recursive=True)]
            peak_bytes = max(peak_bytes, sum(each.memory_info().rss for each in tree))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.2)
    spent = psutil.Process().cpu_times()
    print(
        f"Peak memory of all processes: {peak_bytes / 1e9:.2f} GB. "
        f"{(spent.children_user + spent.children_system) / 60:.0f} minutes of CPU, "
        f"in {(time.monotonic() - started_s) / 60:.0f} minutes."
    )
    sys.exit(child.returncode)


if __name__ == "__main__":
    main()
