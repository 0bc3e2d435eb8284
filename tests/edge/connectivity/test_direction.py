import numpy as np
import pytest

from cotside_edge.connectivity import Connectivity, estimate_connectivity
from cotside_edge.connectivity.dependence import screen
from cotside_edge.connectivity.direction import find_direction
from cotside_edge.electrodes import TEN_TWENTY
from tests.edge.connectivity.signals import spreading

C3, P3 = TEN_TWENTY.index("C3"), TEN_TWENTY.index("P3")


def leader(samples, names=TEN_TWENTY, rate_hz=64):
    leads = find_direction(samples, names, rate_hz).leads
    return (leads[0].source, leads[0].target) if leads else None


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("lag_s", [0.03, 0.08, -0.05])
def test_two_unmixed_signals_give_their_true_lag(lag_s, polarity):
    times_s = np.arange(1024) / 64 - np.array([[0], [lag_s]])
    waves = sum(np.sin(2 * np.pi * hz * times_s + hz) / hz for hz in (1.1, 2.2, 3.3))
    samples = waves * [[1], [polarity]] + np.random.default_rng(0).normal(0, 0.1, waves.shape)
    (lead,) = find_direction(samples, "ab", 64).leads
    assert lead.source == ("a" if lag_s > 0 else "b")
    assert lead.lag_s == pytest.approx(abs(lag_s), abs=0.003)
    assert 0.9 < lead.strength <= 1


def test_instant_mixtures_have_no_direction_however_noisy_each_channel_is():
    rng, found = np.random.default_rng(0), 0
    for seed in range(60):
        samples = spreading(0, seed=seed, hz=rng.uniform(0.8, 5), noise=rng.uniform(0.02, 1))
        mixed = (np.eye(19) + rng.normal(0, 0.2, (19, 19))) @ samples
        own = rng.normal(size=mixed.shape) * rng.uniform(0, 30, (19, 1))
        found += leader(mixed + own) is not None
    assert found <= 1
    assert leader(spreading(0, noise=0)) is None


def test_reversing_time_reverses_the_arrow():
    samples = spreading(0.04)
    assert leader(samples) == ("C3", "P3")
    assert leader(samples[:, ::-1]) == ("P3", "C3")


def test_reference_unit_order_and_rate_change_nothing():
    samples = spreading(0.04)
    plain = find_direction(samples, TEN_TWENTY, 64).leads[0]
    hum = 500 * np.sin(np.arange(1024) / 3)
    other = find_direction(1e-6 * (samples + hum + 900)[::-1], TEN_TWENTY[::-1], 64).leads[0]
    assert (other.source, other.lag_s, other.z) == ("C3", plain.lag_s, pytest.approx(plain.z))
    assert leader(spreading(0.04, rate=250), rate_hz=250) == ("C3", "P3")


@pytest.mark.parametrize("later_lag_s", [0, -0.05])
def test_a_direction_must_hold_in_both_halves(later_lag_s):
    first = spreading(0.08, 14)
    assert leader(first) == ("C3", "P3")
    assert leader(np.hstack([first, spreading(later_lag_s, 14, seed=1)])) is None


def test_a_fast_pure_tone_cannot_tell_a_lead_from_a_lag():
    waves = np.sin(2 * np.pi * 8 * (np.arange(1024) / 64 - np.array([[0], [0.08]])))
    assert leader(waves + np.random.default_rng(0).normal(0, 0.1, waves.shape), "ab") is None


def test_a_gap_costs_only_its_seconds_and_a_fault_its_channel():
    samples = spreading(0.05, 20)
    samples[:, 400:500] = np.nan
    assert leader(samples) == ("C3", "P3")
    samples[C3, 900] = np.nan
    assert "C3" not in (leader(samples) or ())


def test_any_mess_gives_a_verdict_and_no_arrow_from_a_spoilt_channel():
    rng = np.random.default_rng(0)
    for seed in range(60):
        count, length = rng.integers(2, 20), rng.choice([3, 100, 520, 1024])
        samples = spreading(0.05, seed=seed, noise=rng.choice([0, 0.2]))[:count, :length]
        samples *= 10.0 ** rng.integers(-9, 9)
        spoilt = rng.choice(count, rng.integers(count + 1), replace=False)
        samples[spoilt] = rng.choice([0, 5, np.nan, np.inf], (len(spoilt), 1))
        samples[:, rng.integers(length) :][:, : rng.integers(200)] = np.nan
        _, fit = screen(samples, np.zeros(samples.shape, np.uint8), TEN_TWENTY[:count])
        found = find_direction(fit, TEN_TWENTY[:count], 64)
        assert bool(found.leads) != bool(found.note)
        ends = {end for lead in found.leads for end in (lead.source, lead.target)}
        assert not ends & {TEN_TWENTY[row] for row in spoilt}


def test_what_cannot_be_tested_is_explained():
    samples = spreading(0.05)[[C3, P3]]
    assert "not pairs" in find_direction(samples, ["F3-C3", "C3-P3"], 64).note
    assert "rate" in find_direction(samples, ["C3", "P3"], 10).note
    assert "too little" in find_direction(samples * np.nan, ["C3", "P3"], 64).note


def test_a_stored_signal_is_tested_stretch_by_stretch(tmp_path):
    samples = np.hstack([spreading(0, 30), spreading(0.05, 30, seed=1)])
    options = {"rate_hz": 64, "labels": TEN_TWENTY, "order": 1, "step_s": 10}
    result = estimate_connectivity(samples, channels=["Cz", "P3", "C3"], **options)
    result.save_folder(tmp_path, plots=False)
    table = Connectivity.load(tmp_path / "connectivity.npz").direction
    assert table[["start_s", "leader", "follower", "note"]].tolist() == [
        (0, "", "", "no direction found"),
        (30, "C3", "P3", ""),
    ]
    assert "C3 leads P3 by" in str(result)
    lines = (tmp_path / "connectivity_direction.tsv").read_text().splitlines()
    assert lines[1].split("\t")[2:] == ["n/a"] * 5 + ["no direction found"]

    others = estimate_connectivity(samples, channels=["F4", "T4"], **options)
    assert "Direction: no direction found" in str(others)
    untested = estimate_connectivity(samples, channels=["F4", "T4"], direction=False, **options)
    untested.save_folder(tmp_path, plots=False)
    assert not (tmp_path / "connectivity_direction.tsv").exists()
