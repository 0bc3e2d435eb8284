import csv
import hashlib
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from cotside_edge.bundle import read_bundle, write_bundle
from cotside_edge.detection import load_model
from cotside_host import training
from cotside_host.evaluation import evaluate, score_records, simulated_records
from cotside_host.labels import load_dataset

BABIES = (9, 21, 22, 18, 28, 57)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


@pytest.fixture(autouse=True)
def rough_plots(monkeypatch, request):
    """Drawing takes longer than scoring, so only the tests that look at the plots do it."""
    if "plots" not in request.node.name:
        monkeypatch.setattr("cotside_host.evaluation.plots.draw_all", lambda *_: None)


@pytest.fixture
def data(helsinki, tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    for path in [*helsinki.glob("annot*"), *(helsinki / f"eeg{baby}.edf" for baby in BABIES)]:
        shutil.copyfile(path, folder / path.name)
    return folder


@pytest.fixture
def run(cotside, tmp_path):
    return lambda *options: cotside("evaluate", *options, "--out", tmp_path / "out", "--workers", 1)


def test_the_clip_score_is_that_of_the_files_that_analyze_writes(run, cotside, data, tmp_path):
    assert run(data, "--montage", "auto", "--montage", "two-channel").returncode == 0
    options = ("--montage", "two-channel", "--workers", 1)
    assert cotside("analyze", data, "--out", tmp_path / "analyzed", *options).returncode == 0
    pairs = []
    for record in load_dataset(data):
        for row in rows(tmp_path / "analyzed" / record.name / "seizure_probability.tsv")[15:]:
            before = record.marks[:, int(row["time"]) - 16 : int(row["time"])]
            if before.all() or not before.any():
                pairs.append((before.all(), float(row["probability"])))
    found = {row["montage"]: row for row in rows(tmp_path / "out" / "scores.tsv")}
    expected = roc_auc_score(*np.transpose(pairs))
    assert float(found["two-channel"]["clip_score"]) == pytest.approx(expected, abs=1e-3)
    assert found["auto"]["data"] == "recorded"
    assert len(rows(tmp_path / "out" / "babies.tsv")) == 12


def test_a_bad_file_is_listed_and_only_changed_work_is_done_again(run, data, tmp_path):
    whole = (data / "eeg21.edf").read_bytes()
    (data / "eeg21.edf").write_bytes(b"not a recording")
    result = run(data)
    assert (result.returncode, "eeg21" in result.stderr, "5 babies" in result.stdout) == (
        2,
        True,
        True,
    )
    assert list(json.loads((tmp_path / "out" / "scores.json").read_text())["failed"]) == ["eeg21"]
    (data / "eeg21.edf").write_bytes(whole)
    report = evaluate(load_dataset(data), tmp_path / "again", workers=1)
    (data / "eeg21.edf").write_bytes(whole)
    again = evaluate(load_dataset(data), tmp_path / "again", workers=1)
    assert [each.name for each in again.outcomes if not each.kept] == ["eeg21"]
    assert again.scores[0].clip_score == report.scores[0].clip_score


@pytest.mark.parametrize("seen", [True, False])
def test_it_warns_when_the_bundle_was_trained_on_the_recordings(run, data, tmp_path, seen):
    bundle = read_bundle()
    manifest = json.loads(json.dumps(bundle.manifest))
    checksum = hashlib.sha256((data / "eeg9.edf").read_bytes()).hexdigest()
    for description in manifest["models"].values():
        description["training_data"] = {
            "baby_ids": ["9", "21", "22"] if seen else ["2"],
            "recording_sha256": [checksum if seen else "0" * 64],
        }
    write_bundle(tmp_path / "bundle", manifest, bundle.parts)
    warned = run(data, "--model", tmp_path / "bundle").stderr
    assert ("was trained on 1 of these 6 recordings" in warned) == seen
    assert ("2 of these 6 recordings are other files" in warned) == seen
    assert "too short to measure" in warned


def test_each_baby_is_judged_by_the_fold_that_held_it_out(run, data, tmp_path, monkeypatch):
    model = load_model()
    always, never = (replace(model, thresholds={"standard": value}) for value in (0, 2))
    folds = {str(baby): always if baby == 28 else never for baby in BABIES[1:]}
    monkeypatch.setattr(training, "held_out_models", lambda _: folds)
    result = run(data, "--trained", tmp_path / "folds")
    assert "no fold held out baby 9" in result.stderr
    assert "1 of 3: eeg28" in result.stdout
    assert "trained on" not in result.stderr


def test_simulated_hours_are_called_simulated_and_give_the_settings_and_plots(run, tmp_path):
    result = run("--simulated-hours", 0.05, "--seed", 4)
    assert (result.returncode, result.stderr.count("trained")) == (0, 0)
    assert "1 simulated baby" in result.stdout
    document = json.loads((tmp_path / "out" / "scores.json").read_text())
    events = document["scores"][0]["events"]
    assert (document["data"], events["szcore"]["settings"]["toleranceEnd"]) == ("simulated", 60)
    (record,) = simulated_records(0.05, seed=4)
    assert events["overlap"]["seizures"] == len(record.simulate().seizures) > 0
    in_memory = score_records([record], load_model()).roc_area.value
    assert document["scores"][0]["roc_area"]["value"] == pytest.approx(in_memory, abs=1e-5)
    assert len(list((tmp_path / "out").glob("*.png"))) == 4


def test_greene_s_variants_join_the_table_and_the_plots(run, data, tmp_path):
    result = run(data, "--greene", "--montage", "two-channel")
    assert (result.returncode, "Patient-specific validation needs" in result.stderr) == (0, True)
    scores = {row["model"]: row["clip_score"] for row in rows(tmp_path / "out" / "scores.tsv")}
    assert len(scores) == 26
    assert 0 <= float(scores["Greene LI vote QD*"]) <= 1
    assert len(rows(tmp_path / "out" / "greene.tsv")) == 24
    assert (tmp_path / "out" / "greene_regularization.png").read_bytes()[1:4] == b"PNG"
    assert run(data / "eeg9.edf", "--greene").stderr.count("two babies") == 1
    assert not list((tmp_path / "out").glob("greene*"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ((), "either a folder"),
        (("nowhere", "--simulated-hours", 1), "either a folder"),
        (("nowhere",), "does not exist"),
        (("--simulated-hours", "nan"), "cannot be simulated"),
        (("--simulated-hours", 1, "--seed", -1), "seed"),
        (("--simulated-hours", 1, "--trained", "x"), "cotside export"),
        (("--simulated-hours", 1, "--montage", "banana"), "neither a montage"),
        (("--simulated-hours", 1, "--montage", "dubble-banana"), "dubble-banana"),
        (("--simulated-hours", 1, "--sensitivity", "keen"), "no sensitivity"),
        (("--simulated-hours", 1, "--model", "nowhere"), "no model bundle"),
    ],
)
def test_bad_input_writes_nothing(run, tmp_path, options, words):
    result = run(*options)
    assert (result.returncode, words in result.stderr) == (2, True)
    assert not (tmp_path / "out").exists()
