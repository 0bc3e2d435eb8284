from itertools import pairwise

import numpy as np
import pytest

from cotside_edge.errors import CotsideError
from cotside_edge.localization import localize
from cotside_edge.localization.distribution import KERNELS
from cotside_host.inverse.chirps import APPENDIX, add_noise
from tests.edge.localization.scenes import (
    BURSTS,
    RATE_HZ,
    bursts,
    discharge,
    error_mm,
    field,
    grid,
    head,
    under,
)

NAMES = head().electrode_names


def _indices(samples, labels=NAMES, **settings):
    return [each.index for each in localize(samples, labels, RATE_HZ, grid(), **settings).sources]


@pytest.mark.parametrize(
    "settings",
    [{"kernel": each} for each in KERNELS] + [{"method": "music"}, {"method": "RAP_MUSIC"}],
    ids=str,
)
def test_the_number_is_estimated_and_the_strongest_comes_first(settings):
    assert _indices(bursts(), **settings) == [under(each) for each in BURSTS]


def test_each_source_has_its_time_band_and_place():
    sources = localize(bursts(), NAMES, RATE_HZ, head()).sources
    for source, (_, centre, hertz) in zip(sources, BURSTS.values(), strict=True):
        assert centre - 1.5 < source.start_s < centre < source.stop_s < centre + 1.5
        assert hertz - 2 < source.low_hz < hertz < source.high_hz < hertz + 2
        assert source.fit > 0.95
    places = [(each.side, each.region) for each in sources]
    assert places == [("left", "central"), ("right", "parietal"), ("right", "frontal")]


@pytest.mark.parametrize("method", ["tf-music", "music", "rap-music"])
def test_noise_alone_has_no_source_unless_one_is_asked_for(method):
    for seed in range(4):
        noise = np.random.default_rng(seed).normal(size=(64, 512))
        assert _indices(noise, method=method) == []
        assert _indices(noise[:19], head("10-20").electrode_names, method=method) == []
    (forced,) = localize(noise, NAMES, RATE_HZ, grid(), method=method, source_count=1).sources
    assert "does not stand out" in forced.note


def test_a_signal_without_any_noise():
    assert _indices(bursts(noise_uv=0)) == [under(each) for each in BURSTS]


@pytest.mark.parametrize("count", [1, 2, 5])
def test_as_many_as_are_asked_for(count):
    found = _indices(bursts(), source_count=count)
    assert len(found) == count
    assert found[:3] == [under(each) for each in BURSTS][:count]


@pytest.mark.parametrize("count", [None, 3])
def test_three_sources_in_one_region_as_in_the_appendix(count):
    clean = sum(
        np.outer(field(e), chirp.samples()) for e, chirp in zip(BURSTS, APPENDIX, strict=True)
    )
    samples = add_noise(clean, np.random.default_rng(0).normal(size=clean.shape), 0)
    sources = localize(samples, NAMES, 256, grid(), band_hz=(0, 128), source_count=count).sources
    assert {each.index for each in sources} == {under(each) for each in BURSTS}
    assert set.intersection(*(set(each.tf_regions) for each in sources))


def test_harmonics_are_one_source():
    samples = discharge("P3", "64")
    first, *others = localize(samples, NAMES, 64, grid()).sources
    assert error_mm(first.position_m, "P3") < 4
    assert len(first.tf_regions) > 1
    assert all(error_mm(each.position_m, "P3") > 10 for each in others)


def test_reference_montage_order_and_unit_change_nothing():
    samples = bursts(noise_uv=20)

    def fits(samples, labels):
        return localize(samples, labels, RATE_HZ, grid()).sources[0].cortex_map

    expected = pytest.approx(fits(samples, NAMES), abs=1e-6)
    hum = 500 * np.random.default_rng(1).normal(size=samples.shape[1])
    assert fits(1e-6 * (samples + hum)[::-1], NAMES[::-1]) == expected
    assert fits(-np.diff(samples, axis=0), [f"{a}-{b}" for a, b in pairwise(NAMES)]) == expected


