"""A box that lacks its board, its disk or its address says so, through the real processes."""

import math
from contextlib import closing

import numpy as np
import pytest

from cotside_edge.alarms import Log, read_log
from cotside_edge.alarms.log import make_entry
from cotside_edge.monitor import disk
from cotside_edge.recorder import Layout, RunFolder
from cotside_edge.recorder.folder import NoDiskError
from cotside_edge.recordings import open_recording
from cotside_edge.results.coverage import COVERAGE_FILE
from cotside_edge.results.events import read_events
from cotside_edge.results.metadata import read_settings
from cotside_edge.results.review import Note, read_review
from cotside_edge.results.trends import read_trend
from cotside_hil.board import EmulatedBoard
from cotside_hil.demo_history import simulate
from cotside_host.simulation import SeizurePlan
from tests.edge.monitor.helper import noise, probabilities, samples_of, write_config
from tests.edge.monitor.ward import TOKEN, ward
from tests.edge.recorder.helper import wait_until
from tests.edge.recorder.test_folder import run_once


def waits(folder, subject):
    entries = (each for each in read_log(folder) if each["type"] == "waiting")
    return [each["reason"] for each in entries if each["subject"] == subject]


def test_with_nothing_at_all_it_alarms_and_takes_up_each_thing_as_it_comes(
    tmp_path, monkeypatch, cotside
):
    port, mount, out = tmp_path / "tty", tmp_path / "mount", tmp_path / "mount/run"
    for path in (mount, tmp_path / "no gpio", tmp_path / "no address"):
        path.touch()
    (tmp_path / "token").write_text(TOKEN)
    more, recording = "[page]\nhost = '127.0.0.2'\ntoken_file = 'token'", noise(600)
    with ward(tmp_path, monkeypatch, f"serial:{port}", out, more=more, service=True) as box:
        alarms = box.wait_for_alarms("no_data", "disk", "output")
        assert alarms["no_data"]["message"].startswith("No data from the board")
        assert "GPIO line 16" in alarms["output"]["message"]
        assert "127.0.0.2 is not up" in alarms["output"]["message"]
        status, about = box.api("status"), box.api("recording")
        assert (status["time_s"], status["channels"], status["state"]) == (0, [], "unknown")
        assert (status["sounding"], bool(status["reason"] and status["advice"])) == ("medium", True)
        assert (about["channels"], about["montages"]) == ([], [])
        assert (box.api("eeg")["samples_uv"], box.api("events")["events"]) == ([], [])
        assert (box.get("/api/v1/trends")[0], box.get("/api/v1/health")[0]) == (200, 503)
        assert 'cotside_alarm{kind="no_data"} 1.0' in box.get("/metrics")[1]
        wait_until(lambda: {"READY=1", "WATCHDOG=1"} <= set(box.notified()))
        wait_until(lambda: all(box.paged(kind) == ["raised"] for kind in alarms))

        (tmp_path / "no gpio").unlink()
        wait_until(lambda: box.line() == "1")
        assert cotside("acknowledge").stdout.count("acknowledged") == 3
        wait_until(lambda: box.line() == "0")
        (tmp_path / "no address").unlink()

        with EmulatedBoard(noise(9, labels=["C3", "C4"])) as other:
            port.symlink_to(other.port)
            wait_until(lambda: "has 2 channels" in box.alarms()["no_data"]["message"])
            port.unlink()
        with EmulatedBoard(recording) as board:
            port.symlink_to(board.port)
            assert box.wait_for_alarms("disk")["disk"]["acknowledged"]
            assert len(box.api("recording")["channels"]) == 8
            mount.unlink()
            box.wait_for_alarms()
            wait_until(lambda: len(probabilities(out)) >= box.api("status")["time_s"] - 1)
            assert box.get("/api/v1/status", "127.0.0.2")[0] == 200
            output = box.stop()
    assert "Cannot tell: waiting for the board" in output
    for kind in alarms:
        assert box.paged(kind) == ["raised", "acknowledged", "cleared"]
    for subject in ("board", "disk", "address"):
        assert [bool(each) for each in waits(out, subject)][-2:] == [True, False]
    recorded = open_recording(out)
    assert recorded.info.gaps == ()
    found = samples_of(recorded)
    np.testing.assert_allclose(found, samples_of(recording)[:, : found.shape[1]], atol=0.03)


