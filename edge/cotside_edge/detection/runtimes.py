"""Runs a bundle's classifier parts: each takes a batch of inputs and gives a logit for each."""

import os
from collections.abc import Callable

import numpy as np

from cotside_edge.signals import Floats

Runtime = Callable[[Floats], Floats]


def onnx_runtime(content: bytes) -> Runtime:
    # Telemetry is on by default, and only this variable, set before the import, is early enough.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
    name = session.get_inputs()[0].name

    def run(inputs: Floats) -> Floats:
        logits = session.run(None, {name: inputs.astype(np.float32)})[0]
        return np.asarray(logits, dtype=np.float64).reshape(len(inputs))

    return run


RUNTIMES: dict[str, Callable[[bytes], Runtime]] = {"onnx": onnx_runtime}
