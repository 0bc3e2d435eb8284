"""Caps, atlases and forward solutions as they come, and the sources that are found with them."""

from dataclasses import replace
from types import SimpleNamespace

import mne
import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose
from scipy.io import savemat
from scipy.spatial.transform import Rotation

from cotside import build_head, localize
from cotside_edge.core.events import EventWindow
from cotside_edge.electrodes import describe_channels, load_cap
from cotside_edge.electrodes.head_model import load_head
from cotside_edge.errors import CotsideError
from cotside_edge.localization import EventLocalizer, make_lookup
from cotside_edge.localization.lookup import LOOKUP_PART
from cotside_host.head import sphere_head
from cotside_host.head.anatomy_files import AnatomyFiles, read_anatomy
from cotside_host.head.electrode_files import choose_electrodes
from cotside_host.head.forward import from_forward

BALL = trimesh.creation.icosphere(3)
EGG_M = BALL.vertices * [0.05, 0.063, 0.055] + [0.0, 0.0, 0.02]
SOURCE_M = np.array([-0.025, 0.028, 0.027])


def on_sphere(net):
    return {name: 0.057 * at / np.linalg.norm(at) for name, at in load_cap(net).places_m.items()}


def raw_of(names, field):
    samples_uv = np.outer(field / np.abs(field).max(), 60 * np.sin(np.arange(1024) * 0.15))
    samples_uv += np.random.default_rng(0).normal(0, 2, samples_uv.shape)
    return mne.io.RawArray(samples_uv * 1e-6, mne.create_info(list(names), 128, "eeg"), verbose=0)


def dipole_under(places_m):
    """A radial dipole in a uniform medium, which is not the model that is inverted."""
    rays_m = np.array([*places_m.values()]) - SOURCE_M
    return raw_of(places_m, rays_m @ SOURCE_M / np.linalg.norm(rays_m, axis=1) ** 3)


def test_a_net_with_x_to_the_nose_gives_the_true_side():
    net = on_sphere("GSN-HydroCel-64")
    head = build_head(electrodes={k: [y, -x, z] for k, (x, y, z) in net.items()}, sources=800)
    found = localize(dipole_under(net), head=head, sources=1).sources[0]
    assert (found.side, found.region) == ("left", "frontal")
    assert np.linalg.norm(found.position_m - SOURCE_M) < 0.006


def test_a_stored_head_with_the_wrong_sides_opens_but_places_nothing(tmp_path):
    net = on_sphere("GSN-HydroCel-64")
    head = sphere_head(net, source_count=200)
    sides = tuple("left" if y < 0 else "right" for y in head.sources_m[:, 1])
    path = replace(head, sides=sides).save(tmp_path / "head.npz")
    assert load_head(path).sides == sides
    with pytest.raises(CotsideError, match="Build it again"):
        localize(dipole_under(net), head=path)


@pytest.mark.parametrize("method", ["tf-music", "sloreta"])
@pytest.mark.parametrize(
    ("worn", "modelled"),
    [
        ("GSN-HydroCel-64", "GSN-HydroCel-128"),
        ("GSN-HydroCel-128", "GSN-HydroCel-65_1.0"),
        ("biosemi128", "biosemi160"),
        ("easycap-M43", "mgh60"),
    ],
)
def test_another_nets_head_is_refused(worn, modelled, method):
    raw = dipole_under(dict(zip(load_cap(worn).labels, on_sphere(worn).values(), strict=True)))
    with pytest.raises(CotsideError, match="built for another net"):
        localize(raw, head=sphere_head(on_sphere(modelled), source_count=50), method=method)


def test_a_recordings_own_positions_expose_a_net_of_the_same_size():
    net = on_sphere("GSN-HydroCel-32")
    raw = dipole_under(net).set_montage(mne.channels.make_dig_montage(net, coord_frame="head"))
    other = dict(zip(net, on_sphere("biosemi32").values(), strict=False))
    with pytest.raises(CotsideError, match="built for another net"):
        localize(raw, head=sphere_head(other, source_count=50))


def test_a_net_with_electrodes_missing_keeps_its_head():
    net = on_sphere("GSN-HydroCel-128")
    worn = {name: at for row, (name, at) in enumerate(net.items()) if row < 124 and row % 3}
    found = localize(dipole_under(worn), head=sphere_head(net, source_count=800), sources=1)
    assert np.linalg.norm(found.sources[0].position_m - SOURCE_M) < 0.006


