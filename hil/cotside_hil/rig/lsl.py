"""An amplifier's program that streams over LSL, through pylsl, to this machine alone."""

import atexit
import functools
import os
import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from cotside_edge.core.signals import Floats
from cotside_edge.monitor.lsl.library import load_pylsl

# A query to one port reaches only one of a machine's senders, so it is also named as a known peer.
_SETTINGS = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -3
"""
_CHUNK = 16


@functools.cache
def keep_lsl_to_this_machine() -> None:
    """Give this process and its children an LSL session of their own, on loopback.

    liblsl reads its settings once, so this must come before any other use of LSL in the process.
    """
    folder = tempfile.mkdtemp(prefix="cotside-lsl-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder, "lsl_api.cfg")
    path.write_text(_SETTINGS.format(session=secrets.token_hex(8)))
    os.environ["LSLAPICFG"] = str(path)


class EmulatedAmplifier:
    """A context manager, within which `source` opens the stream.

    The signal begins when a receiver first connects. It then goes on in a loop, whether or not the
    program is running, as a baby's would.

    Parameters
    ----------
    samples
        ``[channel, sample]``, in `unit`.
    labels
        The channels' labels, or none.
    rate_hz
        The rate that it states, and keeps.
    unit
        The unit that it states.
    speed
        How many times faster than real time it sends. Its time stamps run ahead to match.
    name, source_id
        What it is found by. The name is by default a new one.
    """

    def __init__(
        self,
        samples: Floats,
        labels: Sequence[str] = (),
        rate_hz: float = 250,
        *,
        unit: str = "microvolts",
        speed: float = 1.0,
        name: str | None = None,
        source_id: str = "emulated",
    ) -> None:
        keep_lsl_to_this_machine()
        self._pylsl = load_pylsl()
        self.name = name or f"amplifier-{secrets.token_hex(4)}"
        self.source = f"lsl:{self.name}"
        # These may be changed while the program is not running.
        self.labels, self.unit, self.source_id = list(labels), unit, source_id
        # Samples with these numbers are never sent.
        self.lost: set[int] = set()
        self.sent_to = 0
        self._samples, self._rate_hz, self._speed = samples, rate_hz, speed
        self._outlet: Any = None
        self._markers: Any = None
        self._began_s: float | None = None
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._serve, name="emulated amplifier", daemon=True)

    def __enter__(self) -> Self:
        self.start_program()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        self.end_program()

    def start_program(self) -> None:
        """Put the stream on the network, with a marker stream beside it."""
        pylsl, count = self._pylsl, len(self._samples)
        info = pylsl.StreamInfo(self.name, "EEG", count, self._rate_hz, "float32", self.source_id)
        if self.labels:
            info.set_channel_labels(self.labels)
        if self.unit:
            info.set_channel_units(self.unit)
        markers = pylsl.StreamInfo(f"{self.name}-markers", "Markers", 1, 0, "string", self.name)
        with self._lock:
            self._outlet, self._markers = pylsl.StreamOutlet(info), pylsl.StreamOutlet(markers)

    def end_program(self) -> None:
        """Take both streams off the network."""
        with self._lock:
            self._outlet = self._markers = None

    def mark(self, text: str, sample: int) -> None:
        """Send a marker, once somebody listens.

        Parameters
        ----------
        text
            What it says.
        sample
            The sample whose time it has.
        """
        self._markers.wait_for_consumers(30)
        self._markers.push_sample([text], self._stamp_s(sample))

    def _stamp_s(self, sample: int) -> float:
        return (self._began_s or 0.0) + sample / (self._rate_hz or 1)

    def _serve(self) -> None:
        while not self._stopping.wait(0.02):
            with self._lock:
                if self._began_s is None and self._outlet and self._outlet.have_consumers():
                    self._began_s, began_s = self._pylsl.local_clock(), time.monotonic()
                if self._began_s is None:
                    continue
                due = int((time.monotonic() - began_s) * self._rate_hz * self._speed)
                numbers = range(self.sent_to, due - due % _CHUNK)
                if self._outlet and (kept := [n for n in numbers if n not in self.lost]):
                    chunk = self._samples.take(kept, axis=1, mode="wrap").T.astype("float32", "C")
                    self._outlet.push_chunk(chunk, [self._stamp_s(n) for n in kept])
                self.sent_to = numbers.stop
