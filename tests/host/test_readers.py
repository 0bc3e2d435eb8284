"""Files written by MNE, pybv and eeglabio, and a Nihon Kohden file built byte by byte."""

import struct
import sys
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from cotside_edge.core.signals import Annotation, Gap
from cotside_edge.recordings import find_recordings
from tests.edge.recordings.files import read

UV = np.random.default_rng(0).normal(0, 100, (3, 1000))
NOTE = Annotation(3, 1, "seizure")


def write(path, notes=(NOTE,)):
    info = mne.create_info(["C3", "T7", "EKG"], 200, ["eeg", "eeg", "ecg"])
    raw = mne.io.RawArray(UV / 1e6, info, verbose="error")
    raw.set_meas_date(datetime(2024, 3, 17, 10, tzinfo=UTC))
    raw.set_annotations(mne.Annotations(*zip(*(vars(n).values() for n in notes), strict=True)))
    if ".fif" in path.name:
        raw.save(path, verbose="error")
    else:
        raw.export(path, verbose="error")
    return path


@pytest.mark.parametrize("name", ["a.vhdr", "a.set", "a_raw.fif", "a_raw.fif.gz"])
def test_samples_names_and_annotations(tmp_path, name):
    path = write(tmp_path / name)
    info, samples = read(path)
    assert [(c.name, c.kind) for c in info.channels] == [
        ("C3", "eeg"),
        ("T3", "eeg"),
        ("ECG", "ecg"),
    ]
    assert_allclose(samples, UV, atol=1e-3)
    (note,) = info.annotations
    assert (note.onset_s, note.duration_s) == (3, 1)
    assert note.text.endswith("seizure")
    assert list(find_recordings(tmp_path).values()) == [path]


def test_any_file_of_a_brainvision_set_opens_it_and_a_pause_is_a_gap(tmp_path):
    markers = write(tmp_path / "a.vhdr").with_suffix(".vmrk")
    with markers.open("a") as file:
        file.write("\nMk3=New Segment,,401,1,0,20240317100012000000\n")
    for ending in (".eeg", ".vmrk"):
        info, samples = read(markers.with_suffix(ending))
        assert info.gaps == (Gap(2, 10),)
        assert info.annotations[0].onset_s == 13
        assert_allclose(samples[:, 2400:], UV[:, 400:], atol=1e-3)


def test_what_eeglab_cut_out_is_a_gap(tmp_path):
    info, samples = read(write(tmp_path / "a.set", [Annotation(1.9975, 1.5, "boundary")]))
    assert info.gaps == (Gap(2, 1.5),)
    assert_allclose(samples[:, 700:], UV[:, 400:], atol=1e-3)


def test_a_skip_in_a_fif_file_is_a_gap(tmp_path):
    info, samples = read(write(tmp_path / "a_raw.fif", [Annotation(2, 1, "BAD_ACQ_SKIP")]))
    assert info.gaps == (Gap(2, 1),)
    assert_allclose(samples[:, 600:], UV[:, 600:], atol=1e-3)


def test_a_join_of_unknown_length_is_reported(tmp_path):
    info, _ = read(write(tmp_path / "a_raw.fif", [Annotation(2, 0, "BAD boundary")]))
    assert info.repairs == ("Two stretches are joined at 2 s; the time between is unknown.",)


def test_nihon_kohden_with_a_pause_between_its_blocks(tmp_path):
    counts = (UV[:2] * 10).astype(int)
    raw = bytearray(0x17FE)
    raw[:16] = raw[0x81:0x91] = b"EEG-1100C V01.00"
    struct.pack_into("<BI", raw, 0x91, 1, 0x400)
    raw[0x400 + 17] = 2
    for number, (start, part) in enumerate(
        (("100000", counts[:, :400]), ("100030", counts[:, 400:]))
    ):
        struct.pack_into("<I", raw, 0x400 + 18 + 20 * number, len(raw))
        header = bytearray(0x27 + 2 * 10)
        header[0], header[0x14:0x1A] = 1, bytes.fromhex("240317" + start)
        struct.pack_into("<HI", header, 0x1A, 200, part.shape[1] // 20)
        header[0x26], header[0x27], header[0x31] = 2, 4, 5  # two channels: C3 and C4
        raw += header + (np.vstack([part, part[:1] * 0]).T + 0x8000).astype("<u2").tobytes()
    (tmp_path / "DA00100A.EEG").write_bytes(raw)
    (tmp_path / "DA00100A.21E").write_text("[ELECTRODE]\n0004=C3\n0005=C4\n")
    info, samples = read(tmp_path / "DA00100A.EEG")
    assert [channel.name for channel in info.channels] == ["C3", "C4"]
    assert info.gaps == (Gap(2, 28),)
    assert_allclose(samples[:, np.isfinite(samples[0])], counts * 3200 / 32768, atol=1e-3)


@pytest.mark.parametrize("name", ["a.vhdr", "a.set", "a.fif", "a.eeg", "a.fdt"])
def test_a_damaged_file_gets_one_message(tmp_path, cotside, name):
    (tmp_path / name).write_bytes(b"\x07damaged" * 40)
    result = cotside("info", tmp_path / name)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert f"{name} cannot be read" in result.stderr


def test_without_mne_the_message_names_the_extra(tmp_path, cotside, monkeypatch):
    monkeypatch.delitem(sys.modules, "cotside_host.readers", raising=False)
    monkeypatch.setitem(sys.modules, "mne", None)
    (tmp_path / "a.vhdr").touch()
    assert "BrainVision, which needs the host extra" in cotside("info", tmp_path / "a.vhdr").stderr
