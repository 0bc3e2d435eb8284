"""A head model: where the electrodes and sources are, and the lead field between them."""

import io
import json
import os
import zipfile
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cotside_edge.core.atomic import write_atomically
from cotside_edge.core.plugins import import_extra
from cotside_edge.core.signals import Floats
from cotside_edge.core.versions import check_version
from cotside_edge.electrodes import canonical_electrode
from cotside_edge.errors import CotsideError

Triangles = NDArray[np.int64]

_FORMAT = "cotside-head"
_VERSION = 1
_GEOMETRY = ("electrodes_m", "sources_m", "normals")
_NAMES = ("electrode_names", "regions", "sides")
_MOST_REGIONS = 8
_LEAST_PLACEHOLDERS = 10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HeadModel:
    """How a current anywhere in a baby's cortex would show at each electrode.

    Source localization inverts this model. A dipole of moment q at source s gives the potentials
    ``lead_field[:, s] @ q``. Geometry is in metres in the head frame: x right, y to the nose, z up.
    Printing a model shows how it was made.

    Parameters
    ----------
    electrode_names, electrodes_m
        The electrodes, and their positions as [electrode, xyz].
    sources_m, normals
        The position and the outward unit normal of each source, both [source, xyz].
    regions, sides
        For each source its region, such as ``central``, and ``left`` or ``right``.
    lead_field
        [electrode, source, axis], in volts per ampere-metre. Its reference is arbitrary, so give it
        the data's own reference before use.
    triangles
        [triangle, 3]. They join the sources into a surface, wound outward; there are none if the
        sources are loose points.
    description
        How the model was made, as JSON values.
    lookup
        The fixed-point copy of the lead field that the box searches, as the bytes of its own file.
    """

    electrode_names: tuple[str, ...]
    electrodes_m: Floats
    sources_m: Floats
    normals: Floats
    regions: tuple[str, ...]
    sides: tuple[str, ...]
    lead_field: Floats
    triangles: Triangles = field(default_factory=lambda: np.zeros((0, 3), np.int64))
    description: Mapping[str, Any] = field(default_factory=dict)
    lookup: bytes | None = None

    def __post_init__(self) -> None:
        electrodes, sources = len(self.electrode_names), len(self.regions)
        shapes = {
            "electrodes_m": (electrodes, 3),
            "sources_m": (sources, 3),
            "normals": (sources, 3),
            "lead_field": (electrodes, sources, 3),
        }
        for name, shape in shapes.items():
            values = getattr(self, name)
            if values.shape != shape:
                raise ValueError(f"{name} has the shape {values.shape}, not {shape}")
            if not np.isfinite(values).all():
                raise ValueError(f"{name} holds values that are not finite")
        if len(self.sides) != sources:
            raise ValueError(f"there are {len(self.sides)} sides for {sources} sources")
        if self.triangles.size and not 0 <= self.triangles.min() <= self.triangles.max() < sources:
            raise ValueError("triangles name sources that are not there")

    def __repr__(self) -> str:
        shape, solver = (self.description.get(key, "n/a") for key in ("shape", "solver"))
        counts = f"{len(self.electrode_names)} electrodes, {len(self.sources_m)} sources"
        return f"<HeadModel: {shape}, solved by {solver}; {counts}>"

    def __str__(self) -> str:
        return _describe(self)

    @property
    def fixed_lead_field(self) -> Floats:
        """[electrode, source], for dipoles along the normals."""
        return np.asarray(np.einsum("esk,sk->es", self.lead_field, self.normals))

    def electrode_index(self, name: str) -> int | None:
        """Find the row of an electrode, or None if the model lacks it.

        Parameters
        ----------
        name
            In any case, and by its old or new name: ``T7`` finds ``T3``.
        """
        if name in self.electrode_names:
            return self.electrode_names.index(name)
        keys = [_key(each) for each in self.electrode_names]
        return keys.index(_key(name)) if _key(name) in keys else None

    def pick(self, names: Sequence[str]) -> Self:
        """Give the same head with only some of its electrodes, and without a lookup.

        Parameters
        ----------
        names
            The electrodes to keep, in the order wanted.

        Raises
        ------
        CotsideError
            If the model lacks one of them.
        """
        found = {name: self.electrode_index(name) for name in names}
        if absent := [name for name, row in found.items() if row is None]:
            raise CotsideError(
                f"The head model has no electrode {', '.join(absent)}. "
                "Build one that has, with cotside head build --electrodes."
            )
        rows = np.array([found[name] for name in names], dtype=np.int64)
        return replace(
            self,
            electrode_names=tuple(self.electrode_names[row] for row in rows),
            electrodes_m=self.electrodes_m[rows],
            lead_field=self.lead_field[rows],
            lookup=None,
        )

    def plot(self) -> Any:
        """Draw the regions and the electrodes from three sides, and give the Matplotlib figure."""
        return import_extra("cotside_host.head.plots", "Plotting a head model").plot_head(self)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the file that ``cotside head build`` writes.

        Parameters
        ----------
        path
            Its name. An earlier head model there is replaced, but no other kind of file.

        Returns
        -------
        pathlib.Path
            That file.
        """
        check_replaceable(Path(path))
        save_head(Path(path), self)
        return Path(path)

    def to_forward(self) -> Any:
        """Give the lead field as an ``mne.Forward`` with free orientations, for MNE's inverses."""
        return import_extra("cotside_host.head.forward", "An MNE forward solution").to_forward(self)

    def to_dataframe(self) -> Any:
        """Give a pandas table of the sources: ``x_mm``, ``y_mm``, ``z_mm``, region and side."""
        places_mm = dict(zip(("x_mm", "y_mm", "z_mm"), self.sources_m.T * 1e3, strict=True))
        columns = {**places_mm, "region": self.regions, "side": self.sides}
        return import_extra("pandas", "A table of sources").DataFrame(columns)