def test_without_a_disk_a_seizure_alarms_and_later_joins_the_earlier_recording(
    tmp_path, monkeypatch
):
    baby = simulate(3600, [SeizurePlan(18, 40, "sharp-and-slow", "C4", "regional", 1.8, 70)])
    labels = [channel.name for channel in baby.info.channels]
    mount, unmounted, out = tmp_path / "mount", tmp_path / "unmounted", tmp_path / "mount/run"
    mount.touch()
    with EmulatedBoard(baby, speed=10) as board:
        with closing(RunFolder(unmounted / "run", Layout.of_board(board.info, labels))) as earlier:
            earlier.note_time(5000)
        with ward(tmp_path, monkeypatch, f"serial:{board.port}", out, electrodes=labels) as box:
            wait_until(lambda: box.paged("seizure") and box.line() == "1")
            (event,) = wait_until(lambda: box.api("events")["events"])
            wait_until(lambda: "ended" in box.paged("seizure"))
            before = box.alarms()
            assert "disk" in before
            onset_s = event["onset_s"]
            note = {"text": "Twitching", "time_s": 30, "event_onset_s": onset_s}
            assert box.get("/api/v1/notes", body=note)[0] == 201
            verdict = {"onset_s": onset_s, "verdict": "confirmed"}
            assert box.get("/api/v1/verdicts", body=verdict)[0] == 201
            mount.unlink()
            unmounted.rename(mount)
            wait_until(lambda: "disk" not in box.alarms())
            (moved,) = wait_until(lambda: box.api("events")["events"])
            reached_s = int(box.api("status")["time_s"])
            wait_until(lambda: probabilities(out).get(reached_s + 30))
            after, status = box.alarms(), box.api("status")
            box.stop()
    shift_s = int(moved["onset_s"] - event["onset_s"])
    assert 4500 < shift_s < 5500
    assert after["seizure"]["since_s"] == before["seizure"]["since_s"] + shift_s
    assert (status["event_count"], status["sounding"]) == (1, "high")
    (row,) = read_events(out)
    review = read_review(out)
    assert review.notes == (Note(time_s=30 + shift_s, text="Twitching", event_onset_s=row.onset_s),)
    assert review.verdict_on(row.onset_s) == "confirmed"
    assert [period.from_s for period in read_settings(out)] == [shift_s]
    assert not [each for each in read_log(out) if each["type"] == "repair"]
    (logged,) = (each for each in read_log(out) if each["type"] == "event")
    assert (row.onset_s, row.detected_s) == (logged["onset_s"], logged["detected_s"])
    assert float(probabilities(out)[int(logged["detected_s"])]) > status["threshold"]
    assert probabilities(out)[reached_s + 30] != "n/a"
    assert f"\n{shift_s + 20}\t" in (out / COVERAGE_FILE).read_text()
    assert read_trend(out, "eeg").rows["time_s"][0] < row.onset_s
    (first, *_) = open_recording(out).blocks()
    sent = next(iter(baby.blocks())).samples_uv
    np.testing.assert_allclose(first.samples_uv[:, :50], sent[:, :50], atol=0.03)
    assert min(out.glob("*.bdf")).name == f"eeg-{shift_s:08}.bdf"


def test_an_unseen_seizure_sounds_with_a_mute_board_and_other_signals_are_only_watched(
    tmp_path, monkeypatch
):
    out, board = tmp_path / "run", EmulatedBoard(noise(600))
    board.tamper = lambda _: b""
    (tmp_path / "impatient").touch()
    run_once(out)
    with closing(Log(out)) as log:
        log.write(make_entry("alarm", 1, action="raised", kind="seizure", message="C3", since_s=1))
    segments = {path: path.read_bytes() for path in out.glob("*.bdf")}
    with board, ward(tmp_path, monkeypatch, f"serial:{board.port}", out) as box:
        assert "no answer" in box.wait_for_alarms("seizure", "no_data")["no_data"]["message"]
        wait_until(lambda: waits(out, "board"))
        board.tamper = bytes
        wait_until(lambda: "other electrodes" in box.alarms().get("disk", {}).get("message", ""))
        wait_until(lambda: box.api("status")["channels"][0]["quality"] == "good")
        out.rename(tmp_path / "ended")
        wait_until(lambda: list(out.glob("*.bdf")))
        assert "0 samples lost." in box.stop()
    assert {out / path.name: path.read_bytes() for path in tmp_path.glob("ended/*.bdf")} == segments


@pytest.mark.parametrize(
    ("electrodes", "more", "said"),
    [(["C3", "C4"], "", "lists 2 electrodes"), ([], "[board]\nrate_hz = 500", "no other rate")],
)
def test_settings_that_do_not_fit_the_board_are_refused(cotside, tmp_path, electrodes, more, said):
    config, out = write_config(tmp_path, electrodes, more), tmp_path / "run"
    with EmulatedBoard(noise(9)) as board:
        options = ("--out", out, "--config", config, "--no-page")
        result = cotside("run", "--source", f"serial:{board.port}", *options)
    assert (result.returncode, said in result.stderr, out.exists()) == (2, True, False)


def test_a_run_with_a_duration_does_not_wait_for_its_disk(cotside, tmp_path):
    (tmp_path / "mount").touch()
    with EmulatedBoard(noise(9), speed=math.inf) as board:
        options = ("--out", tmp_path / "mount/run", "--duration", 1, "--no-page")
        result = cotside("run", "--source", f"serial:{board.port}", *options)
    assert (result.returncode, "mount/run" in result.stderr) == (2, True)


def test_a_disk_that_is_listed_but_not_mounted_is_no_disk(tmp_path, monkeypatch):
    (tmp_path / "fstab").write_text(
        f"#LABEL=old {tmp_path}/other ext4 defaults\n/dev/root / ext4 defaults 0 1\n\n"
        f"/srv {tmp_path}/other none bind\nLABEL=eeg {tmp_path}/my\\040disk ext4 nofail 0 2\n"
    )
    monkeypatch.setattr(disk, "_FSTAB", tmp_path / "fstab")
    disk.check_disk(tmp_path / "other/run")
    with pytest.raises(NoDiskError, match="my disk is not mounted"):
        disk.check_disk(tmp_path / "my disk/run")
