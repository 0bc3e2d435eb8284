"""What each format says of its channels and its time, beyond what all of them share."""

import json
import struct
import sys

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat, savemat

from cotside import detect_seizures, read_recording
from cotside_edge.core.signals import Annotation, Gap
from cotside_edge.detection import offline
from cotside_edge.errors import RecordingError
from cotside_edge.recordings import find_recordings, open_recording
from tests.edge.recordings.files import read, samples_of
from tests.host.readers import by_hand, by_library
from tests.host.readers.take import START, Take, noise_uv

ENDINGS = "vhdr set fif eeg fdt lay head cnt cdt gdf xdf nedf mul ns2 e trc"


def kinds(info):
    return [channel.kind.value for channel in info.channels]


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_fif_file_is_read_as_its_raw_is(tmp_path):
    take = Take(noise_uv(count=5), ("C3", "T7", "Fp1", "Cz", "EKG"), bad=("T7",))
    raw = by_library.raw_of(take, kinds=["eeg", "eeg", "eog", "eeg", "ecg"])
    raw.annotations.append([1, 4], [2, 1], ["BAD_handling", "bad lead"], [(), ("Cz",)])
    montage = mne.channels.make_dig_montage({"C3": (-0.04, 0, 0.05)}, coord_frame="head")
    raw.set_montage(montage, on_missing="ignore", verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    expected = take.expected_uv
    expected[:, 200:600] = expected[3, 800:1000] = np.nan
    for recording in map(read_recording, (tmp_path / "a_raw.fif", raw)):
        info = recording.info
        assert kinds(info) == ["eeg", "eeg", "other", "eeg", "ecg"]
        assert (info.bad_channels, info.start) == (("T3",), START)
        assert info.positions_m["C3"] == pytest.approx((-0.04, 0, 0.05))
        assert_allclose(samples_of(recording), expected, atol=1e-3)
        assert [w in " ".join(info.repairs) for w in ("T3", "'Fp1'", "BAD_handling")] == [True] * 3


@pytest.mark.parametrize("name", ["b_raw.fif", "b.edf", "b.vhdr", "b.set", None])
def test_nothing_is_filtered_across_a_join_of_unknown_length(tmp_path, name):
    """The second half lies 2 mV higher, on which a filter would ring for seconds."""
    halves = [by_library.raw_of(Take(noise_uv(5) + offset)) for offset in (0, 2000)]
    source = raw = mne.concatenate_raws(halves, verbose="error")
    if name:
        (raw.save if "fif" in name else raw.export)(source := tmp_path / name, verbose="error")
    recording = read_recording(source)
    assert "joined at 5 s; the time between is unknown" in " ".join(recording.info.repairs)
    assert (recording.info.duration_s, recording.info.annotations) == (10, ())
    seconds = list(offline.epochs(recording))
    assert [bool(each.quality.any()) for each in seconds] == [n == 5 for n in range(10)]
    assert max(np.abs(each.signal_uv).max() for each in seconds) < 250


def test_the_parts_of_a_long_fif_file(tmp_path):
    take = Take(noise_uv(200))
    by_library.raw_of(take).save(tmp_path / "a_raw.fif", split_size=1_400_000, verbose="error")
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_name(part.name.upper()))
    assert list(find_recordings(tmp_path).values()) == [tmp_path / "A_RAW.FIF"]
    assert_allclose(read(tmp_path / "A_RAW-1.FIF")[1], take.uv, atol=1e-3)
    (tmp_path / "A_RAW-1.FIF").unlink()
    info = open_recording(tmp_path / "A_RAW.FIF").info
    assert info.repairs == ("a_raw-1.fif is missing, so the rest of the recording is lost.",)


@pytest.mark.parametrize("write", [by_library.brainvision, by_library.eeglab, by_library.fif])
def test_other_signals_stay_out_of_a_numbered_cap(tmp_path, write):
    labels = ("1", "2", "3", "EOG", "LeftEMG", "GSR")
    info = open_recording(write(tmp_path, Take(noise_uv(count=6), labels))).info
    assert kinds(info) == ["eeg"] * 3 + ["other"] * 3


