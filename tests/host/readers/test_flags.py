"""A reading flag that has no effect is named, whichever command was given it."""

import numpy as np
import pytest

from cotside_edge.commands.cli import main
from cotside_edge.connectivity.offline.stream import Stream
from cotside_edge.connectivity.selection import Selection
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.telling import telling_repairs
from tests.edge.recordings.files import noise_signals, stamps, write_edf

IDLE = "--rate was not applied, as it is for text exports; this file's own 100 Hz is used."


@pytest.fixture
def path(tmp_path):
    (tmp_path / "in").mkdir()
    lists = stamps(range(32))
    lists[1] += b"+1\x152\x14seizure\x14\0"
    lists[16] += b"+16\x14BAD boundary\x14\0"
    return write_edf(tmp_path / "in/a.edf", noise_signals(records=32), lists=lists)


def run(capsys, *words):
    with pytest.raises(SystemExit):
        main(list(map(str, words)))
    return capsys.readouterr().err


@pytest.mark.parametrize("command", ["analyze", "connectivity", "localize", "spatial", "labels"])
def test_it_is_said_once(path, tmp_path, capsys, command):
    said = run(capsys, command, path, "--out", tmp_path / "out", "--rate", 500)
    assert said.count(IDLE) == said.count("joined at 16 s") == 1


def test_it_is_said_of_a_cohort(path, tmp_path, capsys):
    flags = "--out", tmp_path / "out", "--rate", 500, "--workers", 1
    assert f"cotside: {IDLE}\n" in run(capsys, "analyze", path.parent, *flags)


def test_labels_say_why_a_recording_is_refused(path, capsys):
    path.with_name("list.csv").write_text("file,start,end\na,1,3\n")
    assert "--stream does not apply" in run(capsys, "labels", path.parent, "--stream", 2)


def test_it_is_not_lost_among_many_repairs(tmp_path, capsys):
    paths = [write_edf(tmp_path / f"{n}.edf", noise_signals(), records=-1) for n in range(20)]
    open_recording(paths[0])
    assert not capsys.readouterr().err
    with telling_repairs():
        for number, each in enumerate(paths):
            open_recording(each, rate_hz=500 if number > 10 else None)
    lines = capsys.readouterr().err.splitlines()
    assert (len(lines), lines[-1]) == (7, f"cotside: {paths[11]}: {IDLE}")


def test_unfiltered_connectivity_does_not_run_across_a_join(path):
    selection = Selection(("C3", "C4"), [0, 1], np.eye(2), np.zeros(2, bool))
    samples = np.hstack(list(Stream(open_recording(path), selection, None).read(0, 3200)))
    assert np.flatnonzero(np.isnan(samples[0])).tolist() == [1600]
