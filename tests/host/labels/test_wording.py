"""What a label's words mean."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from cotside_edge.errors import CotsideError
from cotside_host.labels import load_dataset
from cotside_host.labels.wording import Vocabulary
from tests.host.labels.test_forms import marks, record

SEIZURES = [
    *("Seizure", "SZ", "sz1", "Seizure #2", "Seizure no. 3", "2nd seizure", "SeizureEvent", "fnsz"),
    *("Seizure over left central", "Seizure, stopped by phenobarbital", "Non-convulsive seizure"),
    *("Electrographic seizure without clinical correlate", "Seizure (no clinical signs)"),
    *("nonconvulsive status epilepticus", "Subclinical sz C3-P3", "Left temporal seizure 45 s"),
    *("Seizure with movement artefact", "Seizure not responding to midazolam", "Ictal activity"),
    *("sz_foc_ia_m_automatism", "sz_gen_nm", "Tonic-clonic-motor-onset-seizure", "Absence seizure"),
    *("Seizure, then post-ictal suppression", "Seizure after phenobarbitone", "Seizure (0:30)"),
    *("Seizure during feeding", "Krampfanfall links", "Crise épileptique", "Приступ", "Sz: left"),
    *("Focal non-motor seizure", "Seizure onset C4", "EEG-only seizure", "Seizure 10.0"),
]
NO_SEIZURES = [
    *("Anti-seizure medication given", "antiseizure drug", "Seizure medication", "post-ictal"),
    *("seizure-like artefact (patting)", "Seizure ruled out", "ruled out seizure", "Seizure: no"),
    *("No seizure", "not a seizure", "No further electrographic seizures", "NonSeizure", "nesz"),
    *("No evidence of seizure activity", "Absence of seizures", "seizure-free for 2 h", "bckg"),
    *("Artefact mimicking seizure", "Patting artefact, not seizure", "Seizure? No", "0 seizures"),
    *("Seizure - false alarm", "false positive seizure", "Seizure not seen", "seizure=0"),
    *("Seizure rejected by reviewer", "Non-epileptic seizure", "pseudoseizure", "Seizure-PNES"),
    *("Phenobarbital given for seizures", "History of seizures", "Interictal spikes", "preictal"),
    *("Seizure prophylaxis", "negative for seizures", "kein Anfall", "pas de crise", "anfallsfrei"),
    *("Seizure burden 5 min/h", "before seizure", "anticonvulsant", "size check", "Non-ictal"),
    *("Seizure excluded", "Jitteriness, no seizure", "Seizures: none", "focal slowing"),
    *("Seizure-free interval", "Seizure = N"),
]
UNKNOWN = [
    *(
        "seizure (-)",
        "sz -ve",
        "!seizure",
        "seizure 0",
        "Sezure",
        "seisure",
        "clonic jerks",
        "発作",
    ),
    *("seizure?", "?sz", "Possible seizure", "r/o seizure", "Seizure not ruled out"),
    *("Seizure cannot be excluded", "Seizure vs artefact", "Seizure or artefact", "Seizure button"),
    *("seizure-like movements", "Seizure (artefact)", "seizure artifact", "Seizure unlikely"),
    *("Clinical seizure without EEG correlate", "Seizure - actually ECG", "Seizure alarm"),
    *("@SeizureDetected(P=0.93)", "Mother reports seizure", "Pulmonary hypertensive crisis"),
    *("Seizure, marked in error", "concerning for seizure", "BRD", "focal clonic", "not sure, sz"),
    *("Verdacht auf Anfall", "Seizure, not on EEG", "no change in seizure", "Seizure (auto)"),
    *("Seizures at home yesterday", "Ictal-interictal continuum"),
]


def test_texts_mean_what_a_clinician_means():
    vocabulary = Vocabulary()
    found = {text: vocabulary.meaning(text).mark for text in SEIZURES + NO_SEIZURES + UNKNOWN}
    assert [text for text in SEIZURES if found[text] != 1] == []
    assert [text for text in NO_SEIZURES if found[text] not in (None, 0)] == []
    assert [text for text in UNKNOWN if found[text] == found[text]] == []


@settings(max_examples=300, derandomize=True)
@given(
    st.sampled_from(SEIZURES[:21]),
    st.sampled_from(["no {}", "not a {}", "{}?", "{} (artefact)", "possible {}", "{}, ruled out"]),
    st.sampled_from([str.upper, str.lower, str]),
)
def test_a_seizure_that_is_denied_or_doubted_is_none(text, form, case):
    assert Vocabulary().meaning(case(form.format(text))).mark != 1


def test_the_annotations_of_a_folder_and_what_the_user_is_told(tmp_path):
    texts = ["Seizure over left central", "Seizure ruled out", "Seizure button"]
    for number, text in enumerate(texts):
        record(tmp_path / f"{number}.edf", [(10, 15, text)])
    notes = []
    found = load_dataset(tmp_path, report=notes.append)
    for each, mark in zip(found, (1, 0, np.nan), strict=True):
        assert_array_equal(each.marks, marks((10, 25, mark)))
    assert notes[:2] == [
        f"taken for seizures: {texts[0]!r}.",
        f"not taken for seizures: {texts[1]!r}.",
    ]
    assert f"{texts[2]!r}. Say what each means with --seizure-word" in notes[2]
    assert "seizures: none; unknown: 10-25 s\n  1 x 'Seizure button'" in found.describe()
    found.write_tables(tmp_path / "out")
    rows = (tmp_path / "out/labels_understood.tsv").read_text().splitlines()
    assert rows[2].split("\t") == ["1", "1.edf", texts[1], "no seizure", "1", "1"]


@pytest.mark.parametrize(("keyword", "mark"), [("seizure_words", 1), ("not_seizure_words", 0)])
def test_the_user_settles_an_unclear_text(tmp_path, keyword, mark):
    record(tmp_path / "a.edf", [(10, 15, "Seizure button"), (50, 20, "sz")])
    notes = []
    (found,) = load_dataset(tmp_path, **{keyword: ["seizure BUTTON", "typo"]}, report=notes.append)
    assert_array_equal(found.marks, marks((10, 25, mark), (50, 70, 1)))
    assert "no label says 'typo'" in notes[-1]


def test_a_word_cannot_be_both():
    with pytest.raises(CotsideError, match="both"):
        Vocabulary(["event"], ["Event"])


@pytest.mark.parametrize(
    ("notes", "expected"),
    [
        ([(10, 0, "Start of seizure"), (30, 0, "End of seizure")], [(10, 30, 1)]),
        ([(10, 0, "Sz on"), (30, 0, "Sz off")], [(10, 30, 1)]),
        ([(10, 0, "Seizure"), (30, 0, "Seizure over")], [(10, 30, 1)]),
        ([(10, 2, "Seizure: onset"), (30, 2, "Seizure: end")], [(10, 30, 1)]),
        ([(10, 0, "sz start"), (20, 0, "sz spreads right"), (30, 0, "sz end")], [(10, 30, 1)]),
        ([(10, 0, "sz start"), (30, 0, "sz end?")], [(10, 30, np.nan)]),
        ([(10, 20, "sz"), (60, 0, "sz end")], [(10, 30, 1), (30, 60, np.nan)]),
        ([(10, 20, "Seizure stopped by midazolam")], [(10, 30, np.nan)]),
    ],
)
def test_starts_and_ends_are_paired(tmp_path, notes, expected):
    (found,) = load_dataset(record(tmp_path / "a.edf", notes))
    assert_array_equal(found.marks, marks(*expected))
