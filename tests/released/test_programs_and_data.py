"""The release's own examples, and files that the release itself wrote, under today's code.

The release is taken from the repository's history, so nothing of it is stored twice.
"""

import io
import os
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest

from cotside_edge.alarms import read_log
from cotside_edge.config import load_config
from cotside_edge.connectivity import Connectivity
from cotside_edge.detection import load_model
from cotside_edge.head_model import load_head
from cotside_edge.recordings import open_recording
from cotside_edge.results.events import read_events
from cotside_edge.review import read_review
from cotside_edge.trends import read_trend
from cotside_hil.board import EmulatedBoard
from tests.edge.monitor.helper import probabilities, samples_of
from tests.edge.page.helper import request, serving

RELEASE = "32bde61"
ROOT = Path(__file__).resolve().parents[2]
# What each example printed under the release. The aEEG and the detector are better since.
PRINTED = {
    "conductivity_fit": r"Fitted 0\.0[45]\d S/m",
    "connectivity": r"Most outflow: C3",
    "detect_seizures": r"Simulated seizure at \d+ s for \d+ s: .*C3",
    "files_and_cohorts": r"damaged: .*\nexport: \d+ s judged",
    "greene_tailoring": r"   5 +[01]\.\d\d +[01]\.\d\d",
    "head_model": r"C3 sees the left central cortex best",
    "localize_sources": r"left central, .* mm from a true source",
    "read_a_board": r"Gap: \d+ samples(?s:.*)Peak 49\.9 µV",
    "run_folder": r"A gap of 3 s at 4 s\n(?s:.*)8 s: Note: nappy changed",
    "score_detector": r"Simulated: ROC area 0\.[89]\d \(.*\), [2-5] of 5 found",
    "simulated_babies": r"Wrote simulator\.png",
    "trends": r"C3-P3: burst-suppression",
}
# Run by the release. It prints the file that its `cotside_edge` came from.
WRITER = """
import math
from pathlib import Path

import cotside_edge
from cotside_edge.config import load_config
from cotside_edge.connectivity import estimate_connectivity
from cotside_edge.file_analysis import analyze_recording
from cotside_edge.head_model import save_head
from cotside_edge.monitor.session import run_monitor
from cotside_edge.review import EventVerdict, Note, add_note, set_verdict
from cotside_edge.event_rows import read_events
from cotside_hil.board import EmulatedBoard
from cotside_host.head import sphere_head
from cotside_host.simulation import SeizurePlan, simulate_baby
from cotside_host.simulation.files import write_babies

seizure = SeizurePlan(20, 30, "sharp-and-slow", "C3", "focal", 2, 120)
baby = simulate_baby(
    duration_s=80, seed=6, electrodes=["C3", "P3", "C4", "P4"], seizures=[seizure], artefacts=[]
)
write_babies({"baby.edf": baby}, Path())
analyze_recording(Path("baby.edf"), Path("results"))
Path("box.toml").write_text(f"electrodes = {[each.name for each in baby.info.channels]}")
with EmulatedBoard(baby, speed=math.inf) as board:
    config = load_config(Path("box.toml"))
    run_monitor(f"serial:{board.port}", Path("run"), config, duration_s=75, no_page=True)
for folder in map(Path, ("results", "run")):
    (event,) = read_events(folder)
    add_note(folder, Note(time_s=25, text="Twitching"))
    set_verdict(folder, EventVerdict(onset_s=event.onset_s, duration_s=1, verdict="confirmed"))
save_head(Path("head.npz"), sphere_head("10-20", sources_m=[[0.0, 0.01, 0.04]]))
estimate_connectivity(baby, order=2, stop_s=5).save("connectivity.npz")
print(cotside_edge.__file__)
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"the repository's history does not hold {RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


@pytest.mark.parametrize("name", PRINTED)
def test_a_released_example_prints_what_it_did(release, name, tmp_path):
    assert {path.stem for path in (release / "examples").glob("*.py")} == set(PRINTED)
    command = [sys.executable, release / "examples" / f"{name}.py"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert re.search(PRINTED[name], result.stdout), result.stdout


def test_what_the_release_stored_opens_whole_and_is_carried_on(release, cotside, tmp_path):
    packages = (str(release / each) for each in ("firmware_bridge", "edge", "host", "hil"))
    env = os.environ | {"PYTHONPATH": os.pathsep.join(packages)}
    wrote = subprocess.run(
        [sys.executable, "-c", WRITER], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert str(release) in wrote.stdout, wrote.stderr

    assert len(load_head(tmp_path / "head.npz").electrode_names) == 19
    assert Connectivity.load(tmp_path / "connectivity.npz").order == 2
    assert load_config(release / "edge/cotside_edge/config/box.toml").page.port == 8080
    for backend in ("onnx", "onnx-int8", "litert", "fixed", "greene"):
        assert load_model(release / "models/default", backend=backend).identity.endswith(backend)

    for folder in (tmp_path / "results", tmp_path / "run"):
        with serving("view", folder, "--port", 0) as page:
            stored, trends = (request(page.url, route).json for route in ("events", "trends"))
        (event,) = stored["events"]
        assert (event["verdict"], event["ending"]) == ("confirmed", None)
        assert 15 <= event["onset_s"] <= 30
        assert [note["text"] for note in stored["notes"]] == ["Twitching"]
        assert set(trends["columns"]["aeeg_old_scale"]) == {1}
    assert cotside("report", tmp_path / "results", "--out", tmp_path / "r.html").returncode == 0
    assert "1 confirmed" in (tmp_path / "r.html").read_text()

    run = tmp_path / "run"

    def contents():
        tables = read_events(run), read_review(run), list(read_log(run)), probabilities(run)
        return *tables, read_trend(run, "eeg").rows["time_s"], samples_of(open_recording(run))

    events, review, log, seconds, trend_times_s, samples_uv = contents()
    with EmulatedBoard(open_recording(tmp_path / "baby.edf"), speed=20) as board:
        options = ("--config", tmp_path / "box.toml", "--duration", 20, "--no-page")
        result = cotside("run", "--source", f"serial:{board.port}", "--out", run, *options)
    assert result.returncode == 0, result.stderr
    later = contents()
    assert (later[0][:1], later[1], later[2][: len(log)]) == (events, review, log)
    assert seconds.items() < later[3].items()
    assert set(trend_times_s) < set(later[4])
    np.testing.assert_array_equal(later[5][:, : samples_uv.shape[1]], samples_uv)