def _key(name: str) -> str:
    return (canonical_electrode(name) or name).strip().casefold()


def radial_where_placeholders(normals: Floats, offsets_m: Floats) -> Floats | None:
    """Give the normals with MNE's placeholders pointing outward; None if they have none.

    A source space in a volume gives every point one and the same normal, which no cortex does.

    Parameters
    ----------
    normals, offsets_m
        [source, 3]: the normals, and the sources' positions from the middle of the head.
    """
    _, kinds, counts = np.unique(normals.round(4), axis=0, return_inverse=True, return_counts=True)
    shared = counts[kinds.ravel()] >= max(
        min(_LEAST_PLACEHOLDERS, len(normals)), 2, len(normals) // 50
    )
    if not (shared := shared | ~normals.any(axis=1)).any():
        return None
    lengths_m = np.linalg.norm(offsets_m, axis=1, keepdims=True)
    outward = np.where(lengths_m > 1e-9, offsets_m / np.maximum(lengths_m, 1e-9), [0.0, 0.0, 1.0])
    return np.where(shared[:, None], outward, normals)


def without_placeholders(head: HeadModel) -> HeadModel:
    """Mend the normals of a head that was imported from a volume's forward solution."""
    if head.description.get("shape") != "imported" or "centre_m" not in head.description:
        return head
    normals = radial_where_placeholders(head.normals, head.sources_m - head.description["centre_m"])
    if normals is None or np.allclose(normals, head.normals, atol=1e-4):
        return head
    note = (
        "The forward solution's normals are placeholders, as in any volume, so they were turned "
        "outward. Do not localize with a fixed orientation unless the sources are radial."
    )
    description = {**head.description, "notes": [*head.description.get("notes", ()), note]}
    return replace(head, normals=normals, description=description, lookup=None)


def summarise_head(head: HeadModel) -> dict[str, Any]:
    """Give what ``cotside head info --json`` prints: how the model was made, and its size."""
    return {
        **head.description,
        "version": 1,
        "electrodes": list(head.electrode_names),
        "sources": len(head.sources_m),
        "regions": dict(Counter(head.regions).most_common()),
        "lookup_bytes": None if head.lookup is None else len(head.lookup),
    }


