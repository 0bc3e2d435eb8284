"""Writes Greene's discriminant as the integer tables that `--backend fixed` runs."""

import numpy as np

from cotside_edge.bundle.store import pack_arrays
from cotside_edge.detection.fixed_point import FORMAT_VERSION
from cotside_host.training.architecture import Weights

# The features are logarithms: ±32 in 16 bits covers any signal that the quality checks pass.
_INPUT_BITS = 10
_MOST_COEFFICIENT_BITS = 24


def discriminant_tables(weights: Weights) -> bytes:
    coefficients = weights["coefficients"]
    room = np.iinfo(np.int16).max / max(np.abs(coefficients).max(), 1e-12)
    bits = min(int(np.floor(np.log2(room))), _MOST_COEFFICIENT_BITS)
    intercept = np.reshape(weights["intercept"], ())
    return pack_arrays(
        format_version=FORMAT_VERSION,
        input_bits=_INPUT_BITS,
        coefficient_bits=bits,
        centre=np.round(weights["centre"] * 2.0**_INPUT_BITS).astype(np.int16),
        coefficients=np.round(coefficients * 2.0**bits).astype(np.int16),
        intercept=np.round(intercept * 2.0 ** (_INPUT_BITS + bits)).astype(np.int64),
    )
