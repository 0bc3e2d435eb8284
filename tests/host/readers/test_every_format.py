"""One recording in every format gives the same samples, times and seizures."""

import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cotside import detect_seizures, read_recording
from cotside_edge.errors import RecordingError
from cotside_edge.recordings import find_recordings, open_recording
from cotside_edge.recordings.formats import companions_of
from cotside_edge.recordings.spans import read_samples
from tests.edge.recordings.files import read
from tests.host.readers import by_hand, by_library
from tests.host.readers.take import Take, noise_uv


@dataclass(frozen=True)
class Format:
    """What it can hold: cuts, annotations as spans or points, and bad channels."""

    write: Any
    cuts: bool = True
    notes: str | None = "spans"
    bad: bool = False
    named: bool = True

    def fit(self, take):
        notes = [(at, n * (self.notes == "spans"), text) for at, n, text in take.notes]
        return replace(take, cuts=take.cuts * self.cuts, notes=notes * bool(self.notes))

    def save(self, folder, take):
        """The path and the options to open it with. BIDS keeps what the format cannot."""
        path = self.write(folder, take)
        if take.bad and not self.bad:
            names = take.labels if self.named else [f"E{n + 1}" for n in range(len(take.labels))]
            status = ["bad" if label in take.bad else "good" for label in take.labels]
            rows = "".join(f"{a}\tEEG\t{b}\n" for a, b in zip(names, status, strict=True))
            (folder / "a_channels.tsv").write_text("name\ttype\tstatus\n" + rows)
        rename = {str(n): label for n, label in enumerate(take.labels, start=1)}
        return path, {} if self.named else {"rename": rename}


FORMATS = {
    "EDF": Format(by_library.edf),
    "BDF": Format(by_library.bdf),
    "FIF": Format(by_library.fif, bad=True),
    "FIF, zipped": Format(by_library.fif_gz, bad=True),
    "BrainVision": Format(by_library.brainvision),
    "EEGLAB": Format(by_library.eeglab),
    "FieldTrip": Format(by_library.fieldtrip, notes=None),
    "MFF": Format(by_library.mff, bad=True, named=False),
    "ANT": Format(by_library.ant, cuts=False, notes=None),
    "MEF3": Format(by_library.mef, notes=None),
    "CSV": Format(by_library.csv, notes=None),
    "Nihon Kohden": Format(by_hand.nihon_kohden, notes="points"),
    "Persyst": Format(by_hand.persyst),
    "Nicolet": Format(by_hand.nicolet, cuts=False, notes=None),
    "XDF": Format(by_hand.xdf, notes="points"),
    "Neuroscan": Format(by_hand.neuroscan, cuts=False, notes="points", bad=True),
    "Curry": Format(by_hand.curry, cuts=False),
    "GDF": Format(by_hand.gdf, cuts=False, notes="points"),
    "EGI binary": Format(by_hand.egi_binary, cuts=False, named=False),
    "NEDF": Format(by_hand.nedf, cuts=False, notes=None),
    "BESA": Format(by_hand.besa, cuts=False, notes=None),
    "BCI2000": Format(by_hand.bci2000, cuts=False, notes=None),
    "Blackrock": Format(by_hand.blackrock, notes=None),
    "Neuralynx": Format(by_hand.neuralynx, notes=None),
}
every_format = pytest.mark.parametrize("form", FORMATS.values(), ids=FORMATS)


@st.composite
def takes(draw):
    """Stretches and cuts take turns, and each stretch may have a mark."""
    lengths = draw(st.lists(st.integers(3, 5), min_size=3, max_size=7).filter(lambda x: len(x) % 2))
    onsets = np.cumsum([0, *lengths]).tolist()
    notes = [
        (onset + draw(st.integers(0, 3)) / 2, draw(st.integers(0, 2)) / 2, str(2001 + n))
        for n, onset in enumerate(onsets[:-1:2])
        if n == 1 or draw(st.booleans())
    ]
    cuts = tuple(zip(onsets[1::2], lengths[1::2], strict=False))
    bad = tuple(draw(st.sets(st.sampled_from(Take.labels), max_size=2)))
    return Take(noise_uv(onsets[-1]), cuts=cuts, notes=notes, bad=bad)


