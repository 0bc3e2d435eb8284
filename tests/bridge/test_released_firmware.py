"""A Pico that still runs the firmware of release 0.1.0, on chips that behave as real ones."""

import io
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pytest

from cotside_bridge import LinkSettings
from cotside_bridge.contacts import check_contacts
from cotside_bridge.measuring import capture
from cotside_hil.rig import EmulatedPico, LeadOff, pico
from cotside_hil.scenarios.checks import bench_of, known_counts


@pytest.fixture(autouse=True)
def released_firmware(monkeypatch):
    paths = ["firmware_bridge/pico/*.py", "firmware_bridge/cotside_bridge/ads1299.py"]
    command = ["git", "archive", "32bde61", *paths]
    archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True)
    if archive.returncode:
        pytest.skip("the repository's history does not hold the release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        files = {
            Path(each.name).name: tar.extractfile(each).read() for each in tar if each.isfile()
        }
    monkeypatch.setattr(pico, "_firmware_files", lambda: files)


def test_it_streams_and_its_stuck_flags_blind_nothing():
    counts = known_counts(8)
    with EmulatedPico(bench_of(counts, speed=10)) as board:
        found = capture(board.source, LinkSettings(unused=(3,)), 1)
    assert np.array_equal(found.counts[:, :250], counts[:, :250])
    assert not found.lead_off.any()


def test_beside_a_loose_lead_it_gives_no_impedances_and_says_what_to_do():
    bench = bench_of(np.zeros((8, 1)), leads_off=(LeadOff(1, 0, 10**9),), speed=10)
    with EmulatedPico(bench) as board:
        found = check_contacts(board.source, board.settings, duration_s=0.5)
    np.testing.assert_array_equal(found.impedance_ohm, [np.nan, np.inf, *[np.nan] * 6])
    assert "cotside firmware" in found.doubt
