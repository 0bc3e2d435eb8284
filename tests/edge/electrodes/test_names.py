import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cotside_edge.electrodes import TEN_TWENTY, describe_channels, electrode_direction, side_of


def names(labels):
    return [channel.name for channel in describe_channels(labels, 256)]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("Fp1", ["EEG Fp1-REF", "fp1-le", "FP1", "EEGFp1_Ref", "Fp1:G2", "Fp1-A1", "POL Fp1"]),
        ("Fp1", ["Fp1 (uV)", "EEG Fp1 - Avg", "Fp1Ref", "Ch1 Fp1", "Fp1.", " Fp1-M2 "]),
        ("FC5", ["Fc5."]),
        ("T3", ["T7", "t3", "T7.."]),
        ("T6", ["EEG P8-Ref"]),
        ("F7-T3", ["F7-T7", "EEG F7 – T3", "F7_T3", "F7T3", "f7/t3", "Left (F7-T3)"]),
        ("7", ["EEG 7", "EEG 007", "ch7", "EEG Channel-7", "7", "EXG Channel 7", "EEG 7-REF"]),
        ("Left", ["EEG Left"]),
    ],
)
def test_eeg_labels(name, labels):
    for label in labels:
        (channel,) = describe_channels([label], 256)
        assert (channel.label, channel.name, channel.kind) == (label, name, "eeg")


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("ecg", ["ECG EKG-REF", "EEG EKG1-REF", "ecg", "POL ECG2"]),
        ("respiration", ["Resp Effort-REF", "EEG Effort-Ref", "Thorax", "Abdomen"]),
        ("trigger", ["Status", "STI 014", "DIG DTRIG", "Event marker", "Photic-REF"]),
        ("other", ["EOG Fp1-A1", "EEG LOC-REF", "SpO2", "SaO2", "EMG1", "aEEG C3-P3", "sine", ""]),
    ],
)
def test_other_signals_are_told_from_eeg(kind, labels):
    assert {channel.kind for channel in describe_channels(labels, 256)} == {kind}


def test_a_shared_second_electrode_is_the_reference():
    assert names([f"{name}-CPz" for name in TEN_TWENTY]) == list(TEN_TWENTY)


def test_a_bipolar_file_keeps_its_pairs():
    pairs = ["F4-C4", "T4-C4", "Cz-C4", "F3-C3", "T3-C3", "Cz-C3", "C4-O2", "C3-O1"]
    assert names(pairs) == pairs


def test_banks_of_a_dense_cap_are_not_taken_for_10_20_names():
    labels = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    channels = describe_channels(labels, 256)
    assert all(c.kind == "eeg" and electrode_direction(c.name) is None for c in channels)


@given(st.lists(st.text(max_size=16) | st.sampled_from(["C3", "c3-ref", "C3 (2)", "-", "()"])))
def test_any_labels_get_unique_names(labels):
    assert len(set(names(labels))) == len(labels)


def test_positions_match_the_spherical_montage_of_mne():
    theirs = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    assert len(theirs) > 300
    for name, position in theirs.items():
        direction = position / np.linalg.norm(position)
        assert electrode_direction(name) == pytest.approx(direction, abs=1e-3), name


def test_sides():
    sides = [side_of(name) for name in ("T3", "Fp2", "Cz", "Cz-C3", "C3-C4", "7")]
    assert sides == ["left", "right", "midline", "left", "midline", None]


@pytest.mark.parametrize(
    "labels",
    [
        [f"C{n}" for n in range(1, 5)],
        [f"P{n}" for n in range(1, 9)],
        [f"EEG {bank}{n}-Ref" for bank in "ABC" for n in range(1, 33)],
        [f"1-{bank}{n}" for bank in "ABCDEF" for n in range(1, 33)],
        [f"{bank}{n}" for bank in "TF" for n in range(1, 9)],
        ["A1", "A5", "A19", "A23", "B7", "C3", "C21", "D4"],
        [f"C{n}-C{n + 1}" for n in range(1, 9)],
    ],
)
def test_numbered_inputs_that_look_like_electrodes_get_no_place(labels):
    channels = describe_channels(labels, 256)
    assert all(c.kind == "eeg" and side_of(c.name) is None for c in channels)


@pytest.mark.parametrize(
    "labels",
    [
        "F3 F4 C3 C4",
        "C1 C2 C3 C4 C5 C6 Cz",
        "C3 C4 P3 P4 C19 C30",
        "C3 C4 Cz A1 A2 A3 A4 A5 A6",
        "C3 C4 O1 O2 T1 T2 T3 T4 T5 T6 X1 X2 X3 D1 D2 D3 D4",
    ],
)
def test_electrodes_keep_their_place_beside_numbered_inputs(labels):
    assert {"C3", "C4"} <= set(names(labels.split()))


def test_a_label_that_the_user_gave_has_its_place_in_a_bank():
    labels = [*(f"{bank}{n}" for bank in "ABC" for n in range(1, 9)), "C3"]
    channels = describe_channels(labels, 256, exact={len(labels) - 1})
    assert [c.name for c in channels if "C3" in c.name] == ["bank C3", "C3"]


def test_a_primed_name_is_another_electrode():
    assert names(["C3", "C3'", "'C4'"]) == ["C3", "C3'", "C4"]
