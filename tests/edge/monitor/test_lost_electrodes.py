"""The running box names a lost reference and a lost bias electrode, from what the chips show."""

import numpy as np
import pytest

from cotside_bridge.measuring import capture
from cotside_edge.core.signals import SignalBlock
from cotside_edge.monitor.conditions import remedy
from cotside_edge.pipeline.analysis import Analysis
from cotside_edge.recorder import Layout
from cotside_hil.chips.inputs import BIAS, REFERENCE
from cotside_hil.rig import Bench, EmulatedPico, LeadOff

LABELS = ("F3", "F4", "C3", "C4", "T3", "T4", "O1", "O2")


@pytest.mark.parametrize(
    ("off", "advice"),
    [
        ([REFERENCE], "Reattach the reference electrode."),
        ([BIAS], "Reattach the bias (ground) electrode."),
        ([BIAS, 3], "Reattach the bias (ground) electrode."),
        (range(8), "Reattach the electrodes."),
    ],
)
def test_the_advice_names_what_is_off(off, advice, tmp_path):
    eeg_uv = np.random.default_rng(0).normal(0, 20, (8, 1000))
    leads = tuple(LeadOff(each, 250, 10**9) for each in off)
    with EmulatedPico(Bench(samples_uv=eeg_uv, leads_off=leads, speed=30)) as board:
        found = capture(board.source, board.settings, 4)
    analysis = Analysis(Layout.of_board(found.info, LABELS).channels, 250, tmp_path)
    *_, last = analysis.push(SignalBlock(0, found.samples_uv, found.lead_off))
    analysis.close()
    assert remedy(last.coverage.cause, last.coverage.faulty_sides) == advice
