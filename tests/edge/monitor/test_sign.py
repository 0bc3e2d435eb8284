"""A recording that the first release stored upside down is carried on, and says so."""

import shutil

import pytest

from cotside_edge.commands.run_process import run_monitor
from cotside_edge.config import load_config
from cotside_edge.core.logs import append_to_log, log_lines
from cotside_edge.page import answers
from cotside_edge.recorder.sign import SIGN_ENTRY, SIGN_MARK, ends_in_first_release, sign_changes_s
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.segment_check import VOUCHED
from cotside_edge.study.opening import open_study
from cotside_hil.rig import EmulatedCyton
from cotside_host.report import document, trend_plots
from tests.edge.monitor.helper import write_config
from tests.edge.recorder.test_folder import run_once

ELECTRODES = ["Fp1", "Fp2", "C3", "C4", "T3", "T4", "O1", "O2"]


def as_released(segment):
    mark = VOUCHED.encode()
    segment.write_bytes(segment.read_bytes().replace(mark, b" " * len(mark), 1))


@pytest.fixture(scope="module")
def carried_on(tmp_path_factory):
    """Three runs of an emulated Cyton, of which the first passes for the release's."""
    home = tmp_path_factory.mktemp("sign")
    config, folder = load_config(write_config(home, ELECTRODES, "")), home / "run"
    for run in range(3):
        with EmulatedCyton() as board:
            run_monitor(board.source, folder, config, duration_s=1, no_page=True)
        if run == 0:
            as_released(first := folder / "eeg-00000000.bdf")
            stored = first.read_bytes()
    assert first.read_bytes() == stored
    return folder


@pytest.mark.parametrize("has_log", [True, False])
def test_the_change_is_stated_once_where_it_happens(carried_on, has_log, tmp_path, monkeypatch):
    folder = shutil.copytree(carried_on, tmp_path / "run")
    _, second_s, _ = (int(each.stem[-8:]) for each in sorted(folder.glob("*.bdf")))
    marks = open_recording(folder).info.annotations
    assert [each.onset_s for each in marks if each.text == SIGN_MARK] == [second_s]
    assert [each["time_s"] for each in log_lines(folder).of_type(SIGN_ENTRY)] == [second_s]
    if not has_log:
        (folder / "log.jsonl").unlink()
    problems = answers.events(open_study(folder, folder, {}))["problems"]
    (said,) = (each for each in problems if each["file"] == "sign")
    assert (f"(second {second_s})" in said["text"], said["hides_seizures"]) == (True, False)
    for name in ("overview", "burden"):
        monkeypatch.setattr(trend_plots, name, lambda *_: None)
    assert "The EEG changes its sign at" in document.make_report(folder).html


def test_the_release_is_known_by_its_newest_header_or_else_by_its_log(tmp_path):
    assert not ends_in_first_release(tmp_path, 0)
    folder = run_once(tmp_path)
    assert not ends_in_first_release(tmp_path, 9000)
    as_released(folder.segment_path(0))
    folder.segment_path(3600).touch()  # As a power cut leaves one.
    assert ends_in_first_release(tmp_path, 9000)
    folder.segment_path(0).write_bytes(b"")
    append_to_log(tmp_path, "start", 0)
    assert ends_in_first_release(tmp_path, 9000)
    append_to_log(tmp_path, "signals", 0)
    assert not ends_in_first_release(tmp_path, 9000)


def test_a_run_that_stored_nothing_makes_no_second_change(tmp_path):
    for time_s in (100, 200, 900):
        append_to_log(tmp_path, SIGN_ENTRY, time_s)
    for first_s in (0, 200, 500, 900):
        (tmp_path / f"eeg-{first_s:08}.bdf").touch()
    assert sign_changes_s(tmp_path) == [200, 900]
