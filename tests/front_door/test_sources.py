"""`cotside.connectivity` and `cotside.localize`, against the files of their commands."""

import inspect
import sys

import mne
import numpy as np
import pandas as pd
import pytest

from cotside import connectivity, localize
from cotside_edge.connectivity import Connectivity
from cotside_edge.electrodes import TEN_TWENTY, electrode_direction
from cotside_edge.errors import CotsideError
from cotside_edge.recordings import open_recording
from cotside_host.commands import connectivity as connectivity_command
from cotside_host.head import sphere_head

FOUR = ["C3", "P3", "T3", "C4"]


@pytest.fixture
def clip(helsinki):
    return helsinki / "eeg9.edf"


@pytest.fixture
def raw(clip):
    return mne.io.read_raw_edf(clip, preload=True, verbose="error")


def table(path):
    return pd.read_csv(path, sep="\t")


def test_connectivity_is_the_commands(cotside, clip, raw, tmp_path):
    cotside("connectivity", clip, "--out", tmp_path / "a", "--channels", *FOUR, "--no-plots")
    stored = Connectivity.load(tmp_path / "a" / "connectivity.npz")
    for x in (raw, open_recording(clip), str(clip)):
        result = connectivity(x, channels=FOUR)
        np.testing.assert_allclose(result.values, stored.values, atol=1e-5)
        np.testing.assert_array_equal(result.times_s, stored.times_s)

    result.save_folder(tmp_path / "b", plots=False)
    for path in (tmp_path / "a").iterdir():
        assert (tmp_path / "b" / path.name).read_bytes() == path.read_bytes()
    links = table(tmp_path / "a" / "connectivity_links.tsv").set_index(["from", "to"]).strength
    means = result.to_dataframe().groupby(["from", "to"]).strength.mean()
    np.testing.assert_allclose(means[links.index], links, atol=1e-5)
    assert "Strongest: {} > {}".format(*links.index[0]) in str(result)
    assert len(repr(result)) < 120
    assert {text.get_text() for text in result.plot().axes[0].texts} >= set(FOUR)
    assert result.plot("matrix").axes[0].images


def test_connectivity_has_the_commands_defaults():
    ours = inspect.signature(connectivity).parameters
    flags = inspect.signature(connectivity_command.connectivity).parameters
    shared = {
        name: name.removesuffix("_s").removesuffix("_hz") for name in ours.keys() - {"x", "seed"}
    }
    assert {name: ours[name].default for name in shared} == {
        name: flags[flag].default for name, flag in shared.items()
    }


def test_localize_is_the_commands(cotside, clip, raw, tmp_path):
    printed = cotside("localize", clip, "--out", tmp_path / "a").stdout
    stored = tmp_path / "a" / "sources.tsv"
    for x in (raw, open_recording(clip), str(clip)):
        found = localize(x)
        found.save(tmp_path / "b", plots=False)
        assert (tmp_path / "b" / "sources.tsv").read_text() == stored.read_text()

    names = {each.name for each in stored.parent.iterdir()}
    assert {each.name for each in found.save(tmp_path / "b").iterdir()} == names
    assert "Wrote sources.tsv, regions.png, cortex.png in" in printed
    assert printed.startswith(str(found))
    numbers = found.to_dataframe().select_dtypes(float)
    pd.testing.assert_frame_equal(numbers, table(stored)[numbers.columns], check_dtype=False)
    marks = raw.set_annotations(found.to_annotations()).annotations
    assert list(marks.onset) == pytest.approx(sorted(numbers.start_s), abs=0.01)
    assert any("left central" in each for each in marks.description)
    assert "left central" in found.plot().axes[0].get_title()
    assert found.plot("regions").axes[0].get_xlabel() == "Time (s)"


