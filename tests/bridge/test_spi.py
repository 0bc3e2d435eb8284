from contextlib import closing
from types import SimpleNamespace
from unittest import mock

import gpiod
import numpy as np
import pytest

from cotside_bridge import LinkError, LinkSettings, open_link
from cotside_bridge.blocks import pack_counts, unpack_counts
from cotside_bridge.measuring import capture
from cotside_bridge.spi.aligning import Aligner, Conversion
from cotside_bridge.spi.bus import Edge, LinuxBus
from cotside_bridge.spi.sampling import conversions_between
from cotside_bridge.spi.wiring import Wiring
from cotside_hil.rig import Bench, EmulatedPi
from cotside_hil.scenarios.checks import Watch, bench_of, known_counts


@pytest.mark.parametrize(("preset", "channels"), [(None, 8), ("pieeg", 8), ("PiEEG-16", 16)])
def test_a_pieeg_needs_no_pins_named(preset, channels):
    counts = known_counts(channels)
    with EmulatedPi(bench_of(counts, speed=10)) as board:
        found = capture("spi:0.0", LinkSettings(preset=preset), 1)
        assert board.flags() == []
    assert (found.counts[:, :250] == counts[:, :250]).all()


def test_a_fast_bus_still_sends_commands_slowly():
    with EmulatedPi(Bench(speed=10)) as board:
        capture("spi:0.0", LinkSettings(spi_hz=16_000_000), 0.1)
        assert board.flags() == []


@pytest.mark.parametrize(
    ("uri", "settings", "said"),
    [
        ("spi:zero", {}, "spi:BUS.CS"),
        ("spi:0.0", {"preset": "pieg"}, "pieeg or pieeg-16"),
        ("spi:0.0", {"model": "pi eeg"}, "one of pieeg-8, pieeg-16, cyton"),
        ("spi:0.0", {"model": "cyton"}, "read with --source cyton:"),
        ("spi:0.0", {"model": "pieeg-8", "preset": "pieeg"}, "Remove preset"),
        ("spi:0.0", {"further_drdy_pins": (13,)}, "a line for each"),
        ("spi:0.0", {"series_ohm": float("nan")}, "series_ohm is nan"),
        ("spi:0.0", {"reset_pin": 26}, "named twice"),
        ("spi:0.0", {"preset": "pieeg-16", "daisy_chain": True}, "one chip select"),
        ("spi:1.0", {}, "/dev/spidev1.0: No such file.*raspi-config"),
        ("spi:0.0", {"gpio_chip": "gpiochip9"}, "Check gpio_chip"),
        ("spi:0.0", {"preset": "pieeg-16"}, "chip 2 of 2 does not answer"),
        ("spi:0.0", {"spi_hz": 100_000}, "Raise spi_hz"),
    ],
)
def test_a_wrong_setting_is_explained(uri, settings, said):
    with EmulatedPi(Bench(speed=10)), pytest.raises(LinkError, match=said):
        open_link(uri, LinkSettings(**settings)).open()


@pytest.mark.parametrize("pins", [{"drdy_pin": 7}, {"further_drdy_pins": (7,)}])
def test_a_data_ready_wire_on_the_wrong_pin_is_named(pins):
    settings = LinkSettings(model="pieeg-16", **pins)
    with EmulatedPi(Bench(chips=2, speed=10)), closing(open_link("spi:0.0", settings)) as link:
        watch = Watch(link)
        watch.until(lambda: "DRDY is on GPIO 7" in watch.health.problem, "the cause")


@pytest.mark.parametrize(
    ("counted", "periods", "wanted"), [(1, 1.3, 1), (1000, 1020, 1000), (1, 3.0, 3), (1, 0.1, 0)]
)
def test_edges_that_the_kernel_missed_are_counted_by_time(counted, periods, wanted):
    later = Edge(int(periods * 4e6), (2**32 - 1 + counted) % 2**32)
    assert conversions_between(Edge(0, 2**32 - 1), later, 4e6) == wanted


@pytest.mark.parametrize("slip_ppm", [-10_000, -400, 400, 10_000])
def test_a_chip_on_its_own_clock_is_read_at_the_first_ones_times(slip_ppm):
    """Against the closed form, with 20 µs of jitter in the edges' times and one read missed."""

    def wave(time_s):
        return np.int32([[1e5 * np.sin(2 * np.pi * 20 * time_s)], [2**23 - 1]])

    random, reads = np.random.default_rng(0), []
    for chip, (first_s, period_s) in enumerate(
        [(0, 0.004), (0.0039, 0.004 / (1 + slip_ppm / 1e6))]
    ):
        for n in {*range(1200)} - {700 * chip}:
            time_s = first_s + n * period_s
            data = b"\0\xc0\0\0" + pack_counts(wave(time_s)).tobytes()
            reads.append((int(1e9 * (time_s + random.uniform(0, 2e-5))), chip, n, data))
    aligner, errors = Aligner(2, 4e6), {}
    for time_ns, chip, n, data in sorted(reads):
        for each in aligner.push(chip, Conversion(n, time_ns, data)):
            second = unpack_counts(np.frombuffer(each.data[14:], np.uint8)[None])
            errors[each.number] = np.abs(second - wave(0.004 * each.number)).max() / 1e5
    assert 1 <= len({*range(5, 1150)} - {*errors}) <= 3
    # Beside a missing sample there are fewer to interpolate through.
    assert np.quantile([*errors.values()], 0.99) < 0.006
    assert max(errors.values()) < 0.04


def test_the_calls_fit_the_real_gpiod():
    lines = mock.create_autospec(gpiod.LineRequest, instance=True)
    lines.read_edge_events.return_value = [gpiod.EdgeEvent(2, 123, 26, 9, 7)]
    spi = SimpleNamespace(open=lambda *_: None, close=lambda: None)
    with (
        mock.patch("gpiod.request_lines", autospec=True, return_value=lines) as request,
        mock.patch("spidev.SpiDev", return_value=spi),
    ):
        bus = LinuxBus(Wiring(start_pin=5, chip_select_pins=(19,), gpio_chip="gpiochip0"))
    config = request.call_args.kwargs["config"]
    assert config[26].edge_detection is gpiod.line.Edge.FALLING
    assert [bool(config[pin].output_value.value) for pin in (5, 19)] == [False, True]
    assert (bus.newest_edges(0.1), spi.mode) == ({0: Edge(123, 7)}, 1)
    bus.set_start(True)
    lines.set_value.assert_called_once_with(5, gpiod.line.Value.ACTIVE)
    bus.close()
    lines.release.assert_called_once()
