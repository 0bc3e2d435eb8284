"""Segments that a power cut has spoilt, as Cotside and four other readers see them."""

import re
import shutil
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cotside_bridge import Block
from cotside_edge.core.damage import standing_losses
from cotside_edge.recorder import Recorder, RunFolder, bdf
from cotside_edge.recorder.mending import mend_segments
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.edf_header import read_header
from cotside_edge.recordings.spans import read_samples
from cotside_hil.edflib import counts_by_edflib
from tests.edge.recorder.helper import (
    RATE,
    board_layout,
    counts_by_every_reader,
    random_counts,
    seconds_of,
)

LAYOUT = board_layout()
FIRST = "eeg-00000000.bdf"
HEADER_BYTES, SECOND_BYTES = 6 * 256, bdf.second_bytes(LAYOUT)


def record(path, counts, layout=LAYOUT, segment_s=8):
    with (
        closing(RunFolder(path, layout)) as folder,
        closing(Recorder(folder, layout, segment_s=segment_s)) as recorder,
    ):
        recorder.annotate("Note: fed", 1.5)
        for second in seconds_of([Block(0, counts, np.zeros(counts.shape, bool))], layout):
            recorder.submit(second)
    return path


def as_the_release_wrote_it(path):
    content = path.read_bytes().replace(b"zeros-marked", b" " * 12)
    mark = rb"\+\d+\x14Zeros as recorded, CRC \w{8}\x14\0((?:[^\0]+\0)*)"
    path.write_bytes(re.sub(mark, lambda found: found[1].ljust(len(found[0]), b"\0"), content))


@pytest.fixture(scope="module")
def counts():
    """One channel is truly at zero throughout, and another for a while."""
    counts = random_counts(10)
    counts[1], counts[3, 600:1100] = 0, 0
    return counts


@pytest.fixture(scope="module")
def sound(tmp_path_factory, counts):
    return record(tmp_path_factory.mktemp("sound"), counts)


@pytest.mark.parametrize("released", [False, True])
def test_true_zeros_are_signal(sound, counts, tmp_path, released):
    folder = shutil.copytree(sound, tmp_path / "run")
    if released:
        for path in folder.glob("*.bdf"):
            as_the_release_wrote_it(path)
    recording = open_recording(folder)
    np.testing.assert_array_equal(read_samples(recording, 0, 10 * RATE), LAYOUT.to_physical(counts))
    assert [each.text for each in recording.info.annotations] == ["Note: fed"]
    assert (recording.damage, list(mend_segments(folder, time_s=0))) == ((), [])


@given(at=st.integers(0, HEADER_BYTES + 8 * SECOND_BYTES), length=st.integers(32, 9000))
def test_no_block_of_zeros_passes_for_signal(sound, counts, tmp_path_factory, at, length):
    folder = shutil.copytree(sound, tmp_path_factory.mktemp("zeroed") / "run")
    content = bytearray((folder / FIRST).read_bytes())
    content[at : at + length] = bytes(length)
    (folder / FIRST).write_bytes(content)
    for is_mended in (False, True):
        recording = open_recording(folder)
        found = read_samples(recording, 0, 10 * RATE)
        kept = np.isfinite(found)
        np.testing.assert_array_equal(found[kept], LAYOUT.to_physical(counts)[kept])
        assert kept.all() or (standing_losses(folder) if is_mended else recording.damage)
        list(mend_segments(folder, time_s=0))
    assert (~kept[0]).sum() <= RATE * (2 + length // SECOND_BYTES)
    counts_by_edflib(folder / FIRST)


def test_a_block_of_zeros_in_a_segment_of_the_release_is_a_gap(sound, tmp_path):
    path = shutil.copytree(sound, tmp_path / "run") / FIRST
    as_the_release_wrote_it(path)
    content, at = bytearray(path.read_bytes()), HEADER_BYTES + 6 * SECOND_BYTES + 1600
    content[at : at + 512] = bytes(512)
    path.write_bytes(content)
    assert [(gap.onset_s, gap.duration_s) for gap in open_recording(path.parent).info.gaps] == [
        (6, 1)
    ]


@pytest.mark.parametrize("written_bytes", [1, SECOND_BYTES - 1, SECOND_BYTES])
def test_a_segment_cut_between_two_syncs_opens_in_edflib_once_mended(
    sound, counts, tmp_path, written_bytes
):
    path = shutil.copytree(sound, tmp_path / "run") / FIRST
    cut = bytearray(path.read_bytes()[: HEADER_BYTES + 7 * SECOND_BYTES + written_bytes])
    cut[236:244] = b"7       "
    path.write_bytes(cut)
    with pytest.raises(ValueError, match="EDFlib refuses"):
        counts_by_edflib(path)
    (mending,) = mend_segments(path.parent, time_s=0)
    assert (mending.lost, (path.parent / mending.kept).read_bytes()) == (None, cut)
    for found in counts_by_every_reader(path):
        np.testing.assert_array_equal(
            found, counts[:, : (7 + written_bytes // SECOND_BYTES) * RATE]
        )


@pytest.mark.parametrize(("channels", "rate_hz"), [(64, 500), (128, 1000)])
def test_a_dense_recording_keeps_to_the_advised_size_of_record(tmp_path, channels, rate_hz):
    layout = board_layout([f"E{number}" for number in range(channels)], rate_hz)
    counts = random_counts(2 * rate_hz // RATE, channels)
    path = record(tmp_path, counts, layout) / FIRST
    assert read_header(path).record_bytes <= 61_440
    for found in counts_by_every_reader(path):
        np.testing.assert_array_equal(found, counts)
    info = open_recording(tmp_path).info
    assert (info.rate_hz, info.duration_s, info.gaps) == (rate_hz, 2, ())
    assert [(each.onset_s, each.text) for each in info.annotations] == [(1.5, "Note: fed")]
    with closing(RunFolder(tmp_path, layout)) as again:
        assert again.recorded_s == 2
