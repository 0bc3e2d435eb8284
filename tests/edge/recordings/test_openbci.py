import re
from datetime import datetime, timedelta
from importlib.resources import files

import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cotside_edge.core.signals import Annotation, ChannelKind, Gap
from cotside_edge.errors import RecordingError
from cotside_edge.recordings import find_recordings
from tests.edge.recordings.files import read

# Electrode offsets of tens of millivolts, as a Cyton gives them.
UV = np.random.default_rng(0).normal(40_000, 30, (8, 2000)).round(2)
START = datetime(2024, 3, 17, 10)
EVERY = np.arange(2000)


def write(path, kept=EVERY, *, version=5, rate_hz=250, index_step=1, cycle=256, held_up=()):
    lines = ["%OpenBCI Raw EEG Data", "%Number of channels = 8", f"%Sample Rate = {rate_hz}.0 Hz"]
    if version == 5:
        titles = [f"EXG Channel {n}" for n in range(8)] + [f"Accel Channel {n}" for n in range(3)]
        ending = "Other, Other, Timestamp, Marker Channel, Timestamp (Formatted)"
        lines.append(", ".join(["Sample Index", *titles, ending]))
    else:
        lines[1] = "%First Column = SampleIndex"
    for n in kept:
        # Samples arrive in bursts, and late after a hold-up.
        arrival_s = (max(held_up) if n in held_up else n // 60 * 60 + 60) / rate_hz
        moment = START + timedelta(seconds=arrival_s)
        cells = [n * index_step % cycle, *UV[:, n], 0.02, 0.0, 0.98]
        if version == 5:
            cells += [192, 0, 1.7e9 + arrival_s, 4.0 * (n == 1500), moment.isoformat(" ")]
        else:
            cells += [f"{moment:%H:%M:%S.%f}"[:-3], round(1.7e12 + arrival_s * 1000)][: version - 2]
        lines.append(", ".join(map(str, cells)))
    path.write_text("\n".join(lines))
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "OpenBCI-RAW.txt"


@pytest.mark.parametrize("version", [2, 3, 4, 5])
def test_the_eeg_is_numbered_as_on_the_board(path, version):
    info, samples = read(write(path, version=version), rename={"1": "C3", "EXG Channel 1": "C4"})
    eeg = [channel.name for channel in info.channels if channel.kind is ChannelKind.EEG]
    assert eeg == ["C3", "C4", "3", "4", "5", "6", "7", "8"]
    assert (info.rate_hz, info.gaps) == (250, ())
    assert_array_equal(samples[:8], UV)


@pytest.mark.parametrize("version", [3, 4, 5])
@pytest.mark.parametrize("lost", [1, 30, 512, 700])
def test_lost_samples_are_a_gap_even_when_the_index_wraps(path, version, lost):
    kept = np.r_[0:250, 250 + lost : 2000]
    info, samples = read(write(path, kept, version=version))
    assert info.gaps == (Gap(1, lost / 250),)
    assert_array_equal(samples[:8, kept], UV[:, kept])


@pytest.mark.parametrize(
    "board",
    [
        {"rate_hz": 125, "index_step": 2},
        {"rate_hz": 200, "cycle": 201},
        {"held_up": range(600, 1081)},
    ],
)
def test_other_ways_of_counting_and_late_arrival_are_no_gap(path, board):
    info, samples = read(write(path, **board))
    assert (info.rate_hz, info.gaps) == (board.get("rate_hz", 250), ())
    assert_array_equal(samples[:8], UV)


def test_markers_are_annotations(path):
    info, _ = read(write(path, np.r_[0:100, 110:2000]))
    assert info.annotations == (Annotation(6, 0, "Marker 4"),)
    assert info.start == START + timedelta(seconds=0.24)


def eeg_of(info):
    return [row for row, each in enumerate(info.channels) if each.kind is ChannelKind.EEG]


@pytest.fixture
def brainflow(monkeypatch):
    import brainflow

    # On Python 3.11 it would look for its libraries with pkg_resources, which has gone.
    for module in (brainflow.board_shim, brainflow.data_filter):
        monkeypatch.setattr(module, "files", lambda _: files("brainflow"))
    return brainflow


def board_data(brainflow, name, rate_hz=None):
    """Laid out by BrainFlow's own description of the board, with 30 samples lost."""
    about = brainflow.BoardShim.get_board_descr(brainflow.BoardIds[name].value)
    rate_hz = rate_hz or about["sampling_rate"]
    kept = np.r_[0:300, 330 : 3 * rate_hz + 330]
    data = np.random.default_rng(0).normal(0, 30, (about["num_rows"], len(kept))).round(2)
    step, cycle = 1 + (name == "CYTON_DAISY_BOARD"), 201 if name == "GANGLION_BOARD" else 256
    data[about["package_num_channel"]] = kept * step % cycle
    data[about["timestamp_channel"]] = 1_710_669_600 + kept // 20 * 20 / rate_hz
    data[about["marker_channel"]] = 5 * (kept == 2 * rate_hz + 330)
    return data, about["eeg_channels"], kept, rate_hz


@pytest.mark.parametrize(
    ("name", "rate_hz"),
    [
        *((f"{name}_BOARD", None) for name in ("CYTON", "CYTON_DAISY", "GANGLION", "SYNTHETIC")),
        *((f"{name}_BOARD", None) for name in ("FREEEEG32", "FREEEEG128", "GANGLION_WIFI")),
        ("CYTON_WIFI_BOARD", 500),
    ],
)
def test_files_that_brainflow_itself_writes(tmp_path, brainflow, name, rate_hz):
    data, eeg, kept, rate_hz = board_data(brainflow, name, rate_hz)
    brainflow.DataFilter.write_file(data, str(path := tmp_path / "BrainFlow-RAW.csv"), "w")
    info, samples = read(path)
    assert (info.rate_hz, info.start) == (rate_hz, START)
    assert_array_equal(samples[eeg_of(info)][:, kept], data[eeg])
    assert [round(each.duration_s * rate_hz) for each in info.gaps] == [30]
    assert [(round(a.onset_s * rate_hz), a.text) for a in info.annotations] == [
        (2 * rate_hz + 330, "Marker 5")
    ]
    assert "UTC" in info.repairs[-1]
    assert list(find_recordings(tmp_path).values()) == [path]


@pytest.mark.parametrize("form", ["no marker", "pandas"])
def test_brainflow_of_old_and_through_pandas(path, brainflow, form):
    data, eeg, kept, _ = board_data(brainflow, "CYTON_BOARD")
    if form == "pandas":
        pandas.DataFrame(data.T).to_csv(path)
    else:
        np.savetxt(path, data[:-1].T, "%f", ",")
    info, samples = read(path)
    assert_array_equal(samples[eeg_of(info)][:, kept], data[eeg])


def test_the_columns_of_another_board_are_not_guessed(path, brainflow):
    data, eeg, _, _ = board_data(brainflow, "UNICORN_BOARD")
    brainflow.DataFilter.write_file(data, str(path), "w")
    with pytest.raises(RecordingError, match="--rate"):
        read(path)
    info, _ = read(path, rate_hz=250)
    assert (eeg_of(info), "--rename" in info.repairs[0]) == ([], True)
    info, samples = read(path, rate_hz=250, rename={"2": "C3"})
    assert_array_equal(samples[eeg_of(info)], data[eeg[1:2]])


@pytest.mark.parametrize("zone_h", [0, -8, 13, 5.5])
def test_the_start_is_local_where_a_time_of_day_stands_beside_the_stamp(path, zone_h):
    rows = [
        f"{n}, 1.5, 2.5, 3.5, 4.5, 0, 0, 0, 10:00:00.{5 * n:03}, "
        f"{1_710_669_600_000 - round(zone_h * 3.6e6) + 5 * n}"
        for n in range(100)
    ]
    path.write_text("%Raw EEG Data\n%Sample Rate = 200.0 Hz\n%First Column = SampleIndex\n")
    path.write_text(path.read_text() + "\n".join(rows))
    assert read(path)[0].start == START


@pytest.mark.parametrize("titled", [True, False])
def test_a_first_row_of_zeros_is_no_sample(path, titled):
    lines = write(path).read_text().splitlines()
    lines[3 + titled : 4] = [",".join(["0.0"] * 17)]
    path.write_text("\n".join(lines))
    info, samples = read(path)
    assert (info.gaps, info.start) == ((), START + timedelta(seconds=0.24))
    assert_array_equal(samples[eeg_of(info)], UV)


def test_decimal_commas_between_commas(path):
    head, body = write(path, version=3).read_text().split("\n0, ", 1)
    path.write_text(head + "\n0, " + re.sub(r"\.(?=\d+,)", ",", body))
    info, samples = read(path)
    assert_array_equal(samples[eeg_of(info)], UV)


def test_a_rate_is_obeyed_and_doubted_aloud(path):
    info, _ = read(write(path), rate_hz=500)
    assert info.rate_hz == 500
    assert "time stamps give about 25" in info.repairs[0]


def test_an_encoding_that_cannot_apply_is_not_dropped_in_silence(path):
    path.write_text(write(path).read_text(), "utf-16")
    assert "--encoding does not apply" in read(path, encoding="cp1251")[0].repairs[-1]
    with pytest.raises(RecordingError, match="not a known encoding"):
        read(path, encoding="klingon")


def test_the_guis_conversion_of_an_sd_card(path):
    rows = [
        ",".join(map(str, [n % 256, *UV[:, n], *[0.004, 0.91, 0.4] * (n % 10 == 0)]))
        for n in range(2000)
    ]
    head = "%OBCI SD Convert - 2019\n%Sample Rate = 250.0 Hz\n%STOP AT\n5120\n"
    path.write_text(head + "\n".join(rows) + "\n%Total time mS:\n8000\n%Over:\n0\n")
    info, samples = read(path)
    assert_array_equal(samples[eeg_of(info)], UV)


@pytest.mark.parametrize("channels", [8, 16])
def test_the_sd_cards_own_file(tmp_path, channels):
    counts = np.random.default_rng(0).integers(-9000, 9000, (channels, 600))
    counts[:2, 0] = 2**23 - 1, -(2**23)
    rows = [
        f"{n % 300 % 256:02X}"
        + "".join(f",{each % 2**24:06X}" for each in counts[:, n])
        + ",0010,FFF0,1F00" * (n % 10 == 3)
        for n in range(600)
    ]
    pause = ["%START AT", f"{6200:08X}", "%STOP AT", f"{8200:08X}"]
    text = "\n".join(["%STOP AT", f"{5000:08X}", *rows[:300], *pause, *rows[300:], "2C,00F"])
    (path := tmp_path / "OBCI_2A.TXT").write_bytes(text.encode() + bytes(2 << 20))
    info, samples = read(path)
    assert info.gaps == (Gap(1.2, 2.0),)
    # The data sheet's step is the reference of 4.5 V, over the gain and over 2^23.
    assert_allclose(samples[:, np.r_[0:300, 800:1100]], counts * 187_500 / 2**23, atol=1e-6)
    assert "gain of 24" in info.repairs[0]
    assert list(find_recordings(tmp_path)) == ["OBCI_2A"]


@pytest.mark.parametrize("again", [997, 0])
def test_rows_that_come_again_are_a_join_and_no_loss(path, again):
    info, _ = read(write(path, np.r_[0:1000, again:2000]))
    assert (info.gaps, info.sample_count) == ((), 3000 - again)
    assert "joined at 4 s" in info.repairs[0]
