import csv
import subprocess
import sys
from itertools import pairwise

import edfio
import numpy as np
import pytest

from cotside_edge.electrodes.head_model import save_head
from cotside_edge.localization import read_lookup
from cotside_edge.localization.offline.excerpts import read_span
from cotside_edge.recordings import ArrayRecording
from cotside_host.export.parts import lookup_parts
from cotside_host.head import sphere_head
from cotside_host.inverse.job import ALL_METHODS
from tests.edge.localization.scenes import BURSTS, bursts, discharge, error_mm, field, head

NAMES = head().electrode_names


def _write(path, samples, labels=NAMES, rate_hz=256, annotations=None):
    signals = [
        edfio.EdfSignal(row, rate_hz, label=label, physical_dimension="uV")
        for row, label in zip(samples, labels, strict=True)
    ]
    edfio.Edf(signals, annotations=annotations).write(path)
    return path


def _rows(folder):
    with (folder / "sources.tsv").open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def _error_mm(row, electrode):
    return error_mm(np.array([float(row[f"{axis}_mm"]) for axis in "xyz"]) / 1e3, electrode)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("localize")
    save_head(folder / "head.npz", head())
    _write(folder / "bursts.edf", bursts(rate_hz=256))
    return folder


@pytest.fixture
def localize(cotside, files, tmp_path):
    def run(recording, *flags):
        result = cotside(
            "localize", recording, "--out", tmp_path / "out", "--head", files / "head.npz", *flags
        )
        assert result.returncode == 0, result.stderr
        return _rows(tmp_path / "out"), result.stdout

    return run


def test_the_default_head_and_both_pictures(cotside, files, tmp_path):
    assert cotside("localize", files / "bursts.edf", "--out", tmp_path).returncode == 0
    for row, (electrode, (_, centre, hertz)) in zip(_rows(tmp_path), BURSTS.items(), strict=True):
        assert _error_mm(row, electrode) < 3
        assert (float(row["start_s"]) + float(row["stop_s"])) / 2 == pytest.approx(centre, abs=0.1)
        assert float(row["low_hz"]) < hertz < float(row["high_hz"])
    assert {each.name for each in tmp_path.glob("*.png")} == {"regions.png", "cortex.png"}
    cotside("localize", files / "bursts.edf", "--out", tmp_path, "--no-plots")
    assert not list(tmp_path.glob("*.png"))


@pytest.mark.parametrize("orientation", ["fixed", "free"])
@pytest.mark.parametrize("method", ALL_METHODS)
def test_every_method_on_a_bipolar_file(localize, tmp_path, method, orientation):
    labels = [f"{a}-{b}" for a, b in pairwise(NAMES)]
    path = _write(tmp_path / "pairs.edf", -np.diff(bursts(rate_hz=256), axis=0)[1:], labels[1:])
    flags = ("--start", 3, "--stop", 5, "--sources", 1, "--no-plots")
    (row,), _ = localize(path, "--method", method, "--orientation", orientation, *flags)
    # Only the minimum norm and dSPM are biased for a single source.
    assert _error_mm(row, "P4") < (15 if method in ("wmne", "dspm") else 1)


def test_a_head_with_electrodes_of_any_name(cotside, tmp_path):
    labels = [f"S{number}" for number in range(64)]
    own = sphere_head(dict(zip(labels, head().electrodes_m, strict=True)), source_count=2000)
    save_head(tmp_path / "own.npz", own)
    path = _write(tmp_path / "own.edf", bursts(rate_hz=256), labels)
    cotside("localize", path, "--out", tmp_path, "--head", tmp_path / "own.npz", "--no-plots")
    assert _error_mm(_rows(tmp_path)[0], "C3") < 4
    (content,) = lookup_parts(tmp_path / "own.npz").values()
    assert read_lookup(content).electrode_names == tuple(labels)