def test_brainvisions_references_bad_intervals_units_and_places(tmp_path):
    path = by_library.brainvision(tmp_path, take := Take())
    edit(path, "Ch1=C3,,", "Ch1=C3,F3,")
    edit(path, "Ch2=P3,,0.1,µV", "Ch2=P3,,0.0001,mV")
    edit(path, "[Comment]", "[Coordinates]\nCh2=50,-90,0\nCh3=0,0,0\n[Comment]")
    with path.with_suffix(".vmrk").open("a") as file:
        file.write("\nMk2=Bad Interval,Userdefined,201,100,3\nMk3=Bad Interval,,401,50,0\nMk4=?\n")
    info, samples = read(path)
    expected = take.expected_uv
    expected[2, 200:300] = expected[:, 400:450] = np.nan
    assert_allclose(samples, expected, atol=1e-3)
    assert [channel.name for channel in info.channels] == ["C3-F3", "P3", "C4", "P4"]
    assert dict(info.positions_m) == {"P3": pytest.approx((-0.05, 0, 0))}
    assert "1 unreadable markers" in info.repairs[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("BinaryFormat=", "UseBigEndianOrder=YES\nBinaryFormat=", "usebigendianorder"),
        ("NumberOfChannels=4", "NumberOfChannels=2", "lists more"),
        ("NumberOfChannels=4", "NumberOfChannels=4\nDataPoints=1000", "other channels"),
        ("NumberOfChannels=4", "NumberOfChannels=2100", "the limit is 1,024"),
        ("=MULTIPLEXED", "=VECTORIZED\nDataPoints=3000", "cut short"),
    ],
)
def test_a_brainvision_header_that_would_be_misread_is_refused(tmp_path, old, new, cause):
    edit(path := by_library.brainvision(tmp_path, Take()), old, new)
    with pytest.raises(RecordingError, match=cause):
        open_recording(path)


def save_set(path, data, events, **fields):
    data = np.asarray(data, "f4")
    dataset = {"nbchan": 4.0, "pnts": data.shape[1], "trials": 1.0, "srate": 200.0, "xmin": 0.0}
    dataset["chanlocs"] = np.array([(each,) for each in Take.labels], [("labels", "O")])
    columns = [(name, "O") for name in ("type", "latency", "duration", "urevent")]
    dataset |= {"data": data, "event": np.array(events, columns[: len(events[0])]), **fields}
    savemat(path, {"EEG": dataset}, appendmat=False)
    return path


@pytest.mark.parametrize(
    ("word", "onset_s", "lengths_s"),
    [
        ("boundary", 2, [4]),
        (-99.0, 2, [4]),
        ("boundary", 2, [3, 1]),
        ("boundary", 0, [4]),
        ("boundary", 6, [4]),
    ],
)
def test_what_eeglab_cut_out_is_a_gap_of_its_true_length(tmp_path, word, onset_s, lengths_s):
    take = Take(cuts=((onset_s, 4),))
    events = [(word, 200 * onset_s + 0.5, 200.0 * length_s) for length_s in lengths_s]
    info, samples = read(save_set(tmp_path / "a.set", take.stored, [*events, (7.0, 1001.0, 0.0)]))
    assert info.gaps == info.cut_out == (Gap(onset_s, 4),)
    assert info.annotations == (Annotation(5 if onset_s > 5 else 9, 0, "7"),)
    assert_allclose(samples, take.expected_uv, atol=1e-3)