def check(recording, take):
    info = recording.info
    names = [channel.name for channel in info.channels]
    rows = [names.index(label) for label in take.labels]
    assert all(info.channels[row].kind == "eeg" for row in rows)
    assert (info.rate_hz, info.sample_count) == (take.rate_hz, take.uv.shape[1])
    assert [(gap.onset_s, gap.duration_s) for gap in info.gaps] == list(take.cuts)
    assert set(info.bad_channels) == set(take.bad)
    for start, stop in ((0, info.sample_count), (333, 777)):
        samples = read_samples(recording, start, stop, rows=rows)
        assert_allclose(samples, take.expected_uv[:, start:stop], atol=0.11)
    assert len(info.annotations) == len(take.notes)
    for ours, (onset_s, duration_s, text) in zip(info.annotations, take.notes, strict=True):
        assert ours.onset_s == pytest.approx(onset_s, abs=1e-6)
        assert ours.duration_s == pytest.approx(duration_s, abs=1.01 / take.rate_hz)
        assert ours.text.endswith(text)


@every_format
@settings(max_examples=3, deadline=None, derandomize=True, database=None)
@given(take=takes())
def test_cuts_bad_channels_and_annotations_keep_their_times(form, take):
    take = form.fit(take)
    with tempfile.TemporaryDirectory() as folder:
        path, options = form.save(Path(folder), take)
        check(open_recording(path, **options), take)
        assert list(find_recordings(folder).values()) == [path]


@pytest.fixture(scope="module")
def seizure(shared_data, tmp_path_factory):
    """A real seizure, with a cut before it and a bad channel; and what an array of it gives."""
    info, samples = read(shared_data / "helsinki/eeg9.edf")
    labels = ("F3", "C3", "P3", "F4", "C4", "P4")
    rows = [[channel.name for channel in info.channels].index(label) for label in labels]
    take = Take(np.tile(samples[rows], 2)[:, -40 * 256 :].round(1), labels, 256, ((3, 5),))
    return replace(take, bad=("F4",))


@pytest.mark.parametrize("name", FORMATS)
def test_the_same_seizure_is_found(name, seizure, tmp_path):
    take = FORMATS[name].fit(seizure)
    array = read_recording(take.expected_uv, rate_hz=256, unit="uV", labels=take.labels)
    path, options = FORMATS[name].save(tmp_path, take)
    if name == "MFF":  # The rest of its net is empty.
        options["rename"] |= {str(n): "Aux" for n in range(len(take.labels) + 1, 34)}
    expected, found = (detect_seizures(x).events for x in (array, open_recording(path, **options)))
    assert expected
    assert [(e.onset_s, e.duration_s) for e in found] == [
        (e.onset_s, e.duration_s) for e in expected
    ]


@pytest.mark.parametrize(
    "name",
    [
        "BrainVision",
        "Nihon Kohden",
        "Persyst",
        "Nicolet",
        "Curry",
        "MFF",
        "FIF, zipped",
        "EGI binary",
        "BESA",
        "ANT",
        "GDF",
        "XDF",
    ],
)
def test_any_file_of_a_set_opens_it_in_any_letter_case(name, tmp_path):
    case = str.lower if name == "Nihon Kohden" else str.upper
    take = FORMATS[name].fit(Take(cuts=((4, 2),), notes=[(7, 1, "2001")], bad=("P3",)))
    path, options = FORMATS[name].save(tmp_path, take)
    for each in sorted(tmp_path.rglob("*"), reverse=True):
        each.rename(each.with_name(case(each.name)))
    path = path.with_name(case(path.name))
    members = [path, *(each for each in companions_of(path) if "channels" not in each.name.lower())]
    assert len(members) + (not FORMATS[name].bad) == len(list(tmp_path.rglob("*")))
    for member in members[:4]:
        check(open_recording(member, **options), take)


@pytest.mark.parametrize(
    ("name", "missing", "refused"),
    [
        ("BrainVision", "a_eeg.vhdr", True),
        ("BrainVision", "a_eeg.eeg", True),
        ("BrainVision", "a_eeg.vmrk", False),
        ("Nihon Kohden", "a_eeg.EEG", True),
        ("Nihon Kohden", "a_eeg.21E", False),
        ("Nihon Kohden", "a_eeg.LOG", False),
        ("Persyst", "a_eeg.dat", True),
        ("Nicolet", "a_eeg.head", True),
        ("Nicolet", "a_eeg.data", True),
        ("Curry", "a_eeg.cdt", True),
        ("Curry", "a_eeg.cdt.dpa", True),
        ("Curry", "a_eeg.cdt.cef", False),
        ("MFF", "epochs.xml", True),
        ("MFF", "coordinates.xml", False),
    ],
)
def test_a_missing_companion_is_named(name, missing, refused, tmp_path, cotside):
    path, _ = FORMATS[name].save(tmp_path, Take())
    next(tmp_path.rglob(missing)).unlink()
    result = cotside("info", path if path.exists() else min(tmp_path.iterdir()))
    assert result.returncode == 2 * refused
    assert (
        f"without {missing}" if refused else f"{missing} is missing"
    ) in result.stderr + result.stdout


