import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from cotside_bridge import Block, LinkHealth, LinkSettings, StreamInfo
from cotside_bridge.contacts import check_contacts
from cotside_bridge.measuring import Capture, capture, impedance_ohm
from cotside_edge.bundle import shipped_bundle_path
from cotside_edge.config import BoxConfig
from cotside_edge.doctor import checks as board_checks
from cotside_hil.rig import Bench, EmulatedCyton, EmulatedPi, EmulatedPico, LeadOff
from cotside_hil.scenarios import contacts

EEG_UV = np.random.default_rng(0).normal(0, 5, (16, 5000)) + np.linspace(20_000, 20_500, 5000)


@pytest.fixture
def doctor(cotside, tmp_path, monkeypatch):
    # Too short to measure the clock, which runs fast here.
    monkeypatch.setattr(board_checks, "LINK_S", 0.5)

    def call(*arguments, config=""):
        (tmp_path / "box.toml").write_text(config)
        options = ["--config", tmp_path / "box.toml", "--out", tmp_path / "new", "--json"]
        result = cotside("doctor", *options, *arguments)
        findings = json.loads(result.stdout)["findings"]
        assert result.returncode == any(each["status"] == "failed" for each in findings)
        assert not (tmp_path / "new").exists()
        return {each["check"]: f"{each['status']}: {each['text']}" for each in findings}

    return call


@pytest.mark.parametrize(
    ("make", "channels", "rate_hz", "series_ohm"),
    [
        (EmulatedPico, 16, 500, 0),
        (EmulatedPi, 8, 250, 0),
        (EmulatedCyton, 8, 250, 2200),
        (EmulatedCyton, 16, 125, 2200),
    ],
)
def test_impedances_are_measured_under_eeg_and_drift(make, channels, rate_hz, series_ohm):
    wanted_ohm = (2000, 5000, 20_000, 100_000)
    with make(Bench(samples_uv=EEG_UV[:channels], impedances_ohm=wanted_ohm, speed=10)) as board:
        found = capture(
            board.source, replace(board.settings, signal="impedance", rate_hz=rate_hz), 2
        )
    measured = impedance_ohm(found, series_ohm=series_ohm)
    # At a Daisy's rate, the square wave's third harmonic folds onto its fundamental.
    tolerance = {"rtol": 0.09, "atol": 300} if rate_hz == 125 else {"rtol": 0.01, "atol": 200}
    np.testing.assert_allclose(measured, wanted_ohm * (channels // 4), **tolerance)


def test_a_pieegs_readings_are_those_of_the_resistors_on_a_real_one():
    """IONOFIELD/PiEEG-server's bench: 33.6 µV through a short, and 62 µV more for each 10 kΩ."""
    wave = np.sin(2 * np.pi * 31.25 * np.arange(500) / 250)
    info = StreamInfo(channel_count=3, rate_hz=250, gain=24)
    counts = (np.outer([33.6, 95.6, 343.6], wave) / info.uv_per_count).astype(np.int32)
    board = LinkSettings(model="pieeg-8").for_link("spi")
    found = Capture(info, [Block(0, counts, None)], LinkHealth())
    ohm = impedance_ohm(found, series_ohm=board.series_ohm, current_na=board.current_na)
    np.testing.assert_allclose(ohm, [0, 10_000, 50_000], rtol=0.02, atol=200)


@pytest.mark.parametrize("make", [contacts.pieeg, EmulatedCyton], ids=["pieeg-16", "daisy"])
@pytest.mark.parametrize("fault", ["loose_lead", "lost_reference", "lost_bias"])
def test_what_is_off_is_named_on_the_boards_of_16_channels_too(make, fault):
    assert getattr(contacts, fault)(make, 16)


@pytest.mark.parametrize(
    ("reference", "off", "lost"),
    [("srb2", [-1], "reference"), ("srb1", range(-2, 8), "everything")],
)
def test_inputs_that_are_all_at_the_rail_are_told_apart_by_their_flags(reference, off, lost):
    leads = tuple(LeadOff(each, 0, 10**9) for each in off)
    with EmulatedPico(Bench(reference=reference, leads_off=leads, speed=20)) as board:
        assert check_contacts(board.source, board.settings, duration_s=0.5).lost == lost


def test_a_chain_gives_no_figure_for_an_input_that_it_could_not_excite():
    with EmulatedPico(
        Bench(chips=2, daisy_chain=True, leads_off=(LeadOff(2, 0, 10**9),), speed=20)
    ) as board:
        found = check_contacts(board.source, board.settings, duration_s=0.5)
    wanted_ohm = np.full(16, 5000.0)
    wanted_ohm[[2, 10]] = np.inf, np.nan
    np.testing.assert_allclose(found.impedance_ohm, wanted_ohm, rtol=0.02)
    assert "daisy chain" in found.doubt


def test_a_sound_board_passes(doctor):
    with EmulatedPico(Bench(speed=10)) as board:
        found = doctor("--source", board.source)
    assert [found[each][:3] for each in ("link", "noise", "gain", "impedances", "bundle")] == [
        "ok:"
    ] * 5
    assert "EEG 8 5.0 kΩ" in found["impedances"]
    assert "of one core" in found["speed"]


def test_a_loose_electrode_is_named_and_an_unused_input_is_not(doctor):
    leads = (LeadOff(1, 0, 10**9), LeadOff(3, 0, 10**9))
    config = 'electrodes = ["C3", "C4", "P3", "unused"]\n[board]\nchannels = 4'
    with EmulatedPi(Bench(leads_off=leads, speed=10)) as board:
        found = doctor("--source", board.source, config=config)
    assert found["impedances"] == "failed: C3 5.0 kΩ, C4 off, P3 5.0 kΩ. Apply C4 again."


def test_noise_and_a_wrong_gain_are_found(monkeypatch):
    noise = np.random.default_rng(0).normal(0, [[6], [90]], (2, 500)).astype(np.int32)
    square = (np.sign(np.sin(np.arange(500) / 40 + 1)) * [[41_943], [83_886]]).astype(np.int32)

    def fake(source, settings, duration_s):
        counts = noise if settings.signal == "shorted" else square
        info = StreamInfo(channel_count=2, rate_hz=250, gain=24)
        return Capture(info, [Block(0, counts, None)], LinkHealth(lost_samples=50))

    monkeypatch.setattr(board_checks, "capture", fake)
    checks = board_checks.BoardChecks("serial:x", BoxConfig())
    assert checks.link()[0] == checks.noise()[0] == checks.gain()[0] == "failed"
    assert "µV on EEG 2:" in checks.noise()[1]
    assert "50.0% to 100.0%" in checks.gain()[1]


def test_a_broken_box_fails_each_check_in_its_own_words(doctor, tmp_path, monkeypatch):
    bundle = shutil.copytree(shipped_bundle_path(), tmp_path / "bundle")
    next(bundle.glob("*.onnx")).write_bytes(b"damaged")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
    found = doctor("--source", f"serial:{tmp_path}/tty", config="[detection]\nmodel = 'bundle'")
    assert [text.partition(":")[0] for text in found.values()] == [
        *("failed", "skipped", "skipped", "skipped", "failed", "failed", "skipped")
    ]
    assert "no such port" in found["link"]


def test_a_box_that_misses_its_budget_fails(doctor):
    assert doctor(config="[budgets]\ndecision_ms = 0.01")["speed"].startswith("failed")
