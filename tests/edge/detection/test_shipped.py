"""The shipped bundle, on every backend."""

import numpy as np
import pytest

from cotside_edge.bundle import read_bundle
from cotside_edge.detection import load_model
from cotside_edge.detection.offline import decisions
from cotside_edge.recordings import ArrayRecording, open_recording
from cotside_edge.recordings.spans import read_samples
from cotside_host.head import layout_names
from cotside_host.simulation import SeizurePlan, simulate_baby
from tests.edge.synthetic import LABELS, noise_uv, with_discharge


def events(recording, **options):
    found = decisions(recording, load_model(), **options)
    return list({each.event.onset_s: each.event for each in found if each.event}.values())


def probabilities(path, backend):
    found = decisions(open_recording(path), load_model(backend=backend))
    return np.array([each.probability for each in found][15:])


def test_the_network_is_under_a_megabyte():
    parts = read_bundle().parts
    assert 0 < sum(len(parts[name]) for name in parts if name.startswith("network")) < 1e6


def test_an_event_has_the_place_and_time_of_the_discharge():
    (event,) = events(ArrayRecording(with_discharge(noise_uv(130), 40, 90, row=2), LABELS, 250))
    assert event.channels == ("C4-P4",)
    assert event.onset_s == pytest.approx(40, abs=5)
    assert event.onset_s + event.duration_s == pytest.approx(90, abs=6)
    assert 40 < event.detected_s <= 55


@pytest.mark.parametrize("electrodes", [("C3", "P3"), layout_names("64")], ids=len)
def test_it_serves_two_electrodes_and_sixty_four(electrodes):
    plan = SeizurePlan(30, 40, focus="C3", kind="spikes", spread="focal", amplitude_uv=120)
    baby = simulate_baby(
        duration_s=80,
        seed=3,
        background="continuous",
        seizures=[plan],
        artefacts=[],
        electrodes=electrodes,
    )
    (event,) = events(baby)
    assert 30 < event.detected_s < 50
    assert "3" in event.channels[0] or "5" in event.channels[0] or "1" in event.channels[0]


@pytest.mark.parametrize("rate_hz", [2, 3, 5])
def test_a_large_steady_rhythm_is_no_seizure_but_is_not_dismissed_either(rate_hz):
    samples_uv = noise_uv(40)
    angles = 2 * np.pi * rate_hz * np.arange(40 * 250) / 250
    samples_uv[0] += 100 * (np.sin(angles) + 0.5 * np.sin(2 * angles + 1))
    *_, last = decisions(ArrayRecording(samples_uv, LABELS, 250), load_model())
    assert (last.event, last.rhythm.kind) == (None, "periodic")


def test_a_faint_seizure_is_not_withheld():
    samples_uv = with_discharge(noise_uv(60), 20, 60) / 10
    (event,) = events(ArrayRecording(samples_uv, LABELS, 250))
    assert event.detected_s < 45


@pytest.mark.parametrize("baby", [71, 20, 78, 7])
def test_a_looped_seizure_scores_the_same_in_every_loop(helsinki, baby):
    clip = open_recording(helsinki / f"eeg{baby}.edf")
    labels = [each.label for each in clip.info.channels]
    looped = ArrayRecording(np.tile(read_samples(clip, 0, 30 * 256), 5), labels, 256)
    found = np.array([each.probability for each in decisions(looped, load_model())], dtype=float)
    np.testing.assert_allclose(found[120:], found[60:90], atol=0.005)


def test_a_higher_sensitivity_has_a_lower_threshold():
    model = load_model()
    assert model.threshold("high") < model.threshold("standard") < model.threshold("low")


@pytest.mark.parametrize(
    ("backend", "reference"), [("onnx-int8", "onnx"), ("litert", "onnx"), ("fixed", "greene")]
)
def test_the_integer_backends_follow_the_float_ones_on_real_babies(helsinki, backend, reference):
    for baby in (3, 9, 14, 22, 30, 37):
        path = helsinki / f"eeg{baby}.edf"
        assert np.abs(probabilities(path, backend) - probabilities(path, reference)).max() <= 0.05
