"""Every scenario, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from cotside_bridge import LinkSettings
from cotside_edge.core.signals import Recording
from cotside_hil.rig import Bench, EmulatedCyton, EmulatedPi, EmulatedPico
from cotside_hil.scenarios import contacts, cyton, faults, line, lsl, physical, recording, wiring
from cotside_hil.scenarios.checks import Maker, expect

_BoardScenario = Callable[[str, LinkSettings], str]
_ON_ANY_BOARD: dict[str, _BoardScenario] = {
    "gain": physical.gain,
    "noise": physical.noise,
    "continuity": physical.continuity,
    "stalled-box": physical.stalled_box,
    "recorded-test-signal": physical.recorded_test_signal,
}


@dataclass(frozen=True)
class Scenario:
    """One thing that must hold of a board and its link, and the way to try it.

    Parameters
    ----------
    name
        Such as ``pico/unplug``.
    claim
        What must hold, in a sentence.
    run
        Tries it, and returns what it measured or raises.
    """

    name: str
    claim: str
    run: Callable[[], str]


def _scenario(name: str, function: Callable[..., str], *arguments: Any, **options: Any) -> Scenario:
    return Scenario(name, function.__doc__ or "", partial(function, *arguments, **options))


def _on_emulated(make: Maker, scenario: _BoardScenario) -> str:
    with make(Bench()) as board:
        text = scenario(board.source, board.settings)
        expect(not board.flags(), "; ".join(board.flags()))
    return text


def physical_scenarios(source: str, settings: LinkSettings) -> list[Scenario]:
    """List the scenarios for a physical board. They need only the chip's own signals.

    Parameters
    ----------
    source
        The board: ``serial:PORT``, ``cyton:PORT`` or ``spi:BUS.CS``.
    settings
        What to ask of the board.
    """
    return [
        _scenario(f"board/{name}", run, source, settings) for name, run in _ON_ANY_BOARD.items()
    ]


def emulated_scenarios(clip: Recording | None = None) -> list[Scenario]:
    """List the scenarios for the emulated Pico, SPI bus, Cyton and LSL amplifier.

    Parameters
    ----------
    clip
        The EEG for the chips to convert; by default it is simulated.
    """
    recorded = recording.channels_are_recorded
    scenarios = [
        _scenario("pico/clip", recording.clip_is_recorded, clip),
        _scenario("pico/seeded-faults", line.seeded_faults),
        _scenario("pico/noisy-line", line.noisy_line),
        _scenario("pico/stall", faults.stall),
        _scenario("cyton/8-channels", recorded, EmulatedCyton, 8, 250),
        _scenario("cyton/already-streaming", faults.deaf_cyton),
        _scenario("pico/too-fast", wiring.too_fast),
        _scenario("spi/pieeg-registers", wiring.pieeg_registers),
        _scenario("spi/pieeg-16-in-step", wiring.own_oscillators),
        _scenario("spi/second-bus", wiring.second_bus),
        _scenario("cyton/unused-inputs", cyton.unused_inputs),
        _scenario("cyton/silent-daisy", cyton.silent_daisy),
        _scenario("cyton/lost-daisy", cyton.lost_daisy),
        _scenario("cyton/torn-banner", cyton.torn_banner),
        _scenario("lsl/recorded", lsl.stream_is_recorded),
        _scenario("lsl/sender-returns", lsl.sender_returns),
        _scenario("lsl/refusals", lsl.refusals),
    ]
    makers: dict[str, Maker] = {"pico": EmulatedPico, "spi": EmulatedPi, "cyton": EmulatedCyton}
    for link, make in makers.items():
        scenarios += [
            _scenario(f"{link}/clock-drift", faults.clock_drift, make),
            _scenario(f"{link}/saturation", faults.saturation, make),
        ]
        board = contacts.pieeg if link == "spi" else make
        scenarios += [
            _scenario(f"{link}/loose-lead", contacts.loose_lead, board, 8),
            _scenario(f"{link}/lost-reference", contacts.lost_reference, board, 8),
            _scenario(f"{link}/lost-bias", contacts.lost_bias, board, 8),
        ]
        if link != "spi":
            scenarios += [
                _scenario(f"{link}/unplug", faults.unplug, make),
                _scenario(f"{link}/reboot", faults.reboot, make),
            ]
        if link != "cyton":
            scenarios += [
                _scenario(f"{link}/64-channels", recorded, make, 64, 500, clock="first"),
                _scenario(f"{link}/128-in-a-chain", recorded, make, 128, 250, daisy_chain=True),
                _scenario(f"{link}/late-reads", faults.late_reads, make),
                _scenario(f"{link}/leads-off", faults.leads_off, make),
                _scenario(f"{link}/brown-out", faults.brown_out, make),
                _scenario(f"{link}/brown-out-in-a-chain", faults.brown_out, make, daisy_chain=True),
                _scenario(f"{link}/hang", faults.hang, make),
                _scenario(f"{link}/slow-oscillator", wiring.slow_oscillator, make),
                _scenario(f"{link}/srb2-wiring", wiring.srb2_wiring, make),
            ]
    scenarios += [
        Scenario(f"pico/{name}", run.__doc__ or "", partial(_on_emulated, EmulatedPico, run))
        for name, run in _ON_ANY_BOARD.items()
    ]
    links = [*makers, "lsl"]
    return sorted(scenarios, key=lambda each: links.index(each.name.partition("/")[0]))
