"""Builds each part, checks it against the trained model, and writes the bundle."""

from importlib.metadata import version
from pathlib import Path

import numpy as np

from cotside_edge.bundle import write_bundle
from cotside_edge.detection.model import TEST_SIGNAL_PART, Model, replay
from cotside_edge.detection.runtimes import onnx_runtime
from cotside_edge.errors import CotsideError
from cotside_edge.preprocessing.conditioner import SIGNATURE
from cotside_host.export.onnx_graphs import discriminant_graph
from cotside_host.export.vectors import make_test_signal
from cotside_host.training.discriminant import discriminant_runtime
from cotside_host.training.trained import load_trained

FLOAT_TOLERANCE = 1e-4


def export_bundle(trained_dir: Path, out: Path, *, name: str = "cotside") -> dict[str, float]:
    """Write a bundle; return each backend's largest difference in probability from training."""
    greene = load_trained(trained_dir)["greene"]
    test_signal = make_test_signal()
    part = discriminant_graph(greene.weights)
    expected, found = (
        replay(Model.from_description(greene.description, runtime), test_signal)
        for runtime in (discriminant_runtime(greene.weights), onnx_runtime(part))
    )
    error = float(np.abs(found - expected).max())
    if not error <= FLOAT_TOLERANCE:
        raise CotsideError(f"the ONNX part strays {error:.2g} from {trained_dir}. Train again.")
    backend = {"model": "greene", "runtime": "onnx", "part": "greene.onnx"}
    manifest = {
        "name": name,
        "exported_by": f"cotside {version('cotside')}",
        "preprocessing": SIGNATURE,
        "models": {"greene": {**greene.description, "test_probabilities": expected.tolist()}},
        "backends": {"onnx": {**backend, "tolerance": FLOAT_TOLERANCE}},
    }
    write_bundle(out, manifest, {"greene.onnx": part, TEST_SIGNAL_PART: test_signal})
    return {"onnx": error}
