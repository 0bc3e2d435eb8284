import json
import subprocess
import sys
from contextlib import contextmanager

import numpy as np

from cotside_edge.bundle import read_bundle, write_bundle
from cotside_edge.recordings import ArrayRecording

ELECTRODES = ["F3", "F4", "C3", "C4", "T3", "T4", "O1", "O2"]


def noise(seconds, rate=250, labels=ELECTRODES):
    samples = np.random.default_rng(0).normal(0, 20, (len(labels), round(seconds * rate)))
    return ArrayRecording(samples, labels, rate)


def samples_of(recording):
    return np.hstack([block.samples_uv for block in recording.blocks()])


def counts_of(recording, board):
    return np.rint(samples_of(recording) / board.info.uv_per_count)


def write_config(folder, electrodes=ELECTRODES, more=""):
    (folder / "box.toml").write_text(f"electrodes = {json.dumps(list(electrodes))}\n{more}")
    return folder / "box.toml"


def probabilities(folder):
    """Time to text, for the whole rows that are there so far."""
    path = folder / "seizure_probability.tsv"
    rows = path.read_text().split("\n")[1:-1] if path.exists() else []
    return {int(time): value for time, value in (row.split("\t") for row in rows)}


@contextmanager
def running(*arguments, **options):
    """`cotside run` as a process of its own."""
    command = [sys.executable, "-m", "cotside_edge", "run", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def renamed_bundle(folder, name, *, spoil_vectors=False):
    """The shipped bundle under another identity, with sound checksums."""
    shipped = read_bundle()
    manifest = json.loads(json.dumps(shipped.manifest)) | {"name": name}
    for model in manifest["models"].values() if spoil_vectors else ():
        model["test_probabilities"] = [1 - each for each in model["test_probabilities"]]
    write_bundle(folder / name, manifest, shipped.parts)
    return folder / name
