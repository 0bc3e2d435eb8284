import subprocess
import sys
import tracemalloc
from dataclasses import fields

import mne
import numpy as np
import pytest
from scipy import signal

from cotside_edge.connectivity import Connectivity, Options, estimate_connectivity
from cotside_edge.connectivity.offline.job import ConnectivityJob
from cotside_edge.connectivity.offline.result import write_pieces
from cotside_edge.connectivity.offline.stream import Stream
from cotside_edge.connectivity.selection import select
from cotside_edge.electrodes import describe_channels
from cotside_edge.errors import CotsideError
from cotside_edge.recordings import ArrayRecording, open_recording
from tests.edge.connectivity.signals import CHAIN, evoked, stationary

LABELS = ["C3", "P3", "O1", "T7"]
SIGNAL = stationary(CHAIN, 1000)


def test_a_raw_is_its_good_eeg_without_the_bad_spans():
    info = mne.create_info([*LABELS, "Cz", "heart"], 100, ["eeg"] * 5 + ["ecg"])
    info["bads"] = ["Cz"]
    raw = mne.io.RawArray(np.vstack([SIGNAL, SIGNAL[:2]]) * 1e-6, info, 250, verbose="error")
    raw.set_annotations(mne.Annotations([4], [1], ["BAD_movement"]))
    samples = SIGNAL.copy()
    samples[:, 400:500] = np.nan
    ours = estimate_connectivity(samples, rate_hz=100, labels=LABELS)
    theirs = estimate_connectivity(raw)
    assert theirs.channels == ours.channels == ("C3", "P3", "O1", "T3")
    np.testing.assert_allclose(theirs.values, ours.values, atol=1e-6)
    assert np.isnan(ours.outflow()[(ours.times_s > 4.1) & (ours.times_s < 5)]).all()
    assert np.nanmean(ours.outflow(), axis=0).argmax() == 0
    assert np.nanmean(ours.inflow(), axis=0).argmax() == 1


def test_epochs_are_locked_to_their_time_zero():
    raw = mne.io.RawArray(evoked(32), mne.create_info(LABELS[:3], 128, "eeg"), verbose="error")
    events = np.array([[128 * second, 0, 1] for second in range(1, 31)])
    epochs = mne.Epochs(
        raw, events, tmin=-0.25, tmax=0.99, baseline=None, preload=True, verbose="error"
    )
    array = epochs.get_data()[..., 32:]
    for result in (
        estimate_connectivity(epochs, order=1),
        estimate_connectivity(array, rate_hz=128, order=1),
    ):
        assert result.epoch_count >= 29
        assert result.times_s[result.band_mean()[:, 1, 0].argmax()] == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize("rate_hz", [64, 128])
def test_preprocessing_keeps_the_times(rate_hz):
    samples = np.random.default_rng(0).normal(0, 5, (2, 2500))
    samples[0] += 1500 * signal.gausspulse(np.arange(2500) / 250 - 6, fc=10)
    recording = ArrayRecording(samples, LABELS[:2], 250)
    stream = Stream(recording, select(recording.info.channels, LABELS[:2]), rate_hz)
    read = np.hstack(list(stream.read(5 * rate_hz, stream.length)))
    assert 5 + read[0].argmax() / rate_hz == pytest.approx(6, abs=1.01 / rate_hz)
    assert np.isfinite(read).all()


def test_pairs_and_references():
    channels = describe_channels(["EEG C3-REF", "EEG Cz-REF", "EEG T7-REF", "ECG"], 100)
    samples = np.array([[1.0], [2.0], [6.0], [50.0]])
    for wanted, reference, expected in (
        (["c3", "EEG T7-REF"], None, {"C3": 1, "T3": 6}),
        (["C3-Cz", "T7-C3"], None, {"C3-Cz": -1, "T3-C3": 5}),
        (["C3 Cz T3", "ECG"], "cz", {"C3": -1, "T3": 4, "ECG": 50}),
        (["C3", "T3"], "average", {"C3": -2, "T3": 3}),
    ):
        chosen = select(channels, wanted, reference)
        signals = chosen.apply(samples[chosen.rows])[:, 0]
        assert dict(zip(chosen.names, signals, strict=True)) == expected


def test_a_result_survives_its_file(tmp_path):
    result = estimate_connectivity(SIGNAL[:, :300], rate_hz=100, surrogates=8)
    result.save(tmp_path / "result.npz")
    loaded = Connectivity.load(tmp_path / "result.npz")
    for field in fields(result):
        ours, theirs = (np.asarray(getattr(each, field.name)) for each in (loaded, result))
        for name in ours.dtype.names or [...]:
            np.testing.assert_array_equal(ours[name], theirs[name])
    np.savez(tmp_path / "new.npz", version=2)
    (tmp_path / "cut.npz").write_bytes((tmp_path / "result.npz").read_bytes()[:5000])
    for name, message in (("new.npz", "newer Cotside"), ("cut.npz", "damaged")):
        with pytest.raises(CotsideError, match=message):
            Connectivity.load(tmp_path / name)


def test_a_long_result_is_never_whole_in_memory(tmp_path):
    recording = ArrayRecording(SIGNAL, LABELS, 100)
    options = Options(order=2, step_s=0.01, freqs_hz=np.linspace(0, 50, 1000))
    tracemalloc.start()
    job = ConnectivityJob(recording, options)
    write_pieces(tmp_path / "long.npz", job.pieces(), job.time_count)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < (tmp_path / "long.npz").stat().st_size / 3


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (SIGNAL, {}, "Give rate_hz"),
        (SIGNAL.T, {"rate_hz": 100}, r"must be \[channel, sample\]"),
        (SIGNAL[:1], {"rate_hz": 100}, "needs two channels"),
        (SIGNAL[:, :20], {"rate_hz": 100}, "too short"),
        (SIGNAL, {"rate_hz": 100, "freqs_hz": [10, 60]}, "up to 50 Hz"),
    ],
)
def test_refuses_wrong_input(data, options, message):
    with pytest.raises(CotsideError, match=message):
        estimate_connectivity(data, **options)


def test_every_shared_clip_gives_finite_values(helsinki, shared_data):
    clips = [*helsinki.glob("*.edf"), shared_data / "burst-suppression" / "eeg_burst_eg.edf"]
    assert len(clips) == 42
    for path in clips:
        result = estimate_connectivity(
            open_recording(path), preprocess=True, order=4, step_s=4, stop_s=30, measure="ddtf"
        )
        assert np.isfinite(result.values).all(), path.name
        assert result.usable.mean() > 0.4, path.name


def test_the_settings_and_the_parser_need_no_scipy():
    code = "import sys, cotside_edge.config, cotside_edge.connectivity\n"
    code += "sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
