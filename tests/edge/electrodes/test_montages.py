import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cotside_edge.electrodes import describe_channels
from cotside_edge.electrodes.montage_notes import montage_notes
from cotside_edge.electrodes.montages import build_montage
from cotside_edge.errors import RecordingError

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"


def montage_of(labels, choice="auto"):
    return build_montage(describe_channels(labels.split(), 256), choice)


@pytest.mark.parametrize(
    ("labels", "name", "count"),
    [
        (TEN_TWENTY + " ECG", "double-banana", 18),
        ("F3 F4 C3 C4 Cz T7 T8 O1 O2", "cork-eight", 8),
        ("P4 C3 P3 C4", "two-channel", 2),
        ("C3 C4", "nearest-neighbours", 1),
        ("Fp1 Fp2 F3 F4 C3 C4 Cz T3 T4 O1 O2", "nearest-neighbours", 10),
        ("F3-C3 C4-O2 Fz-Cz", "as-recorded", 3),
        ("C3", "as-recorded", 1),
    ],
)
def test_the_automatic_montage_fits_the_electrodes(labels, name, count):
    montage = montage_of(labels)
    assert (montage.name, len(montage.derivations)) == (name, count)


@pytest.mark.parametrize("count", [3, 8, 25, 64])
def test_numbered_channels_are_all_used(count):
    montage = build_montage(describe_channels([f"EEG {n + 1}" for n in range(count)], 250))
    assert montage.weights.any(axis=0).all()
    assert not montage.weights.sum(axis=1).any()


def test_a_derivation_is_the_first_electrode_less_the_second_in_any_channel_order():
    names = TEN_TWENTY.split()[::-1]
    voltage = dict(zip(names, np.random.default_rng(0).normal(size=19), strict=True))
    montage = montage_of(" ".join(names))
    pairs = [each.split("-") for each in montage.derivations]
    assert montage.derivations == montage_of(TEN_TWENTY).derivations
    np.testing.assert_allclose(
        montage.apply(np.array(list(voltage.values()))), [voltage[a] - voltage[b] for a, b in pairs]
    )


def test_pairs_are_derived_from_a_file_that_is_already_bipolar():
    montage = montage_of("F3-C3 C3-P3 C4-P4", "p3-f3, P4-C4")
    assert montage.derivations == ("P3-F3", "P4-C4")
    np.testing.assert_array_equal(montage.weights, [[-1, -1, 0], [0, 0, -1]])


def test_a_standard_montage_keeps_the_pairs_that_are_there():
    assert montage_of("C3 P3 C4 O1", "Cork eight").derivations == ("C3-O1",)


@pytest.mark.parametrize(
    ("labels", "choice", "cause"),
    [
        ("ECG Resp", "auto", "no channel is EEG"),
        ("C3 P3", ["C3-P3", "C4-P4"], "needs C4-P4"),
        ("Fp1 Fp2", "two-channel", "needs C3-P3, C4-P4"),
        ("C3 P3", "bananna", "neither a montage nor a pair"),
    ],
)
def test_what_cannot_be_formed_is_refused(labels, choice, cause):
    with pytest.raises(RecordingError, match=cause):
        montage_of(labels, choice)


@pytest.mark.parametrize("names", [TEN_TWENTY, "F3 F4 C3 C4 Cz T3 T4 O1 O2"])
@pytest.mark.parametrize("choice", ["auto", "cork-eight", "C3-Cz,Cz-C4"])
def test_a_file_against_cz_gives_the_derivations_of_one_that_records_cz(names, choice):
    samples = np.random.default_rng(0).normal(size=(len(names.split()), 5))
    cz = names.split().index("Cz")
    whole = montage_of(names, choice)
    against = montage_of(" ".join(f"{n}-Cz" for n in names.split() if n != "Cz"), choice)
    assert against.derivations == whole.derivations
    rereferenced = np.delete(samples - samples[cz], cz, axis=0)
    np.testing.assert_allclose(against.apply(rereferenced), whole.apply(samples))


def numbered(letter, count):
    return " ".join(f"{letter}{n}" for n in range(1, count + 1))


