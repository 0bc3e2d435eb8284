import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cotside_edge.errors import CotsideError
from cotside_edge.results.events import read_events
from cotside_edge.results.review import (
    EventVerdict,
    Note,
    add_note,
    load_review,
    read_review,
    set_verdict,
)


def judge(folder, onset_s, verdict):
    set_verdict(folder, EventVerdict(onset_s=onset_s, duration_s=30, verdict=verdict))


def test_the_last_verdict_stands_and_the_earlier_ones_stay_on_file(tmp_path):
    for onset_s, verdict in [
        (9, "confirmed"),
        (5, "confirmed"),
        (9, "rejected"),
        (5, "unreviewed"),
    ]:
        judge(tmp_path, onset_s, verdict)
    review = read_review(tmp_path)
    assert review.verdicts == (EventVerdict(onset_s=9, duration_s=30, verdict="rejected"),)
    assert (review.verdict_on(9.0), review.verdict_on(5)) == ("rejected", "unreviewed")
    path = tmp_path / "review.jsonl"
    assert (len(path.read_text().splitlines()), path.stat().st_mode & 0o777) == (4, 0o600)


@given(text=st.text(min_size=1, max_size=60).filter(str.strip), lost=st.integers(2, 100))
def test_any_note_survives_beside_a_line_that_a_power_cut_tore(text, lost):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        add_note(folder, Note(time_s=1, text=text))
        add_note(folder, Note(time_s=2, text="{torn}"))
        path = folder / "review.jsonl"
        path.write_bytes(path.read_bytes()[:-lost])
        add_note(folder, Note(time_s=3, text=text))
        assert [(n.time_s, n.text) for n in read_review(folder).notes] == [(1, text), (3, text)]


def test_a_file_saved_again_on_windows_reads_the_same(tmp_path):
    judge(tmp_path, 9, "confirmed")
    path = tmp_path / "review.jsonl"
    path.write_text(path.read_text() + "\n", "utf-8-sig", newline="\r\n")
    add_note(tmp_path, Note(time_s=3, text="µ"))
    review = read_review(tmp_path)
    assert (review.verdict_on(9), review.notes[0].text) == ("confirmed", "µ")
    path.write_text(path.read_text(), "utf-16")
    assert read_review(tmp_path) == review


@pytest.mark.parametrize(
    ("old", "new"),
    [("confirmed", "yes"), (": 9", ": -9"), (": 9", ": 9,5"), ("kind", "\0\0\0\0"), ("{", "[")],
)
def test_a_wrong_line_is_passed_over_and_its_loss_is_stated(tmp_path, old, new):
    judge(tmp_path, 9, "confirmed")
    path = tmp_path / "review.jsonl"
    path.write_text(path.read_text().replace(old, new))
    judge(tmp_path, 20, "rejected")
    stored = load_review(tmp_path)
    assert [each.onset_s for each in stored.review.verdicts] == [20]
    assert "1 unreadable line, so notes or verdicts may be missing" in stored.doubt.text


def test_a_newer_line_is_refused(tmp_path):
    (tmp_path / "review.jsonl").write_text('{"version": 2}\n')
    with pytest.raises(CotsideError, match="newer Cotside"):
        read_review(tmp_path)


def test_a_verdict_that_comes_back_from_the_log_does_not_override_a_later_one(tmp_path):
    (tmp_path / "clock.jsonl").touch()
    for verdict in ("confirmed", "rejected", "confirmed", "rejected"):
        judge(tmp_path, 9, verdict)
    lines = (tmp_path / "review.jsonl").read_text().splitlines(keepends=True)
    for kept in ([0, 1, 3], [3], [0, 2], []):
        (tmp_path / "review.jsonl").write_text("".join(lines[at] for at in kept))
        assert read_review(tmp_path).verdict_on(9) == "rejected"


def test_events_are_read_back_without_background_or_unknown_cells(tmp_path):
    path = tmp_path / "events.tsv"
    path.write_text("onset\tduration\teventType\tside\n9\t4.5\tsz\tn/a\n0\t9\tbckg\tn/a\n")
    (event,) = read_events(tmp_path)
    assert (event.onset_s, event.duration_s, event.columns.get("side")) == (9, 4.5, None)
    path.write_text(path.read_text().replace("4.5", "4,5"))
    with pytest.raises(CotsideError, match=r"events\.tsv is not .* line 2, duration is .4,5"):
        read_events(tmp_path)
