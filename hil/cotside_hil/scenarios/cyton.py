"""What only a Cyton can get wrong: its Daisy, its banner and its spare inputs."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from cotside_bridge import LinkError, LinkSettings, open_link
from cotside_edge.config import BoxConfig
from cotside_hil.rig import Bench, EmulatedCyton
from cotside_hil.scenarios.checks import Watch, expect, watching

# Like EEG, with no offset that would tell the inputs apart: each has a slow wave of its own.
_TIMES_S = np.arange(2500) / 250
_BENCH = Bench(samples_uv=50 * np.sin(np.outer(2 * np.pi * (1 + 0.3 * np.arange(16)), _TIMES_S)))


def unused_inputs() -> str:
    """Inputs that are past `channels`, or named unused, stay out of the bias average."""
    board = EmulatedCyton(Bench(speed=10))
    config = BoxConfig(electrodes=("C3", "unused", "C4", "O1"), board=LinkSettings(channels=4))
    board.settings = config.board
    with watching(board) as watch:
        watch.more(10)
        found = board.board.bias_inputs
    expect(found == [1, 3, 4], f"the bias average has inputs {found}")
    return "it has inputs 1, 3 and 4 alone"


def silent_daisy() -> str:
    """A Daisy that is in the banner, or cannot be asked about, but sends nothing is refused."""
    for is_deaf in (False, True):
        board = EmulatedCyton(replace(_BENCH, speed=4), streaming=is_deaf, deaf=is_deaf)
        board.board.daisy_sends, said = False, "inputs 1 to 8 were taken for 9 to 16"
        try:
            with board, closing(open_link(board.source, LinkSettings(channels=16))) as link:
                link.open()
        except LinkError as error:
            said = str(error).partition(": ")[2]
        expect("Daisy" in said, said)
    return said


def lost_daisy() -> str:
    """A board that restarts without its Daisy gives no sample until the Daisy is back."""
    board = EmulatedCyton(_BENCH)
    with watching(board) as watch:
        watch.more(50)
        board.board.has_daisy = False
        board.reboot()
        end_sample = watch.end_sample + 100
        watch.until(
            lambda: "Daisy" in watch.health.problem or watch.end_sample > end_sample, "news"
        )
        expect(watch.end_sample <= end_sample, "inputs 1 to 8 were taken for 9 to 16")
        said, board.board.has_daisy = watch.health.problem, True
        watch.more(50)
        expect(watch.gaps, "there is no gap")
    return said


def torn_banner() -> str:
    """A banner that has lost a byte of the word Daisy, or its whole line, misleads nobody."""
    for torn in (b"i", b"On Daisy ADS1299 Device ID: 0x3E\n"):
        board, once = EmulatedCyton(replace(_BENCH, speed=4)), [torn]

        def tear(data: bytes, once: list[bytes] = once) -> bytes:
            before, word, after = data.partition(b"On Daisy")
            return before + (word + after).replace(once.pop(), b"", 1) if word and once else data

        board.tamper = tear
        with board, closing(open_link(board.source)) as link:
            info = Watch(link).info
        found = f"{info.channel_count} channels at {info.rate_hz:g} Hz"
        expect(found == "16 channels at 125 Hz", f"it was read as {found}")
    return found