def _describe(head: HeadModel) -> str:
    summary = summarise_head(head)
    regions = summary["regions"]
    lines = {
        "Model": f"{summary.get('shape', 'n/a')}, solved by {summary.get('solver', 'n/a')}",
        "Electrodes": len(head.electrode_names),
        "Sources": summary["sources"],
        "Regions": ", ".join(regions) if len(regions) <= _MOST_REGIONS else len(regions),
    }
    if radii_m := summary.get("radii_m"):
        lines["Radii"] = ", ".join(f"{radius_m * 1e3:.1f}" for radius_m in radii_m) + " mm"
    if depth_m := summary.get("source_depth_m"):
        lines["Source depth"] = f"{depth_m * 1e3:.1f} mm"
    if values := summary.get("conductivities_s_per_m"):
        used = {tissue: value for tissue, value in values.items() if value is not None}
        if summary.get("shells") == 3:
            del used["csf"]
        lines["Conductivity"] = ", ".join(f"{key} {used[key]:.3g}" for key in used) + " S/m"
    if summary.get("fontanelle"):
        lines["Fontanelle"] = "open"
    lines["Lookup"] = f"{len(head.lookup) / 1e3:.0f} kB" if head.lookup else "none"
    rows = [f"{title:<13}{value}" for title, value in lines.items()]
    return "\n".join(rows + [f"Note: {note}" for note in summary.get("notes", ())])


def check_replaceable(path: Path) -> None:
    """Refuse to write over anything but an earlier head model, or an empty file."""
    if path.is_dir():
        raise CotsideError(f"{path} is a folder, but --out names the file to write.")
    if path.exists() and path.stat().st_size:
        try:
            load_head(path)
        except CotsideError:
            raise CotsideError(
                f"{path} exists and is not a head model. Choose another --out, or remove it."
            ) from None


def save_head(path: Path, head: HeadModel) -> None:
    """Write a head model as a NumPy archive, whole or not at all.

    Parameters
    ----------
    path
        The exact name of the file.
    head
        The model. Its lead field is stored in single precision.
    """
    header = {"format": _FORMAT, "version": _VERSION, "description": dict(head.description)}
    header |= {name: getattr(head, name) for name in _NAMES}
    arrays: dict[str, Any] = {name: getattr(head, name) for name in _GEOMETRY}
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    arrays["lead_field"] = head.lead_field.astype(np.float32)
    arrays["triangles"] = head.triangles.astype(np.int32)
    if head.lookup is not None:
        arrays["lookup"] = np.frombuffer(head.lookup, np.uint8)
    content = io.BytesIO()
    np.savez(content, **arrays)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, content.getvalue())


def load_head(path: str | os.PathLike[str]) -> HeadModel:
    """Read a head model from its file.

    Parameters
    ----------
    path
        What `HeadModel.save`, `save_head` or ``cotside head build`` wrote.

    Raises
    ------
    CotsideError
        If the file is of another kind, damaged, or from a newer Cotside.
    """
    path = Path(path)
    content = io.BytesIO(path.read_bytes())
    try:
        if not zipfile.is_zipfile(content):
            raise ValueError("it is not a NumPy archive")
        content.seek(0)
        with np.load(content, allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes())
            if header["format"] != _FORMAT:
                raise ValueError(f"its format is {header['format']}")
            check_version(path, header["version"], _VERSION)
            parts: dict[str, Any] = {name: tuple(header[name]) for name in _NAMES}
            parts |= {name: archive[name].astype(float) for name in (*_GEOMETRY, "lead_field")}
            head = HeadModel(
                **parts,
                triangles=archive["triangles"].astype(np.int64),
                description=header["description"],
                lookup=archive["lookup"].tobytes() if "lookup" in archive else None,
            )
            return without_placeholders(head)
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise CotsideError(
            f"{path} is not a head model, or is damaged ({error.args[0] if error.args else error})."
            " Make one with cotside head build."
        ) from None