def test_eeglabs_types_and_its_file_of_samples(tmp_path):
    types = zip(Take.labels, ("EEG", "VEOG", "EKG", ""), strict=True)
    fields = {"chanlocs": np.array(list(types), [("labels", "O"), ("type", "O")]), "data": "a.fdt"}
    path = save_set(tmp_path / "a.set", noise_uv(), [("x", 1.0, 0.0)])
    dataset = loadmat(path, simplify_cells=True)["EEG"] | fields
    savemat(path, dataset, appendmat=False)
    with pytest.raises(RecordingError, match=r"without a\.fdt"):
        open_recording(path)
    noise_uv().T.astype("<f4").tofile(tmp_path / "A.FDT")
    info, samples = read(tmp_path / "A.FDT")
    assert kinds(info) == ["eeg", "other", "ecg", "eeg"]
    assert_allclose(samples, noise_uv(), atol=1e-3)


def test_nihon_kohden_without_its_names_has_no_sides(tmp_path):
    path = by_hand.nihon_kohden(tmp_path, Take(labels=("C4", "P4", "C3", "P3")))
    path.with_suffix(".21E").unlink()
    assert [channel.name for channel in open_recording(path).info.channels] == ["1", "2", "3", "4"]


def test_an_eeg_1200a_is_read_from_its_extended_block_or_refused(tmp_path):
    path = by_hand.nihon_kohden(tmp_path, take := Take(), b"EEG-1200A V01.00")
    raw = bytearray(path.read_bytes())
    samples = raw[0x17FE + 0x27 + 40 :]
    struct.pack_into("<I", raw, 0x17FE + 0x1C, 10)  # The stub: one channel for one second.
    raw[0x17FE + 0x26] = 1
    path.write_bytes(raw)
    with pytest.raises(RecordingError, match="EEG-1200A"):
        open_recording(path)
    raw = raw[:0x2000] + bytes(0x200 + 72 + 40)
    for position, value in ((0x3EE, 0x2000), (0x2012, 0x2100), (0x2114, 0x2200), (0x2244, 4)):
        struct.pack_into("<I", raw, position, value)
    raw[0x2200 + 72 :: 10] = range(4)
    path.write_bytes(raw + samples)
    assert_allclose(read(path)[1], take.uv, atol=0.05)


def test_persysts_map_gives_the_order_and_its_clock_passes_midnight(tmp_path):
    path = by_hand.persyst(tmp_path, Take(cuts=((4, 2),)))
    edit(path, "C3=1\nP3=2", "P3=2\nC3=1")
    edit(path, "0=36000\n800=36006", "0=86397\n400=86399.01\n800=3")
    edit(path, "File=a_eeg.dat", "File=D:\\Ward 4\\A_EEG.DAT")
    info = open_recording(path).info
    assert [channel.name for channel in info.channels] == list(Take.labels)
    assert info.gaps == (Gap(4, pytest.approx(2, abs=0.011)),)


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("stated", [None, 0])
def test_the_width_of_neuroscans_samples_is_told_without_the_header(tmp_path, dtype, stated):
    assert_allclose(
        read(by_hand.neuroscan(tmp_path, Take(), dtype, stated))[1], noise_uv(), atol=1e-3
    )


def test_eximias_counts_are_microvolts_of_its_fixed_cap(tmp_path):
    counts = np.random.default_rng(0).integers(-900, 900, (1450, 64), dtype="<i2")
    counts.tofile(tmp_path / "a.nxe")
    info, samples = read(tmp_path / "a.nxe")
    assert (info.duration_s, info.channels[4].name) == (1, "Fp1")
    assert_allclose(samples[4:], counts.T[4:] * (5000 / 65535))


def test_a_set_of_curry_7_needs_its_labels(tmp_path):
    by_hand.curry(tmp_path, Take(notes=[(2, 1, "seizure")]))
    for old, new in ((".cdt", ".dat"), (".cdt.dpa", ".dap"), (".cdt.cef", ".cef")):
        (tmp_path / f"a_eeg{old}").rename(tmp_path / f"a{new}")
    with pytest.raises(RecordingError, match=r"without a\.rs3"):
        open_recording(tmp_path / "a.dat")
    (tmp_path / "a.RS3").write_text((tmp_path / "a.dap").read_text())
    info, samples = read(tmp_path / "a.dat")
    assert info.annotations == (Annotation(2, 1, "seizure"),)
    assert_allclose(samples, noise_uv(), atol=1e-3)


