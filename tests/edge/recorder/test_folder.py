import json
from contextlib import closing
from dataclasses import replace
from datetime import datetime

import pytest

from cotside_edge.errors import CotsideError
from cotside_edge.recorder import Recorder, RunFolder, bdf
from cotside_edge.recordings import open_recording
from tests.edge.recorder.helper import block, board_layout, random_counts, seconds_of

LAYOUT = board_layout()


def run_once(path, layout=LAYOUT):
    with closing(RunFolder(path, layout)) as folder, closing(Recorder(folder, layout)) as recorder:
        for second in seconds_of([block(random_counts(3))], layout, folder.first_second):
            recorder.submit(second)
    return folder


def set_clocks_back(path, *, wall_s, steady_s=0.0, rebooted=False):
    clock = json.loads((path / "clock.json").read_text())
    clock["last"]["wall_s"] -= wall_s
    clock["last"]["steady_s"] -= steady_s
    clock["last"]["boot_id"] += "other" * rebooted
    (path / "clock.json").write_text(json.dumps(clock))


def test_a_restart_carries_on_after_a_gap_and_overwrites_nothing(tmp_path):
    first = run_once(tmp_path)
    before = first.segment_path(0).read_bytes()
    second = run_once(tmp_path)
    assert first.segment_path(0).read_bytes() == before
    assert second.start == first.start
    (gap,) = open_recording(tmp_path).info.gaps
    assert (gap.onset_s, gap.onset_s + gap.duration_s) == (3, second.first_second)


@pytest.mark.parametrize(
    ("clocks", "pause_s", "known"),
    [
        ({"wall_s": -9e4, "steady_s": 600}, 600, True),
        ({"wall_s": 600, "rebooted": True}, 600, True),
        ({"wall_s": -3600, "rebooted": True}, 60, False),
        ({"wall_s": 50 * 365 * 86400, "rebooted": True}, 60, False),
    ],
)
def test_the_pause_is_measured_by_the_best_clock_there_is(tmp_path, clocks, pause_s, known):
    run_once(tmp_path)
    set_clocks_back(tmp_path, **clocks)
    folder = run_once(tmp_path)
    assert folder.first_second == pytest.approx(pause_s, abs=50)
    assert folder.pause_is_known == known


def test_a_damaged_clock_file_does_not_stop_the_recording(tmp_path):
    run_once(tmp_path)
    (tmp_path / "clock.json").write_text("[")
    second = run_once(tmp_path)
    assert second.pause_is_known
    for name in ("clock.json", "clock.jsonl"):
        (tmp_path / name).write_text("[")
    third = run_once(tmp_path)
    assert (third.first_second, third.pause_is_known) == (pytest.approx(15, abs=15), True)
    for name in ("clock.json", "clock.jsonl"):
        (tmp_path / name).write_text("[")
    for path in tmp_path.glob("*.bdf"):
        with path.open("r+b") as file:
            file.write(bdf.header(LAYOUT, datetime.min, 1)[:184])  # A clock that was never set.
    fourth = run_once(tmp_path)
    assert (fourth.first_second, fourth.pause_is_known) == (third.first_second + 63, False)


@pytest.mark.parametrize(
    "other", [board_layout(["C3", "C4", "O1", "O2"]), replace(LAYOUT, simulated=True)]
)
def test_other_signals_cannot_carry_a_recording_on(tmp_path, other):
    run_once(tmp_path)
    with pytest.raises(CotsideError, match="new folder"):
        RunFolder(tmp_path, other)


def test_two_runs_cannot_share_a_folder(tmp_path):
    with closing(RunFolder(tmp_path, LAYOUT)), pytest.raises(CotsideError, match="another cotside"):
        RunFolder(tmp_path, LAYOUT)


@pytest.mark.parametrize("name", ["theirs.bdf", "seizure_probability.tsv"])
def test_the_files_of_another_recording_are_left_alone(tmp_path, name):
    (tmp_path / name).write_text("precious")
    with pytest.raises(CotsideError, match=name):
        RunFolder(tmp_path, LAYOUT)
    assert [each.name for each in tmp_path.iterdir()] == [name]
