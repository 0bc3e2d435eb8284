import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pytest

from cotside_bridge import Block
from cotside_edge.recordings import open_recording
from cotside_hil.arm import table_difference
from cotside_hil.rig import Bench, EmulatedCyton, EmulatedPi
from cotside_hil.scenarios import emulated_scenarios
from cotside_hil.scenarios.checks import ScenarioFailure, known_counts, shifts
from cotside_hil.scenarios.physical import expect_in_step
from cotside_hil.scenarios.recording import clip_is_recorded

# These mostly wait for the wall clock, so they run side by side. Some name several.
WAITING = (
    *(f"{link}/clock-drift" for link in ("pico", "spi", "cyton")),
    *(f"pico/{name}" for name in ("continuity", "stall", "hang", "gain", "recorded-test-signal")),
    "spi/hang",
    "lsl/",
)
BUSY = [each for each in emulated_scenarios() if not each.name.startswith(WAITING)]


@pytest.mark.parametrize("scenario", BUSY, ids=lambda each: each.name)
def test_scenario(scenario, monkeypatch):
    # The real clip below has the full length.
    monkeypatch.setattr("cotside_hil.scenarios.recording._CLIP_S", 10)
    assert scenario.run()


def test_the_scenarios_that_wait(tmp_path):
    def run(name):
        command = [sys.executable, "-m", "cotside_edge", "hil", "--only", name, "--out", name]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return len(ElementTree.parse(tmp_path / name / "junit.xml").findall(".//system-out"))

    with ThreadPoolExecutor(len(WAITING)) as pool:
        assert sum(pool.map(run, WAITING)) + len(BUSY) == len(emulated_scenarios())


def test_a_real_clip_goes_through_the_firmware_count_for_count(helsinki):
    assert "all 157500 counts" in clip_is_recorded(open_recording(helsinki / "eeg9.edf"))


def test_the_rig_notices_a_wrong_value_and_a_wrong_gap():
    counts = known_counts(8)
    blocks = [Block(0, counts[:, :5], None), Block(9, counts[:, 10:15].copy(), None)]
    assert shifts(blocks, counts) == [0, 1]
    blocks[1].counts[3, 2] ^= 1
    with pytest.raises(ScenarioFailure, match="never converted"):
        shifts(blocks, counts)


def test_the_test_signal_gives_away_an_unrecorded_loss():
    wave = np.where(np.arange(1000) // 128 % 2, 1.0, -1.0)[None]
    kept = np.delete(np.arange(1000), range(400, 405))
    assert expect_in_step(kept, wave[:, kept], 250) == 7
    with pytest.raises(ScenarioFailure, match="not 128 apart"):
        expect_in_step(np.arange(995), wave[:, kept], 250)


def test_the_test_signal_gives_away_a_chip_on_a_clock_of_its_own():
    numbers = np.arange(3000)
    first, shifted, slipping = (
        np.where(at // 128 % 2, 1.0, -1.0) for at in (numbers, numbers + 50, numbers * 1.001)
    )
    assert expect_in_step(numbers, np.array([first, shifted]), 250) == 23
    with pytest.raises(ScenarioFailure, match="channel 2: edges"):
        expect_in_step(numbers, np.array([first, slipping]), 250)
    shifted[1000] *= 0.9
    with pytest.raises(ScenarioFailure, match="channel 2: sample 1000 is wrong"):
        expect_in_step(numbers, np.array([first, shifted]), 250)


def test_the_arm_check_notices_a_difference():
    table = "time\tprobability\n1\tn/a\n2\t0.25\n"
    assert table_difference(table, table.replace("0.25", "0.26")) == pytest.approx(0.01)
    for other in (table.replace("0.25", "n/a"), table.replace("0.25", "nan"), table + "3\t1\n"):
        assert table_difference(table, other) == math.inf


def test_the_arm_check_forgives_an_event_only_its_last_digit():
    def difference(old, new):
        row = "6\t24\tsz\t0.9\t-26.65\t0.886\tF3>C3:0.37\n"
        return table_difference(row, row.replace(old, new), rounded=True)

    assert difference("0.886", "0.885") == difference("0.37", "0.38") == 0
    assert difference("0.9", "0.899") == 0
    for old, new in {"0.37": "0.39", "24": "25", "0.9": "0.8", "F3": "F4", "-26": "26"}.items():
        assert difference(old, new) > 0.01


def test_the_command_reports_on_a_board_that_it_is_given(cotside, tmp_path):
    with EmulatedCyton(Bench(samples_uv=np.zeros((16, 1)), speed=3)) as board:
        only = ["--only", "gain", "--only", "recorded"]
        result = cotside("hil", "--source", board.source, "--out", tmp_path, *only)
    assert result.returncode == 0, result.stdout
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), len(suite)) == ("2", "0", 2)
    assert f"2 of 2 scenarios passed on {board.source}" in (tmp_path / "report.md").read_text()


def test_a_failure_is_in_both_reports_and_the_exit_code(cotside, tmp_path):
    with EmulatedPi(Bench(chips=0, speed=10)) as board:
        result = cotside("hil", "--source", board.source, "--out", tmp_path, "--only", "noise")
    assert result.returncode == 1
    failure = ElementTree.parse(tmp_path / "junit.xml").find(".//testcase/failure")
    assert "no ADS1299 answers" in failure.get("message")
    assert "FAILED" in (tmp_path / "report.md").read_text()


@pytest.mark.parametrize(
    "arguments", [("--only", "nothing"), ("--source", "usb"), ("--recording", "no.edf")]
)
def test_bad_input_leaves_no_report(cotside, tmp_path, arguments):
    result = cotside("hil", "--out", tmp_path / "out", *arguments)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert not (tmp_path / "out").exists()
