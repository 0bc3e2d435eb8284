"""A response planted under the right occiput, saved by MNE, and found again."""

import csv

import mne
import numpy as np
import pytest

from cotside import localize
from cotside_edge.electrodes import load_cap
from cotside_edge.errors import CotsideError

RATE_HZ = 250
TIMES_S = np.arange(-50, 151) / RATE_HZ
CAP = load_cap("spherical_1020")
SOURCES_M = {"flash": [0.018, -0.04, 0.016], "touch": [-0.03, -0.003, 0.035]}


def response_uv(source_m):
    rays_m = CAP.positions_m - source_m
    field = rays_m @ source_m / np.linalg.norm(rays_m, axis=1) ** 2.5
    wave = np.exp(-(((TIMES_S - 0.25) / 0.08) ** 2)) * np.cos(2 * np.pi * 5 * (TIMES_S - 0.25))
    return np.outer(field / field.max(), 20 * wave)


def epochs_of(gain=1.0, seed=0):
    rng = np.random.default_rng(seed)
    trials_uv = np.array([gain * response_uv(np.array(at)) for at in SOURCES_M.values()] * 40)
    trials_uv += rng.normal(0, 5, trials_uv.shape) + rng.normal(0, 1, trials_uv.shape).cumsum(-1)
    trials_uv += rng.normal(0, 300, (80, len(CAP.labels), 1))
    events = np.column_stack([np.arange(80) * 500 + 100, np.zeros(80, int), [1, 2] * 40])
    info = mne.create_info(list(CAP.labels), RATE_HZ, "eeg")
    names = {"flash/both": 1, "touch": 2}
    return mne.EpochsArray(trials_uv * 1e-6, info, events, TIMES_S[0], names, verbose="error")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, epochs = tmp_path_factory.mktemp("evoked"), epochs_of()
    epochs.save(folder / "both-epo.fif", verbose="error")
    epochs["flash"].average().save(folder / "flash-ave.fif", verbose="error")
    averages = [epochs[name].average() for name in SOURCES_M]
    mne.write_evokeds(folder / "both-ave.fif", averages, verbose="error")
    return folder


@pytest.mark.parametrize(
    ("name", "flags", "place"),
    [
        ("flash-ave.fif", "", ("right", "occipital")),
        ("flash-ave.fif", "--method sloreta --start 0.1 --stop 0.4", ("right", "occipital")),
        ("both-ave.fif", "--events touch", ("left", "central")),
        ("both-epo.fif", "--events flash", ("right", "occipital")),
    ],
)
def test_the_command_places_the_response(cotside, folder, tmp_path, name, flags, place):
    done = cotside("localize", folder / name, *flags.split(), "--no-plots", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    with (tmp_path / "sources.tsv").open() as file:
        first = next(csv.DictReader(file, delimiter="\t"))
    assert (first["side"], first["region"]) == place
    true_m = SOURCES_M["touch" if "touch" in flags else "flash"]
    assert (
        np.linalg.norm([float(first[f"{axis}_mm"]) / 1e3 for axis in "xyz"] - np.array(true_m))
        < 0.01
    )


def test_epochs_in_memory_lose_their_artefacts_and_bad_channels():
    epochs = epochs_of()["flash"]
    epochs.get_data(copy=False)[3, 0, 100:] += 5e-3
    epochs.get_data(copy=False)[:, 1] *= 100
    epochs.info["bads"] = [epochs.ch_names[1]]
    found = localize(epochs)
    assert found.epoch_count == 39
    assert len(found.channels) == len(CAP.names) - 1
    assert (found.sources[0].side, found.sources[0].region) == ("right", "occipital")
    assert found.sources[0].start_s < 0.25 < found.sources[0].stop_s


def test_epochs_without_a_response_get_no_source():
    found = [localize(epochs_of(gain=0, seed=seed)) for seed in range(3)]
    assert not any(each.sources for each in found)
    assert "No response stands out" in str(found[0])


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("both-ave.fif", {}, "several averages.*'touch'"),
        ("both-epo.fif", {"events": "sound"}, "no condition 'sound'"),
        ("both-epo.fif", {"start_s": 5, "stop_s": 20}, "run from -0.20 to 0.60 s"),
        ("both-epo.fif", {"noise_s": (0, 1)}, "Leave out --noise"),
    ],
)
def test_a_choice_that_does_not_fit_the_file_is_refused(folder, name, options, cause):
    with pytest.raises(CotsideError, match=cause):
        localize(folder / name, **options)
