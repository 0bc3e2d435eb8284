import json

import mne
import nibabel
import numpy as np
import pytest
import trimesh
from scipy.io import savemat
from scipy.spatial.transform import Rotation

from cotside_edge.electrodes.head_model import load_head
from cotside_edge.errors import CotsideError
from cotside_host.head import sphere_head
from cotside_host.head.anatomy_files import AnatomyFiles, read_anatomy
from cotside_host.head.atlas_files import read_atlas
from cotside_host.head.electrode_files import ChosenElectrodes, choose_electrodes
from cotside_host.head.forward import from_forward
from cotside_host.head.surface_files import read_surface

BALL = trimesh.creation.icosphere(3)
EGG_M = BALL.vertices * [0.05, 0.063, 0.055] + [0.0, 0.0, 0.02]


def nose_first(points):
    return points[:, [1, 0, 2]] * [1, -1, 1]


def write_surface(path, vertices=EGG_M, faces=BALL.faces):
    if path.suffix == ".mat":
        savemat(path, {"Vertices": nose_first(vertices), "Faces": faces + 1.0})
    elif path.suffix == ".gii":
        arrays = [
            nibabel.gifti.GiftiDataArray(vertices.astype(np.float32), "pointset"),
            nibabel.gifti.GiftiDataArray(faces.astype(np.int32), "triangle"),
        ]
        nibabel.save(nibabel.GiftiImage(darrays=arrays), path)
    elif path.suffix in (".stl", ".ply"):
        trimesh.Trimesh(vertices, faces, process=False).export(path)
    else:
        nibabel.freesurfer.write_geometry(path, vertices, faces)
    return path


@pytest.mark.parametrize("name", ["a.mat", "a.surf.gii", "a.stl", "a.ply", "lh.seghead"])
@pytest.mark.parametrize(
    ("scale", "flipped"), [(1, slice(0)), (100, slice(None)), (1000, slice(9))]
)
def test_any_format_unit_and_winding_gives_the_same_surface(tmp_path, name, scale, flipped):
    faces = BALL.faces.copy()
    faces[flipped] = faces[flipped, ::-1]
    surface = read_surface(write_surface(tmp_path / name, EGG_M * scale, faces))
    np.testing.assert_allclose(np.sort(surface.vertices_m, 0), np.sort(EGG_M, 0), atol=1e-7)
    assert np.sum(surface.normals * (surface.vertices_m - [0, 0, 0.02]), axis=1).min() > 0.04


