"""Kills `cotside run` at random moments, each time starting it again in the same folder.

Segments last 2 s, so that many kills meet a change of file. After each kill the new files are read
by MNE, edfio and pyedflib, and compared count for count with what the emulated board had sent.
At the end the folder is repaired, and EDFlib must open every file too.

With --recorder-only, the process that is killed only records and mends, as fast as the disk goes.
That takes seconds, and nearly every kill falls in a write.
"""

import argparse
import json
import multiprocessing
import tempfile
import time
import warnings
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cotside_bridge import StreamInfo
from cotside_edge.core.damage import segment_files
from cotside_edge.core.logs import log_lines
from cotside_edge.monitor.mender import SegmentMender
from cotside_edge.recorder import Layout, Recorder, RunFolder, Second
from cotside_edge.recordings import open_recording
from cotside_edge.study.repair import repair_folder
from cotside_hil.bench.live import CountingBoard, monitor, write_config
from cotside_hil.bench.workload import Workload, usual_electrodes
from cotside_hil.board.playback import digitise
from cotside_hil.edflib import counts_by_edflib

_TIMEOUT_S = 120.0


def counts_in(path: Path) -> NDArray[np.int64]:
    """All three readers must open it, and agree on every record that its header counts."""
    import edfio
    import mne
    import pyedflib

    with pyedflib.EdfReader(str(path)) as reader:
        rows = range(reader.signals_in_file)
        counts = np.array([reader.readSignal(row, digital=True) for row in rows], dtype=np.int64)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of a last record that the header does not count yet.
        signals = edfio.read_bdf(path).signals
        volts = mne.io.read_raw_bdf(path, verbose="error").get_data()
    low, high = signals[0].physical_range
    by_mne = np.round((volts * 1e6 - low) / (high - low) * (2**24 - 1)) - 2**23
    for other in (np.array([each.digital for each in signals]), by_mne):
        np.testing.assert_array_equal(other[:, : counts.shape[1]], counts)
    return counts


def _kill_once(workload: Workload, config: Path, out: Path, after_s: float) -> float:
    """The seconds that were sent and are not in the files."""
    earlier = set(out.glob("*.bdf"))
    with (
        CountingBoard(workload, buffer_s=None) as board,
        monitor(board, out, "--config", config, "--no-page") as process,
    ):
        deadline_s = time.monotonic() + _TIMEOUT_S
        while not board.sent_samples:
            if process.poll() is not None or time.monotonic() > deadline_s:
                raise RuntimeError("the monitor did not start")
            time.sleep(0.01)
        time.sleep(after_s)
        process.kill()
        due_s = time.monotonic() - board.began_s
    found = [counts_in(path) for path in sorted(set(out.glob("*.bdf")) - earlier)]
    sent = np.hstack([digitise(each, board.info).counts for each in workload.blocks(stop_s=30)])
    kept = np.hstack([sent[:, :0], *found])
    np.testing.assert_array_equal(kept, sent[:, : kept.shape[1]])
    return float(due_s - kept.shape[1] / board.info.rate_hz)


def _repair_and_read(out: Path) -> dict[str, Any]:
    """No later run may have spoilt an earlier one's files."""
    list(repair_folder(out))
    files = segment_files(out).values()
    for path in files:
        np.testing.assert_array_equal(counts_by_edflib(path), counts_in(path))
    mended = [each for each in log_lines(out).of_type("repair") if each["file"].endswith(".bdf")]
    return {"files": len(files), "mended": sum(bool(each["kept"]) for each in mended)}


def _counts_of(index: int, layout: Layout) -> NDArray[np.int32]:
    shape = (len(layout.signals), layout.rate_hz)
    return np.random.default_rng(index).integers(-(2**23), 2**23, shape, np.int32)


def _record_flat_out(out: Path, layout: Layout, has_begun: Any) -> None:
    folder = RunFolder(out, layout)
    recorder, lead_off = Recorder(folder, layout, segment_s=4), np.zeros(len(layout.signals), bool)
    SegmentMender(folder)
    for index in count(folder.first_second):
        counts, now_s = _counts_of(index, layout), time.monotonic()
        recorder.submit(
            Second(index=index, counts=counts, gaps=(), lead_off=lead_off, arrived_s=now_s)
        )
        while recorder.status().recorded_to_s < index - 1 and index > folder.first_second + 1:
            has_begun.value = True
            time.sleep(0.0005)


def kill_recorder(out: Path, *, kills: int, channels: int, rate_hz: int) -> dict[str, Any]:
    """Kill and restart a process that only records and mends, and check every stored count.

    Parameters
    ----------
    out
        The recording's folder.
    kills
        How often to kill it.
    channels, rate_hz
        The size of its stream.
    """
    stream = StreamInfo(channel_count=channels, rate_hz=rate_hz, gain=24)
    layout = Layout.of_board(stream, usual_electrodes(channels))
    forking, refused = multiprocessing.get_context("fork"), set()
    for after_s in np.random.default_rng(0).uniform(0.005, 0.04, kills):
        has_begun, earlier = forking.RawValue("b", False), set(out.glob("*.bdf"))
        process = forking.Process(target=_record_flat_out, args=(out, layout, has_begun))
        process.start()
        while not (has_begun.value and set(out.glob("*.bdf")) - earlier):
            if not process.is_alive():
                raise RuntimeError("the recorder did not start")
            time.sleep(0.002)
        time.sleep(after_s)
        process.kill()
        process.join()
        try:
            counts_by_edflib(last := max(out.glob("*.bdf")))
        except ValueError:
            refused.add(last)
    result = _repair_and_read(out)
    for first, path in segment_files(out).items():
        found = counts_by_edflib(path)
        sent = [_counts_of(first + at, layout) for at in range(found.shape[1] // rate_hz)]
        np.testing.assert_array_equal(found, np.hstack(sent))
    return {"kills": kills, "refused_by_edflib_before_mending": len(refused)} | result


def kill_repeatedly(folder: Path, *, kills: int, channels: int, rate_hz: int) -> dict[str, Any]:
    """Kill and restart the box, and return what the kills cost the recording.

    Parameters
    ----------
    folder
        Where the run's files go.
    kills
        How often to kill it.
    channels, rate_hz
        The size of the emulated board's stream.
    """
    workload, out = Workload(usual_electrodes(channels), rate_hz, 600), folder / "run"
    config = write_config(folder / "box.toml", workload, "[recording]\nsegment_s = 2\n")
    chance = np.random.default_rng(0)
    # Every other kill aims at the few milliseconds in which a second is being written.
    moments_s = [
        chance.integers(1, 4) + chance.uniform(-0.025, 0.005)
        if kill % 2
        else chance.uniform(0, 3.5)
        for kill in range(kills)
    ]
    lost_s = [_kill_once(workload, config, out, float(each)) for each in moments_s]
    checked = _repair_and_read(out)
    info = open_recording(out).info
    return {
        "kills": kills,
        **checked,
        "gaps": len(info.gaps),
        "repairs": len(info.repairs),
        "lost_s_median": round(float(np.median(lost_s)), 2),
        "lost_s_most": round(max(lost_s), 2),
    }


def main() -> None:
    """Measure, and print the figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--recorder-only", action="store_true")
    options = parser.parse_args()
    measure = kill_recorder if options.recorder_only else kill_repeatedly
    with tempfile.TemporaryDirectory() as scratch:
        result = measure(Path(scratch), kills=options.kills, channels=64, rate_hz=500)
    print(json.dumps(result, indent=2))


if __name__ == "__main__":
    main()
