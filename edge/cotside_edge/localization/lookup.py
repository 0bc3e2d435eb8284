"""What the inverse methods need of a head, and its fixed-point form for the bundle.

Three axes for 64 electrodes and 6000 sources leave under 7 bits a value in 1 MB, and rounding so
coarse would often decide between neighbouring sources. So each source is stored as its exact
difference from what three neighbours predict, which is small, and up to 16 bits are kept.
"""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement, product
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cotside_edge.bundle import Bundle
from cotside_edge.bundle.store import unpack_arrays
from cotside_edge.core.signals import Floats
from cotside_edge.core.versions import check_version
from cotside_edge.electrodes.head_model import HeadModel, radial_where_placeholders
from cotside_edge.errors import BundleError

LOOKUP_PART = "lookup.npz"

_FORMAT = "cotside-lookup"
_VERSION = 1
_STEP_M = 1e-5
_NORMAL_SCALE = 2**15 - 1
# The length of a source's whole field, in counts: the finest of these that keeps to the size.
_FIELD_COUNTS = tuple(32_000 / 2 ** (step / 2) for step in range(20))
_MOST_BYTES = 1_000_000
# Past this many pairs of an electrode and a source, the size grows in proportion.
_PAIRS_IN_MOST_BYTES = 450_000
_NEIGHBOURS_TRIED = 24
_PARENTS_TRIED = 6
_FIELD_WIDTH_M = 0.015

Gains = NDArray[np.floating[Any]]


@dataclass(frozen=True, kw_only=True, eq=False)
class SourceGrid:
    """What the inverse methods need of a head.

    Parameters
    ----------
    electrode_names, electrodes_m
        The electrodes, and their positions, [electrode, 3].
    sources_m
        The candidate sources' positions, [source, 3].
    regions, sides
        Each source's, such as ``central`` and ``left``.
    gain
        The lead field, [axis, electrode, source]: along each source's normal, then along two
        tangents.
    normals
        [source, 3]. Without them, the sources are taken to point away from the middle of the head.
    """

    electrode_names: tuple[str, ...]
    electrodes_m: Floats
    sources_m: Floats
    regions: tuple[str, ...]
    sides: tuple[str, ...]
    gain: Gains
    normals: Floats | None = None

    @classmethod
    def from_head(cls, head: HeadModel) -> Self:
        """Take the grid from a head model.

        Parameters
        ----------
        head
            Its lead field is used in full precision.
        """
        return cls(
            electrode_names=head.electrode_names,
            electrodes_m=head.electrodes_m,
            sources_m=head.sources_m,
            regions=head.regions,
            sides=head.sides,
            gain=_along_own_axes(head.lead_field, head.normals),
            normals=head.normals,
        )


def own_axes(normals: Floats) -> Floats:
    """Give each source's normal and two tangents, [axis, source, 3].

    Parameters
    ----------
    normals
        [source, 3].
    """
    tangents = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    tangents /= np.maximum(np.linalg.norm(tangents, axis=1, keepdims=True), 1e-30)
    return np.array([normals, tangents, np.cross(normals, tangents)])


def _along_own_axes(lead_field: Gains, normals: Floats) -> Gains:
    axes = own_axes(normals).astype(lead_field.dtype)
    return np.asarray(np.einsum("esk,ask->aes", lead_field, axes, order="C"))


def _parents(sources_m: Floats) -> NDArray[np.intp]:
    """For each source, three earlier ones whose first + second − third lies nearest to it."""
    from scipy.spatial import KDTree  # the box only reads lookups, and is spared its 6 MB

    own = np.arange(len(sources_m))[:, None]
    near = KDTree(sources_m).query(sources_m, np.arange(min(_NEIGHBOURS_TRIED, len(own))) + 1)[1]
    earlier_first = np.argsort(near >= own, axis=1, kind="stable")[:, :_PARENTS_TRIED]
    near = np.take_along_axis(near, earlier_first, axis=1)
    near = np.where(near < own, near, np.maximum(own - 1, 0))
    offsets_m = sources_m[near] - sources_m[:, None]
    best, least_m = np.zeros((len(own), 3), dtype=np.intp), np.full(len(own), np.inf)
    for (first, second), third in product(
        combinations_with_replacement(range(near.shape[1]), 2), range(near.shape[1])
    ):
        a, b, c = offsets_m[:, first], offsets_m[:, second], offsets_m[:, third]
        # The field's curvature spoils a large parallelogram, however exact.
        curved_m = np.linalg.norm(a - c, axis=1) * np.linalg.norm(b - c, axis=1) / _FIELD_WIDTH_M
        misses_m = np.linalg.norm(a + b - c, axis=1) + curved_m
        better = misses_m < least_m
        best[better], least_m[better] = near[better][:, [first, second, third]], misses_m[better]
    return best