def test_an_evoked_response_is_averaged_out_of_a_louder_rhythm(localize, tmp_path):
    samples, onsets = discharge("C4", "64", seconds=60, rate_hz=128), np.arange(0.1, 59, 1.13)
    for onset in onsets:
        after = np.arange(samples.shape[1]) / 128 - onset - 0.25
        samples += 15 * np.outer(field("O1"), np.exp(-((after / 0.08) ** 2)) * np.sin(40 * after))
    marks = [edfio.EdfAnnotation(onset, None, "Flash") for onset in onsets]
    path = _write(tmp_path / "vep.edf", samples, rate_hz=128, annotations=marks)
    rows, printed = localize(path, "--events", "flash", "--no-plots")
    assert "Averaged 52 of 53" in printed
    assert _error_mm(rows[0], "O1") < 5
    assert float(rows[0]["start_s"]) < 0.25 < float(rows[0]["stop_s"])


def test_a_long_span_is_pooled_and_a_dead_stretch_is_named(localize, tmp_path):
    samples = discharge("P3", "64", seconds=180)
    samples[:, 55 * 64 : 125 * 64] = 0
    path = _write(tmp_path / "long.edf", samples, rate_hz=64)
    (row,), printed = localize(path, "--sources", 1, "--exclude", "cz,T7", "--no-plots")
    assert _error_mm(row, "P3") < 5
    assert float(row["start_s"]) < 10 < 170 < float(row["stop_s"])
    assert "60 to 120 s left out" in printed
    assert {"Cz", "T3"} <= set(printed.replace(",", " ").split())


def test_a_baseline_whitens(localize, tmp_path):
    samples = np.hstack([bursts(rate_hz=256, plan={})[:, ::-1], bursts(rate_hz=256)])
    samples += np.outer(field("T4"), np.random.default_rng(1).normal(0, 300, samples.shape[1]))
    path = _write(tmp_path / "noisy.edf", samples)
    rows, _ = localize(path, "--start", 8, "--noise", "0:8", "--no-plots")
    assert _error_mm(rows[0], "C3") < 4


def test_gaps_and_dead_channels_are_passed_over():
    samples = bursts(rate_hz=256) + 3e4
    samples[:, 7 * 256 :] = samples[1, 256:] = np.nan
    samples[2] = 5
    span = read_span(ArrayRecording(samples, NAMES, 256), 0, 8)
    assert np.flatnonzero(~span.usable).tolist() == [1, 2]
    assert span.silenced_s == 1
    assert np.abs(span.samples_uv[span.usable]).max() < 100


def test_few_electrodes_give_the_side(localize, tmp_path):
    labels = ["C3", "C4", "P3", "P4"]
    samples = discharge("C4", "64")[[NAMES.index(each) for each in labels]]
    (row,), _ = localize(_write(tmp_path / "four.edf", samples, labels, 64))
    assert (row["side"], row["x_mm"], row["fit"]) == ("right", "n/a", "n/a")
    assert "there are 4" in row["note"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--start", 9), "recording's 0 to 8 s"),
        (("--start", 5, "--stop", 2), "forwards"),
        (("--stop", "nan"), "forwards"),
        (("--stop", 0.01), "at least"),
        (("--noise", "3"), "--noise is '3'"),
        (("--noise", "5:50"), "the noise runs"),
        (("--band", "1:90"), "at most 48"),
        (("--method", "beamformer"), "sloreta"),
        (("--sources", -1), "1 to 20"),
        (("--events", "flash"), "no annotation"),
        (("--exclude", "Q7"), "no channel 'Q7'"),
        (("--head", __file__), "not a head model"),
    ],
)
def test_bad_input_leaves_one_message_and_no_output(cotside, files, tmp_path, flags, message):
    result = cotside("localize", files / "bursts.edf", "--out", tmp_path / "out", *flags)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_it_runs_on_the_edge_install(files, tmp_path):
    code = (
        "import sys; sys.modules.update(matplotlib=None, mne=None, sklearn=None, pandas=None);"
        "from cotside_edge.cli import main; main()"
    )
    command = [sys.executable, "-c", code, "localize", files / "bursts.edf", "--out", tmp_path]
    subprocess.run(command, check=True)
    assert [each.name for each in tmp_path.iterdir()] == ["sources.tsv"]
    assert {row["version"] for row in _rows(tmp_path)} == {"1"}
