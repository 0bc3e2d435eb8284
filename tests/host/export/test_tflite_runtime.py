"""The LiteRT part on the older tflite-runtime, which needs NumPy 1.26."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from tests.edge.synthetic import LABELS, noise_uv, with_discharge

ROOT = Path(__file__).resolve().parents[3]
PACKAGES = ("numpy==1.26.4", "scipy==1.13.1", "tflite-runtime==2.14.0", "pyserial==3.5")
PROGRAM = f"""
import sys
import numpy as np
from cotside_edge.detection import load_model
from cotside_edge.detection.offline import decisions
from cotside_edge.recordings import ArrayRecording

recording = ArrayRecording(np.load("eeg.npy"), {LABELS}, 250)
found = decisions(recording, load_model(backend=sys.argv[1]))
print("tflite_runtime" in sys.modules, *[each.probability for each in found][15:])
"""


def test_it_gives_the_probabilities_of_the_float_model(tmp_path):
    def run(*arguments, **options):
        return subprocess.check_output(
            [sys.executable, *arguments], cwd=tmp_path, **options
        ).split()

    np.save(tmp_path / "eeg.npy", with_discharge(noise_uv(80), 20, 80))
    run("-m", "pip", "install", "-q", "--no-deps", "--no-compile", "--target", "site", *PACKAGES)
    path = f"{tmp_path / 'site'}:{ROOT / 'edge'}:{ROOT / 'firmware_bridge'}"
    used, *found = run("-S", "-c", PROGRAM, "litert", env={"PYTHONPATH": path})
    _, *expected = run("-c", PROGRAM, "onnx")
    assert used == b"True"
    assert np.ptp(np.array(expected, float)) > 0.8
    np.testing.assert_allclose(np.array(found, float), np.array(expected, float), atol=0.05)