def _archive(arrays: dict[str, NDArray[Any]]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, values in arrays.items():
            # A ZipInfo of our own has a fixed date.
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w") as file:
                np.save(file, values, allow_pickle=False)
    return content.getvalue()


def make_lookup(head: HeadModel) -> bytes:
    """Pack a head's lead field in fixed point, as a bundle carries it to the box.

    Parameters
    ----------
    head
        Equal heads give equal bytes.

    Returns
    -------
    bytes
        The content of ``lookup.npz``: up to 1 MB for 64 electrodes and 6000 sources.
    """
    fields = (head.lead_field - head.lead_field.mean(axis=0)).transpose(1, 0, 2)
    lengths = np.maximum(np.sqrt((fields**2).sum(axis=(1, 2))), 1e-20)
    parents = _parents(head.sources_m)
    places, place_codes = np.unique(np.c_[head.sides, head.regions], axis=0, return_inverse=True)
    origin_m = np.round(head.sources_m.mean(axis=0), 3)
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "electrode_names": head.electrode_names,
        "origin_m": origin_m.tolist(),
        "places": places.tolist(),
    }
    arrays: dict[str, NDArray[Any]] = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "electrodes": np.rint((head.electrodes_m - origin_m) / _STEP_M).astype("<i4"),
        "sources": np.rint((head.sources_m - origin_m) / _STEP_M).astype("<i4"),
        "normals": np.rint(head.normals * _NORMAL_SCALE).astype("<i2"),
        "places": place_codes.ravel().astype("<u4"),
        "parents": (np.arange(len(parents))[:, None] - parents).astype("<u4"),
    }
    most_bytes = _MOST_BYTES * max(fields[..., 0].size / _PAIRS_IN_MOST_BYTES, 1)
    for field_counts in _FIELD_COUNTS:
        arrays["scales"] = (lengths / field_counts).astype("<f4")
        counts = np.rint(fields / arrays["scales"][:, None, None]).astype(np.int16)
        # An overflow here is undone by the same overflow in the reader.
        first, second, third = parents[1:].T
        counts[1:] -= counts[first] + counts[second] - counts[third]
        # With the sign in the lowest bit, and low and high bytes apart, deflate does well.
        folded = ((counts << 1) ^ (counts >> 15)).view(np.uint16)
        arrays["differences"] = np.array([folded & 255, folded >> 8], dtype=np.uint8)
        if len(content := _archive(arrays)) <= most_bytes:
            break
    return content


def _lead_field(arrays: dict[str, NDArray[Any]]) -> Gains:
    low, high = arrays["differences"]
    folded = high.astype(np.uint16) << 8 | low
    counts = (folded >> 1).astype(np.int16) ^ -(low & 1).astype(np.int16)
    for source, (first, second, third) in enumerate(arrays["parents"][1:].tolist(), start=1):
        counts[source] += counts[source - first] + counts[source - second] - counts[source - third]
    return np.asarray((counts * arrays["scales"][:, None, None]).transpose(1, 0, 2))


def read_lookup(content: bytes, *, name: str = "the lookup") -> SourceGrid:
    """Unpack what `make_lookup` wrote.

    Parameters
    ----------
    content
        Its bytes.
    name
        What to call it in a message.

    Raises
    ------
    BundleError
        If it is damaged, or from a newer Cotside.
    """
    try:
        arrays = unpack_arrays(content)
        header = json.loads(arrays["header"].tobytes())
        if header["format"] != _FORMAT:
            raise ValueError(f"its format is {header['format']}")
        check_version(name, header["version"], _VERSION, BundleError)
        sides, regions = zip(*(header["places"][code] for code in arrays["places"]), strict=True)
        if not np.ptp(arrays["normals"], axis=0).any():
            # An earlier Cotside kept the placeholder normals of a forward solution in a volume.
            middle = arrays["sources"].mean(axis=0)
            outward = radial_where_placeholders(arrays["normals"], arrays["sources"] - middle)
            arrays["normals"] = arrays["normals"] if outward is None else outward * _NORMAL_SCALE
        grid = SourceGrid(
            electrode_names=tuple(header["electrode_names"]),
            electrodes_m=arrays["electrodes"] * _STEP_M + header["origin_m"],
            sources_m=arrays["sources"] * _STEP_M + header["origin_m"],
            regions=regions,
            sides=sides,
            gain=_along_own_axes(_lead_field(arrays), arrays["normals"] / _NORMAL_SCALE),
            normals=arrays["normals"] / _NORMAL_SCALE,
        )
        shape = (len(grid.electrode_names), len(sides))
        if not grid.gain.shape[1:] == (len(grid.electrodes_m), len(grid.sources_m)) == shape:
            raise ValueError("its arrays differ in size")
    except (ValueError, LookupError, TypeError, EOFError, zlib.error) as error:
        raise BundleError(f"{name} is damaged ({error}). Export the bundle again.") from error
    return grid


def bundle_grid(bundle: Bundle) -> SourceGrid:
    """Read the head that a bundle carries.

    Parameters
    ----------
    bundle
        With a lookup among its parts.
    """
    return _read_once(bundle.part(LOOKUP_PART), str(bundle.path / LOOKUP_PART))


@lru_cache(maxsize=1)
def _read_once(content: bytes, name: str) -> SourceGrid:
    """A folder of recordings then shares one grid, and all that is derived from it."""
    return read_lookup(content, name=name)
