"""Which columns and which files the labels are taken from."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from typer import Typer
from typer.testing import CliRunner

from cotside_edge.errors import CotsideError
from cotside_host.commands.labels import labels
from cotside_host.labels import load_dataset
from tests.host.labels.test_forms import marks, record

FIRST, SECOND, DOUBT = (10, 30, 1), (90, 150, 1), (90, 150, np.nan)


def load(folder, text, name="list.csv", **keywords):
    record(folder / "a.edf")
    (folder / name).write_text(text)
    notes = []
    (found,) = load_dataset(folder, report=notes.append, **keywords)
    return found.marks, "\n".join(notes)


@pytest.mark.parametrize(
    "title", ["annotation_type", "category", "text", "Seizure type", "name", "Befund", "comment"]
)
def test_a_column_of_kinds_is_found_under_any_title(tmp_path, title):
    text = f"onset\tduration\t{title}\n40\t10\tartefact\n60\t11\teye movement\n"
    assert not (load(tmp_path, text, "a_events.tsv")[0] == 1).any()
    found, notes = load(tmp_path, text + "10\t20\tseizure\n", "a_events.tsv")
    assert_array_equal(found, marks(FIRST))
    assert f"{title!r} says what each row is, from 'onset' for 'duration'" in notes


@pytest.mark.parametrize(
    ("titles", "first", "second", "expected"),
    [
        ("trial_type,description", "event,seizure", "event,feeding", [FIRST]),
        ("trial_type,value", "seizure,7", "stimulus,1", [FIRST]),
        ("is_seizure", "TRUE", "FALSE", [FIRST]),
        ("type,seizure", "clonic,yes", "clonic,no", [FIRST]),
        ("Seizure type", "focal clonic", "XYZ", [FIRST, DOUBT]),
        ("label,comment", "sz,left arm", "sz,artefact on review", [FIRST, DOUBT]),
        ("label,certainty", "sz,definite", "sz,possible", [FIRST, DOUBT]),
        ("label,verdict", "sz,ok", "sz,rejected", [FIRST, DOUBT]),
        ("confirmed", "yes", "no", [FIRST, DOUBT]),
        ("artifact", "0", "1", [FIRST, DOUBT]),
        ("notes", "", "not a seizure", [FIRST, DOUBT]),
        (
            "notes,treated",
            "began during a feed,no",
            "the second seizure today,yes",
            [FIRST, SECOND],
        ),
        ("side,cause", "left,suspected HIE", "?,stroke", [FIRST, SECOND]),
    ],
)
def test_every_column_has_its_say(tmp_path, titles, first, second, expected):
    found, _ = load(tmp_path, f"file,start,end,{titles}\na,10,30,{first}\na,90,150,{second}\n")
    assert_array_equal(found, marks(*expected))


def test_a_title_that_says_seizure_does_not_make_an_artefact_one(tmp_path):
    text = "Seizure start,Seizure end,type\n10,30,B\n40,50,artefact\n90,150,\n"
    assert_array_equal(load(tmp_path, text)[0], marks(FIRST, SECOND))


def test_taking_every_row_is_said(tmp_path):
    assert "every row is taken for a seizure" in load(tmp_path, "start,end\n10,30\n")[1]


def test_a_code_is_a_seizure_only_if_something_says_so(tmp_path):
    text = "onset\tduration\tvalue\n40\t10\t1\n10\t20\t2\n"
    with pytest.raises(CotsideError, match=r"they say '1', '2'.*--seizure-word"):
        load(tmp_path, text, "a_events.tsv")
    assert_array_equal(load(tmp_path, text, "a_events.tsv", seizure_words=["2"])[0], marks(FIRST))
    levels = {"value": {"Levels": {"1": "Artefact", "2": "Focal seizure"}}}
    (tmp_path / "a_events.json").write_text(json.dumps(levels))
    assert_array_equal(load(tmp_path, text, "a_events.tsv")[0], marks(FIRST))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Start time,End time,Seizure onset,Seizure offset\n0,200,10,30", [FIRST]),
        ("Start time,End time,Seizure onset,Seizure offset\n0,200,,", []),
        ("Recording start,Recording end,start,end\n0,200,10,30", [FIRST]),
        ("start,end,start 2,end 2\n10,30,90,150", [FIRST, SECOND]),
        ("start,end,start.1,end.1\n10,30,,\n,,90,150", [FIRST, SECOND]),
        ("sz1_onset,sz1_duration,sz2_onset,sz2_duration\n10,20,90,60", [FIRST, SECOND]),
        ("1st seizure start,1st seizure end,2nd seizure start,2nd seizure end\n10,30,,", [FIRST]),
        ("start_s,end_s,start_sample,end_sample\n10,30,40,120", [FIRST]),
        ("Seizure onset,Duration\n10,20", [FIRST]),
        ("start,end,duration\n90,150,1", [SECOND]),
        ("Onset,Duration,Annotation\n+10,,Seizure start\n+30,,Seizure end", [FIRST]),
    ],
)
def test_several_columns_of_times(tmp_path, text, expected):
    assert_array_equal(load(tmp_path, text)[0], marks(*expected))


@pytest.mark.parametrize(
    "text",
    [
        "start,end,onset,offset\n0,200,10,30",
        "start,duration,Seizure onset\n0,200,10",
        "start,end,Seizure duration\n0,200,20",
        "start,end,EEG seizure onset,EEG seizure offset\n0,200,10,30",
        "start,end,start_rater_b,end_rater_b\n10,30,12,40",
        "start 1,end 1,start 2,end 2\n10,30,12,40",
    ],
)
def test_times_that_may_be_either_are_asked_about(tmp_path, text):
    with pytest.raises(CotsideError, match="--label-column start=TITLE"):
        load(tmp_path, text)


def test_the_command_obeys_the_columns_that_it_is_given(tmp_path):
    record(tmp_path / "a.edf")
    text = "Tiedosto;start;end;A, s;B;Mitä\na;0;200;10;30;приступ\na;0;200;40;50;сон\n"
    (tmp_path / "list.csv").write_bytes(text.replace("ä", "a").encode("cp1251"))
    app = Typer()
    app.command()(labels)
    flags = ["--label-column", "start=A, s,end=b,recording=Tiedosto,kind=Mita"]
    result = CliRunner().invoke(app, [str(tmp_path), *flags, "--encoding", "cp1251"])
    assert "a (baby a): labels from list.csv\n  seizures: 10-30 s\n" in result.stdout


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        ("start,end\n10,30", {"kind": "type"}, "no columns titled 'type'"),
        ("start,end\n10,30", {"stop": "end"}, "knows start, end"),
        ("start,end\n10,30", {"start": "start"}, "together with"),
        ("file,start,end,label\na,,,seizure", {}, "the row has no times"),
        ("start,end,label\n10,30,1\n40,50,2", {}, "'2' is a code.*--seizure-word"),
        ("file,start,end\na,10,30,5", {}, "4 cells under 3"),
    ],
)
def test_refusals(tmp_path, text, columns, cause):
    with pytest.raises(CotsideError, match=cause):
        load(tmp_path, text, columns=columns)


TEMPLE = "# version = csv_v1.0.0\n#\nchannel,start_time,stop_time,label,confidence\n"
SIDECARS = {
    "{}.csv_bi": TEMPLE + "TERM,0.0000,10.0000,bckg,1.0000\nTERM,10.0000,30.0000,seiz,1.0000\n",
    "{}.csv": TEMPLE + "C3-P3,10.0000,30.0000,fnsz,1.0000\nFP1-F7,40.0,50.0,eyem_musc,1.0000\n",
    "{}.tse": "version = tse_v1.0.0\n\n0.0000 10.0000 bckg 1.0000\n10.0000 30.0000 gnsz 1.0000\n",
    "{}.TSE_BI": "version = tse_v1.0.0\n\n10.0000 30.0000 seiz 1.0000\n",
    "{}-annotations.txt": "# MNE-Annotations\n# onset, duration, description\n10.0,20.0,seizure\n",
    "{}.edf.csv": "start,end\n10,30\n",
}


@pytest.mark.parametrize("forms", [*([form] for form in SIDECARS), list(SIDECARS)])
def test_labels_beside_each_recording(tmp_path, forms):
    for stem in ("aaaaaaaq_s001_t000", "aaaaaaaq_s002_t001"):
        record(tmp_path / "01_tcp_ar" / f"{stem}.edf")
        for form in forms:
            (tmp_path / "01_tcp_ar" / form.format(stem)).write_text(SIDECARS[form])
    found = load_dataset(tmp_path)
    assert [each.baby for each in found] == ["aaaaaaaq"] * 2
    for each in (*found, *load_dataset(found[0].path)):
        assert_array_equal(each.marks, marks(FIRST))


def test_the_summary_of_chb_mit(tmp_path):
    for number in (1, 2, 3):
        record(tmp_path / f"chb01/chb01_0{number}.edf")
    text = (
        "Data Sampling Rate: 256 Hz\n\nFile Name: chb01_01.edf\nFile Start Time: 11:42:54\n"
        "Number of Seizures in File: 0\n\nFile Name: chb01_02.edf\nNumber of Seizures in File: 2\n"
        "Seizure 1 Start Time: 10 seconds\nSeizure 1 End Time:  30 seconds\n"
        "Seizure 2 Start Time: 90 seconds\nSeizure 2 End Time: 150 seconds\n"
    )
    (tmp_path / "chb01/chb01-summary.txt").write_text(text)
    free, seizing = load_dataset(tmp_path)
    assert (free.baby, seizing.baby, free.marks.any()) == ("chb01", "chb01", False)
    assert_array_equal(seizing.marks, marks(FIRST, SECOND))
    (tmp_path / "chb01/chb01-summary.txt").write_text(text.replace("File: 2", "File: 3"))
    with pytest.raises(CotsideError, match="do not match its number of seizures"):
        load_dataset(tmp_path)


def test_labels_that_are_not_read_do_not_make_a_recording_free_of_seizures(tmp_path):
    record(tmp_path / "a.edf", [(10, 20, "seizure")])
    record(tmp_path / "b.edf")
    (tmp_path / "b.lbl").write_text("version = lbl_v1.0.0")
    notes = []
    found = load_dataset(tmp_path, clock="wall", report=notes.append)
    assert [each.name for each in found] == ["a"]
    assert notes[0].startswith("passed over 'b.lbl': may hold labels")
    assert any("--label-clock changes nothing" in note for note in notes)
    found.write_tables(tmp_path / "out")
    rows = (tmp_path / "out/passed_over.tsv").read_text().splitlines()
    assert [row.split("\t")[0] for row in rows] == ["path", "b.edf", "b.lbl"]


def test_a_table_of_other_events_hides_no_seizure(tmp_path):
    (tmp_path / "a_events.tsv").write_text("onset\tduration\ttrial_type\n5\t1\tphotic\n")
    (found,) = load_dataset(record(tmp_path / "a.edf", [(90, 60, "seizure")]))
    assert_array_equal(found.marks, marks(SECOND))
    assert_array_equal(load(tmp_path, "file,start,end\na,10,30")[0], marks(FIRST))
    with pytest.raises(CotsideError, match="different seizures"):
        load(tmp_path, "start,end\n10,60", "a_seizures.csv")


@pytest.mark.parametrize("row", ["40,60", "00:00:30,00:00:50"])
def test_a_table_and_the_files_own_marks_agree_across_a_cut(tmp_path, row):
    # 50 s were cut out at 20 s, and the recording starts at 23:59:00.
    record(tmp_path / "a.edf", [(20, 50, "boundary"), (40, 20, "seizure")], seconds=150)
    (annotated,) = load_dataset(tmp_path)
    (tmp_path / "a_seizures.csv").write_text(f"start,end\n{row}\n")
    (listed,) = load_dataset(tmp_path, clock="wall")
    for each in (annotated, listed):
        assert_array_equal(each.marks, marks((90, 110, 1)))


@pytest.mark.parametrize(
    ("titles", "first", "second", "expected"),
    [
        ("has_seizure", "1", "0", [FIRST]),
        ("Seizure (Y/N)", "Y", "N", [FIRST]),
        ("seizure_free", "0", "1", [FIRST, DOUBT]),
        ("no seizure", "no", "yes", [FIRST, DOUBT]),
        ("EEG seizure seen", "yes", "no", [FIRST, DOUBT]),
        ("rater A,rater B", "1,1", "1,0", [FIRST, DOUBT]),
        ("probability", "0.97", "0.02", [FIRST, DOUBT]),
        ("sleep stage", "", "QS", [FIRST, DOUBT]),
        ("label,clinical seizure,sleep stage", "sz,yes,AS", "sz,no,QS", [FIRST, SECOND]),
    ],
)
def test_a_column_that_may_deny_a_seizure_is_heard(tmp_path, titles, first, second, expected):
    found, _ = load(tmp_path, f"file,start,end,{titles}\na,10,30,{first}\na,90,150,{second}\n")
    assert_array_equal(found, marks(*expected))


@pytest.mark.parametrize("name", ["artefacts.csv", "ward3_artifact_times.csv", "sleep_stages.csv"])
def test_a_list_that_is_named_for_something_else_is_asked_about(tmp_path, name):
    text = "file,start,end\na,10,30\n"
    with pytest.raises(CotsideError, match="kind=none"):
        load(tmp_path, text, name)
    assert_array_equal(load(tmp_path, text, name, columns={"kind": "none"})[0], marks(FIRST))


def test_a_table_of_eeg_onsets_is_no_recording(tmp_path):
    text = "file,EEG onset,EEG end\na,10,30\n"
    with pytest.raises(CotsideError, match=r"labels\.csv"):
        load(tmp_path, text, "labels.csv")
    columns = {"start": "EEG onset", "end": "EEG end"}
    assert_array_equal(load(tmp_path, text, "labels.csv", columns=columns)[0], marks(FIRST))


def test_a_seizure_that_outlasts_its_recording_is_named(tmp_path):
    assert "ends after its recording" in load(tmp_path, "start,duration\n10,20000\n")[1]
