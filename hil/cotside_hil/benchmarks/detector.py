"""The CPU time of one 18-channel decision: `python -m cotside_hil.benchmarks.detector`."""

import time

import numpy as np

from cotside_edge.bundle import read_bundle
from cotside_edge.detection import Detector, load_model
from cotside_edge.detection.inputs import WINDOW_S
from cotside_edge.detection.offline import epochs
from cotside_host.simulation import simulate_baby

_TARGET_MS = 2.0


def main() -> None:
    """From a filtered second to the decision: montage, quality, classifier, vetoes and events."""
    baby = simulate_baby(duration_s=600, seed=0, seizures=[(200, 200)])
    seconds, bundle = list(epochs(baby)), read_bundle()
    print(f"backend\tkB\tmedian ms\t99th percentile ms\t(target {_TARGET_MS:g} ms)")
    for backend, entry in bundle.manifest["backends"].items():
        detector, costs_ms = Detector(load_model(backend=backend), baby.info.channels), []
        for epoch in seconds:
            began_s = time.process_time()
            detector.push(epoch)
            costs_ms.append(1e3 * (time.process_time() - began_s))
        median_ms, high_ms = np.percentile(costs_ms[WINDOW_S:], [50, 99])
        size_kb = len(bundle.part(entry["part"])) / 1e3
        print(f"{backend}\t{size_kb:.0f}\t{median_ms:.2f}\t{high_ms:.2f}")


if __name__ == "__main__":
    main()
