import numpy as np
import pytest

from cotside_edge.electrodes import describe_channels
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
