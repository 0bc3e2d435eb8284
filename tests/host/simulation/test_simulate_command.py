import csv

import numpy as np
import pyedflib
import pytest

from cotside_edge.recordings import open_recording
from cotside_host.labels import load_dataset
from cotside_host.simulation import SeizurePlan, simulate_baby
from cotside_host.simulation.choices import parse_seizure

SMALL = ("--duration", 40, "--rate", 100, "--electrodes", "c3, P3,C4")


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def test_another_reader_finds_the_baby_and_its_seizures_in_the_file(cotside, tmp_path):
    path = tmp_path / "new" / "baby.edf"
    seizures = ("--seizure", "5.5,12,C4,Sharp and slow", "--seizure", "30,60")
    assert cotside("simulate", "--out", path, "--seed", 7, *SMALL, *seizures).returncode == 0
    plans = [SeizurePlan(5.5, 12, "sharp-and-slow", "C4"), (30, 60)]
    baby = simulate_baby(
        duration_s=40, seed=7, rate_hz=100, electrodes=["C3", "P3", "C4"], seizures=plans
    )
    with pyedflib.EdfReader(str(path)) as reader:
        assert reader.getSignalLabels() == ["EEG C3", "EEG P3", "EEG C4", "ECG", "Resp"]
        stored = np.array([reader.readSignal(row) for row in range(5)])
        marks = list(zip(*reader.readAnnotations(), strict=True))
    assert np.abs(stored - np.hstack([block.samples_uv for block in baby.blocks()])).max() < 0.0501
    assert marks == [(5.5, 12, "seizure"), (30, 10, "seizure")]
    first, second = rows(path.with_name("baby_events.tsv"))
    assert (first["onset"], first["duration"], first["kind"]) == ("5.5", "12", "sharp-and-slow")
    assert (first["channels"][:2], second["duration"], second["eventType"]) == ("C4", "10", "sz")
    assert open_recording(path).info.simulated


@pytest.mark.parametrize(("seizure", "marked_s"), [("10,20", 20), ("none", 0)])
def test_a_folder_of_babies_is_a_labelled_data_set(cotside, tmp_path, seizure, marked_s):
    options = ("--babies", 2, "--seed", 3, "--seizure", seizure, "--artefacts", "all")
    assert cotside("simulate", "--out", tmp_path, *SMALL, *options).returncode == 0
    found = [(each.baby, each.marks.shape, each.marks.sum()) for each in load_dataset(tmp_path)]
    assert found == [("3", (1, 40), marked_s), ("4", (1, 40), marked_s)]


def test_the_details_of_a_seizure_come_in_any_order():
    plan = SeizurePlan(60, 45, "delta", "T3", "focal", frequency_hz=1.5, amplitude_uv=80)
    assert parse_seizure("60, 45, 80 uV, Focal, t7, 1.5Hz, delta") == plan


@pytest.mark.parametrize("existing", ["sub-1_eeg.edf", "sub-1_events.tsv"])
def test_nothing_is_overwritten(cotside, tmp_path, existing):
    (tmp_path / existing).write_text("mine")
    result = cotside("simulate", "--out", tmp_path, "--babies", 2, *SMALL)
    assert (result.returncode, "exists already" in result.stderr) == (2, True)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [(existing, "mine")]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--seizure", "60"), "ONSET,DURATION"),
        (("--seizure", "1,20,C3,C4"), "at most one each"),
        (("--seizure", "1,20,40Hz"), "from 0.3 to 12"),
        (("--artefacts", "none,ecg"), "both none"),
        (("--babies", 2), "Give a folder"),
        (("--duration", 0), "duration"),
    ],
)
def test_bad_input_writes_nothing(cotside, tmp_path, options, words):
    result = cotside("simulate", "--out", tmp_path / "baby.edf", *options)
    assert (result.returncode, words in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


def test_simulated_measures_cover_the_real_ones(cotside, helsinki, tmp_path):
    result = cotside("simulate", "--compare", helsinki, "--out", tmp_path, "--babies", 80)
    assert result.returncode == 0
    covered = [float(row["covered"]) for row in rows(tmp_path / "overlap.tsv")]
    assert len(covered) == 16
    assert min(covered) > 0.65
    assert np.mean(covered) > 0.85
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        "background",
        "seizure",
        "distributions",
    }
