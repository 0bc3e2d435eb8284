"""Writes classifiers as ONNX graphs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import helper, numpy_helper

# Old enough for every onnxruntime that has an aarch64 wheel for Python 3.11.
_OPSET = 17
_IR_VERSION = 8


def serialize(
    nodes: Sequence[onnx.NodeProto], constants: Mapping[str, NDArray[Any]], shape: Sequence[int]
) -> bytes:
    """A graph from `input[batch, *shape]` to `logit[batch, 1]`."""
    graph = helper.make_graph(
        nodes,
        "cotside",
        [helper.make_tensor_value_info("input", onnx.TensorProto.FLOAT, ["batch", *shape])],
        [helper.make_tensor_value_info("logit", onnx.TensorProto.FLOAT, ["batch", 1])],
        [numpy_helper.from_array(array, name) for name, array in constants.items()],
    )
    model = helper.make_model(
        graph, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION
    )
    onnx.checker.check_model(model, full_check=True)
    return bytes(model.SerializeToString())


def discriminant_graph(weights: Mapping[str, NDArray[Any]]) -> bytes:
    """logit = (input - centre) · coefficients + intercept"""
    constants = {
        "centre": weights["centre"].astype(np.float32),
        "coefficients": weights["coefficients"].astype(np.float32)[:, None],
        "intercept": weights["intercept"].astype(np.float32).reshape(1),
    }
    nodes = [
        helper.make_node("Sub", ["input", "centre"], ["centred"]),
        helper.make_node("Gemm", ["centred", "coefficients", "intercept"], ["logit"]),
    ]
    return serialize(nodes, constants, weights["centre"].shape)