def test_what_a_raw_marks_as_bad_has_no_say(raw):
    raw.info["bads"] = ["EEG F4-REF"]
    raw.set_annotations(mne.Annotations([10], [3], ["BAD_movement"]))
    samples, rate = raw.get_data(), int(raw.info["sfreq"])
    rhythm = 2e-4 * np.sin(2 * np.pi * 3 * raw.times)
    samples[raw.ch_names.index("EEG F4-REF")] += rhythm
    samples[raw.ch_names.index("EEG O2-REF"), 10 * rate : 13 * rate] += rhythm[: 3 * rate]
    spoilt = mne.io.RawArray(samples, raw.info, verbose="error").set_annotations(raw.annotations)

    found = localize(spoilt)
    assert "F4" not in found.channels
    assert "Passed over 3 s" in str(found)
    assert found.to_dataframe().equals(localize(raw).to_dataframe())
    result, clean = (connectivity(x, order=1, reference="average") for x in (spoilt, raw))
    assert "F4" not in result.channels
    assert "marked bad: F4" in str(result)
    np.testing.assert_array_equal(result.values, clean.values)
    assert np.isnan(result.outflow()[(result.times_s > 10.5) & (result.times_s < 12.5)]).all()


def dipole_under_c3(names, moved):
    """A Raw with its montage, and where its one source is."""
    places = [0.057 * electrode_direction(moved.get(name, name)) for name in TEN_TWENTY]
    positions_m = dict(zip(names, places, strict=True))
    source_m = 0.047 * electrode_direction("C3")
    field = sphere_head(positions_m, sources_m=source_m[None]).fixed_lead_field
    samples = field / np.abs(field).max() * 60 * np.sin(2 * np.pi * 5 * np.arange(512) / 128)
    samples += np.random.default_rng(0).normal(0, 1, samples.shape)
    raw = mne.io.RawArray(samples * 1e-6, mne.create_info(names, 128, "eeg"), verbose="error")
    montage = mne.channels.make_dig_montage(positions_m, coord_frame="head")
    return raw.set_montage(montage, verbose="error"), source_m


@pytest.mark.parametrize(
    ("names", "moved", "note"),
    [
        (TEN_TWENTY, {}, "default head is used"),
        (TEN_TWENTY, {"C3": "C1"}, "C3 lies"),
        ([f"E{number}" for number in range(19)], {}, "19 more electrodes"),
    ],
)
def test_a_montage_is_used_where_the_default_head_would_mislead(names, moved, note):
    raw, source_m = dipole_under_c3(list(names), moved)
    found = localize(raw, sources=1)
    assert note in found.notes[0]
    assert np.linalg.norm(found.sources[0].position_m - source_m) < 0.003


def test_a_given_head_overrules_a_montage_and_says_so():
    raw, _ = dipole_under_c3(list(TEN_TWENTY), {"C3": "C1"})
    head = sphere_head(source_count=500)
    found = localize(raw, head=head, sources=1)
    assert len(found.sources[0].cortex_map) == len(head.sources_m)
    assert "not as in the recording" in str(found)


def test_an_evoked_source_is_not_placed_in_the_recordings_time():
    raw, _ = dipole_under_c3(list(TEN_TWENTY), {})
    raw.set_annotations(mne.Annotations([1, 2], 0, "flash"))
    with pytest.raises(CotsideError, match="timed from its stimulus"):
        localize(raw, events="flash", sources=1).to_annotations()


def test_a_missing_library_is_one_line(clip, monkeypatch):
    results = localize(clip, stop_s=4), connectivity(clip, channels=FOUR, order=1, stop_s=4)
    monkeypatch.setitem(sys.modules, "pandas", None)
    for result in results:
        with pytest.raises(CotsideError, match="host extra"):
            result.to_dataframe()


def test_saving_replaces_an_earlier_result_but_never_a_recording(clip, tmp_path):
    found = connectivity(clip, channels=FOUR, order=1, stop_s=4)
    assert found.save(found.save(tmp_path / "result")) == tmp_path / "result"
    (tmp_path / "mine.edf").write_bytes(clip.read_bytes())
    with pytest.raises(CotsideError, match="not a connectivity result"):
        found.save(tmp_path / "mine.edf")
    assert (tmp_path / "mine.edf").read_bytes() == clip.read_bytes()


def test_a_sphere_of_an_adults_size_is_called_so():
    raw, _ = dipole_under_c3(list(TEN_TWENTY), {"C3": "C1"})
    assert "No newborn" not in localize(raw, sources=1).notes[0]
    for channel in raw.info["chs"]:
        channel["loc"][:3] *= 1.6
    assert "No newborn's head is so large" in localize(raw, sources=1).notes[0]