@pytest.fixture(scope="module")
def grid_forward():
    cap = on_sphere("biosemi32")
    with mne.use_log_level("error"):
        info = mne.create_info(list(cap), 128, "eeg")
        info.set_montage(mne.channels.make_dig_montage(cap, coord_frame="head"))
        grid = mne.setup_volume_source_space(pos=9.0, sphere=(0, 0, 0, 0.046), mindist=0, exclude=5)
        sphere = mne.make_sphere_model((0, 0, 0), 0.057)
        return mne.make_forward_solution(info, None, grid, sphere, meg=False)


@pytest.mark.parametrize(
    ("moment", "options"),
    [
        ([-4, 0, 1], {"method": "sloreta"}),
        ([-4, 0, 1], {"orientation": "fixed"}),
        ([0, 1, 0], {"method": "sloreta"}),
    ],
)
def test_a_volumes_placeholder_normals_are_not_believed(grid_forward, moment, options):
    head = from_forward(grid_forward)
    at = np.linalg.norm(head.sources_m - [-0.036, 0, 0.009], axis=1).argmin()
    raw = raw_of(head.electrode_names, grid_forward["sol"]["data"][:, 3 * at : 3 * at + 3] @ moment)
    found = localize(raw, head=head, sources=1, **options).sources[0]
    assert np.linalg.norm(found.position_m - head.sources_m[at]) < 0.01  # A step of the grid
    assert "placeholders" in str(head)


def test_placeholders_in_a_stored_head_are_mended(grid_forward, tmp_path):
    head = from_forward(grid_forward)
    stored = replace(head, normals=np.tile([0.0, 0.0, 1.0], (len(head.normals), 1)), lookup=b"old")
    loaded = load_head(stored.save(tmp_path / "head.npz"))
    assert_allclose(loaded.normals, head.normals)
    assert loaded.lookup is None


def mesh(path, vertices, faces=BALL.faces):
    trimesh.Trimesh(vertices, faces, process=False).export(path)
    return path


def anatomy(electrodes="10-20", **files):
    chosen = choose_electrodes(electrodes)
    return read_anatomy(AnatomyFiles(**files), chosen, depth_m=None, source_count=700)[0]


def test_a_template_is_measured_out_on_a_real_infants_scalp(shared_data):
    """The net's maker gives E36, E104, E22 and E70 as C3, C4, Fp1 and O1."""
    scalp = shared_data / "infant-head" / "scalp.mat"
    own = choose_electrodes(scalp.with_name("eeg_cap_19ch.mat")).positions_m
    net = anatomy("GSN-HydroCel-128", scalp=scalp)
    assert len(net.electrode_names) > 115
    for number, name in (("E36", "C3"), ("E104", "C4"), ("E22", "Fp1"), ("E70", "O1")):
        place_m = net.electrodes_m[net.electrode_names.index(number)]
        assert np.linalg.norm(place_m - own[name]) < 0.015


def test_a_makers_infant_average_is_fitted_but_an_adults_cap_is_refused(tmp_path):
    scalp, net = mesh(tmp_path / "scalp.ply", EGG_M), load_cap("GSN-HydroCel-128")
    infant, adult = (
        {name: at * scale for name, at in (net.places_m | net.fiducials_m).items()}
        for scale in (1.15, 1.6)
    )
    assert_allclose(
        anatomy(infant, scalp=scalp).electrodes_m, anatomy(net, scalp=scalp).electrodes_m, atol=1e-5
    )
    with pytest.raises(CotsideError, match="add --template"):
        anatomy(adult, scalp=scalp)


def test_a_measured_net_loses_only_the_electrodes_below_a_scalp_that_is_cut_off(tmp_path):
    whole = anatomy("GSN-HydroCel-128", scalp=mesh(tmp_path / "whole.ply", EGG_M))
    measured = dict(zip(whole.electrode_names, whole.electrodes_m, strict=True))
    cut = anatomy(measured, scalp=mesh(tmp_path / "cut.ply", np.maximum(EGG_M, [-1, -1, -0.002])))
    lost = set(measured) - set(cut.electrode_names)
    assert lost
    assert all(measured[name][2] < -0.008 for name in lost)


def test_a_scalp_in_the_caps_own_frame_is_turned_with_it(tmp_path):
    upright = anatomy(scalp=(scalp := mesh(tmp_path / "upright.ply", EGG_M)))
    turn = Rotation.from_euler("z", -90, degrees=True)
    cap = dict(zip(upright.electrode_names, turn.apply(upright.electrodes_m), strict=True))
    for each in (scalp, mesh(tmp_path / "turned.ply", turn.apply(EGG_M))):
        assert_allclose(anatomy(cap, scalp=each).electrodes_m, upright.electrodes_m, atol=1e-5)


