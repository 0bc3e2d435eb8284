from contextlib import closing

import numpy as np
import pytest

from cotside_edge.config.connectivity import ConnectivitySettings
from cotside_edge.connectivity import compute_measure, parse_arrows
from cotside_edge.connectivity.live import (
    NONE_FOUND,
    NOT_TESTED,
    ConnectivityStage,
    OutflowDescriber,
)
from cotside_edge.core.events import EventWindow, SeizureEvent
from cotside_edge.electrodes import TEN_TWENTY, describe_channels
from cotside_edge.errors import CotsideError
from cotside_edge.preprocessing import Epoch, Quality
from cotside_edge.results.trends import TrendWriter, read_trend
from tests.edge.connectivity.signals import CHAIN, spreading, stationary

CHANNELS = describe_channels(["C3", "P3", "O1", "T3", "ECG"], 256)
C3, P3 = TEN_TWENTY.index("C3"), TEN_TWENTY.index("P3")


def run_stage(folder, seconds, settings, lead_off=()):
    samples = stationary(CHAIN, 64 * 40)[[0, 1, 2, 3, 0]]
    with closing(ConnectivityStage(CHANNELS, folder, settings)) as stage:
        for second in seconds:
            quality = np.zeros(5, np.uint8)
            quality[1] = Quality.LEAD_OFF * (second in lead_off)
            slow_uv = samples[:, 64 * second : 64 * second + 64]
            stage.push(Epoch(second, None, slow_uv, quality), None)
    return read_trend(folder, "connectivity")


@pytest.mark.parametrize("measure", ["pdc", "opdc"])
def test_the_trend_is_the_bands_mean_each_second(tmp_path, measure):
    settings = ConnectivitySettings(measure=measure, band_hz=(4, 12), order=2, forgetting=0.999)
    trend = run_stage(tmp_path, range(40), settings)
    assert trend.about["channels"] == ["C3", "P3", "O1", "T3"]
    assert trend.rows["time_s"].tolist() == list(range(1, 41))
    truth = compute_measure(measure, CHAIN, freqs_hz=np.linspace(4, 12, 50), rate_hz=64).mean(
        axis=0
    )
    np.fill_diagonal(truth, np.nan)
    np.testing.assert_allclose(trend.rows["links"][-1], truth, atol=0.07)
    np.testing.assert_allclose(trend.rows["outflow"][-1], np.nanmean(truth, axis=0), atol=0.06)
    np.testing.assert_allclose(trend.rows["inflow"][-1], np.nanmean(truth, axis=1), atol=0.06)


def test_a_lead_off_is_unknown_and_shed_seconds_are_a_gap(tmp_path):
    settings = ConnectivitySettings(channels=("P3", "C3", "O1"), order=12)
    rows = run_stage(tmp_path, [*range(16), *range(30, 34)], settings, range(5, 10)).rows
    known = dict(zip(rows["time_s"].tolist(), np.isfinite(rows["outflow"]).tolist(), strict=True))
    assert known[5] == known[16] == known[34] == [True] * 3
    assert known[6] == known[11] == [False, True, True]
    assert known[31] == [False] * 3


def test_a_dense_cap_takes_the_10_20_electrodes(tmp_path):
    channels = describe_channels(["FC1", "FC2", *TEN_TWENTY], 256)
    ConnectivityStage(channels, tmp_path).close()
    assert read_trend(tmp_path, "connectivity").about["channels"] == list(TEN_TWENTY)


def test_wrong_settings_are_explained(tmp_path):
    with pytest.raises(CotsideError, match="there is no channel 'F3'"):
        ConnectivityStage(CHANNELS, tmp_path, ConnectivitySettings(channels=("C3", "F3")))
    for wrong in ({"band_hz": (13, 1)}, {"order": 0}, {"forgetting": 2}, {"channels": ("C3",)}):
        with pytest.raises(CotsideError, match=next(iter(wrong))):
            ConnectivitySettings(**wrong)


