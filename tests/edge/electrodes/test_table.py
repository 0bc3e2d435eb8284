import numpy as np
import pytest
from numpy.testing import assert_allclose

from cotside_edge.electrodes import TEN_TWENTY, electrode_direction, read_electrodes
from cotside_edge.errors import CotsideError

PLACES_M = np.array([electrode_direction(name) for name in TEN_TWENTY]).round(3) * 0.055


def table(header="name\tx\ty\tz", scale=1, places=PLACES_M, ending=""):
    rows = (
        "\t".join([name, *(f"{value:.6f}" for value in place * scale)]) + ending
        for name, place in zip(TEN_TWENTY, places, strict=True)
    )
    return "\n".join([header, *rows]) + "\n"


def read(tmp_path, content, **options):
    path = tmp_path / "sub-1_electrodes.tsv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_electrodes(path, **options)


FORMS = {
    "metres": table(),
    "centimetres": table(scale=100),
    "millimetres": table(scale=1000),
    "unit in brackets": table("Label\tX (mm)\tY (mm)\tZ (mm)", 1000),
    "unit as a suffix": table("electrode\tx_cm\ty_cm\tz_cm", 100),
    "units row": table("name\tx\ty\tz\n\tmm\tmm\tmm", 1000),
    "units column": table("name\tx\ty\tz\tunits", 100, ending="\tCentimeters"),
    "no header": table("", 100).replace("\t", " "),
    "UTF-16": table().encode("utf-16"),
    "decimal commas": table(scale=1000).replace("\t", ";").replace(".", ",").encode("utf-8-sig"),
    "title, case, empty rows": "Cap of cot 3\n\n" + table().upper().replace("\n", "\n\t\t\t\n"),
    "a title with the axes": "Electrode positions x y z in mm\n" + table(scale=1000),
    "a title like a header": "Electrodes: name, x, y, z\n" + table(),
    "newer names": table().replace("T3", "T7").replace("T6", "P8"),
    "unplaced rows": table() + "ECG\tn/a\tn/a\tn/a\nREF\t0\t0\t0\nTotal\t0\t0\t0.5\n",
    "a commented header": "# " + table().replace("\t", " "),
    "x to the nose": table(places=PLACES_M[:, [1, 0, 2]] * [1, -1, 1]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_metres_in_the_head_frame(tmp_path, form):
    electrodes = read(tmp_path, FORMS[form])
    assert electrodes.names == TEN_TWENTY
    assert_allclose(electrodes.positions_m, PLACES_M, atol=1e-6)


def test_fiducials_are_no_electrodes(tmp_path):
    electrodes = read(tmp_path, table(scale=1000) + "Nasion\t0\t55\t0\n")
    assert electrodes.names == TEN_TWENTY
    assert_allclose(electrodes.fiducials_m["nasion"], [0, 0.055, 0])
    assert "in mm" in electrodes.notes[0]


def test_a_sidecar_or_the_flag_settles_a_size_that_fits_no_unit(tmp_path):
    close = "name,x,y,z\nC3,-30,0,40\nCP3,-30,-12,40\nC1,-15,0,72\n"
    with pytest.raises(CotsideError, match="--electrode-unit"):
        read(tmp_path, close)
    assert read(tmp_path, close, unit="mm").positions_m[0, 0] == -0.03
    (tmp_path / "sub-1_coordsystem.json").write_text('{"EEGCoordinateUnits": "mm"}')
    assert read(tmp_path, close).positions_m[0, 0] == -0.03


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table("name\tx (m)\ty (m)\tz (m)", 1000), "says m, but no head"),
        (table("name\tx (in)\ty (in)\tz (in)", 40), "is in in"),
        (table(scale=1e6), "none of m, cm and mm"),
        (table() + "T7\t0.01\t0.01\t0.01\n", "line 21.*electrode of line 9 again"),
        (table() + "Oz\t0.01\t\t0.01\n", "line 21, column 'y'"),
        ("name\tx\ty\tz\n", "no electrode a position"),
        ("name\tx\ty\nCz\t0\t0\n", "no header row with name, x, y and z"),
        (table(places=PLACES_M * [-1, 1, 1]), "left and right are swapped"),
        (table(places=PLACES_M[[1, 0, *range(2, 19)]]), "do not match.*Fp. and Fp."),
        (table(places=np.roll(PLACES_M, 5, axis=0)), "do not match"),
        ("name,x,y,z\nC3,0,0.03,0.04\nC4,0,-0.03,0.04\n", "C4 does not lie to the right of C3"),
        (table() + "Oz\t1e308\t0\t0\n", "line 21: 'Oz' is on no head"),
        ("Oz 0.0 -0.052\n" + table("").replace("\t", " "), "line 1: .* no whole row"),
    ],
    ids=range(13),
)
def test_refusals_name_the_cause(tmp_path, content, cause):
    with pytest.raises(CotsideError, match=cause):
        read(tmp_path, content)


def test_a_name_in_an_unknown_code_page_is_not_guessed(tmp_path):
    named = table().replace("Fp1", "Лоб")
    assert read(tmp_path, named).labels[0] == "Лоб"
    with pytest.raises(CotsideError, match="line 2: the text is in a legacy code page"):
        read(tmp_path, named.encode("cp1251"))
    assert read(tmp_path, ("Лоб\n" + table()).encode("cp1251")).names == TEN_TWENTY
