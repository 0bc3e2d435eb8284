"""The real processes, an emulated board, and things going wrong."""

import os
import signal
import socket
import tempfile
from contextlib import closing

import numpy as np

from cotside_edge.alarms import read_log
from cotside_edge.deploy.bundles import install_bundle
from cotside_edge.recordings import open_recording
from cotside_hil.bench.live import family
from cotside_hil.benchmarks.box_kills import kill_repeatedly
from cotside_hil.board import EmulatedBoard
from tests.edge.monitor.helper import (
    noise,
    probabilities,
    renamed_bundle,
    running,
    samples_of,
    write_config,
)
from tests.edge.recorder.helper import wait_until


def logged(folder, kind, field):
    return [each[field] for each in read_log(folder) if each["type"] == kind]


def wait_for_decisions(folder):
    reached = len(probabilities(folder))
    wait_until(lambda: len(probabilities(folder)) > reached + 1)


def test_no_sample_is_lost_to_a_killed_or_frozen_analysis_or_page_or_a_new_model(tmp_path):
    recording, out, models = noise(900), tmp_path / "run", tmp_path / "models"
    with (
        EmulatedBoard(recording) as board,
        running("--source", f"serial:{board.port}", "--out", out, "--models", models) as process,
    ):
        for number in (signal.SIGKILL, signal.SIGSTOP):
            wait_for_decisions(out)
            wait_until(lambda: "page" in family(process.pid))
            pids = family(process.pid)
            os.kill(pids["analysis"], number)
            os.kill(pids["page"], number)
        wait_until(lambda: len(logged(out, "analysis_started", "model")) == 3)
        install_bundle(renamed_bundle(tmp_path, "newer"), models)
        wait_until(lambda: logged(out, "analysis_started", "model")[-1].startswith("newer"))
        wait_for_decisions(out)
        process.terminate()
        _, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    assert logged(out, "analysis_stopped", "reason") == [
        "the analysis crashed",
        "the analysis hung",
        "changing to another model",
    ]
    assert "detector_down" in logged(out, "alarm", "kind")
    recorded = open_recording(out)
    assert recorded.info.gaps == ()
    found = samples_of(recorded)
    np.testing.assert_allclose(found, samples_of(recording)[:, : found.shape[1]], atol=0.03)
    assert list(probabilities(out)) == list(range(1, int(recorded.info.duration_s) + 1))


def test_overload_sheds_localization_first_and_systemd_is_kept_informed(tmp_path):
    config = write_config(tmp_path, more="[budgets]\ndecision_ms = 0.01")
    with (
        tempfile.TemporaryDirectory() as short_path,
        closing(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)) as systemd,
        EmulatedBoard(noise(600)) as board,
    ):
        systemd.bind(f"{short_path}/notify")
        systemd.settimeout(120)
        env = os.environ | {"NOTIFY_SOCKET": f"{short_path}/notify", "WATCHDOG_USEC": "3000000"}
        options = ("--out", tmp_path / "run", "--config", config, "--no-page")
        with running("--source", f"serial:{board.port}", *options, env=env) as process:
            heard = [systemd.recv(999)]
            while not logged(tmp_path / "run", "shed", "stages"):
                heard.append(systemd.recv(999))
            assert "page" not in family(process.pid)
            process.terminate()
            while heard[-1] != b"STOPPING=1":
                heard.append(systemd.recv(999))
            output, _ = process.communicate()
    assert heard[0] == b"READY=1"
    assert heard.count(b"WATCHDOG=1") > 1
    assert any(each.startswith(b"STATUS=Cannot tell") for each in heard)
    assert logged(tmp_path / "run", "shed", "stages")[0] == {"localization": "overload"}
    assert "Not running: localization (overload)" in output
    assert logged(tmp_path / "run", "stop", "latency")[0]["decision"]["overruns"] >= 5


def test_after_each_kill_every_file_opens_and_holds_what_was_sent(tmp_path):
    result = kill_repeatedly(tmp_path, kills=3, channels=4, rate_hz=250)
    assert result["files"] >= 1


def test_a_port_in_use_is_refused_only_if_it_was_asked_for(cotside, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, EmulatedBoard(noise(9)) as board:
        port = taken.getsockname()[1]
        config = write_config(tmp_path, more=f"[page]\nport = {port}")
        run = ("run", "--source", f"serial:{board.port}", "--out", tmp_path / "run")
        refused = cotside(*run, "--port", port)
        assert (refused.returncode, str(port) in refused.stderr) == (2, True)
        assert not (tmp_path / "run").exists()
        moved = cotside(*run, "--config", config, "--duration", 0.5)
    assert moved.returncode == 0
    assert "The page is at http://127.0.0.1:" in moved.stdout
    assert f":{port}/" not in moved.stdout
