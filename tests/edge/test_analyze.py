import csv

import edfio
import numpy as np
import pytest

from cotside_edge.analysis import Analysis
from cotside_edge.recordings import open_recording
from tests.edge.synthetic import chunks


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_every_real_clip_has_a_probability_from_sixteen_seconds_on(cotside, helsinki, tmp_path):
    assert cotside("analyze", helsinki, "--out", tmp_path).returncode == 0
    tables = list(tmp_path.glob("eeg*/seizure_probability.tsv"))
    assert len(tables) == 41
    for table in tables:
        rows = rows_of(table)
        assert [row["time"] for row in rows] == [str(second) for second in range(1, 31)]
        assert all(0 <= float(row["probability"]) <= 1 for row in rows[15:])
        assert (
            table.with_name("events.tsv")
            .read_text()
            .startswith(
                "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration"
            )
        )


def test_a_file_gives_what_its_samples_give_in_a_board_s_small_blocks(
    cotside, shared_data, tmp_path
):
    path = shared_data / "burst-suppression" / "eeg_burst_eg.edf"
    assert cotside("analyze", path, "--out", tmp_path / "file").returncode == 0
    recording = open_recording(path)
    samples_uv = np.hstack([block.samples_uv for block in recording.blocks()])
    live = Analysis(recording.info.channels, recording.info.rate_hz, tmp_path / "live")
    for block in chunks(samples_uv, range(0, samples_uv.shape[1], 37)):
        live.push(block)
    live.close()
    from_file, from_blocks = (
        rows_of(tmp_path / each / "seizure_probability.tsv") for each in ("file", "live")
    )
    assert len(from_file) == 211
    assert from_file == from_blocks


@pytest.mark.parametrize("fault", ["missing", "not a recording", "no EEG"])
def test_bad_input_gets_one_message_and_no_output(cotside, tmp_path, fault):
    path = tmp_path / "baby.edf"
    if fault == "not a recording":
        path.write_bytes(b"\x89PNG" * 200)
    if fault == "no EEG":
        edfio.Edf([edfio.EdfSignal(np.arange(512.0), 256, label="ECG")]).write(path)
    result = cotside("analyze", path, "--out", tmp_path / "out")
    assert result.returncode == 2
    assert result.stderr.count("\n") == 1
    assert str(path) in result.stderr
    assert not (tmp_path / "out").exists()
