"""One recording, to be written in any format."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import accumulate

import numpy as np

LABELS = ("C3", "P3", "C4", "P4")
START = datetime(2024, 3, 17, 10)


def noise_uv(seconds=10, count=4, rate_hz=200):
    return np.random.default_rng(0).normal(0, 50, (count, seconds * rate_hz)).round(1)


@dataclass
class Take:
    """Times are true ones. A cut is (onset, duration) in whole seconds."""

    uv: np.ndarray = field(default_factory=noise_uv)
    labels: tuple = LABELS
    rate_hz: int = 200
    cuts: tuple = ()
    notes: tuple = ()  # (onset, duration, text)
    bad: tuple = ()

    @property
    def stretches(self):
        """Each one's onset and its samples."""
        seconds = self.uv.shape[1] / self.rate_hz
        edges = [0, *(edge for onset, length in self.cuts for edge in (onset, onset + length))]
        spans = zip(edges[::2], [*edges[1::2], seconds], strict=True)
        return [(a, self.uv[:, self.sample(a) : self.sample(b)]) for a, b in spans]

    @property
    def stored(self):
        return np.hstack([part for _, part in self.stretches])

    @property
    def firsts(self):
        """Where each stretch is stored."""
        return [0, *accumulate(part.shape[1] for _, part in self.stretches[:-1])]

    def sample(self, time_s):
        return round(time_s * self.rate_hz)

    def stored_s(self, time_s):
        return time_s - sum(length for onset, length in self.cuts if onset + length <= time_s)

    @property
    def stored_notes(self):
        return [(self.stored_s(onset), length, text) for onset, length, text in self.notes]

    @property
    def boundaries(self):
        """The cuts as EEGLAB marks them."""
        half_s = 0.5 / self.rate_hz
        return [(self.stored_s(onset) - half_s, length, "boundary") for onset, length in self.cuts]

    def counts(self, dtype, part=None):
        """[sample, channel], in steps of 0.1 µV."""
        return np.round(10 * (self.stored if part is None else part).T).astype(dtype, order="C")

    def clock(self, time_s):
        return START + timedelta(seconds=time_s)

    @property
    def expected_uv(self):
        expected = self.uv.copy()
        for onset, length in self.cuts:
            expected[:, self.sample(onset) : self.sample(onset + length)] = np.nan
        expected[[self.labels.index(label) for label in self.bad]] = np.nan
        return expected
