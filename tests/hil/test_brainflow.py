"""BrainFlow's own driver reads the emulated Cyton, and our reader finds the same."""

import subprocess
import sys

import numpy as np
import pytest

from cotside_bridge.measuring import capture
from cotside_hil.rig import EmulatedCyton
from cotside_hil.scenarios.checks import bench_of, known_counts

LENGTH = 600
# In a process of its own, since its library's threads outlive a failure.
READ = f"""
import sys, time, numpy
from importlib.resources import files
from brainflow import BoardShim, BrainFlowInputParams, board_shim
# On Python 3.11 it would look for its library with pkg_resources, which setuptools has dropped.
board_shim.files = lambda _: files("brainflow")
BoardShim.disable_board_logger()
parameters, kind = BrainFlowInputParams(), int(sys.argv[2])
parameters.serial_port = sys.argv[1]
board = BoardShim(kind, parameters)
board.prepare_session()
board.start_stream()
while board.get_board_data_count() <= {LENGTH}:
    time.sleep(0.05)
numpy.save(sys.argv[3], board.get_board_data()[BoardShim.get_eeg_channels(kind)])
board.release_session()
"""


@pytest.mark.parametrize(("channels", "board_id"), [(8, 0), (16, 2)])
def test_brainflow_and_our_reader_agree(tmp_path, channels, board_id):
    sent = known_counts(channels)
    with EmulatedCyton(bench_of(sent, speed=4)) as board:
        command = [sys.executable, "-c", READ, board.port, str(board_id), tmp_path / "read.npy"]
        subprocess.run(command, check=True, timeout=120)
    assert board.board.heard.startswith("vdb")
    with EmulatedCyton(bench_of(sent, speed=4)) as board:
        ours = capture(board.source, board.settings, LENGTH / (2000 / channels))
    # BrainFlow keeps the Daisy's invalid first packet, divides by 2^23 - 1, and keeps the
    # board's sign, which is reference minus electrode.
    theirs_uv = np.load(tmp_path / "read.npy")[:, channels // 16 :][:, :LENGTH]
    np.testing.assert_allclose(-theirs_uv, ours.samples_uv[:, :LENGTH], rtol=2e-7)
    if channels == 8:
        np.testing.assert_array_equal(ours.counts[:, :LENGTH], sent[:, :LENGTH])
