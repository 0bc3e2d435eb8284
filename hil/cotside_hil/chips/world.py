"""A circuit as the rig describes it in a folder, tied to the wall clock, with its planned faults.

This is the side inside the process under test; `cotside_hil.rig.Bench` writes the folder.
"""

import json
import math
import struct
import time

from cotside_hil.chips.circuit import Circuit
from cotside_hil.chips.inputs import Scalp

# The rig's stand-ins replace these in the process under test.
_wall_ns, _sleep = time.time_ns, time.sleep
_CALL_NS = 2000


class World(Scalp):
    """The bench that `Bench.write` left in a folder."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        with open(folder + "/bench.json") as file:
            bench = json.load(file)
        self.speed: float = bench["speed"]
        self.patient: bool = bench["patient"]
        self.reference = bench["reference"]
        self.series_ohm, self.currents_na = bench["series_ohm"], bench["currents_na"]
        self._has_own_clocks: bool = bench["circuit"]["clock"] == "own"
        self._impedances_ohm: list[float] = bench["impedances_ohm"]
        self._leads_off: list[list[int]] = bench["leads_off"]
        self._faults: list[tuple[int, str, int]] = sorted(map(tuple, bench["faults"]))
        self._rows, self._columns = bench["signal_shape"]
        self._signal = open(folder + "/signal", "rb")  # noqa: SIM115
        self.circuit = Circuit(self, bench["chips"], **bench["circuit"])
        self._origin_wall_ns = _wall_ns()
        self._began: float | None = None
        self._period_ns = 1.0
        self._flags_told = 0

    def begin(self, edge: int, period_ns: float) -> None:
        """The signal starts with its first conversion, and then outlives any restart."""
        if self._began is not None:
            return
        self._began, self._period_ns = edge, period_ns
        with open(self._folder + "/began") as file:
            earlier = file.read()
        if earlier:
            self._began = (int(earlier) - self._origin_wall_ns) * self.speed
            self._faults = [each for each in self._faults if each[0] > self._sample(edge)]
        else:
            with open(self._folder + "/began", "w") as file:
                file.write(str(self._origin_wall_ns + int(edge / self.speed)))

    def voltages_uv(self, first_channel: int, count: int, edge: int) -> list[float]:
        """The bench's signal on some channels at one conversion; 0 beyond its channels."""
        if not (self._has_own_clocks and first_channel and self._began is not None):
            return self._row_uv(self._sample(edge), first_channel, count)
        # This chip converts between the first one's samples.
        sample, part = divmod((edge - self._began) / self._period_ns, 1)
        before, after = (self._row_uv(int(sample) + n, first_channel, count) for n in (0, 1))
        return [one + part * (two - one) for one, two in zip(before, after)]

    def _row_uv(self, sample: int, first_channel: int, count: int) -> list[float]:
        present = max(0, min(count, self._columns - first_channel))
        self._signal.seek(8 * (sample % self._rows * self._columns + first_channel))
        values = struct.unpack(f"<{present}d", self._signal.read(8 * present))
        return list(values) + [0.0] * (count - present)

    def impedance_ohm(self, channel: int, edge: int) -> float:
        """An electrode's impedance at one conversion; infinite while it is off."""
        for which, first, end in self._leads_off:
            if which == channel and first <= self._sample(edge) < end:
                return math.inf
        return self._impedances_ohm[channel % len(self._impedances_ohm)]

    def call(self) -> Circuit:
        """The circuit, after the time that any call into hardware takes."""
        self.circuit.now += _CALL_NS
        return self.circuit

    def pass_time(self, until: int) -> None:
        """Move on to a virtual time, but not before the wall clock does."""
        self.circuit.now = max(self.circuit.now, until)
        ahead_s = (self.circuit.now / self.speed - (_wall_ns() - self._origin_wall_ns)) / 1e9
        if ahead_s > 0.004:
            _sleep(ahead_s)
        self.tell_flags()

    def due_fault(self) -> tuple[str, int]:
        """("", 0) if there is none. A brown-out is also carried out."""
        if self._began is None or not self._faults:
            return "", 0
        if self.circuit.now < self._began + self._faults[0][0] * self._period_ns:
            return "", 0
        _, kind, amount = self._faults.pop(0)
        if kind == "brown-out":
            self.circuit.brown_out(amount)
        return kind, amount

    def tell_flags(self) -> None:
        """Append the circuit's new flags to the folder's file, for the rig to read."""
        if len(self.circuit.flags) > self._flags_told:
            with open(self._folder + "/flags", "a") as file:
                file.write("".join(each + "\n" for each in self.circuit.flags[self._flags_told :]))
            self._flags_told = len(self.circuit.flags)

    def _sample(self, edge: int) -> int:
        return 0 if self._began is None else round((edge - self._began) / self._period_ns)