def test_each_side_against_its_own_ear():
    right = head().electrodes_m[:, 0] > 0
    ears = 300 * np.random.default_rng(1).normal(size=(2, 8 * RATE_HZ))
    labels = [f"{name}-A{1 + int(side)}" for name, side in zip(NAMES, right, strict=True)]
    assert _indices(bursts() - ears[right.astype(int)], labels) == [under(e) for e in BURSTS]


def test_missing_unknown_and_other_channels_are_left_out():
    samples = np.vstack([bursts(), np.full((2, 8 * RATE_HZ), 1e4)])
    samples[NAMES.index("C3"), 5] = np.nan
    found = localize(samples[6:], [*NAMES, "ECG", "EEG X9"][6:], RATE_HZ, grid())
    assert set(found.channels) == set(NAMES[6:]) - {"C3"}
    assert min(error_mm(each.position_m, "C3") for each in found.sources) < 4


def test_a_tangential_dipole_needs_freedom_and_auto_gives_it():
    wave = 50 * np.sin(np.arange(512) * 0.3)
    samples = np.outer(field("C3", moment=[0, 1, 0]), wave) + bursts(plan={})[:, :512]
    assert _indices(samples, orientation="free") == _indices(samples) == [under("C3")]
    assert error_mm(grid().sources_m[_indices(samples, orientation="fixed")[0]], "C3") > 5


def test_whitening_removes_what_the_baseline_shares():
    rng = np.random.default_rng(2)
    baseline, during = (
        np.outer(field("T4"), rng.normal(0, 200, 1024)) + rng.normal(0, 3, (64, 1024))
        for _ in range(2)
    )
    samples = bursts(noise_uv=0) + during
    settings = {"source_count": 1, "level": False}
    assert _indices(samples, **settings) == [under("T4")]
    assert _indices(samples, **settings, noise_uv=baseline) == [under("C3")]


@pytest.mark.parametrize("fault", ["hiss", "jolt", "sway"])
def test_levelling_keeps_a_discharge_ahead_of_artefacts(fault):
    samples, times = discharge("C3"), np.arange(1024) / 64
    names = head("10-20").electrode_names
    samples[names.index("F4")] += {
        "hiss": np.random.default_rng(3).normal(0, 250, 1024),
        "jolt": 900 * np.exp(-(((times - 5) / 0.1) ** 2)),
        "sway": 70 * np.sin(2 * np.pi * 0.6 * times),
    }[fault]

    def first(**settings):
        return localize(samples, names, 64, grid("10-20"), source_count=1, **settings).sources[0]

    assert first().side == "left"
    assert first(level=False).side != "right"


@pytest.mark.parametrize(
    ("samples", "labels", "settings", "message"),
    [
        (np.ones((64, 256)), NAMES, {}, "flat"),
        (np.ones((64, 1)) * np.sin(np.arange(256)), NAMES, {}, "all alike"),
        (np.ones((256, 64)), NAMES, {}, r"must be \[channel, sample\]"),
        (np.ones((64, 5)), NAMES, {}, "Lengthen"),
        (np.ones((2, 256)), ["1", "2"], {}, "electrodes of the head"),
        (np.full((64, 256), np.nan), NAMES, {}, "fewer than two electrodes are good"),
        (np.ones((64, 256)), NAMES, {"band_hz": (70, 90)}, "below 64 Hz"),
        (np.ones((64, 256)), NAMES, {"band_hz": (9, 3)}, "no band"),
        (np.ones((64, 256)), NAMES, {"kernel": "gabor"}, "Choose from spec"),
        (np.ones((64, 256)), NAMES, {"source_count": 0}, "1 to 20"),
    ],
)
def test_bad_input_is_explained(samples, labels, settings, message):
    with pytest.raises(CotsideError, match=message):
        localize(samples, labels, RATE_HZ, grid(), **settings)