@pytest.mark.parametrize("name", ["a.mat", "a.gii", "a.stl", "a.ply", "lh.seghead"])
@pytest.mark.parametrize("share", [0.0, 0.5])
def test_a_cut_file_gives_one_message(tmp_path, name, share):
    content = write_surface(tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(CotsideError, match=name):
        read_surface(tmp_path / name)


def anatomy(electrodes="10-20", fiducials_m=None, **files):
    chosen = ChosenElectrodes(electrodes, fiducials_m or {})
    return read_anatomy(AnatomyFiles(**files), chosen, depth_m=None, source_count=700)[0]


def test_faults_of_anatomy_are_named(tmp_path):
    scalp = write_surface(tmp_path / "scalp.ply")
    faults = {
        "is not closed: 3 edges": {
            "scalp": write_surface(tmp_path / "a.ply", faces=BALL.faces[1:])
        },
        "none of m, cm and mm": {"scalp": write_surface(tmp_path / "b.ply", EGG_M * 1e6)},
        "wider": {"scalp": write_surface(tmp_path / "c.ply", nose_first(EGG_M))},
        "must lie inside": {"inner_skull": write_surface(tmp_path / "d.ply", EGG_M * 1.01)},
        "outside the inner skull": {"cortex": [write_surface(tmp_path / "e.ply", EGG_M * 1.2)]},
        "electrodes miss": {"electrodes": {"C3": np.array([0.0, 0.0, 0.095])}},
        "upside down": {"nasion": "0,59,0", "lpa": "47,0,0", "rpa": "-47,0,0"},
        "Give all of": {"nasion": "0,59,0"},
    }
    for message, files in faults.items():
        with pytest.raises(CotsideError, match=message):
            anatomy(**{"scalp": scalp, **files})


def test_a_missing_skull_is_offset_along_the_normal(tmp_path):
    boundaries = anatomy(scalp=write_surface(tmp_path / "scalp.ply")).boundaries
    halves_m = [np.ptp(each.vertices_m, axis=0) / 2 for each in boundaries.values()]
    np.testing.assert_allclose(np.diff(halves_m, axis=0), 0.002, atol=2e-4)


def test_fiducials_bring_a_scanners_frame_into_the_heads_or_the_digitisers(tmp_path):
    upright = anatomy(scalp=write_surface(tmp_path / "upright.ply"))
    turn = Rotation.from_euler("xyz", [25, -10, 100], degrees=True)
    marks_m = {"nasion": [0, 0.059, 0], "lpa": [-0.047, 0, 0], "rpa": [0.047, 0, 0]}
    files = {key: ",".join(map(str, turn.apply(at) * 1e3 + 30)) for key, at in marks_m.items()}
    files["scalp"] = write_surface(tmp_path / "turned.ply", turn.apply(EGG_M) * 1e3 + 30)
    np.testing.assert_allclose(anatomy(**files).electrodes_m, upright.electrodes_m, atol=2e-4)
    shift_m = np.array([0.01, 0.02, -0.03])
    digitised = dict(zip(upright.electrode_names, upright.electrodes_m + shift_m, strict=True))
    moved = anatomy(digitised, {key: at + shift_m for key, at in marks_m.items()}, **files)
    np.testing.assert_allclose(moved.electrodes_m, upright.electrodes_m + shift_m, atol=2e-4)


@pytest.mark.parametrize("name", ["lh.aparc.annot", "lh.label.gii", "scouts.mat"])
def test_an_atlas_names_the_sources(tmp_path, name):
    back = (BALL.vertices[:, 1] < 0).astype(np.int32)
    path = tmp_path / name
    if path.suffix == ".annot":
        colours = np.array([[1, 2, 3, 0], [4, 5, 6, 0]])
        nibabel.freesurfer.write_annot(path, back, colours, ["front", "back"])
    elif path.suffix == ".gii":
        image = nibabel.GiftiImage(darrays=[nibabel.gifti.GiftiDataArray(back, "label")])
        for key, text in enumerate(["front", "back"]):
            image.labeltable.labels.append(nibabel.gifti.GiftiLabel(key))
            image.labeltable.labels[-1].label = text
        nibabel.save(image, path)
    else:
        scouts = [("front", np.flatnonzero(1 - back) + 1), ("back", np.flatnonzero(back) + 1)]
        savemat(path, {"Scouts": np.array(scouts, [("Label", object), ("Vertices", object)])})
    cortex = write_surface(tmp_path / "cortex.gii", EGG_M * 0.8)
    sources = anatomy(scalp=write_surface(tmp_path / "s.stl"), cortex=[cortex], atlas=[path]).cortex
    assert sources.regions == tuple(np.where(sources.positions_m[:, 1] < 0, "back", "front"))
    with pytest.raises(CotsideError, match="labels 642 vertices"):
        read_atlas(path, 100)


def test_brainstorm_channels_are_read_and_unnamed_rows_are_checked(tmp_path):
    head = sphere_head(source_count=50)
    places_m = nose_first(head.electrodes_m)
    rows = [(name, "EEG", at) for name, at in zip(head.electrode_names, places_m, strict=True)]
    columns = [("Name", object), ("Type", object), ("Loc", object)]
    savemat(tmp_path / "channel.mat", {"Channel": np.array([*rows, ("ECG", "ECG", [])], columns)})
    places = choose_electrodes(str(tmp_path / "channel.mat")).electrodes
    np.testing.assert_allclose([places[name] for name in head.electrode_names], head.electrodes_m)
    savemat(tmp_path / "cap.mat", {"cap": np.random.default_rng(0).permutation(places_m)})
    with pytest.raises(CotsideError, match="its rows are not"):
        choose_electrodes(str(tmp_path / "cap.mat"))


def test_a_head_goes_to_mne_and_back(cotside, tmp_path):
    own, fif, back = tmp_path / "own", tmp_path / "own-fwd.fif", tmp_path / "back"
    assert cotside("head", "build", "--sources", 200, "--out", own).returncode == 0
    assert cotside("head", "export", own, "--out", fif).returncode == 0
    assert cotside("head", "import", fif, "--out", back).returncode == 0
    head, returned = load_head(own), load_head(back)
    forward = mne.read_forward_solution(fif, verbose="error")
    fixed = mne.convert_forward_solution(forward, True, True, verbose="error")
    np.testing.assert_allclose(fixed["sol"]["data"], head.fixed_lead_field, atol=1e-2)
    for name in ("electrodes_m", "sources_m", "normals", "lead_field"):
        np.testing.assert_allclose(getattr(returned, name), getattr(head, name), atol=1e-6)
    assert (returned.sides, returned.electrode_names) == (head.sides, head.electrode_names)
    shown = cotside("head", "info", back, "--json", "--plot", tmp_path / "head.png")
    summary = json.loads(shown.stdout)
    assert (summary["version"], summary["sources"]) == (1, len(head.sources_m))
    assert (tmp_path / "head.png").read_bytes().startswith(b"\x89PNG")


def test_mnes_own_sphere_agrees_in_unit_and_sign_for_deep_sources():
    head = sphere_head(source_count=50, depth_m=0.04)
    with mne.utils.use_log_level("error"):
        info = mne.create_info(list(head.electrode_names), 256.0, "eeg")
        places = dict(zip(head.electrode_names, head.electrodes_m, strict=True))
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        sphere = mne.make_sphere_model(
            (0, 0, 0), 0.057, None, np.array([49, 53, 55, 57]) / 57, (0.33, 1.79, 0.1, 0.33)
        )
        sources = mne.setup_volume_source_space(pos={"rr": head.sources_m, "nn": head.normals})
        theirs = from_forward(mne.make_forward_solution(info, None, sources, sphere))
    assert np.abs(theirs.lead_field - head.lead_field).max() < 0.02 * head.lead_field.max()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--circumference-cm 0.35", "Check the unit"),
        ("--circumference-cm nan", "Check the unit"),
        ("--depth-mm 5", "not in the brain"),
        ("--sigma-skull 0", "skull conductivity"),
        ("--electrodes absent.tsv", "is no file"),
        ("--fontanelle-mm 20", "needs --solver fem"),
        ("--shape newborn --solver series", "bem or fem"),
        ("--shape sphere --scalp a.stl", "--scalp has no use"),
        ("--shape surfaces", "needs --scalp"),
        ("--scalp absent.stl", "absent.stl"),
    ],
)
def test_bad_flags_exit_2_and_write_nothing(cotside, tmp_path, flags, message):
    done = cotside("head", "build", *flags.split(), "--out", tmp_path / "head")
    assert done.returncode == 2
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


def test_only_a_head_is_ever_written_over(cotside, tmp_path):
    (tmp_path / "eeg.edf").write_text("precious")
    assert cotside("head", "build", "--out", tmp_path / "eeg.edf").returncode == 2
    assert (tmp_path / "eeg.edf").read_text() == "precious"
    for count in (100, 200):
        cotside("head", "build", "--sources", count, "--out", tmp_path / "head")
    assert len(load_head(tmp_path / "head").sources_m) > 150
