"""Caps in their makers' formats and in any frame, held against MNE's montages and readers."""

import json
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from cotside_edge.electrodes import describe_channels, load_cap
from cotside_edge.errors import CotsideError

MNE_FILES = Path(mne.__file__).parent / "channels" / "data" / "montages"
MARKS_M = {"Nasion": [0, 0.056, 0], "LPA": [-0.054, 0, 0], "RPA": [0.054, 0, 0]}
NOSE_FIRST = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])


@cache
def montage(name):
    held = mne.channels.make_standard_montage(name).get_positions()["ch_pos"]
    return list(held), np.array(list(held.values())) * 0.6


def cap(kind):
    """With 10-5 names, numbered as a well-known net, or numbered in a way that tells nothing."""
    names, points_m = montage("biosemi64" if kind == "named" else "GSN-HydroCel-64_1.0")
    if kind == "home-made":
        points_m = np.random.default_rng(0).permutation(points_m)
    return names, points_m + np.array([0, 0, 0.02])


def write(folder, names, points, name="sub-1_electrodes.tsv", **sidecar):
    rows = ["\t".join([label, *map(str, at)]) for label, at in zip(names, points, strict=True)]
    (folder / name).write_text("\n".join(["name\tx\ty\tz", *rows]))
    if sidecar:
        (folder / "sub-1_coordsystem.json").write_text(json.dumps(sidecar))
    return folder / name


def centred(points):
    points = points - points.mean(axis=0)
    return points / np.linalg.norm(points, axis=1).mean()


@pytest.mark.parametrize("name", mne.channels.get_builtin_montages())
def test_every_montage_of_mne_opens_by_name_and_as_its_file(name):
    labels, points_m = montage(name)
    by_name, by_file = (load_cap(each) for each in (name, next(MNE_FILES.glob(f"{name}.*"))))
    assert by_name.radius_m == pytest.approx(0.057)
    # Some list both T3 and T7, and colin27_prefixed has aF3 on top of aF4.
    assert len(labels) - 4 <= len(by_name.labels) <= len(by_file.labels) <= len(labels) + 1
    for each in (by_name, by_file):
        ours = each.positions_m[[each.labels.index(label) for label in by_name.labels]]
        theirs = points_m[[labels.index(label) for label in by_name.labels]]
        levelled = not np.allclose(each.to_head, np.eye(4))
        assert_allclose(centred(ours), centred(theirs), atol=0.3 if levelled else 0.02)


def test_a_banked_cap_is_named_as_its_recordings_are():
    banked = load_cap("biosemi128")
    assert banked.names == tuple(each.name for each in describe_channels(banked.labels, 1.0))


def lines(pattern, names, *columns):
    rows = enumerate(zip(names, *columns, strict=True), start=1)
    return "".join(pattern.format(*row[1:], name=row[0], n=n) + "\n" for n, row in rows)


def makers_files():
    names, points_m = montage("biosemi32")
    x, y, z = mm = points_m.T * 1e3
    polar, azimuth = np.degrees([np.arccos(z / 57), np.arctan2(y, x)])
    signed = np.where(x < 0, -polar, polar), np.where(x < 0, azimuth % 360 - 180, azimuth)
    marks = "FidNz 0 54 -18\nFidT9 -54 0 -18\nFidT10 54 0 -18\n"
    plain = lines("{name} {} {} {}", names, *mm)
    elc = "UnitPosition\tmm\nNumberPositions=\t32\nPositions\n{}Labels\n{}\n"
    xyz = "<{0}>{{}}</{0}><{1}>{{}}</{1}><{2}>{{}}</{2}>".format
    bvef = "<Electrode><Name>{name}</Name>" + xyz("Theta", "Phi", "Radius") + "</Electrode>"
    bvct = "<CapTrakElectrode><Name>{name}</Name>" + xyz(*"XYZ") + "</CapTrakElectrode>"
    ced = "Number\tlabels\ttheta\tradius\tX\tY\tZ\tsph_theta\tsph_phi\n"
    return {
        "old.elc": elc.format(lines("{} {} {}", names, *mm), "\n".join(names)),
        "new.elc": elc.format(lines("{name} :\t{} {} {}", names, *mm), "\t".join(names))
        + "NumberHeadShapePoints=\t1\nUnitHeadShapePoints\tmm\nHeadShapePoints\n1 2 57\n",
        "ideal.bvef": f"<Electrodes>{lines(bvef, names, *signed, x * 0 + 1)}</Electrodes>",
        "measured.bvef": f"<Electrodes>{lines(bvef, names, *signed, x * 0 + 57)}</Electrodes>",
        "cap.bvct": f"<CapTrakElectrodeList>{lines(bvct, names, *mm)}</CapTrakElectrodeList>",
        "besa.txt": "Site Theta Phi\n" + lines("{name} {} {}", names, *signed),
        "radians.csv": "name,theta,phi\n" + lines("{name},{},{}", names, *np.radians(signed)),
        "matlab.csv": "name,theta,phi\n" + lines("{name},{},{}", names, azimuth, 90 - polar),
        "level.csv": "name,azimuth,elevation\n" + lines("{name},{},{}", names, azimuth, 90 - polar),
        "besa.elp": lines("EEG {name} {} {} 100", names, *signed),
        "eeglab.locs": lines("{n}\t{}\t{}\t{name}", names, 90 - azimuth, polar / 180),
        "eeglab.ced": ced + lines("{n}\t{name}\t0\t0\t{}\t{}\t{}\t0\t0", names, y, -x, z),
        "eeglab.xyz": lines("{n}\t{}\t{}\t{}\t{name}", names, *mm),
        "mne.hpts": "cardinal 2 0 54 -18\nextra 1 0 1 57\n"
        + lines("eeg {name} {} {} {}", names, *mm),
        "scan.dat": "Centroid 67 0 0 1\n" + lines("{name} 69 {} {} {}", names, *mm),
        "unit.tsv": "name x y z\n" + lines("{name} {} {} {}", names, *mm / 57),
        "shape.sfp": marks + plain + lines("headshape {} {} {}", names, y, x, z),
        "numbered.sfp": marks + plain + lines("HSP{n} {} {} {}", names, y, x, z),
    }


