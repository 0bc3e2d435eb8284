"""What a source tells, and refuses, before anything is recorded."""

from contextlib import closing

import pytest

from cotside_bridge import LinkSettings
from cotside_edge.config import BoxConfig, ConfigError
from cotside_edge.config.schema import AlarmsConfig
from cotside_edge.monitor.sources import check_live_source, open_source
from cotside_hil.rig import Bench, EmulatedCyton, EmulatedPico


@pytest.mark.parametrize(
    ("board", "reference", "reverses_sign"),
    [
        (EmulatedCyton, None, True),
        (EmulatedCyton, "srb1", False),
        (EmulatedPico, "srb2", True),
        (EmulatedPico, None, False),
    ],
)
def test_a_source_knows_whether_it_reverses_the_sign(board, reference, reverses_sign):
    config = BoxConfig(board=LinkSettings(reference=reference))
    with board(Bench()) as emulated, closing(open_source(emulated.source, config)) as source:
        assert source.reverses_sign is reverses_sign


@pytest.mark.parametrize("key", ["gpio_pin", "gpio_button_pin"])
def test_an_alarm_cannot_have_a_line_that_the_model_brings(key):
    def config(model):
        return BoxConfig(board=LinkSettings(model=model), alarms=AlarmsConfig(**{key: 13}))

    check_live_source("spi:0.0", config("pieeg-8"))
    with pytest.raises(ConfigError, match=rf"{key} is 13, .* \[13, 19, 26\]"):
        open_source("spi:0.0", config("pieeg-16"))
