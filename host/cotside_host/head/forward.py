"""Exchange with MNE's `Forward`. Both use the head frame, metres and V/(A·m)."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from cotside_edge.core.atomic import staged_folder
from cotside_edge.electrodes import describe_channels
from cotside_edge.electrodes.frames import transform
from cotside_edge.electrodes.head_model import HeadModel, without_placeholders
from cotside_edge.electrodes.table import check_positions
from cotside_edge.errors import CotsideError
from cotside_host.head.cortex import name_sources
from cotside_host.head.layouts import fit_anatomy, fit_sphere, unit
from cotside_host.head.reading import reading_as


def to_forward(head: HeadModel) -> Any:
    """A free-orientation `mne.Forward` on a discrete source space with the head's normals."""
    with mne.utils.use_log_level("error"):
        info = mne.create_info(list(head.electrode_names), 256.0, "eeg")
        places = dict(zip(head.electrode_names, head.electrodes_m, strict=True))
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        sources = mne.setup_volume_source_space(pos={"rr": head.sources_m, "nn": head.normals})
        # MNE has no public way to make an empty Forward, so it makes one for a roomy sphere.
        centre_m = head.sources_m.mean(axis=0) + 1e-4
        reach_m = np.linalg.norm(head.sources_m - centre_m, axis=1).max()
        sphere = mne.make_sphere_model(centre_m, 2 * reach_m + 0.01)
        forward = mne.make_forward_solution(info, None, sources, sphere, meg=False)
    forward["sol"]["data"] = head.lead_field.reshape(len(places), -1).copy()
    forward["_orig_sol"] = forward["sol"]["data"].copy()
    return forward


def from_forward(forward: Any) -> HeadModel:
    """The EEG part of a free-orientation `mne.Forward`, with regions named by direction."""
    if not len(mne.pick_types(forward["info"], meg=False, eeg=True, exclude=())):
        raise CotsideError("The forward solution has no EEG channels. Compute it with eeg=True.")
    with mne.utils.use_log_level("error"):
        forward = mne.pick_types_forward(forward, meg=False, eeg=True, exclude=())
        forward = mne.convert_forward_solution(forward, surf_ori=False, force_fixed=False)
    channels = {channel["ch_name"]: channel["loc"][:3] for channel in forward["info"]["chs"]}
    labels = forward["sol"]["row_names"]
    names = tuple(channel.name for channel in describe_channels(labels, 0.0))
    electrodes_m = np.array([channels[label] for label in labels], dtype=float)
    sources_m = np.array(forward["source_rr"], dtype=float)
    normals = np.vstack([space["nn"][space["vertno"]] for space in forward["src"]]).astype(float)
    if forward["coord_frame"] == mne.io.constants.FIFF.FIFFV_COORD_MRI:
        raise CotsideError("The forward solution is in the MRI's frame. Compute it in the head's.")
    cap = check_positions("The forward solution", dict(zip(names, electrodes_m, strict=True)))
    electrodes_m, sources_m = (transform(each, cap.to_head) for each in (electrodes_m, sources_m))
    turn = cap.to_head[:3, :3].T
    lead_field = np.array(forward["sol"]["data"], dtype=float).reshape(len(names), -1, 3) @ turn
    centre_m, _ = fit_sphere(electrodes_m)
    anatomy = fit_anatomy(dict(zip(names, unit(electrodes_m - centre_m), strict=True)))
    regions, sides = name_sources(sources_m - centre_m, anatomy)
    head = HeadModel(
        electrode_names=names,
        electrodes_m=electrodes_m,
        sources_m=sources_m,
        normals=unit(normals @ turn),
        regions=regions,
        sides=sides,
        triangles=_triangles(forward["src"]),
        lead_field=lead_field,
        description={
            "shape": "imported",
            "solver": "mne",
            "centre_m": centre_m.tolist(),
            "notes": list(cap.notes),
        },
    )
    return without_placeholders(head)


def _triangles(spaces: Any) -> Any:
    parts, start = [np.zeros((0, 3), np.int64)], 0
    for space in spaces:
        if space.get("use_tris") is not None:
            whole = space["use_tris"][np.isin(space["use_tris"], space["vertno"]).all(axis=1)]
            parts.append(start + np.searchsorted(space["vertno"], whole))
        start += len(space["vertno"])
    return np.vstack(parts)


def read_forward(path: Path) -> HeadModel:
    with reading_as(path, "a free-orientation MNE forward solution"):
        return from_forward(mne.read_forward_solution(path, verbose="error"))


def write_forward(path: Path, head: HeadModel) -> None:
    if not path.name.endswith(("-fwd.fif", "_fwd.fif", "-fwd.fif.gz", "_fwd.fif.gz")):
        raise CotsideError(f"MNE expects the name of {path} to end in -fwd.fif. Rename it.")
    forward = to_forward(head)
    with staged_folder(path.parent) as scratch:
        mne.write_forward_solution(scratch / path.name, forward, verbose="error")
