import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cotside_edge.detection import Detector, load_model
from cotside_edge.electrodes import describe_channels
from tests.edge.synthetic import LABELS, chunks, noise_uv, preprocess, with_discharge

SAMPLES_UV = with_discharge(noise_uv(24), 10, 24)
ANYWHERE = st.integers(0, SAMPLES_UV.shape[1])


@pytest.fixture(scope="module")
def model():
    return load_model()


def decide(model, blocks, rate_hz=250):
    detector = Detector(model, describe_channels(LABELS, rate_hz))
    return [detector.push(epoch) for epoch in preprocess(blocks, rate_hz)]


def probabilities(model, blocks, rate_hz=250):
    return [each.probability for each in decide(model, blocks, rate_hz)]


@settings(max_examples=15)
@given(st.lists(ANYWHERE, max_size=30), st.sampled_from([250, 249.7]), ANYWHERE)
def test_chunking_changes_nothing(model, cuts, rate_hz, hole):
    samples_uv = SAMPLES_UV.copy()
    samples_uv[:, hole : hole + 70] = np.nan
    whole = probabilities(model, chunks(samples_uv), rate_hz)
    assert probabilities(model, chunks(samples_uv, cuts), rate_hz) == whole
    assert any(whole)


@settings(max_examples=15)
@given(st.integers(16, 22), st.sampled_from([0.0, 3.0, 1e6, np.nan]))
def test_later_samples_never_change_an_earlier_probability(model, time_s, factor):
    changed_uv = SAMPLES_UV.copy()
    changed_uv[:, time_s * 250 :] *= factor
    before, after = (probabilities(model, chunks(each)) for each in (SAMPLES_UV, changed_uv))
    assert after[:time_s] == before[:time_s]
    assert after[time_s:] != before[time_s:]


def test_there_is_a_value_from_sixteen_seconds_on(model):
    found = probabilities(model, chunks(SAMPLES_UV))
    assert found[0] is None
    assert all(0 < each < 1 for each in found[15:])


@pytest.mark.parametrize("cause", ["missing", "flat", "lead off", "excessive"])
def test_unknown_is_never_given_as_normal(model, cause):
    samples_uv = noise_uv(50)
    lead_off = np.zeros(samples_uv.shape, dtype=bool)
    span = np.s_[:, 20 * 250 : 30 * 250]
    samples_uv[span] *= {"missing": np.nan, "flat": 0, "lead off": 1, "excessive": 300}[cause]
    lead_off[span] = cause == "lead off"
    found = decide(model, chunks(samples_uv, (), lead_off))
    assert [each.probability for each in found[20:31]] == [None] * 11
    assert cause in found[25].reason
    assert found[-1].probability is not None


def test_one_bad_lead_leaves_the_other_side_watched(model):
    samples_uv = noise_uv(20)
    samples_uv[0] = np.nan
    last = decide(model, chunks(samples_uv))[-1]
    assert last.probability is not None
    assert list(np.isnan(last.derivation_probabilities)) == [True, False]