@pytest.mark.parametrize("name", makers_files())
def test_every_makers_file_gives_the_same_cap(tmp_path, name):
    (path := tmp_path / name).write_text(makers_files()[name])
    labels, points_m = montage("biosemi32")
    read = load_cap(path)
    assert list(read.labels) == labels
    assert_allclose(read.positions_m, points_m, atol=1e-6)


@pytest.mark.parametrize("name", ["old.elc", "new.elc", "besa.elp", "eeglab.locs", "eeglab.xyz"])
def test_mne_reads_those_files_alike(tmp_path, name):
    (path := tmp_path / name).write_text(makers_files()[name].partition("NumberHead")[0])
    theirs = mne.channels.read_custom_montage(path).get_positions()["ch_pos"]
    assert_allclose(
        centred(load_cap(path).positions_m), centred(np.array([*theirs.values()])), 0, 1e-6
    )


def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path):
    rng = np.random.default_rng(0)
    for name, text in makers_files().items():
        for _ in range(12):
            start = rng.integers(len(text))
            stop = start + rng.choice([0, 3, 40, len(text)])
            junk = rng.choice(["", "\n", "nan", "inf", "1e999", " 0 ", "\t"])
            (path := tmp_path / name).write_text(text[:start] + junk + text[stop:])
            with suppress(CotsideError):
                assert np.isfinite(load_cap(path).positions_m).all()


@pytest.mark.parametrize("kind", ["named", "net", "home-made"])
def test_fiducials_bring_any_frame_into_the_heads(tmp_path, kind):
    names, points_m = cap(kind)
    everything_m = np.vstack([points_m, *MARKS_M.values()])
    for turn in Rotation.random(5, random_state=0):
        moved_m = turn.apply(everything_m) + np.array([0.1, -0.2, 0.05])
        in_rows = write(tmp_path, [*names, *MARKS_M], moved_m, "digitised.txt")
        marks = dict(zip(["NAS", "LPA", "RPA"], (moved_m[-3:] * 1e3).tolist(), strict=True))
        in_sidecar = write(
            *(tmp_path, names, moved_m[:-3]),
            EEGCoordinateSystem="Other",
            EEGCoordinateUnits="m",
            AnatomicalLandmarkCoordinates=marks,
            AnatomicalLandmarkCoordinateUnits="mm",
        )
        for path in (in_rows, in_sidecar):
            assert_allclose(load_cap(path).positions_m, points_m, atol=1e-9)


@pytest.mark.parametrize(
    ("sidecar", "axes"),
    [
        ({"EEGCoordinateSystem": "CTF"}, NOSE_FIRST),
        ({"EEGCoordinateSystem": "EEGLAB-HJ", "EEGCoordinateUnits": "mm"}, NOSE_FIRST),
        ({"EEGCoordinateSystem": "CapTrak"}, np.eye(3)),
        ({"EEGCoordinateSystem": "Other", "EEGCoordinateSystemDescription": "LPS"}, [-1, -1, 1]),
    ],
)
def test_the_sidecar_gives_the_axes(tmp_path, sidecar, axes):
    names, points_m = cap("home-made")
    stored_m = points_m @ np.transpose(axes) if np.ndim(axes) == 2 else points_m * axes
    path = write(tmp_path, names, stored_m, "sub-1_acq-b_electrodes.tsv", **sidecar)
    assert_allclose(load_cap(path).positions_m, points_m, atol=1e-9)


