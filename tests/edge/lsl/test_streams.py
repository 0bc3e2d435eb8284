"""Real senders and receivers, on this machine alone."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import edfio
import mne
import numpy as np
import pytest

from cotside_bridge.measuring import read_to
from cotside_edge.config import BoxConfig
from cotside_edge.doctor import checks, examine
from cotside_edge.monitor.lsl.library import connect, load_pylsl
from cotside_edge.monitor.lsl.outlet import publishing
from cotside_edge.monitor.sources import open_source
from cotside_edge.recordings import open_recording
from cotside_edge.results.events import read_events
from cotside_hil.rig import EmulatedAmplifier
from cotside_hil.scenarios.lsl import LABELS, SIGNAL_UV, expect_in_place
from tests.edge.monitor.helper import probabilities, samples_of


def events_of(folder):
    return [(each.onset_s, each.duration_s, each.channels) for each in read_events(folder)]


def assert_as_analyzed(cotside, run, clip):
    assert cotside("analyze", clip, "--out", run.with_name("analyzed")).returncode == 0
    assert events_of(run) == events_of(run.with_name("analyzed")) != []


def receive(name, count):
    (found,) = load_pylsl().resolve_byprop("name", name, timeout=60)
    inlet, samples = connect(found)[0], []
    while len(samples) < count:
        sample = inlet.pull_sample(60)[0]
        assert sample is not None
        samples.append(sample)
    return samples


def test_a_clip_from_pylsl_is_recorded_judged_and_published(helsinki, cotside, tmp_path):
    clip = edfio.read_edf(helsinki / "eeg9.edf")
    sent_uv, run = np.array([each.data for each in clip.signals]), tmp_path / "run"
    (config := tmp_path / "box.toml").write_text('[lsl]\noutlet = "cot4"')
    with (
        EmulatedAmplifier(sent_uv, clip.labels, 256, speed=4) as sender,
        ThreadPoolExecutor() as pool,
    ):
        seconds, events = pool.submit(receive, "cot4", 20), pool.submit(receive, "cot4-events", 1)
        options = ["--out", run, "--config", config, "--duration", 30, "--no-page"]
        result = cotside("run", "--source", sender.source, *options)
    assert (result.returncode, "0 samples lost" in result.stdout) == (0, True), result.stderr
    np.testing.assert_allclose(samples_of(open_recording(run)), sent_uv, atol=0.012)
    assert_as_analyzed(cotside, run, helsinki / "eeg9.edf")
    for probability, time_s in seconds.result():
        written = float(probabilities(run)[time_s].replace("n/a", "nan"))
        assert probability == pytest.approx(written, abs=1e-3, nan_ok=True)
    event = json.loads(events.result()[0][0])
    assert (event["event"], event["onset_s"]) == ("seizure_start", events_of(run)[0][0])


def test_a_clip_from_mne_lsls_player_is_recorded_with_its_annotations(helsinki, cotside, tmp_path):
    from mne_lsl.player import PlayerLSL

    raw, run = (
        mne.io.read_raw(helsinki / "eeg9.edf", preload=True, verbose="error"),
        tmp_path / "run",
    )
    raw.set_annotations(mne.Annotations([20.0], [1.5], ["suction"]))
    with PlayerLSL(raw, chunk_size=32, name="player"):
        result = cotside(
            "run", "--source", "lsl:player", "--out", run, "--duration", 24, "--no-page"
        )
    assert (result.returncode, "0 samples lost" in result.stdout) == (0, True), result.stderr
    # The player does not wait for a receiver, and plays in a loop.
    recording, clip = open_recording(run), edfio.read_edf(helsinki / "eeg9.edf")
    found_uv, played_uv = samples_of(recording), np.array([each.data for each in clip.signals])
    first = np.abs(played_uv - found_uv[:, :1]).max(axis=0).argmin()
    played_uv = np.roll(played_uv, -first, axis=1)[:, : 24 * 256]
    np.testing.assert_allclose(found_uv, played_uv, atol=0.012)
    signals = [
        edfio.EdfSignal(row, 256, label=label, physical_dimension="uV", physical_range=(-3e3, 3e3))
        for row, label in zip(played_uv, clip.labels, strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "played.edf")
    assert_as_analyzed(cotside, run, tmp_path / "played.edf")
    (note,) = [each for each in recording.info.annotations if each.text == "Marker: suction"]
    assert (note.onset_s, note.duration_s) == pytest.approx((20 - first / 256, 1.5), abs=0.005)


def test_nothing_is_published_unless_the_config_says_so():
    assert publishing(BoxConfig().lsl, print) is print


def test_missing_values_are_a_lead_off_or_a_gap_and_a_flood_of_markers_is_cut():
    sent_uv = SIGNAL_UV.copy()
    sent_uv[:, 600:610] = sent_uv[2, 700] = np.nan
    with (
        EmulatedAmplifier(sent_uv, LABELS, speed=4) as sender,
        closing(open_source(sender.source, BoxConfig())) as source,
    ):
        for n in range(300):
            sender.mark(f"flash {n}", 100)
        blocks, deadline_s = read_to(source.reader, 800), time.monotonic() + 60
        while "too fast" not in str([each.markers for each in blocks]):
            assert time.monotonic() < deadline_s
            blocks += source.reader.read(0.1)
        assert source.reader.health().lost_samples == 10
    off = [(row, b.first_sample + at) for b in blocks for row, at in np.argwhere(b.lead_off)]
    assert off[:1] == [(2, 700)]
    *kept, last = [marker.text for each in blocks for marker in each.markers]
    assert kept == [f"Marker: flash {n}" for n in range(len(kept))]
    assert last.startswith(f"{300 - len(kept)} markers")


def test_neither_another_amplifier_nor_other_channels_pass_for_the_sender_come_back():
    with (
        EmulatedAmplifier(SIGNAL_UV, LABELS, source_id="ours") as ours,
        closing(open_source(ours.source, BoxConfig())) as source,
        EmulatedAmplifier(-SIGNAL_UV, LABELS, name=ours.name, source_id="the next cot's"),
    ):
        blocks = read_to(source.reader, ours.sent_to + 1250)
        ours.end_program()
        ours.labels.reverse()
        ours.start_program()
        deadline_s = time.monotonic() + 60
        while "other channels" not in source.reader.health().problem:
            assert time.monotonic() < deadline_s
            blocks += source.reader.read(0.1)
        ours.end_program()
        ours.labels.reverse()
        ours.source_id = "made up anew"
        ours.start_program()
        blocks += read_to(source.reader, ours.sent_to + 1)
        expect_in_place(source, blocks, SIGNAL_UV)
    (remark,) = [marker.text for each in blocks for marker in each.markers]
    assert remark.endswith("another source_id, 'made up anew'")


def test_doctor_checks_a_stream_and_names_those_there_if_it_is_missing(monkeypatch):
    monkeypatch.setattr(checks, "LINK_S", 1)
    with EmulatedAmplifier(SIGNAL_UV, LABELS, speed=4) as sender:
        findings = examine(sender.source, BoxConfig())
        assert "with EEG on C3, C4, O1, O2; 0 samples lost" in next(findings).text
        assert next(findings).status == "skipped"
        assert sender.name in next(examine("lsl:mistyped", BoxConfig())).text