def test_a_cortex_and_its_atlas_need_no_scalp(shared_data):
    folder = shared_data / "infant-head"
    made = anatomy(cortex=[folder / "cortex_smoothed.mat"], atlas=[folder / "Atlas.mat"])
    assert made.boundaries["scalp"].circumference_m == pytest.approx(0.356, rel=0.1)
    o2_m = made.electrodes_m[made.electrode_names.index("O2")]
    under = np.linalg.norm(made.cortex.positions_m - o2_m, axis=1).argmin()
    assert (made.cortex.sides[under], made.cortex.regions[under].split()[0]) == (
        "right",
        "occipital",
    )


def test_atlases_of_other_programs_name_the_sources(tmp_path):
    back = BALL.vertices[:, 1] < 0
    files = {
        "scalp": mesh(tmp_path / "s.ply", EGG_M),
        "cortex": [mesh(tmp_path / "c.ply", EGG_M * 0.8)],
    }
    (tmp_path / "text.csv").write_text("\n".join(["label", *np.where(back, "back", "front")]))
    names = np.array(["front", "back"], object)
    savemat(tmp_path / "fieldtrip.mat", {"atlas": {"part": back + 1.0, "partlabel": names}})
    scouts = [("front", np.flatnonzero(~back) + 1), ("back", np.flatnonzero(back) + 1)]
    scouts = np.array(scouts, [("Label", object), ("Vertices", object)])
    atlases = np.array([("User", []), ("Lobes", scouts)], [("Name", object), ("Scouts", object)])
    savemat(tmp_path / "brainstorm.mat", {"Atlas": atlases, "iAtlas": 1})
    for name in ("text.csv", "fieldtrip.mat", "brainstorm.mat"):
        sources = anatomy(**files, atlas=[tmp_path / name]).cortex
        assert sources.regions == tuple(np.where(sources.positions_m[:, 1] < 0, "back", "front"))
    np.savetxt(tmp_path / "other.txt", np.random.default_rng(0).integers(1, 30, len(back)))
    with pytest.raises(CotsideError, match="another surface's"):
        anatomy(**files, atlas=[tmp_path / "other.txt"])


def test_a_montage_in_fif_or_mat_gives_its_cap(tmp_path):
    net = on_sphere("GSN-HydroCel-32")
    places_m = np.array([*net.values()])
    mne.channels.make_dig_montage(net, coord_frame="head").save(tmp_path / "net-dig.fif")
    elec = {"label": np.array([*net], object), "elecpos": places_m * 1e3}
    savemat(tmp_path / "fieldtrip.mat", {"elec": elec})
    rows = [(name, y, -x, z) for name, (x, y, z) in zip(net, places_m * 100, strict=True)]
    chanlocs = np.array(rows, [(key, object) for key in ("labels", *"XYZ")])
    savemat(tmp_path / "eeglab.mat", {"chanlocs": chanlocs})
    for name in ("net-dig.fif", "fieldtrip.mat", "eeglab.mat"):
        read = choose_electrodes(tmp_path / name).positions_m
        assert_allclose([read[name] for name in net], places_m, atol=1e-6)


def test_the_box_gives_an_event_no_side_on_another_nets_head(tmp_path):
    head = sphere_head(on_sphere("GSN-HydroCel-128"), source_count=50)
    bundle = SimpleNamespace(parts=[LOOKUP_PART], path=tmp_path, part=lambda _: make_lookup(head))
    raw = dipole_under(on_sphere("GSN-HydroCel-64"))
    window = EventWindow(
        event=None,
        channels=describe_channels(raw.ch_names, 64),
        start_s=0.0,
        samples_uv=raw.get_data() * 1e6,
        usable=np.ones(64, bool),
    )
    cells = EventLocalizer(bundle).describe(window)
    assert cells["side"] is cells["x_mm"] is None
    assert "built for another net" in cells["localizationNote"]


def test_a_dense_net_on_a_real_scalp_solves_though_the_mesh_cuts_its_base(shared_data):
    scalp = shared_data / "infant-head" / "scalp.mat"
    head = build_head(electrodes="GSN-HydroCel-128", scalp=scalp, vertices=200, sources=600)
    assert "to lie inside the mesh" in str(head)
    under = head.fixed_lead_field[head.electrode_index("E36")].argmax()
    assert (head.sides[under], head.regions[under]) == ("left", "central")
