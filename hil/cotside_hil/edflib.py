"""Upstream EDFlib, the reader inside EDFbrowser, which is stricter than pyedflib's copy of it."""

import ctypes
import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

LIBRARY = "libedf.so.1"

# Room for its struct edf_hdr_struct, which begins with the handle, the type and the signal count.
_HEADER_BYTES = 4 << 20
_READ_ALL_ANNOTATIONS = 2
_MOST_SAMPLES = 1 << 22


def counts_by_edflib(path: Path) -> NDArray[np.int32]:
    """Read a file's stored integers, [channel, sample], with Debian's ``libedf1``.

    Parameters
    ----------
    path
        An EDF or BDF file whose channels share one rate.

    Raises
    ------
    ValueError
        If the library refuses it.
    """
    library, header = ctypes.CDLL(LIBRARY), np.zeros(_HEADER_BYTES // 4, np.int32)
    if library.edfopen_file_readonly(os.fsencode(path), header.ctypes, _READ_ALL_ANNOTATIONS):
        raise ValueError(f"EDFlib refuses {path}, with error {header[1]}")
    handle, rows, row = int(header[0]), [], np.empty(_MOST_SAMPLES, np.int32)
    try:
        for signal in range(header[2]):
            count = library.edfread_digital_samples(handle, signal, len(row), row.ctypes)
            rows.append(row[:count].copy())
    finally:
        library.edfclose_file(handle)
    return np.array(rows)