def test_an_old_besa_average_takes_its_names_and_types_from_its_table(tmp_path):
    header = "Npts= 2000 TSB= -100 DI= 5 SB= 1 SC= 50"
    np.savetxt(tmp_path / "a.avr", noise_uv(), "%.1f", header=header, comments="")
    with pytest.raises(RecordingError, match=r"without a\.elp"):
        open_recording(tmp_path / "a.avr")
    (tmp_path / "a.ELP").write_text("EEG C3 -46 0\nEEG P3 -60 50\nPOL C4 0 0\nEEG P4 60 -50\n")
    info, samples = read(tmp_path / "a.avr")
    assert (kinds(info), info.epochs[0].zero_s) == (["eeg", "eeg", "other", "eeg"], 0.1)
    assert_allclose(samples, noise_uv(), atol=1e-3)


def test_ants_triggers_are_found_beside_it(tmp_path):
    path = by_library.ant(tmp_path, Take())
    path.with_suffix(".TRG").write_text("0.005 8\n2.000 0 17\n")
    assert open_recording(path).info.annotations == (Annotation(2, 0, "17"),)


def test_mffpy_does_not_print_into_the_json(tmp_path, cotside):
    summary = json.loads(cotside("info", by_library.mff(tmp_path, Take()), "--json").stdout)
    assert summary["channels"][0]["std_uv"] == pytest.approx(noise_uv()[0].std())


def test_damaged_mef_metadata_do_not_end_the_process(tmp_path):
    path = by_library.mef(tmp_path, Take())
    with next(path.rglob("*.tmet")).open("r+b") as file:
        file.write(bytes(range(1, 30)))
    with pytest.raises(RecordingError, match="damaged"):
        open_recording(path)


def test_a_long_neuroscan_label_is_no_bad_mark(tmp_path):
    take = Take(labels=("CCP3h", "P3", "C4", "P4"), bad=("C4",))
    assert open_recording(by_hand.neuroscan(tmp_path, take)).info.bad_channels == ("C4",)


@pytest.mark.parametrize("write", [by_hand.neuroscan, by_hand.gdf, by_hand.egi_binary])
def test_a_pause_whose_length_is_not_stored_is_a_join(tmp_path, write):
    recording = open_recording(write(tmp_path, Take(cuts=((4, 2),))))
    assert [block.first_sample for block in recording.blocks() if block.follows_cut] == [800]
    assert "joined at 4 s" in " ".join(recording.info.repairs)
    assert not recording.info.annotations


@pytest.mark.parametrize("lateness", ["jitter", "bursts", "none"])
def test_xdf_stamps_that_are_late_are_no_gap_but_a_short_loss_is(tmp_path, lateness):
    take = Take(noise_uv(20), cuts=((8, 0.25),), notes=[(15, 0, "seizure")])
    rows = np.arange(take.stored.shape[1])
    jitter_s = {"jitter": np.random.default_rng(0).uniform(0, 0.004, len(rows)), "none": 0}
    jitter_s["bursts"] = (9 - rows % 10) / 200
    info = open_recording(by_hand.xdf(tmp_path, take, jitter_s=jitter_s[lateness])).info
    assert (info.rate_hz, info.gaps) == (200, (Gap(8, 0.25),))
    assert info.annotations[0].onset_s == pytest.approx(15, abs=0.025)


def test_of_two_eeg_streams_the_user_chooses(tmp_path, cotside):
    stamps_s, channels = 5000 + np.arange(500) / 100, [("Fp1", "EEG"), ("Fp2", "EOG")]
    mother = by_hand.xdf_stream(2, "mother", "EEG", 100, stamps_s, noise_uv(5, 2, 100).T, channels)
    path = by_hand.xdf(tmp_path, Take(), mother)
    assert "1 (baby), 2 (mother). Choose one with --stream" in cotside("info", path).stderr
    summary = json.loads(cotside("info", path, "--stream", "Mother", "--json").stdout)
    assert [each["kind"] for each in summary["channels"]] == ["eeg", "other"]
    assert open_recording(path, stream="1").info.rate_hz == 200