@pytest.mark.parametrize("kind", ["named", "net"])
def test_names_or_a_known_numbering_turn_a_cap_back_and_say_so(tmp_path, kind):
    names, points_m = cap(kind)
    for turn in [*Rotation.random(8, random_state=1), Rotation.from_euler("z", np.pi)]:
        read = load_cap(write(tmp_path, names, turn.apply(points_m)))
        assert_allclose(centred(read.positions_m), centred(points_m), atol=0.08)
        assert "turned" in read.notes[0]


def test_a_bare_table_is_in_the_head_frame_and_an_assumption_is_said(tmp_path):
    for kind, said in (("named", 0), ("net", 0), ("home-made", 1)):
        read = load_cap(write(tmp_path, *cap(kind)))
        assert_allclose(read.positions_m, cap(kind)[1])
        assert len(read.notes) == said


@pytest.mark.parametrize(
    ("kind", "axes", "system", "cause"),
    [
        ("net", np.diag([-1, 1, 1]), "CapTrak", "mirror image of the net GSN-HydroCel-64"),
        ("named", np.eye(3)[[1, 0, 2]], None, "mirror image"),
        ("net", NOSE_FIRST, "CapTrak", "turned 90° from the frame of its coordsystem"),
        ("named", np.eye(3), "CTF", "turned 90°"),
        ("home-made", np.eye(3), "Other", "frame cannot be known"),
        ("home-made", NOSE_FIRST, None, "looks turned"),
        ("home-made", np.eye(3)[[2, 0, 1]], None, "z does not point to its top"),
        ("home-made", np.diag([1, 1, -1]), "CapTrak", "z does not point to its top"),
    ],
)
def test_a_turned_mirrored_or_unknowable_cap_is_refused(tmp_path, kind, axes, system, cause):
    names, points_m = cap(kind)
    with pytest.raises(CotsideError, match=cause):
        load_cap(write(tmp_path, names, points_m @ axes.T, EEGCoordinateSystem=system))


def test_fiducials_that_are_swapped_or_elsewhere_are_refused(tmp_path):
    names, points_m = cap("home-made")
    for scale, cause in (([-1, 1, 1], "mirrored"), (2.5, "do not lie on the head")):
        marks_m = np.array([*MARKS_M.values()]) * scale
        with pytest.raises(CotsideError, match=cause):
            load_cap(write(tmp_path, [*names, *MARKS_M], np.vstack([points_m, marks_m])))


@pytest.mark.parametrize("factor", [0.6, 1.3, 10, 1000])
def test_an_electrode_far_from_the_scalp_is_named(tmp_path, factor):
    names, points_m = cap("net")
    points_m[19] *= factor
    with pytest.raises(CotsideError, match="E20 lies far from the scalp"):
        load_cap(write(tmp_path, names, points_m))


def test_a_digitisers_errors_and_a_narrow_head_are_no_faults(tmp_path):
    rng = np.random.default_rng(0)
    for kind in ["named", "net", "home-made"] * 10:
        names, points_m = cap(kind)
        points_m = points_m * [0.85, 1.1, 1.0] + rng.normal(0, 0.002, points_m.shape)
        assert_allclose(load_cap(write(tmp_path, names, points_m)).positions_m, points_m)


def test_a_net_that_is_misspelt_gets_a_suggestion():
    assert load_cap("gsn hydrocel 64").labels[-1] == "E64"
    with pytest.raises(CotsideError, match="GSN-HydroCel-128"):
        load_cap("HydroCell-128")


def test_a_cap_that_is_written_out_opens_on_a_box_without_mne(cotside, tmp_path):
    table = tmp_path / "electrodes.tsv"
    done = cotside("head", "cap", "GSN-HydroCel-128", "--out", table)
    assert "128, as on GSN-HydroCel-128" in done.stdout
    assert_allclose(
        load_cap(table).positions_m, load_cap("GSN-HydroCel-128").positions_m, atol=1e-6
    )
    assert cotside("head", "cap", "biosemi16", "--out", table).returncode == 2
    script = (
        "import sys; sys.modules.update(mne=None, scipy=None)\n"
        "from cotside_edge.electrodes import load_cap\n"
        f"print(len(load_cap({str(table)!r}).names)); load_cap('biosemi16')"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert done.stdout == "128\n"
    assert "needs the host extra" in done.stderr
