"""Whether 100 times more labels, columns or files take proportionate time to read.

`python -m cotside_hil.benchmarks.scaling`
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import edfio
import numpy as np

from cotside_edge.cohort.inputs import CacheKeys
from cotside_edge.recordings import find_recordings, open_recording
from cotside_host.labels import load_dataset

Work = Callable[[], object]


def _edf(seconds: int = 60, note_count: int = 0) -> bytes:
    noise = np.random.default_rng(0).normal(0, 30, 4 * seconds)
    notes = [
        edfio.EdfAnnotation(n * seconds / note_count, 0.2, f"{('seizure', 'feeding')[n % 2]} {n}")
        for n in range(note_count)
    ]
    signal = edfio.EdfSignal(noise, 4, label="C3", physical_dimension="uV")
    return edfio.Edf([signal], annotations=notes or None).to_bytes()


def _loading(folder: Path) -> Work:
    return lambda: load_dataset(folder, report=lambda _: None)


def _annotations(folder: Path, count: int) -> Work:
    (folder / "a.edf").write_bytes(_edf(600, count))
    return _loading(folder)


def _label_rows(folder: Path, count: int) -> Work:
    (folder / "a.edf").write_bytes(_edf())
    rows = (f"a,{n % 50},{n % 50 + 5},seizure,note {n}\n" for n in range(count))
    (folder / "list.csv").write_text("file,start,end,label,comment\n" + "".join(rows))
    return _loading(folder)


def _label_columns(folder: Path, count: int) -> Work:
    (folder / "a.edf").write_bytes(_edf())
    titles = "".join(f",item {n}" for n in range(count))
    (folder / "list.csv").write_text(f"file,start,end{titles}\n" + f"a,1,9{',ok' * count}\n" * 50)
    return _loading(folder)


def _text_columns(folder: Path, count: int) -> Work:
    titles = ",".join(f"EEG {n + 1} (uV)" for n in range(count))
    rows = np.random.default_rng(0).normal(0, 30, (1000, count))
    np.savetxt(folder / "a.csv", rows, "%.2f", ",", header=titles, comments="")
    return lambda: open_recording(folder / "a.csv", rate_hz=256)


def _files(folder: Path, count: int) -> Work:
    edf = _edf()
    for number in range(count):
        (folder / f"{number}.edf").write_bytes(edf)
        (folder / f"{number}_events.tsv").write_text("onset\tduration\tlabel\n1\t9\tsz\n")
    return _loading(folder)


def _cohort(folder: Path, count: int) -> Work:
    _files(folder, count)
    return lambda: list(map(CacheKeys().key, find_recordings(folder).values()))


CASES = {
    "annotations": (_annotations, 200),
    "rows of labels": (_label_rows, 200),
    "columns of labels": (_label_columns, 10),
    "columns of a text export": (_text_columns, 10),
    "labelled recordings": (_files, 20),
    "recordings to search and key": (_cohort, 20),
}


def _cpu_s(prepare: Callable[[Path, int], Work], count: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        work = prepare(Path(folder), count)
        began_s = time.process_time()
        work()
        return time.process_time() - began_s


def main() -> None:
    """Print the CPU time for a usual number of each thing, and for a hundred times as many."""
    for name, (prepare, count) in CASES.items():
        usual_s, many_s = (
            min(_cpu_s(prepare, count) for _ in range(3)),
            _cpu_s(prepare, 100 * count),
        )
        print(
            f"{name}: {count} in {usual_s:.3f} s, {100 * count:,} in {many_s:.2f} s, "
            f"{many_s / usual_s:.0f} times as long"
        )


if __name__ == "__main__":
    main()