def cut_epochs(step_s):
    """Epochs of 1 s, each from 0.2 s before its stimulus."""
    raw = by_library.raw_of(Take(bad=("P4",)))
    events = [(round(200 * (1 + n * step_s)), 0, 1 + n % 2) for n in range(3)]
    return mne.Epochs(
        raw, events, {"flash": 1, "tone": 2}, -0.2, 0.795, None, preload=True, verbose="error"
    )


def save_epochs(folder, name, step_s):
    epochs = cut_epochs(step_s)
    uv = epochs.get_data() * 1e6
    take = Take(np.hstack(uv))
    if name == "FIF":
        epochs.save(folder / "a.fif", verbose="error")
        return folder / "a.fif"
    if name == "EEGLAB":
        events = [("tone", 200.0 * n + 41, 0.0, n + 1.0) for n in range(3)]
        originals = np.array([(at + 1.0,) for at in epochs.events[:, 0]], [("latency", "O")])
        fields = {"trials": 3.0, "xmin": -0.2, "urevent": originals}
        return save_set(folder / "a.set", uv.transpose(1, 2, 0), events, **fields)
    if name == "FieldTrip":
        trial, time = np.empty((2, 3), object)
        for n in range(3):
            trial[n], time[n] = uv[n], epochs.times
        spans = epochs.events[:, :1] + [-39.0, 160.0]
        return by_library.fieldtrip(folder, take, trial=trial, time=time, sampleinfo=spans)
    path = by_library.brainvision(folder, take)
    edit(path, "[Binary Infos]", "SegmentationType=MARKERBASED\n[Binary Infos]")
    with path.with_suffix(".vmrk").open("a") as file:
        for n in range(3):
            file.write(
                f"\nMk1=New Segment,,{200 * n + 1},1,0,{take.clock(n * step_s):%Y%m%d%H%M%S%f}"
            )
            file.write(f"\nMk1=Time 0,,{200 * n + 41},1,0")
    return path


@pytest.mark.parametrize("name", ["FIF", "EEGLAB", "FieldTrip", "BrainVision"])
@pytest.mark.parametrize(("step_s", "apart_s"), [(3, 3), (1, 1), (0.5, 2)])
def test_epochs_keep_their_places_unless_they_overlap(tmp_path, name, step_s, apart_s):
    recording = open_recording(save_epochs(tmp_path, name, step_s))
    info, samples = recording.info, samples_of(recording)
    spans = [(each.onset_s, each.duration_s, each.zero_s) for each in info.epochs]
    assert_allclose(spans, [(n * apart_s, 1, n * apart_s + 0.2) for n in range(3)])
    assert "holds 3 epochs" in " ".join(info.repairs)
    assert ("overlap" in " ".join(info.repairs)) == (step_s < 1)
    assert [block.first_sample for block in recording.blocks()] == [0, 200 * apart_s, 400 * apart_s]
    assert_allclose(samples[:3, -200:], cut_epochs(step_s).get_data()[2, :3] * 1e6, atol=1e-3)


def test_epochs_that_touch_are_not_judged_as_continuous_eeg():
    epochs = mne.make_fixed_length_epochs(by_library.raw_of(Take(noise_uv(20))), verbose="error")
    assert detect_seizures(epochs).coverage.judged_s == 0


def test_averages_keep_their_conditions_and_counts(tmp_path, cotside):
    epochs = cut_epochs(3)
    averages = [
        epochs["flash"].average("all"),
        epochs.standard_error("all"),
        epochs["tone"].average("all"),
    ]
    mne.write_evokeds(tmp_path / "a-ave.fif", averages, verbose="error")
    info, samples = read(tmp_path / "a-ave.fif")
    assert [(e.condition, e.trial_count) for e in info.epochs] == [("flash", 2), ("tone", None)]
    assert info.bad_channels == ("P4",)
    assert_allclose(samples[:3, 400:], averages[2].data[:3] * 1e6, atol=1e-3)
    assert (
        "time zero at 0.2 s, the average of 2: flash"
        in cotside("info", tmp_path / "a-ave.fif").stdout
    )


