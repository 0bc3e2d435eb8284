import mne
import numpy as np
import pytest

from cotside_edge.connectivity import estimate_connectivity
from cotside_edge.connectivity.dependence import Dependence, find_dependent
from cotside_edge.electrodes import TEN_TWENTY, electrode_direction
from cotside_hil.benchmarks.placed_seizures import place_seizure, read_clip
from tests.edge.connectivity.signals import spreading

C3, P3, CZ = (TEN_TWENTY.index(name) for name in ("C3", "P3", "Cz"))
NEIGHBOURS = [TEN_TWENTY.index(name) for name in ("F3", "P3", "T3", "Cz")]
REFERENCES = [lambda x: x, lambda x: x - x.mean(axis=0), lambda x: 1e-6 * (x - x[CZ])]


def named(samples, names=TEN_TWENTY):
    codes = find_dependent(samples, names)
    return {name: Dependence(code).name for name, code in zip(names, codes, strict=True) if code}


def bridge(samples):
    hiss = np.random.default_rng(0).normal(0, 0.3, (2, samples.shape[1]))
    samples[[C3, P3]] = samples[[C3, P3]].mean(axis=0) + hiss
    return samples


def interpolate(samples):
    samples[C3] = samples[NEIGHBOURS].mean(axis=0)
    return samples


@pytest.mark.parametrize("refer", REFERENCES)
def test_ties_are_found_in_any_reference_and_none_is_made_by_it(refer):
    assert named(refer(spreading(0.05))) == {}
    assert named(refer(bridge(spreading(0.05)))) == {"C3": "BRIDGED", "P3": "BRIDGED"}
    assert named(refer(interpolate(spreading(0.05)))) == {"C3": "INTERPOLATED"}
    both = named(refer(interpolate(spreading(0.05))[[*range(18), P3]]))
    assert both == {"C3": "INTERPOLATED", "P3": "BRIDGED", "O2": "BRIDGED"}


def test_a_huge_seizure_flat_channels_and_a_montage_are_no_ties():
    samples = spreading(0)
    seizure = 3000 * np.sin(np.arange(1024) / 5)
    assert named(samples + np.outer(np.arange(19) // 2, seizure)) == {}
    ring = ["F3-C3", "C3-Cz", "Cz-Fz", "F3-Fz", "F4-C4", "C4-P4", "P4-O2"]
    assert named(np.vstack([samples[:3], samples[:3].sum(axis=0), samples[4:7]]), ring) == {}
    samples[:3] = np.random.default_rng(0).normal(0, 0.01, (3, 1024))
    samples[3:5] = 0
    assert named(samples) == {}


@pytest.mark.parametrize(("layout", "bad"), [("10-20", ["C3", "F4"]), ("64", ["C1", "P4", "F7"])])
def test_what_mne_interpolated_is_named(helsinki, layout, bad):
    trial = place_seizure(helsinki, 2, layout=layout)
    raw = mne.io.RawArray(trial.samples_uv, mne.create_info(trial.names, 256, "eeg"), verbose=False)
    places = {name: 0.09 * electrode_direction(name) for name in trial.names}
    raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    assert named(raw.get_data(), trial.names) == {}
    raw.info["bads"] = bad
    stored = raw.interpolate_bads(origin=(0, 0, 0), verbose=False).get_data().round(1)
    assert named(stored, trial.names) == dict.fromkeys(bad, "INTERPOLATED")


@pytest.mark.parametrize(
    ("spoil", "note"),
    [
        (bridge, "Left out as bridged: C3, P3"),
        (interpolate, "Left out as interpolated or otherwise mixed from others: C3"),
    ],
)
def test_dependent_channels_of_real_eeg_get_no_links(helsinki, spoil, note):
    # This clip's Cz lies so near the reference that it is flagged as flat.
    options = {"rate_hz": 256, "labels": TEN_TWENTY, "preprocess": True, "order": 2, "step_s": 2}
    samples = spoil(read_clip(helsinki, 3).copy())
    result = estimate_connectivity(samples, channels=["C3", "F3", "P3", "O1"], **options)
    assert result.notes == (note,)
    assert not result.usable[:, 0].any()
    assert result.usable[-1, [1, 3]].all()


def test_a_bridge_costs_only_its_stretch_and_may_be_kept():
    samples = np.hstack([spreading(0, 30), bridge(spreading(0, 30, seed=1))])
    options = {"rate_hz": 64, "labels": TEN_TWENTY, "channels": ["C3", "F3", "O1"], "order": 1}
    result = estimate_connectivity(samples, step_s=10, **options)
    assert result.usable[:, 0].tolist() == [True] * 3 + [False] * 3
    assert result.notes == ("Left out as bridged: C3 (50% of the time)",)
    kept = estimate_connectivity(samples, step_s=10, keep_dependent=True, **options)
    assert kept.usable.all()
    assert kept.notes == ("Found to be bridged: C3 (50% of the time)",)
