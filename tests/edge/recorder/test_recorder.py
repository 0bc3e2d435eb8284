import errno
import os
import stat
import threading
from contextlib import closing
from itertools import pairwise

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cotside_edge.recorder import Recorder, RunFolder, segment
from cotside_edge.recorder.seconds import MOST_GAPS
from cotside_edge.recordings import open_recording
from tests.edge.recorder.helper import (
    RATE,
    block,
    board_layout,
    counts_by_every_reader,
    counts_by_pyedflib,
    random_counts,
    seconds_of,
    wait_until,
)

LAYOUT = board_layout()


@pytest.fixture
def folder(tmp_path):
    with closing(RunFolder(tmp_path / "run", LAYOUT)) as folder:
        yield folder


def record(folder, blocks, *, layout=LAYOUT, notes=(), **options):
    seconds = seconds_of(blocks, layout)
    with closing(Recorder(folder, layout, **options)) as recorder:
        for note in notes:
            recorder.annotate(*note)
        for second in seconds:
            recorder.submit(second)
    return seconds


def files(folder):
    return sorted(folder.path.glob("*.bdf"))


def gaps_of(folder):
    return [(gap.onset_s, gap.duration_s) for gap in open_recording(folder.path).info.gaps]


def test_four_readers_find_every_count_unchanged(folder):
    counts = random_counts(3)
    record(folder, [block(counts)])
    (path,) = files(folder)
    for found in counts_by_every_reader(path):
        np.testing.assert_array_equal(found, counts)


def test_the_header_scales_counts_as_the_data_sheet_does(folder):
    counts = random_counts(1)
    record(folder, [block(counts)])
    microvolts = [each.data for each in edfio.read_bdf(files(folder)[0]).signals]
    np.testing.assert_allclose(microvolts, counts * 4.5e6 / 24 / 2**23, atol=0.023)


def test_files_are_private_and_name_nobody(folder):
    record(folder, [block(random_counts(1))])
    assert edfio.read_bdf(files(folder)[0]).local_patient_identification == "X X X X"
    for path in (folder.path, *folder.path.iterdir()):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0


@given(
    cuts=st.lists(st.integers(1, 5 * RATE - 1), unique=True, max_size=12),
    lost=st.sets(st.integers(1, 11)),
    off=st.tuples(st.integers(0, 3), st.integers(0, 5 * RATE - 1)),
)
def test_a_reader_sees_just_what_the_live_analysis_is_given(tmp_path_factory, cuts, lost, off):
    counts, edges = random_counts(5), [0, *sorted(cuts), 5 * RATE]
    lead_off = np.zeros(counts.shape, bool)
    lead_off[off] = True
    spans = [span for i, span in enumerate(pairwise(edges)) if i not in lost]
    with closing(RunFolder(tmp_path_factory.mktemp("run"), LAYOUT)) as folder:
        seconds = record(folder, [block(counts, *span, lead_off) for span in spans], segment_s=2)

    def laid_out(blocks):
        both = np.full((2, *counts.shape), np.nan)
        for each in blocks:
            both[:, :, each.first_sample : each.end_sample] = each.samples_uv, each.lead_off
        return both

    recording = open_recording(folder.path)
    live = laid_out(each for second in seconds for each in second.blocks(LAYOUT))
    np.testing.assert_array_equal(laid_out(recording.blocks()), live)
    assert np.isfinite(live[0, 0]).sum() == sum(stop - start for start, stop in spans)
    assert recording.info.channels == LAYOUT.channels


def test_a_short_gap_is_marked_in_place_and_a_long_one_lies_between_segments(folder):
    counts = random_counts(100)
    spans = [(0, 260), (270, 500), (1000, 1250), (99 * RATE, 100 * RATE)]
    record(folder, [block(counts, *span) for span in spans])
    first, second = files(folder)
    np.testing.assert_array_equal(counts_by_pyedflib(first)[:, 1000:], counts[:, 1000:1250])
    marked = [(a.onset, a.duration) for a in edfio.read_bdf(first).annotations if "gap" in a.text]
    assert marked == [(1.04, 0.04), (2, 1), (3, 1)]
    assert "Resumed after a gap of 94 s" in [a.text for a in edfio.read_bdf(second).annotations]
    assert gaps_of(folder) == [(1.04, 0.04), (2, 2), (5, 94)]


