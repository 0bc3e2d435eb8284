"""From a detector's decisions to an event's source and track, and on to the page's map."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cotside_edge.bundle import read_bundle
from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.source_track import TrackPoint, format_track, moves, parse_track
from cotside_edge.core.tsv import format_cell
from cotside_edge.electrodes import TEN_TWENTY, describe_channels
from cotside_edge.localization import EventLocalizer, events
from cotside_edge.localization.localizer import localize_span
from cotside_edge.localization.settings import LocalizationSettings
from cotside_edge.localization.spans import Span
from cotside_edge.pipeline.event_windows import EventWindows
from cotside_edge.study.head_map import region_outline, source_of
from tests.edge.localization.scenes import background, error_mm, field, grid, rhythm

CHANNELS = describe_channels(TEN_TWENTY, 128)
DERIVATIONS = ("C3-P3", "T4-T6", "C4-P4")


def _eeg(seconds, *foci):
    """Each focus is an electrode, a frequency, a size, and its first and last second."""
    samples = background(seconds=seconds, rate_hz=128)
    times = np.arange(samples.shape[1]) / 128
    for electrode, hertz, size_uv, start_s, stop_s in foci:
        wave = rhythm(hertz, seconds=seconds, rate_hz=128) * (times >= start_s) * (times < stop_s)
        samples += size_uv * np.outer(field(electrode, "10-20"), wave)
    return samples


def _windows(samples, evidence, *, onset_s=4, early=False):
    """What describers are given, if a seizure is declared 12 s after its onset."""
    windows, found = EventWindows(CHANNELS, early=early, derivations=DERIVATIONS), []
    for second in range(samples.shape[1] // 128):
        now_s, signal = second + 1, samples[:, 128 * second :][:, :128]
        quality = np.zeros(len(CHANNELS), dtype=np.uint8)
        event = SeizureEvent(
            onset_s=onset_s, duration_s=now_s - onset_s, detected_s=onset_s + 12, ongoing=True
        )
        epoch = SimpleNamespace(
            second=second, signal_uv=signal, slow_uv=signal[:, ::2], quality=quality
        )
        decision = SimpleNamespace(
            time_s=now_s,
            event=event if now_s >= event.detected_s else None,
            derivation_probabilities=np.array(evidence(now_s), dtype=float),
        )
        found.append(windows.push(epoch, decision))
    return [each for each in [*found, windows.finish()] if each]


def _source(window):
    cells = EventLocalizer(read_bundle()).describe(window)
    columns = {name: format_cell(cell) for name, cell in cells.items() if cell is not None}
    return source_of(SeizureEvent(onset_s=4, duration_s=1, columns=columns))


def test_the_source_is_the_onsets_and_a_move_is_told():
    samples = _eeg(68, ("C1", 2, 30, 4, 36), ("T4", 3, 90, 36, 68))
    source = _source(_windows(samples, lambda now_s: [now_s <= 38, now_s > 38, 0])[-1])
    assert (source["name"], source["after_s"]) == ("left central", 0)
    assert [each["side"] for each in source["track"]] == ["left", "left", "right", "right"]
    assert [(each["name"], each["after_s"]) for each in source["moves"]] == [("right temporal", 32)]
    assert (
        max(x for x, _ in source["outline"]) < 0 < min(x for x, _ in source["moves"][0]["outline"])
    )


def test_the_detected_rhythm_is_localized_and_not_a_louder_one():
    samples = _eeg(20, ("C3", 2, 30, 0, 20), ("F8", 1.3, 90, 0, 20))
    assert _source(_windows(samples, lambda _: [1, 0, 0])[-1])["name"] == "left central"


def test_a_rhythm_on_each_side_is_both_sides():
    samples = _eeg(20, ("C3", 2, 40, 0, 20), ("C4", 1.3, 40, 0, 20))
    source = _source(_windows(samples, lambda _: [1, 0, 1])[-1])
    assert (source["name"], source["place"]) == ("both sides", None)


def _spreading(leader, follower):
    """A rhythm, and a stronger copy of it 62 ms later."""
    samples, wave = _eeg(20), rhythm(2, seconds=20, rate_hz=128)
    samples += 40 * np.outer(field(leader, "10-20"), wave)
    samples += 55 * np.outer(field(follower, "10-20"), np.roll(wave, 8))
    return _source(_windows(samples, lambda _: [0, 0, 1])[-1])


def test_a_seizure_that_spreads_is_placed_at_its_leader():
    source = _spreading("P4", "C4")
    position_m = np.array(source["position_mm"]) / 1e3
    assert error_mm(position_m, "P4", "10-20") < source["radius_mm"] < 15
    assert "a second focus lies outside this region (right central)" in source["note"]


def test_a_follower_does_not_pass_for_the_origin_if_its_leader_cannot_be_placed():
    source = _spreading("C4", "P4")
    assert source["side"] == "right"
    assert "another focus leads this one" in source["note"]


def test_background_after_a_seizures_end_is_no_move():
    samples = _eeg(52, ("C3", 2, 40, 4, 36))
    source = _source(_windows(samples, lambda now_s: [now_s <= 38, now_s > 38, 0])[-1])
    assert [each["name"] for each in source["track"]] == ["left central", "left central", ""]
    assert source["moves"] == []


@pytest.mark.parametrize("derivations", [None, ("F4-C4",), ("T5-O1",), ("F7-T3", "T3-T5")])
def test_a_tone_in_white_noise_has_one_source_whatever_the_detector_says(derivations):
    tone = np.sin(2 * np.pi * 3 * np.arange(16 * 128) / 128)
    samples = np.random.default_rng(0).normal(0, 10, (19, len(tone)))
    samples += 50 * np.outer(field("FC4", "10-20"), tone)
    span = Span(samples_uv=samples, channels=CHANNELS, rate_hz=128, seizure_derivations=derivations)
    (source,) = localize_span(span, grid("10-20"), LocalizationSettings()).sources
    assert source.side == "right"
    assert error_mm(source.position_m, "FC4", "10-20") < 1e3 * source.radius_m < 15


def test_a_source_that_only_the_detector_vouches_for_says_so():
    source = _source(_windows(_eeg(20), lambda _: [0, 1, 0])[-1])
    assert "no clear rhythm" in source["note"]


@pytest.mark.parametrize("seconds", [17, 130, 700, 2000])
def test_a_seizure_of_any_length_has_few_stretches_from_its_onset_to_its_end(seconds):
    (window,) = _windows(np.zeros((19, 128 * seconds), dtype=np.float32), lambda _: [1, 0, 0])
    starts_s = [each.start_s for each in window.stretches]
    assert starts_s[0] == 4
    assert starts_s == sorted(set(starts_s))
    assert len(starts_s) <= 8
    assert np.diff([*starts_s, seconds]).max() <= max(seconds / 2.5, 24)


def test_a_live_event_is_not_worked_out_twice(monkeypatch):
    windows = _windows(_eeg(52, ("C1", 2, 40, 4, 52)), lambda _: [1, 0, 0], early=True)
    localizer, starts_s, place = EventLocalizer(read_bundle()), [], events.place
    monkeypatch.setattr(
        events, "place", lambda *args: starts_s.append(args[1].span.start_s) or place(*args)
    )
    assert {localizer.describe(each)["side"] for each in windows} == {"left"}
    assert starts_s == [4, 4, 20, 36]


def test_scatter_within_the_uncertainty_is_no_move():
    track = [TrackPoint(start_s=0)] + [
        TrackPoint(start_s=at_s, side="left", position_mm=(-30, y_mm, 30), radius_mm=8)
        for at_s, y_mm in ((16, 0), (32, 15), (48, -15), (64, 17))
    ]
    assert [each.start_s for each in moves(track)] == [16, 64]


def test_a_track_survives_the_table():
    track = [
        TrackPoint(start_s=1_000_001, side="left", position_mm=(-30.5, 0, -2), radius_mm=8),
        TrackPoint(start_s=1_000_017),
        TrackPoint(start_s=1_000_033, side="both"),
    ]
    assert parse_track(format_cell(format_track(track))) == track


@given(st.text("0123456789:|.-einfa", max_size=60))
def test_a_damaged_track_gives_points_or_nothing(text):
    assert all(np.isfinite(each.start_s) for each in parse_track(text))


def test_the_outline_lies_at_the_radius():
    middle = np.array([-30.0, 10, 35])
    ring = region_outline(middle, 12) * np.linalg.norm(middle)
    assert np.linalg.norm(ring - middle, axis=1) == pytest.approx(12)


def test_a_released_event_keeps_its_point_and_gains_no_region():
    columns = {"side": "left", "region": "central", "x_mm": "-30", "y_mm": "0", "z_mm": "30"}
    source = source_of(SeizureEvent(onset_s=4, duration_s=20, columns=columns))
    assert (source["name"], source["place"], source["outline"]) == ("left central", (-0.5, 0), None)
