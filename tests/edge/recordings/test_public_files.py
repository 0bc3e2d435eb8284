"""Other readers' own test files, against what those readers give."""

import json
import warnings

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from cotside_edge.recordings import open_recording
from tests.edge.recordings.files import read

FILES = [
    "edf-formats/EDF.jl/bdf_test.edf",
    "edf-formats/EDF.jl/test_uneven_samp.edf",
    "edf-formats/edfReader/edfAnnonC.edf",
    "edf-formats/edfReader/edfPlusD.edf",
    "edf-formats/edfio/SC4001EC-Hypnogram.edf",
    "edf-formats/edfio/short_psg.edf",
    "edf-formats/edfio/test_subsecond.bdf",
    "edf-formats/mne-python/duplicate_channel_labels.edf",
    "edf-formats/mne-python/test.bdf",
    "edf-formats/mne-python/test_edf_stim_channel.edf",
    "edf-formats/mne-python/test_uneven_samp.edf",
    "edf-formats/pyedflib/test_generator_datarec_generator_2.bdf",
    "edf-formats/pyedflib/test_utf8.edf",
    "burst-suppression/eeg_burst_eg.edf",
    "helsinki/eeg9.edf",
]


@pytest.mark.parametrize("name", FILES)
def test_values_and_annotations_match_edfio(shared_data, cotside, name):
    path = shared_data / name
    with warnings.catch_warnings(action="ignore"):
        theirs = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path.read_bytes())
    info, samples = read(path)
    summary = json.loads(cotside("info", path, "--json").stdout)
    stored = [[] for _ in info.channels]
    for rows, part in open_recording(path).unresampled():
        for row, values in zip(rows, part, strict=True):
            stored[row].append(values)
    for signal, channel, ours, parts in zip(
        theirs.signals, summary["channels"], samples, stored, strict=True
    ):
        expected = signal.data * (1e6 if signal.physical_dimension == "V" else 1)
        if signal.label == "Status":  # Only BioSemi's trigger inputs, without its system bits
            expected = signal.digital & 0xFFFF
        assert_allclose(np.concatenate(parts), expected, atol=1e-6)
        assert channel["label"] == signal.label
        assert channel["rate_hz"] == pytest.approx(signal.sampling_frequency)
        assert ("std_uv" in channel) == signal.physical_dimension.endswith("V")
        assert channel.get("std_uv", expected.std()) == pytest.approx(expected.std())
        if channel["rate_hz"] == info.rate_hz:
            assert_allclose(ours[np.isfinite(ours)], expected, atol=1e-6)
    notes = sorted(
        (round(a["onset_s"], 5), a["duration_s"], a["text"]) for a in summary["annotations"]
    )
    assert notes == sorted((round(a.onset, 5), a.duration or 0, a.text) for a in theirs.annotations)


def test_the_list_has_every_file(shared_data):
    there = {p.relative_to(shared_data).as_posix() for p in shared_data.glob("edf-formats/*/*df")}
    assert there <= set(FILES)


def test_real_gaps_are_shown(shared_data, cotside):
    path = shared_data / "edf-formats/edfReader/edfPlusD.edf"
    summary = json.loads(cotside("info", path, "--json").stdout)
    assert summary["duration_s"] == 20
    gaps = [(gap["onset_s"], gap["duration_s"]) for gap in summary["gaps"]]
    assert gaps == [(1, 1), (3, 1), (10, 2), (13, 2), (16, 3)]
    assert "at 16 s for 3 s" in cotside("info", path).stdout
