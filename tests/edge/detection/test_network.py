"""The post-processing of the logits, with a stand-in for the network that says what it is told."""

import numpy as np
import pytest
from scipy import signal

from cotside_edge.detection.body import locked_share
from cotside_edge.detection.inputs import INPUTS_VERSION
from cotside_edge.detection.network import NetworkScorer
from cotside_edge.electrodes import TEN_TWENTY, describe_channels
from cotside_edge.electrodes.montages import build_montage
from tests.edge.synthetic import LABELS, chunks, noise_uv, preprocess

PARAMETERS = {
    "inputs_version": INPUTS_VERSION,
    "turn_s": 1,
    "veto_shares": (0.3, 0.6),
    "veto_logit": 4.0,
    "adaptation_share": 0.0,
    "adaptation_s": 10.0,
    "quiet_logit": -3.0,
    "frozen_above_logit": 1.0,
    "head_share": 0.5,
    "most_head_logit": 1.0,
    "top_weights": (0.75, 0.25),
    "faint_uv": (20.0, 80.0),
    "faint_second_s": 0.25,
}


def scores(logits, samples_uv, labels=LABELS, **parameters):
    channels = describe_channels(labels, 250)
    montage = build_montage(channels)
    scorer = NetworkScorer(
        lambda _: np.array(logits, dtype=float), PARAMETERS | parameters, channels, montage
    )
    good = np.ones(len(montage.derivations), dtype=bool)
    found = [scorer.push(epoch, good) for epoch in preprocess(chunks(samples_uv), 250, channels)]
    return [each for each in found if each is not None]


def pulses(duration_s, rate_hz, beats_hz):
    return signal.sawtooth(2 * np.pi * beats_hz * np.arange(duration_s * rate_hz) / rate_hz, 0.1)


def test_the_head_is_the_weighted_mean_of_the_two_highest():
    assert scores([-2, 2], noise_uv(16))[0].logit == pytest.approx(0.75 * 2 - 0.25 * 2)


@pytest.mark.parametrize(("rest", "taken_off"), [(-3, 0), (-2, 0.5), (4, 1), (-9, -1)])
def test_a_restless_head_counts_against_a_rhythm_but_only_so_far(rest, taken_off):
    (score,) = scores([4, 4, *[rest] * 16], noise_uv(16, channel_count=19), list(TEN_TWENTY))
    assert score.logit == pytest.approx(4 - taken_off)


def test_a_lasting_level_is_discounted_along_the_exponential():
    found = scores([0, 0], noise_uv(46), adaptation_share=0.5)
    expected = -0.5 * 3 * (1 - np.exp(-np.arange(31) / 10))
    np.testing.assert_allclose([each.logit for each in found], expected, atol=1e-9)


def test_a_long_seizure_is_never_adapted_away():
    assert {each.logit for each in scores([3, 3], noise_uv(60), adaptation_share=0.5)} == {3}


@pytest.mark.parametrize(
    ("label", "body_hz", "body_size", "expected"),
    [("ECG", 2.3, 800, 1), ("Resp", 2.3, 800, 1), ("ECG", 2.9, 800, 5), ("ECG", 2.3, 30, 5)],
)
def test_only_a_rhythm_that_follows_a_larger_one_in_the_body_is_vetoed(
    label, body_hz, body_size, expected
):
    samples_uv = noise_uv(20, channel_count=5)
    samples_uv[0] += 80 * pulses(20, 250, 2.3)
    samples_uv[4] += body_size * pulses(20, 250, body_hz)
    last = scores([5, 5], samples_uv, (*LABELS, label))[-1]
    np.testing.assert_allclose(last.derivation_logits, [expected, 5], atol=0.3)


def test_the_locked_share_is_the_share_of_the_power_that_was_mixed_in():
    own, body = np.random.default_rng(0).normal(size=(2, 1, 1024))
    for share in (0.0, 0.5, 1.0):
        mixed = np.sqrt(1 - share) * own + np.sqrt(share) * body
        # Eight bins a band leave one part in eight coherent by chance.
        expected = share + (1 - share) / 8
        assert locked_share(mixed, body, np.array([False]))[0] == pytest.approx(expected, abs=0.06)


def test_derivations_take_turns_and_one_that_fails_keeps_no_old_score():
    channels, batches = describe_channels(LABELS, 250), []

    def count_the_calls(inputs):
        batches.append(len(inputs))
        return np.full(len(inputs), float(len(batches) + 5))

    scorer = NetworkScorer(
        count_the_calls, PARAMETERS | {"turn_s": 2}, channels, build_montage(channels)
    )
    found = [
        scorer.push(epoch, np.array([epoch.second != 18, True]))
        for epoch in preprocess(chunks(noise_uv(20)))
    ]
    expected = [[6, 6], [7, 6], [7, 8], [np.nan, 8], [9, 9]]
    np.testing.assert_equal([each.derivation_logits for each in found[15:]], expected)
    assert batches == [2, 1, 1, 2]


def test_a_network_that_expects_other_inputs_is_refused():
    with pytest.raises(ValueError, match="inputs of version 99"):
        scores([0, 0], noise_uv(1), inputs_version=99)
