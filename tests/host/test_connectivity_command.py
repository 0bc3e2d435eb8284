import csv
import subprocess
import sys

import numpy as np
import pytest
from edfio import Edf, EdfAnnotation, EdfSignal
from PIL import Image

from cotside_edge.connectivity import Arrow, Connectivity, compute_measure, estimate_connectivity
from cotside_edge.connectivity.graph import mean_of_known
from cotside_host.connectivity import draw_arrows, draw_matrix
from cotside_host.plotting import new_figure
from tests.edge.connectivity.signals import CHAIN, evoked, stationary


def write(path, samples, labels, rate_hz=128, annotations=None):
    signals = [
        EdfSignal(10 * row, rate_hz, label=label, physical_dimension="uV")
        for row, label in zip(samples, labels, strict=True)
    ]
    Edf(signals, annotations=annotations).write(path)
    return path


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("flow") / "chain.edf"
    return write(path, stationary(CHAIN, 128 * 12), ["C3", "P3", "C4", "P4"])


def table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def test_the_contract(cotside, tmp_path):
    path = write(tmp_path / "model.edf", stationary(CHAIN, 4000), ["y1", "y2", "Ch3", "y4"], 200)
    flags = ["--no-preprocess", "--order", 2, "--forgetting", 0.998, "--measure", "PDC"]
    assert cotside("connectivity", path, "--out", tmp_path, *flags, "--no-plots").returncode == 0
    with np.load(tmp_path / "connectivity.npz") as file:
        values, times_s, freqs_hz = file["values"], file["times_s"], file["freqs_hz"]
        assert file["channels"].tolist() == ["y1", "y2", "Ch3", "y4"]
    assert values.shape == (len(times_s), len(freqs_hz), 4, 4)
    assert (freqs_hz[-1], times_s[-1]) == pytest.approx((100, 20), abs=0.06)
    np.testing.assert_allclose((values**2).sum(axis=2), 1, atol=1e-5)
    truth = compute_measure("pdc", CHAIN, freqs_hz=freqs_hz, rate_hz=200)
    np.testing.assert_allclose(values[times_s > 5].mean(axis=0), truth, atol=0.12)

    result = Connectivity.load(tmp_path / "connectivity.npz")
    strongest, arrow = table(tmp_path / "connectivity_links.tsv")[0], result.arrows()[0]
    assert (strongest["from"], strongest["to"]) == (arrow.source, arrow.target) == ("y1", "y2")
    assert float(strongest["strength"]) == pytest.approx(arrow.strength, abs=1e-5)
    outflow = [float(row["outflow"]) for row in table(tmp_path / "connectivity_flow.tsv")]
    np.testing.assert_allclose(outflow, mean_of_known(result.outflow(), 0), atol=1e-5)


def test_pictures_belong_to_the_latest_result(cotside, recording, tmp_path):
    assert cotside("connectivity", recording, "--out", tmp_path, "--surrogates", 8).returncode == 0
    with Image.open(tmp_path / "connectivity_graph.gif") as animation:
        assert animation.n_frames > 10
    assert len(list(tmp_path.glob("*.png"))) == 2
    assert float(table(tmp_path / "connectivity_links.tsv")[0]["significant_share"]) > 0.2
    cotside("connectivity", recording, "--out", tmp_path, "--no-plots")
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".npz", *[".tsv"] * 3]


@pytest.mark.parametrize("words", [["p3,C3"], ["P3", "C3"], ["P3", "--channels", "C3"], ["P3 C3"]])
def test_channels_as_people_type_them(cotside, recording, tmp_path, words):
    cotside("connectivity", recording, "--channels", *words, "--out", tmp_path, "--no-plots")
    assert Connectivity.load(tmp_path / "connectivity.npz").channels == ("P3", "C3")


