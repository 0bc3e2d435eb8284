import numpy as np
import pytest

from cotside_bridge import LinkError
from cotside_edge.config import BoxConfig
from cotside_edge.config.schema import LslConfig
from cotside_edge.monitor.lsl.description import check_regular, digitiser_for
from cotside_edge.monitor.lsl.library import load_pylsl

EEG_UV = 40 * np.sin(np.outer([5, 7, 9, 11], np.arange(500) / 250))


def stream(*channels, kind="float32", rate_hz=250):
    info = load_pylsl().StreamInfo("amp", "EEG", 4, rate_hz, kind, "amp")
    parent = info.desc().append_child("channels")
    for channel in channels:
        node = parent.append_child("channel")
        for name, text in channel.items():
            node.append_child_value(name, text)
    return info


def recorded(info, values, electrodes=(), **lsl):
    config = BoxConfig(electrodes=electrodes, lsl=LslConfig(**lsl))
    digitiser = digitiser_for("lsl:amp", info, config, values)
    return digitiser, digitiser.layout.to_physical(digitiser.counts(values))


@pytest.mark.parametrize(
    ("said", "uv_per_value"),
    [
        ({"unit": "microvolts"}, 1),
        ({"unit": "µV"}, 1),
        ({"unit": "Volts"}, 1e6),
        ({"unit": "0", "type": "eeg"}, 1e6),
        ({"unit": "-3", "type": "eeg"}, 1e3),
        ({"unit": "uV", "scaling_factor": "0.1"}, 0.1),
        ({}, 1),
        ({}, 1e6),
    ],
)
def test_every_way_to_give_a_unit_ends_in_microvolts(said, uv_per_value):
    digitiser, found_uv = recorded(stream(*[said] * 4), EEG_UV / uv_per_value)
    np.testing.assert_allclose(found_uv, EEG_UV, atol=0.012)
    assert ("inferred" in digitiser.remark) == (not said)


@pytest.mark.parametrize(
    ("info", "factor", "said"),
    [
        (lambda: stream(*[{"unit": "counts"}] * 4), 1, "is in 'counts'"),
        (lambda: stream(kind="int32"), 1, "whole numbers of no stated unit"),
        (lambda: stream(), 0, "size does not tell"),
        (lambda: stream(*[{"unit": "uV"}] * 4), 1e-6, "size of EEG in V"),
        (lambda: stream(*[{"unit": "uV"}] * 4), 1e-3, "size of EEG in mV"),
        (lambda: stream(*[{"unit": "mV"}] * 4), 0.2, "size of EEG in uV"),
        (lambda: stream(*[{"unit": "V"}] * 4), 1, "size of EEG in uV"),
        (lambda: stream(*[{"label": "C3"}] * 3), 1, "describes 3 channels, but sends 4"),
        (lambda: stream(*[{"scaling_factor": "x"}] * 4), 1, "scaling_factor is 'x'"),
    ],
)
def test_microvolts_that_cannot_be_known_are_refused(info, factor, said):
    with pytest.raises(LinkError, match=said):
        recorded(info(), EEG_UV * factor)


def test_the_config_gives_labels_a_unit_and_room_for_an_offset():
    info, names = stream(*[{"unit": "counts"}] * 4, kind="int32"), ("C3", "C4", "O1", "O2")
    counts = (EEG_UV + 300_000) / 0.05
    with pytest.raises(LinkError, match="raise range_mv"):
        recorded(info, counts, unit="uV", scale=0.05)
    digitiser, found_uv = recorded(info, counts, names, unit="uV", scale=0.05, range_mv=400)
    np.testing.assert_allclose(found_uv, EEG_UV + 300_000, atol=0.03)
    assert tuple(each.name for each in digitiser.layout.channels) == names


def test_what_is_no_eeg_is_kept_but_not_watched():
    info = stream(
        {"label": "Cz \u2603 with a very long label", "unit": "uV"},
        {"label": "Ch2", "type": "ECG", "unit": "mV"},
        {"label": "Ch3", "type": "Accelerometer", "unit": "g"},
        {"label": "Ch4", "type": "stim", "unit": "0"},
    )
    values = np.vstack([EEG_UV[0], EEG_UV[1] / 40, np.full(500, 0.98), np.full(500, 65_535)])
    digitiser, found = recorded(info, values)
    assert [each.kind.value for each in digitiser.layout.channels[1:]] == ["ecg", "other", "other"]
    assert digitiser.layout.signals[0].label == "Cz _ with a very"
    np.testing.assert_allclose(found[1], 25 * EEG_UV[1], atol=0.012)
    assert found[2:, 0].tolist() == [pytest.approx(0.98, abs=0.002), 65_535]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"kind": "string"}, "holds text"),
        ({"rate_hz": 0}, "no regular"),
        ({"rate_hz": 250.5}, "whole"),
    ],
)
def test_what_cannot_be_sampled_eeg_is_refused(options, said):
    with pytest.raises(LinkError, match=said):
        check_regular("lsl:amp", stream(**options))


def test_a_rate_within_a_crystals_tolerance_is_taken_as_whole():
    info = stream(*[{"unit": "uV"}] * 4, rate_hz=249.9997)
    check_regular("lsl:amp", info)
    assert recorded(info, EEG_UV)[0].layout.rate_hz == 250


def test_an_unknown_place_is_watched_if_its_type_is_eeg():
    labels = ("L3", "EXG1", "Battery", "AUX1")
    info = stream(*[{"label": each, "type": "EEG", "unit": "uV"} for each in labels])
    kinds = [each.kind.value for each in recorded(info, EEG_UV)[0].layout.channels]
    assert kinds == ["eeg", "eeg", "other", "other"]