def test_epochs_of_curry_mff_and_besa(tmp_path):
    take = Take(noise_uv(2))
    ends = [(n * 10**6, (n + 1) * 10**6, n * 10**6 + 200_000) for n in range(2)]
    keys = ("beginTime", "endTime", "evtBegin")
    segments = [dict(zip(keys, each, strict=True), evtEnd=each[2], status="good") for each in ends]
    segments[1]["status"] = "bad"
    for each in segments:
        each["channelStatus"] = [{"signalBin": 1, "exclusion": "badChannels", "channels": [2]}]
    for path in (
        by_hand.curry(tmp_path, take, 2),
        by_library.mff(tmp_path, take, {"tone": segments}),
    ):
        info, samples = read(path)
        assert [(e.zero_s, e.condition) for e in info.epochs] == [(0.2, "tone"), (2.2, "tone")]
        assert_allclose(samples[0, :200], take.uv[0, :200], atol=1e-3)
    assert np.isnan(samples[1]).all()
    assert np.isnan(samples[:, 400:]).all()
    assert info.positions_m["E3"][0] < 0 < info.positions_m["E4"][0]
    (average,) = open_recording(by_hand.besa(tmp_path, take, -200)).info.epochs
    assert (average.zero_s, average.trial_count) == (0.2, None)


@pytest.mark.parametrize(
    ("name", "opening"), [("a.eeg", b"Version 3.0"), ("a.raw", struct.pack(">i", 5))]
)
def test_epochs_that_no_library_reads_are_refused_as_epochs(tmp_path, name, opening):
    (tmp_path / name).write_bytes(opening + bytes(1000))
    with pytest.raises(RecordingError, match="epochs"):
        open_recording(tmp_path / name)


@pytest.mark.parametrize("name", [f"a.{ending}" for ending in ENDINGS.split()])
def test_a_damaged_file_gets_one_message(tmp_path, cotside, name):
    (tmp_path / name).write_bytes(b"\x07damaged" * 40)
    result = cotside("info", tmp_path / name)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert name in result.stderr
    assert "cannot" in result.stderr or "limit" in result.stderr


def test_without_mne_the_message_names_the_extra(tmp_path, cotside, monkeypatch):
    monkeypatch.delitem(sys.modules, "cotside_host.readers", raising=False)
    monkeypatch.setitem(sys.modules, "mne", None)
    (tmp_path / "a.vhdr").touch()
    assert "BrainVision, which needs the host extra" in cotside("info", tmp_path / "a.vhdr").stderr


def test_ants_pauses_are_gaps(tmp_path):
    path = by_library.ant(tmp_path, take := Take())
    length, table = 2 * take.rate_hz, path.with_suffix(".SEG")
    whole_s = open_recording(path).info.duration_s
    later_day = 45000 + 12 / 86400
    table.write_text(
        f"NumberSegments=  3\r\n45000 0.25 {length}\r\n{later_day} 0.75 {length}\r\n\r\n"
    )
    info = open_recording(path).info
    assert info.gaps == (Gap(whole_s - 2, 10.5),)
    # The file has no start, so the first pause has no length.
    assert f"joined at {whole_s - 4:g} s" in " ".join(info.repairs)
    for text in ("NumberSegments=3\n45000 0 9\n", "NumberSegments=2\n45000 0 99999999\n", ""):
        table.write_text(text)
        with pytest.raises(RecordingError, match=r"(?i)\.seg"):
            open_recording(path)


def test_an_empty_file_of_markers_is_named(tmp_path):
    path = by_library.brainvision(tmp_path, Take())
    path.with_suffix(".vmrk").write_text("")
    assert "a_eeg.vmrk is empty or damaged" in " ".join(open_recording(path).info.repairs)