def test_the_worst_second_fits_its_record_and_no_filler_passes_for_signal(tmp_path):
    layout = board_layout([f"EEG {number}" for number in range(1, 129)])
    counts = random_counts(1, channels=128)
    lead_off = np.broadcast_to((np.arange(128) % 3 < 2)[:, None], counts.shape)
    blocks = [block(counts, start, start + 1, lead_off) for start in range(1, RATE, 2)]
    with closing(RunFolder(tmp_path, layout)) as folder:
        (second,) = record(folder, blocks, layout=layout, notes=[("é" * 500, 0.5)])
    assert len(second.gaps) == MOST_GAPS
    assert all(any(a <= lost < b for a, b in second.gaps) for lost in range(0, RATE, 2))
    assert counts_by_pyedflib(files(folder)[0]).shape == counts.shape
    assert "é" * 120 in [each.text for each in edfio.read_bdf(files(folder)[0]).annotations]


def test_notes_stay_text_and_within_their_file(folder):
    notes = [("a\x14b\0c", 0.5), ("across segments", 1.0, 2.0), ("after the end", 60.0)]
    record(folder, [block(random_counts(4))], notes=notes, segment_s=2)
    found = {
        a.text: (a.onset_s, a.duration_s) for a in open_recording(folder.path).info.annotations
    }
    assert found == {
        "a b c": (0.5, 0),
        "across segments (from 1 s of the whole recording)": (2, 1),
        "after the end (from 60 s of the whole recording)": (4, 0),
    }
    for path in files(folder):
        counts_by_every_reader(path)


def test_the_file_opens_wherever_the_writing_is_cut_short(folder, tmp_path, monkeypatch):
    snapshots, write = [], os.pwrite

    def write_half_and_look(descriptor, content, position):
        written = write(descriptor, content[: max(2000, len(content) // 2)], position)
        snapshots.extend(path.read_bytes() for path in files(folder))
        return written

    monkeypatch.setattr(os, "pwrite", write_half_and_look)
    counts = random_counts(3)
    record(folder, [block(counts)], notes=[("note", 1.5)])
    assert len(set(snapshots)) >= 7
    for snapshot in snapshots:
        (tmp_path / "cut.bdf").write_bytes(snapshot)
        for found in counts_by_every_reader(tmp_path / "cut.bdf", torn=True):
            assert found.shape[1] >= RATE
            np.testing.assert_array_equal(found, counts[:, : found.shape[1]])


def test_a_full_disk_is_reported_and_its_loss_is_a_recorded_gap(folder, monkeypatch):
    counts, write, full = random_counts(12), os.pwrite, threading.Event()

    def write_until_full(descriptor, content, position):
        if full.is_set() and len(content) > 100:
            write(descriptor, content[:100], position)
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(descriptor, content, position)

    monkeypatch.setattr(os, "pwrite", write_until_full)
    seconds = seconds_of([block(counts)], LAYOUT)
    with closing(Recorder(folder, LAYOUT, backlog_bytes=3 * counts[:, :RATE].nbytes)) as recorder:
        for second in seconds[:2]:
            recorder.submit(second)
        wait_until(lambda: recorder.status().recorded_to_s == 2)
        full.set()
        for second in seconds[2:]:
            recorder.submit(second)
        assert wait_until(lambda: recorder.status().fault) == "No space left on device"
        np.testing.assert_array_equal(counts_by_every_reader(files(folder)[0])[0], counts[:, :500])
        full.clear()
        wait_until(lambda: recorder.status().recorded_to_s == 12)
    assert (recorder.status().fault, recorder.status().lost_s) == (None, 7)
    assert gaps_of(folder) == [(3, 7)]


def test_a_stalled_disk_holds_up_nobody_and_costs_nothing_if_it_recovers(folder, monkeypatch):
    recovered = threading.Event()
    monkeypatch.setattr(segment, "_sync_data", lambda _: recovered.wait())
    counts = random_counts(5)
    with closing(Recorder(folder, LAYOUT)) as recorder:
        for second in seconds_of([block(counts)], LAYOUT):
            recorder.submit(second)
        wait_until(lambda: recorder.status().waiting_s > 0.1)
        recovered.set()
    np.testing.assert_array_equal(counts_by_pyedflib(files(folder)[0]), counts)
