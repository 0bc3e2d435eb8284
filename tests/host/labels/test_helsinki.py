import shutil

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cotside_edge.errors import CotsideError
from cotside_host.labels import SeizureSpan, load_dataset
from cotside_host.labels.helsinki import read_helsinki_marks


def test_the_clips_have_the_published_totals(helsinki):
    records = load_dataset(helsinki)
    votes = np.concatenate([record.marks.sum(axis=0) for record in records])
    assert (len(records), (votes == 3).sum(), (votes == 0).sum()) == (41, 474, 502)
    assert [(r.baby, r.path.name) for r in records[3:5]] == [("9", "eeg9.edf"), ("10", "eeg10.edf")]
    assert records[2].spans == (SeizureSpan(0, 15, ("P4-O2", "F8-T4", "Cz-Pz")),)
    assert sum(bool(record.spans) for record in records) == 16


def test_the_two_published_forms_agree(shared_data, tmp_path):
    full = shared_data / "helsinki-full-labels"
    from_table = read_helsinki_marks([full / "annotations_2017_B.csv"])
    shutil.copy(full / "annotations_2017.mat", tmp_path)
    for baby in range(1, 80):
        (tmp_path / f"eeg{baby}.edf").touch()
    records = load_dataset(tmp_path)
    assert len(records) == len(from_table) == 79
    for record in records:
        assert record.experts == ("A", "B", "C")
        assert_array_equal(record.marks[1], from_table[record.baby]["B"])


def _folder(folder, **tables):
    for baby in (2, 10):
        (folder / f"EEG{baby}.EDF").touch()
    for expert, text in tables.items():
        (folder / f"annotations_2017_{expert}.csv").write_text(text)
    return folder


def test_time_that_an_expert_left_out_is_unknown(tmp_path):
    two, ten = load_dataset(_folder(tmp_path, A="10,2\n1,0\n0,1\n,1\n", B="2,10\n0,n/a\n1,1\n"))
    assert_array_equal(two.marks, [[0, 1, 1], [0, 1, np.nan]])
    assert_array_equal(ten.marks, [[1, 0], [np.nan, 1]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2,10\n0,2\n", "line 2, column '10': '2' is not a mark"),
        ("0,1\n0,1\n", "first row must give each column a baby's number"),
        ("2,10\n", "no marks"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(CotsideError, match=cause):
        load_dataset(_folder(tmp_path, A=text))


def test_a_column_of_marks_without_its_baby_is_refused(tmp_path):
    with pytest.raises(CotsideError, match="baby's number"):
        load_dataset(_folder(tmp_path, A="2,#REF!\n0,1\n1,1\n0,0\n"))


def test_seizure_channels_as_a_spreadsheet_saves_them(tmp_path):
    path = _folder(tmp_path, A="2,10\n0,1\n") / "seizure_channels.tsv"
    path.write_text("Channels;BABY;Duration;Onset\nc3-p3, T7-P7;eeg02;1,5;0\n", "utf-16")
    assert load_dataset(tmp_path)[0].spans == (SeizureSpan(0, 1.5, ("C3-P3", "T3-T5")),)
    path.write_text("baby,onset,duration,channels\n2,0,1,C3-Q3;Z9\n")
    with pytest.raises(CotsideError, match="line 2, column 'channels'"):
        load_dataset(tmp_path)


@pytest.mark.parametrize("title", ["Expert 2", "Annotations 2017", "Annotations,2017"])
def test_a_title_with_a_number_is_no_row_of_babies(tmp_path, title):
    two, ten = load_dataset(_folder(tmp_path, A=f"{title}\n2,10\n1,0\n1,1\n"))
    assert_array_equal([two.marks, ten.marks], [[[1, 1]], [[0, 1]]])


def test_no_later_row_of_marks_is_taken_for_a_missing_header(tmp_path):
    with pytest.raises(CotsideError, match="first row must give"):
        load_dataset(_folder(tmp_path, A="0,0\n0,0\n1,\n1,\n0,\n"))