def test_each_group_is_modelled_alone(cotside, recording, tmp_path):
    groups = ["--group", "hemispheres", "--group", "back=P3,P4"]
    cotside("connectivity", recording, "--out", tmp_path, *groups, "--no-plots", "--start", 4)
    for name, members in {"left": "C3 P3", "right": "C4 P4", "back": "P3 P4"}.items():
        result = Connectivity.load(tmp_path / name / "connectivity.npz")
        assert result.channels == tuple(members.split())
        assert 4 < result.times_s[0] < 4.5


def test_events_in_the_file_and_a_dead_lead(cotside, tmp_path):
    marks = [EdfAnnotation(second, None, "Photic") for second in range(40)]
    samples = np.vstack([evoked(40), np.zeros(40 * 128)])
    path = write(tmp_path / "flash.edf", samples, ["O1", "P3", "C3", "T3"], annotations=marks)
    done = cotside("connectivity", path, "--out", tmp_path, "--events", "photic", "--band", "5-15")
    assert "Strongest: O1 > P3" in done.stdout
    assert "unknown: T3" in done.stdout
    assert table(tmp_path / "connectivity_flow.tsv")[3]["outflow"] == "n/a"


@pytest.mark.parametrize("flags", [[], ["--surrogates", 8]])
def test_a_flat_file_is_unknown_not_unconnected(cotside, tmp_path, flags):
    path = write(tmp_path / "flat.edf", np.zeros((2, 1280)), ["C3", "P3"])
    done = cotside("connectivity", path, "--out", tmp_path, "--step", 5, *flags)
    assert "every link is unknown" in done.stdout
    assert not Connectivity.load(tmp_path / "connectivity.npz").usable.any()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--measure granger", "Choose from pdc"),
        ("--order 0", "from 1 to 40"),
        ("--order 2.5", "whole number"),
        ("--forgetting 1.2", "from 0.8 to 1"),
        ("--forgetting nan", "from 0.8 to 1"),
        ("--channels C3,F9", "chain.edf: there is no channel 'F9'"),
        ("--channels C3", "needs two channels"),
        ("--channels C3,c3", "named twice"),
        ("--reference Cz", "to be the reference"),
        ("--group left", "Give hemispheres"),
        ("--group a/b=C3,P3", "plain name"),
        ("--group a=C3,P3 --group b=C4,Oz", "no channel 'Oz'"),
        ("--start 50", "ends at 12 s"),
        ("--start 5 --stop 2", "before the stop"),
        ("--band 40:50", "none of the frequencies"),
        ("--band alpha", "such as 5:15"),
        ("--freqs 1:60:1", "up to 32 Hz"),
        ("--freqs 1:20:0", "Widen its step"),
        ("--surrogates 2", "cannot reach"),
        ("--events Photic", "no annotation"),
        ("other.edf", "one argument too many"),
    ],
)
def test_bad_input_gives_one_message_and_no_output(cotside, recording, tmp_path, flags, message):
    done = cotside("connectivity", recording, "--out", tmp_path / "out", *flags.split())
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


def test_works_without_the_host_extra(recording, tmp_path):
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['matplotlib', 'mne', 'PIL', 'edfio'])); "
        "from cotside_edge.cli import main; main()"
    )
    command = [sys.executable, "-c", code, "connectivity", recording, "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "pip install '.[host]'" in done.stdout
    assert (tmp_path / "connectivity.npz").exists()


def test_arrows_point_the_right_way_on_the_head():
    _, axes = new_figure()
    draw_arrows(axes, [Arrow("O1", "F4", 0.5)])
    places = {text.get_text(): text.get_position() for text in axes.texts}
    assert np.sign([places["O1"], places["F4"]]).tolist() == [[-1, -1], [1, 1]]
    assert axes.patches[-1]._posA_posB == [places["O1"], places["F4"]]


def test_the_matrix_has_sources_across_and_targets_down():
    _, axes = new_figure()
    result = estimate_connectivity(stationary(CHAIN, 600), rate_hz=100, order=2)
    draw_matrix(axes, result)
    panels = axes.images[0].get_array().reshape(4, 65, 4, -1)
    np.testing.assert_array_equal(panels[1, ::-1, 0, -1], result.values[-1, :, 1, 0])
    assert panels.mask[:, :, :, 0].all()