@every_format
def test_a_file_that_is_cut_short_is_refused_or_says_so(form, tmp_path):
    path, options = form.save(tmp_path, form.fit(Take()))
    whole = open_recording(path, **options).info
    largest = max((p for p in tmp_path.rglob("*") if p.is_file()), key=lambda p: p.stat().st_size)
    largest.write_bytes(largest.read_bytes()[: largest.stat().st_size * 4 // 5 | 1])
    try:
        info, _ = read(path, **options)
    except RecordingError as error:
        assert path.name in str(error)  # noqa: PT017
    else:
        assert set(info.repairs) - set(whole.repairs) or info.sample_count == whole.sample_count


@every_format
def test_a_flag_is_obeyed_or_refused(form, tmp_path):
    path, _ = form.save(tmp_path, take := form.fit(Take()))
    plain = open_recording(path).info
    row = next((n for n, c in enumerate(plain.channels) if c.name == "C3"), 0)
    info, samples = read(path, unit="nV", rename={str(row + 1): "O1"}, rate_hz=100)
    assert info.channels[row].name == "O1"
    stored_per_uv = 1e-6 if info.file_format == "FIF" else 1
    assert_allclose(
        samples[row, :400] * 1e3, take.uv[0, :400] * stored_per_uv, atol=0.11 * stored_per_uv
    )
    assert info.rate_hz == 100 or any("--rate was not applied" in each for each in info.repairs)
    with pytest.raises(RecordingError, match="--stream"):
        open_recording(path, stream="mother")
    with pytest.raises(RecordingError, match="--encoding"):
        open_recording(path, encoding="klingon")


@pytest.mark.parametrize("name", ["EDF", "BrainVision", "Nihon Kohden", "Persyst", "Curry"])
def test_text_in_another_code_page(name, tmp_path):
    word = "приступ"
    path, _ = FORMATS[name].save(tmp_path, Take(notes=[(1, 0, "XXXXXXX")]))
    for each in tmp_path.iterdir():
        each.write_bytes(each.read_bytes().replace(b"XXXXXXX", word.encode("cp1251")))
    assert any("--encoding" in each for each in open_recording(path).info.repairs)
    info = open_recording(path, encoding="cp1251").info
    assert info.annotations[0].text.endswith(word)
    assert not info.repairs


def test_a_format_that_sets_its_encoding_says_that_the_flag_was_not_applied(tmp_path):
    (repair,) = open_recording(by_library.fif(tmp_path, Take()), encoding="cp1251").info.repairs
    assert repair.startswith("--encoding was not applied")


@pytest.mark.parametrize("name", ["Nihon Kohden", "Persyst", "Nicolet", "Curry", "EEGLAB"])
def test_mne_reads_the_same_from_the_untouched_files(name, tmp_path):
    path, _ = FORMATS[name].save(tmp_path, Take(notes=[(1.5, 0, "2001")]))
    keywords = {"ch_type": "eeg"} if name == "Nicolet" else {}
    raw = mne.io.read_raw(
        path.with_suffix(".data") if keywords else path, verbose="error", **keywords
    )
    info, samples = read(path)
    assert [channel.label for channel in info.channels] == raw.ch_names
    assert_allclose(samples, raw.get_data() * 1e6, atol=1e-3)
    assert [note.onset_s for note in info.annotations] == list(raw.annotations.onset)


def test_a_renamed_set_is_found_but_not_guessed_between(tmp_path):
    by_library.brainvision(tmp_path, Take())
    for each in list(tmp_path.iterdir()):
        shutil.copy(each, each.with_stem("b"))
    check(open_recording(tmp_path / "b.vhdr"), Take())
    (tmp_path / "a_eeg.eeg").write_bytes(bytes(320))
    with pytest.raises(RecordingError, match=r"names a_eeg.eeg, but b.eeg"):
        open_recording(tmp_path / "b.vhdr")
    (tmp_path / "a_eeg.eeg").unlink()
    check(recording := open_recording(tmp_path / "b.vhdr"), Take())
    assert "b.eeg was read" in recording.info.repairs[0]