@pytest.mark.parametrize(
    ("labels", "derivations"),
    [
        ("C3-P3 C4-P4 Fp1-A1 Fp2-A2", "C3-P3 C4-P4 Fp1-A1 Fp2-A2"),
        ("C3-P3 C4-P4 F3 O1", "C3-P3 C4-P4 F3-O1"),
        ("C3-P3 C4-P4 Cz", "C3-P3 C4-P4 Cz"),
        ("EEG_Left EEG_Right", "Left Right"),
        ("EEG_L EEG_R EEG_Cross", "L R Cross"),
        ("EEG1 EEG2", "1 2"),
        ("EEG EEG", "EEG EEG_(2)"),
        ("EEG1-2 EEG3-4 EEG5-6", "1-2 3-4 5-6"),
        ("EEG_L1 EEG_L2 EEG_L3 EEG_R1 EEG_R2 EEG_R3", "L1-L2 L2-L3 R1-R2 R2-R3"),
        ("Fp1 Fp2 O1 O2", "Fp1-O1 Fp2-O2"),
        ("1 2 3 Cz", "1-2 2-3"),
        ("C3 P3 1 2 3", "C3-P3 1-2 2-3"),
    ],
)
def test_no_pair_is_dropped_and_no_sides_are_subtracted(labels, derivations):
    assert [
        each.replace(" ", "_") for each in montage_of(labels).derivations
    ] == derivations.split()


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        ("C3 C4", "one side is subtracted from the other"),
        ("C3-A1 P3-A1 Cz-A1 C4-A2 P4-A2 Pz-A2", "different references"),
        ("C3 P3 C4 P4 EEG5", "not watched: 5. Such labels give no place"),
        ("C3 P3 C3", "not watched: C3 (2). An earlier"),
        (TEN_TWENTY + " Oz", "not watched: Oz. The double-banana montage"),
        ("C3 P3 X1", "left out: X1"),
        (numbered("C", 8), "C1 to C8 are taken for numbered inputs"),
    ],
)
def test_what_may_hide_a_seizure_is_said(labels, words):
    channels = describe_channels(labels.split(), 256)
    assert words in " ".join(montage_notes(channels, build_montage(channels)))


def test_a_channel_whose_only_partner_is_bad_is_not_watched():
    channels = describe_channels(["C3", "P3", "C4", "P4"], 256)
    (note,) = montage_notes(channels, build_montage(channels), bad=["C3"])
    assert "not watched: P3. Each is paired only with a bad channel" in note


def test_a_plain_cap_needs_no_note():
    channels = describe_channels([*TEN_TWENTY.split(), "ECG"], 256)
    assert montage_notes(channels, build_montage(channels)) == []


def test_a_net_that_is_partly_renamed_is_still_all_watched():
    labels = numbered("E", 64).split()
    for row, name in ((19, "C3"), (49, "C4"), (27, "P3"), (41, "P4")):
        labels[row] = name
    montage = montage_of(" ".join(labels))
    assert montage.derivations[:2] == ("C3-P3", "C4-P4")
    assert montage.weights.any(axis=0).all()


LABELS = [*TEN_TWENTY.split(), "C3-P3", "P3-C3", "C4-A2", "F3-A1", "F3-Cz", "C4-Cz", "T4-Cz", "EOG"]
LABELS += ["EEG Left", "EEG Right", "EEG 1-2", "1", "2", "3", "A1", "A2", "A3"]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.sampled_from(LABELS), max_size=30))
def test_every_eeg_channel_is_watched_or_named(labels):
    channels = describe_channels(["O1", *labels], 256)
    montage = build_montage(channels)
    notes = " ".join(each for each in montage_notes(channels, montage) if "not watched" in each)
    assert montage.weights.any(axis=1).all()
    for channel, is_used in zip(channels, montage.weights.any(axis=0), strict=True):
        assert is_used == (channel.kind == "eeg") or channel.name in notes


def test_a_pair_that_is_recorded_both_ways_is_watched_on_both_channels():
    assert (montage_of("T7-P7 P7-T7").weights == np.eye(2)).all()
