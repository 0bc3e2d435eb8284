import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cotside_edge.bundle import Bundle
from cotside_edge.core.events import EventWindow, SeizureEvent
from cotside_edge.electrodes import TEN_TWENTY, describe_channels
from cotside_edge.electrodes.montages import MONTAGES
from cotside_edge.localization import EventLocalizer, make_lookup
from tests.edge.localization.scenes import background, discharge, error_mm, head

COLUMNS = ["side", "region", "fit", "x_mm", "y_mm", "z_mm", "localizationNote"]
COLUMNS += ["radius_mm", "p_left", "p_right", "sourceStart", "sourceStop", "sourceTrack"]


@pytest.fixture(scope="module")
def localizer():
    return EventLocalizer(Bundle(Path("bundle"), {}, {"lookup.npz": make_lookup(head())}))


def _window(focus, labels=TEN_TWENTY, *, bad=(), seconds=16):
    potentials = dict(zip(TEN_TWENTY, discharge(focus, seconds=seconds), strict=True))
    ends = [label.partition("-")[::2] for label in labels]
    other = np.ones(64 * seconds)
    return EventWindow(
        event=None,
        channels=describe_channels(labels, 256.0),
        start_s=100.0,
        samples_uv=np.array([potentials.get(a, other) - potentials.get(b, 0) for a, b in ends]),
        usable=np.array([label not in bad for label in labels]),
    )


def _pairs(montage):
    return ["-".join(pair) for pair in MONTAGES[montage]]


@pytest.mark.parametrize("labels", [TEN_TWENTY, _pairs("double-banana")], ids=["common", "bipolar"])
@pytest.mark.parametrize(
    ("focus", "side", "region"), [("CP3", "left", "parietal"), ("F4", "right", "frontal")]
)
def test_an_event_gains_side_region_position_and_fit(localizer, labels, focus, side, region):
    cells = localizer.describe(_window(focus, labels, bad=("O1", "T5-O1")))
    assert list(cells) == COLUMNS
    assert (cells["side"], cells["region"], cells["localizationNote"]) == (side, region, None)
    position_m = np.array([cells[f"{axis}_mm"] for axis in "xyz"]) / 1e3
    assert error_mm(position_m, focus, "10-20") < cells["radius_mm"] < 20
    assert cells[f"p_{side}"] > 0.99
    assert cells["fit"] > 0.9


@pytest.mark.parametrize(
    "labels", [_pairs("two-channel"), _pairs("cork-eight"), ["C3", "C4", "P3", "P4"]], ids=len
)
@pytest.mark.parametrize(("focus", "side"), [("C3", "left"), ("C4", "right")])
def test_too_few_electrodes_give_the_side_and_the_reason(localizer, labels, focus, side):
    cells = localizer.describe(_window(focus, labels))
    assert cells.pop("side") == side
    assert "needs 10 good electrodes" in cells.pop("localizationNote")
    assert {cells[name] for name in ("region", "fit", "x_mm", "radius_mm")} == {None}


@pytest.mark.parametrize(
    ("labels", "reason"),
    [
        (["C3-P3"], "both hemispheres"),
        (["C3-C4"], "neither side"),
        (["C3"], "fewer than two"),
        (["1", "2", "3"], "electrodes of the head"),
    ],
)
def test_an_unknown_side_is_not_guessed(localizer, labels, reason):
    cells = localizer.describe(_window("C3", labels))
    assert cells["side"] is None
    assert reason in cells["localizationNote"]


def test_an_event_on_an_electrode_that_is_left_out_is_not_given_the_backgrounds_source(localizer):
    window = replace(
        _window("C3", bad=("C3",)),
        samples_uv=background(),
        event=SeizureEvent(onset_s=100, duration_s=16, channels=("F3-C3", "C3-P3")),
    )
    cells = localizer.describe(window)
    assert (cells["side"], cells["x_mm"]) == (None, None)


def test_a_bundle_without_a_lookup_gives_the_side():
    cells = EventLocalizer(Bundle(Path("bundle"), {}, {})).describe(_window("P4"))
    assert (cells["side"], cells["x_mm"]) == ("right", None)
    assert "no lookup" in cells["localizationNote"]


@settings(max_examples=25)
@given(bad=st.sets(st.sampled_from(TEN_TWENTY)), keep=st.booleans(), seconds=st.integers(1, 6))
def test_any_window_gets_a_position_or_a_reason(localizer, bad, keep, seconds):
    bad = set(TEN_TWENTY) - bad if keep else bad
    cells = localizer.describe(_window("C3", bad=bad, seconds=seconds))
    assert list(cells) == COLUMNS
    assert cells["x_mm"] is not None or cells["localizationNote"]


def test_the_box_loads_nothing_heavy():
    heavy = "{'mne', 'matplotlib', 'scipy.signal', 'scipy.spatial'}"
    code = f"import sys, cotside_edge.localization; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
