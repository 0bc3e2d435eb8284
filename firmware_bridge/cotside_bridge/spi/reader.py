"""The process that reads the chips, and speaks the wire protocol on its standard streams.

A sample waits for 4 ms at most, and a Python thread can wait longer than that for its turn. So the
reader is a process of its own, which to the link is one more board.
"""

import fcntl
import gc
import json
import os
import secrets
import select
import signal
import sys
import time
from contextlib import suppress
from dataclasses import replace

from cotside_bridge.ads1299 import Ads1299, Ads1299Error, SettingError
from cotside_bridge.errors import LinkError
from cotside_bridge.spi.bus import LinuxBus
from cotside_bridge.spi.sampling import Stream
from cotside_bridge.spi.wiring import Wiring
from cotside_bridge.wire.framing import FrameReader
from cotside_bridge.wire.messages import (
    COUNTER_MODULUS,
    Command,
    Hello,
    Kind,
    Result,
    Setup,
    parse,
)

_PIPE_BYTES = 1 << 20
_PRIORITY = 20
# How much of a sample period the bus may take.
_BUS_SHARE = 0.5


class Reader:
    """Obeys the link's commands, and streams the chips' samples to it.

    Parameters
    ----------
    wiring
        The bus and pins that the chips are on.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._hardware: tuple[LinuxBus, Ads1299] | None = None
        self._stream: Stream | None = None
        self._state = Hello(
            boot_id=secrets.randbits(32), stream=0, setup=Setup(), streaming=False, selective=True
        )
        self._unused = 0
        self._commands = FrameReader()
        self._hello_ns = 0

    def serve(self) -> None:
        """Until the link closes its end."""
        while True:
            if select.select([sys.stdin], [], [], 0 if self._stream else 1)[0]:
                if not (data := os.read(sys.stdin.fileno(), 4096)):
                    return
                for body in self._commands.feed(data):
                    if body and isinstance(command := parse(body), Command):
                        self._send_hello(command.token, *self._obey(command))
            if self._stream:
                self._pass_on(self._stream)
            if time.monotonic_ns() - self._hello_ns > 1e9:
                self._send_hello()

    def stop(self) -> None:
        """End the stream, and turn off the chips' currents."""
        self._stream = None
        if self._hardware:
            self._hardware[1].stop()

    def _pass_on(self, stream: Stream) -> None:
        samples = stream.gather(self._state)
        if samples and not _send(samples.encode()):
            stream.overruns += samples.counts.shape[1]
        if (chip := stream.dead_chip) is not None:
            # The link answers with a start, which resets the chips.
            self.stop()
            pin = (self._wiring.drdy_pin, *self._wiring.further_drdy_pins)[chip]
            text = f"the ADC gives no sound samples. Check that its DRDY is on GPIO {pin}."
            self._send_hello(0, Result.ADC_FAULT, text)

    def _obey(self, command: Command) -> tuple[Result, str]:
        try:
            if command.kind == Kind.START and command.setup is not None:
                return self._start(command.setup, command.unused)
            self.stop()
        except SettingError as error:
            return Result.BAD_SETTING, str(error)
        except (Ads1299Error, LinkError, OSError) as error:
            return Result.ADC_FAULT, str(error)
        return Result.OK, ""

    def _start(self, wanted: Setup, unused: int) -> tuple[Result, str]:
        wiring = self._wiring
        if self._hardware is None:
            bus = LinuxBus(wiring)
            adc = Ads1299(bus, daisy_chain=wiring.daisy_chain, shared_clock=wiring.shared_clock)
            self._hardware = bus, adc
        bus, adc = self._hardware
        if self._stream and (adc.complete(wanted), unused) == (self._state.setup, self._unused):
            return Result.OK, ""
        self.stop()
        adc.power_up()
        if not wiring.daisy_chain and adc.chip_count < bus.select_count:
            raise Ads1299Error(
                f"chip {adc.chip_count + 1} of {bus.select_count} does not answer. Check its chip "
                "select and its clock, or correct model and chip_select_pins."
            )
        setup = Setup(*adc.complete(wanted))
        if adc.read_us(setup.channels, wiring.spi_hz) * setup.rate_hz > _BUS_SHARE * 1e6:
            return Result.TOO_FAST, (
                f"{setup.channels} channels at {setup.rate_hz} Hz do not fit a bus of "
                f"{wiring.spi_hz} Hz. Raise spi_hz, or ask for fewer channels or a lower rate."
            )
        adc.configure(setup, unused=unused)
        self._unused = unused
        self._state = replace(self._state, stream=(self._state.stream + 1) % (1 << 16), setup=setup)
        self._stream = Stream(bus, adc, setup, own_clocks=bool(wiring.further_drdy_pins))
        return Result.OK, ""

    def _send_hello(self, token: int = 0, result: Result = Result.OK, text: str = "") -> None:
        self._hello_ns = time.monotonic_ns()
        overruns = self._stream.overruns % COUNTER_MODULUS if self._stream else 0
        state = replace(self._state, streaming=self._stream is not None, overruns=overruns)
        _send(replace(state, token=token, result=result, text=text).encode())


def _send(frame: bytes) -> bool:
    """Never wait for the link. Its pipe holds 10 s of 64 channels at 500 Hz."""
    try:
        return os.write(sys.stdout.fileno(), frame) == len(frame)
    except BlockingIOError:
        return False


def main() -> None:
    """Serve the link, with the wiring that the first argument gives as JSON."""
    os.set_blocking(sys.stdout.fileno(), False)
    # Both need a privilege that the user may lack; reading then merely loses more under load.
    with suppress(OSError):
        fcntl.fcntl(sys.stdout, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
    # A service manager signals the whole group, but the link decides when its reader ends.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    reader = Reader(Wiring(**json.loads(sys.argv[1])))
    gc.freeze()
    try:
        with suppress(BrokenPipeError):
            reader.serve()
    finally:
        reader.stop()


if __name__ == "__main__":
    main()
