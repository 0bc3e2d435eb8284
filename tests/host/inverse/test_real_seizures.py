import numpy as np
import pytest

import cotside
from cotside_edge.pipeline.files import analyze_recording
from cotside_edge.results.events import read_events
from cotside_hil.benchmarks.placed_seizures import analyze_trial
from cotside_hil.benchmarks.source_confidence import (
    STAGES,
    clinical_sides,
    make_trial,
    one_electrode,
)

# Its note says right, but the clip's marked derivations are C3-P3 and T3-T5.
AGAINST_ITS_NOTE = 14


@pytest.fixture(scope="module")
def events(helsinki, tmp_path_factory):
    found, out = {}, tmp_path_factory.mktemp("clips") / "results"
    for baby in set(clinical_sides(helsinki)) - {AGAINST_ITS_NOTE}:
        analyze_recording(helsinki / f"eeg{baby}.edf", out, stages=STAGES)
        if detected := read_events(out):
            found[baby] = detected[0]
    return found


def test_no_clip_gets_the_wrong_side_and_most_get_the_right_one(helsinki, events):
    clinical = clinical_sides(helsinki)
    sides = [(each.columns.get("side"), clinical[baby]) for baby, each in events.items()]
    assert not {("left", "right"), ("right", "left")} & set(sides)
    assert sum(ours == theirs for ours, theirs in sides) >= 0.75 * len(sides) >= 6


@pytest.mark.parametrize("baby", [9, 63])
def test_the_command_finds_the_events_source(helsinki, events, baby):
    event = events[baby]
    span_s = {"start_s": event.number("sourceStart"), "stop_s": event.number("sourceStop")}
    source = cotside.localize(helsinki / f"eeg{baby}.edf", **span_s).sources[0]
    assert source.side == event.columns["side"] == clinical_sides(helsinki)[baby]
    position_mm = [event.number(f"{axis}_mm") for axis in "xyz"]
    assert np.linalg.norm(1e3 * source.position_m - position_mm) < event.number("radius_mm") / 2


@pytest.mark.parametrize("baby", [1, 3, 10, 18])
def test_quiet_eeg_has_no_confident_source(helsinki, baby):
    sources = cotside.localize(helsinki / f"eeg{baby}.edf").sources
    assert not [each for each in sources if each.side or each.radius_m]


def test_a_seizures_waveform_on_one_electrode_gets_no_source(helsinki, tmp_path):
    trials = (make_trial(helsinki, [9, each], "10-20", one_electrode) for each in range(4))
    found = list(filter(None, (analyze_trial(each, tmp_path, STAGES) for each in trials)))
    assert found
    for event in found:
        assert not {"side", "x_mm"} & set(event.columns)
        assert "artefact" in event.columns["localizationNote"]