def follow(folder, samples, flagged=lambda second: []):
    """The trend's rows for 19 electrodes; `flagged` names those with a fault in a second."""
    channels = describe_channels(TEN_TWENTY, 256)
    with closing(ConnectivityStage(channels, folder, ConnectivitySettings(order=1))) as stage:
        for second, slow_uv in enumerate(np.split(samples, samples.shape[1] // 64, axis=1)):
            quality = np.isin(TEN_TWENTY, flagged(second)) * np.uint8(Quality.EXCESSIVE)
            stage.push(Epoch(second, None, slow_uv, quality), None)
    return read_trend(folder, "connectivity").rows


def test_the_trend_names_a_leader_only_while_there_is_a_lag(tmp_path):
    rows = follow(tmp_path, np.hstack([spreading(0.05, 20), spreading(0, 20, seed=1)]))
    assert set(rows["leader"][:7]) == {NOT_TESTED}
    assert set(rows["leader"][12:20]) == {C3}
    assert set(rows["follower"][12:20]) == {P3}
    assert rows["lag_ms"][19] == pytest.approx(45, abs=12)
    assert set(rows["leader"][-6:]) == {NONE_FOUND}
    assert np.isnan(rows["lag_ms"][-6:]).all()
    assert not rows["dependent"].any()


def test_the_trend_drops_a_leader_in_the_second_that_it_goes_bad(tmp_path):
    rows = follow(tmp_path, spreading(0.05, 24), lambda second: ["C3"] * (second == 16))
    assert rows["leader"][15] == C3
    assert C3 not in rows["leader"][16:]


def test_the_trend_leaves_out_an_interpolated_channel(tmp_path):
    samples = spreading(0, 10)
    samples[P3] = samples[[0, 3, 7, C3]].mean(axis=0)
    rows = follow(tmp_path, samples)
    assert np.argwhere(rows["dependent"][-1]).tolist() == [[P3]]
    assert np.isnan(rows["outflow"][:, P3]).all()
    assert np.isfinite(np.delete(rows["outflow"][-1], P3)).all()


def test_a_trend_of_the_release_is_carried_on(tmp_path):
    about = run_stage(tmp_path / "new", range(1), None).about
    flow = ("float16", (4,))
    columns = {"outflow": flow, "inflow": flow, "links": ("float16", (4, 4))}
    with closing(TrendWriter(tmp_path, "connectivity", columns, metadata=about)) as old:
        old.append(1, outflow=[0.25] * 4, inflow=[0.5] * 4, links=np.eye(4))
    rows = run_stage(tmp_path, [5, 6], None).rows
    assert rows["time_s"].tolist() == [1, 6, 7]
    assert (rows["inflow"][0, 0], rows["leader"][0]) == (0.5, NOT_TESTED)


def describe(samples, usable=True, pairs=("C3-Cz",)):
    window = EventWindow(
        event=SeizureEvent(onset_s=0, duration_s=16, channels=pairs),
        channels=describe_channels(TEN_TWENTY, 256),
        start_s=0,
        samples_uv=samples,
        usable=np.broadcast_to(usable, 19),
    )
    return OutflowDescriber().describe(window)


def test_an_event_names_its_leader_first():
    columns = describe(spreading(0.05))
    arrow = parse_arrows(columns["arrows"])[0]
    assert (columns["outflow"], arrow.source, arrow.target) == ("C3", "C3", "P3")
    assert columns["lag_ms"] == pytest.approx(45, abs=12)
    assert columns["directionNote"] is None


def test_an_event_without_a_lag_or_without_signal_says_so():
    unknown = dict.fromkeys(("outflow", "arrows", "lag_ms"))
    assert describe(spreading(0)) == unknown | {"directionNote": "no direction found"}
    too_little = unknown | {"directionNote": "no direction found: too little good signal"}
    assert describe(spreading(0.05), usable=False) == describe(spreading(0.05, 5)) == too_little
    assert describe(np.zeros((19, 1024))) == too_little


def test_an_event_has_no_arrow_from_a_faulty_or_bridged_electrode():
    samples = spreading(0.05)
    columns = describe(samples, usable=np.array(TEN_TWENTY) != "C3")
    assert "C3" not in str(columns["arrows"])
    assert "left out as faulty: C3" in columns["directionNote"]
    columns = describe(samples - samples[1], usable=np.arange(19) != 1)
    assert columns["directionNote"] == "left out as flat or the reference: Fp2"
    assert columns["outflow"] == "C3"
    samples[0] = samples[C3]
    columns = describe(samples)
    assert "C3" not in str(columns["arrows"])
    assert columns["directionNote"].endswith("left out as bridged: Fp1, C3")


def test_an_event_is_not_given_the_direction_of_a_louder_rhythm_elsewhere():
    elsewhere = spreading(0.05, seed=2, ends=("F4", "T4"), hz=2.7, noise=0)
    samples = spreading(0) + 1.5 * elsewhere
    assert describe(samples, pairs=("F4-C4",))["outflow"] == "F4"
    assert describe(samples)["arrows"] is None
