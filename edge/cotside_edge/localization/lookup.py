"""What the inverse methods need of a head, and its fixed-point form for the bundle."""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cotside_edge.bundle import Bundle
from cotside_edge.bundle.store import unpack_arrays
from cotside_edge.errors import BundleError
from cotside_edge.head_model import HeadModel
from cotside_edge.signals import Floats

LOOKUP_PART = "lookup.npz"

_FORMAT = "cotside-lookup"
_VERSION = 1
# 14 bits. With 8, rounding would often decide between two neighbouring sources.
_FULL_SCALE = 2**13 - 1
_STEP_M = 1e-5


@dataclass(frozen=True, kw_only=True, eq=False)
class SourceGrid:
    """`gain[axis, electrode, source]`: along the normal, then along two tangents if it has them."""

    electrode_names: tuple[str, ...]
    electrodes_m: Floats
    sources_m: Floats
    regions: tuple[str, ...]
    sides: tuple[str, ...]
    gain: NDArray[np.floating[Any]]

    @classmethod
    def from_head(cls, head: HeadModel) -> Self:
        across = np.eye(3)[np.abs(head.normals).argmin(axis=1)]
        tangents = np.cross(head.normals, across)
        tangents /= np.maximum(np.linalg.norm(tangents, axis=1, keepdims=True), 1e-300)
        axes = np.array([head.normals, tangents, np.cross(head.normals, tangents)])
        return cls(
            electrode_names=head.electrode_names,
            electrodes_m=head.electrodes_m,
            sources_m=head.sources_m,
            regions=head.regions,
            sides=head.sides,
            gain=np.einsum("esk,ask->aes", head.lead_field, axes, order="C"),
        )


def make_lookup(head: HeadModel) -> bytes:
    """The head's fixed-orientation lead field in 16-bit integers. Equal heads give equal bytes."""
    gain = head.fixed_lead_field
    gain = gain - gain.mean(axis=0)
    scales = np.maximum(np.abs(gain).max(axis=0), 1e-30) / _FULL_SCALE
    places, place_codes = np.unique(np.c_[head.sides, head.regions], axis=0, return_inverse=True)
    origin_m = np.round(head.sources_m.mean(axis=0), 3)
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "electrode_names": head.electrode_names,
        "origin_m": origin_m.tolist(),
        "places": places.tolist(),
    }
    arrays = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "gain": np.rint(gain / scales).astype("<i2"),
        "scales": scales.astype("<f4"),
        "electrodes": np.rint((head.electrodes_m - origin_m) / _STEP_M).astype("<i2"),
        "sources": np.rint((head.sources_m - origin_m) / _STEP_M).astype("<i2"),
        "places": place_codes.ravel().astype("<u2"),
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, values in arrays.items():
            # A ZipInfo of our own has a fixed date.
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w") as file:
                np.save(file, values, allow_pickle=False)
    return content.getvalue()


def read_lookup(content: bytes, *, name: str = "the lookup") -> SourceGrid:
    """Read what `make_lookup` wrote."""
    try:
        arrays = unpack_arrays(content)
        header = json.loads(arrays["header"].tobytes())
        if header["format"] != _FORMAT:
            raise ValueError(f"its format is {header['format']}")
        if header["version"] > _VERSION:
            raise BundleError(
                f"{name} is too new: it has version {header['version']}, and this Cotside reads "
                f"up to {_VERSION}. Upgrade Cotside."
            )
        sides, regions = zip(*(header["places"][code] for code in arrays["places"]), strict=True)
        grid = SourceGrid(
            electrode_names=tuple(header["electrode_names"]),
            electrodes_m=arrays["electrodes"] * _STEP_M + header["origin_m"],
            sources_m=arrays["sources"] * _STEP_M + header["origin_m"],
            regions=regions,
            sides=sides,
            gain=(arrays["gain"] * arrays["scales"])[None],
        )
        shape = (len(grid.electrode_names), len(sides))
        if not grid.gain.shape[1:] == (len(grid.electrodes_m), len(grid.sources_m)) == shape:
            raise ValueError("its arrays differ in size")
    except (ValueError, LookupError, TypeError, EOFError, zlib.error) as error:
        raise BundleError(f"{name} is damaged ({error}). Export the bundle again.") from error
    return grid


def bundle_grid(bundle: Bundle) -> SourceGrid:
    return read_lookup(bundle.part(LOOKUP_PART), name=str(bundle.path / LOOKUP_PART))
