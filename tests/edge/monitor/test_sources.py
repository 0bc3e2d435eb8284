"""What a source refuses before anything is recorded."""

from contextlib import closing

import pytest

from cotside_bridge import LinkSettings
from cotside_edge.config import BoxConfig, ConfigError
from cotside_edge.config.schema import AlarmsConfig
from cotside_edge.errors import RecordingError
from cotside_edge.monitor.sources import check_live_source, open_source
from cotside_edge.recordings.segment_check import VOUCHED
from cotside_hil.rig import Bench, EmulatedCyton, EmulatedPico
from tests.edge.recorder.test_folder import run_once


def as_released(segment):
    mark = VOUCHED.encode()
    segment.write_bytes(segment.read_bytes().replace(mark, b" " * len(mark), 1))


@pytest.mark.parametrize(
    ("board", "reference", "is_refused"),
    [
        (EmulatedCyton, None, True),
        (EmulatedCyton, "srb1", False),
        (EmulatedPico, "srb2", True),
        (EmulatedPico, None, False),
    ],
)
def test_only_a_released_folder_whose_sign_would_change_is_refused(
    board, reference, is_refused, tmp_path
):
    config = BoxConfig(board=LinkSettings(reference=reference))
    with board(Bench()) as emulated, closing(open_source(emulated.source, config)) as source:
        source.check_folder(tmp_path / "new")
        folder = run_once(tmp_path)
        source.check_folder(tmp_path)
        as_released(folder.segment_path(0))
        folder.segment_path(3600).touch()  # As a power cut leaves one.
        if is_refused:
            with pytest.raises(RecordingError, match="upside down"):
                source.check_folder(tmp_path)
        else:
            source.check_folder(tmp_path)


def test_run_leaves_an_upside_down_recording_as_it_is(tmp_path, cotside):
    with EmulatedCyton() as board:
        as_released(run_once(tmp_path).segment_path(0))
        before = {each: each.read_bytes() for each in tmp_path.iterdir()}
        options = ("--out", tmp_path, "--no-page", "--duration", 1)
        result = cotside("run", "--source", board.source, *options)
    assert (result.returncode, "upside down" in result.stderr) == (2, True)
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before


@pytest.mark.parametrize("key", ["gpio_pin", "gpio_button_pin"])
def test_an_alarm_cannot_have_a_line_that_the_model_brings(key):
    def config(model):
        return BoxConfig(board=LinkSettings(model=model), alarms=AlarmsConfig(**{key: 13}))

    check_live_source("spi:0.0", config("pieeg-8"))
    with pytest.raises(ConfigError, match=rf"{key} is 13, .* \[13, 19, 26\]"):
        open_source("spi:0.0", config("pieeg-16"))
